"""The main window: five tabs, the alarm banner and the status bar, all redrawn from the station on a timer."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import cast

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QMessageBox, QPushButton, QTabWidget

from eeglab_desktop.acquisition.contact import ContactCheck, check_contact
from eeglab_desktop.app.demo import PARTICIPANT, SOURCE, Demo
from eeglab_desktop.app.station import Station
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.calibrate.tab import CalibrateTab
from eeglab_desktop.gui.connect.tab import ConnectTab
from eeglab_desktop.gui.live.tab import LiveTab
from eeglab_desktop.gui.session.tab import SessionTab
from eeglab_desktop.gui.signal_tab import SignalTab
from eeglab_desktop.gui.status_bar import StatusBar
from eeglab_desktop.gui.study.analysis_panel import AnalysisPanel
from eeglab_desktop.gui.study.browser import StudyBrowser
from eeglab_desktop.gui.study.import_panel import ImportPanel
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.theme import THEMES, apply_theme
from eeglab_desktop.gui.widgets.basics import Text, column, panel

_FRAME_MS, _STATUS_MS, _CONTACT_EVERY_S = 33, 200, 0.7


class MainWindow(QMainWindow):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self._workers = ThreadPoolExecutor(3, "window")
        self._contact: Future[ContactCheck] | None = None
        self._contact_due = 0.0
        self.panel: Tab | None = None
        self._dialog: QDialog | None = None
        self._last_contact: ContactCheck | None = None
        self.connect_tab = ConnectTab(station, self._workers)
        self.signal_tab = SignalTab(station, self._workers)
        self.session_tab = SessionTab(station, self._workers)
        self.calibrate_tab = CalibrateTab(station, self._workers)
        self.live_tab = LiveTab(station, self._workers, self.session_tab.participant_window.isVisible)
        self._tabs: dict[str, Tab] = {
            "Connect": self.connect_tab,
            "Signal": self.signal_tab,
            "Session": self.session_tab,
            "Calibrate": self.calibrate_tab,
            "Live": self.live_tab,
        }
        self.tabs = QTabWidget()
        for name, tab in self._tabs.items():
            self.tabs.addTab(tab, name)
            tab.wants_tab.connect(self.go_to)
        self.tabs.currentChanged.connect(self._enter_tab)
        self.connect_tab.study_changed.connect(self._enter_tab)
        self.connect_tab.study_changed.connect(lambda: self.panel and self.panel.entered())
        self.calibrate_tab.model_chosen.connect(self.live_tab.select_model)
        self.session_tab.run_panel.add_view(self.live_tab.question_view)
        self.live_tab.asks_participant.connect(self.session_tab.use_second_screen)
        self.live_tab.wants_calibration.connect(self.calibrate_tab.calibrate)
        self.live_tab.wants_calibration.connect(lambda: self.go_to("Calibrate"))

        self.banner, self.status = Text(role="alarm", optional=True), StatusBar()
        self.setCentralWidget(panel(column(self.banner, (self.tabs, 1))))
        self.setStatusBar(self.status)
        self.setWindowTitle("eeglab-desktop")
        self._add_menus()
        self._timers = [QTimer(self, interval=interval) for interval in (_FRAME_MS, _STATUS_MS)]
        for timer, redraw in zip(self._timers, (self._draw_frame, self._draw_status), strict=True):
            timer.timeout.connect(redraw)
            timer.start()
        self._enter_tab()
        self._draw_status()
        self.connect_tab.offer_to_resume()

    def _add_menus(self) -> None:
        file = self.menuBar().addMenu("&File")
        file.addAction("&Browse the study…", QKeySequence("Ctrl+B"), partial(self.open_panel, StudyBrowser, "Study"))
        file.addAction("&Import…", QKeySequence("Ctrl+I"), partial(self.open_panel, ImportPanel, "Import"))
        file.addAction(
            "&Analyse the study…", QKeySequence("Ctrl+E"), partial(self.open_panel, AnalysisPanel, "Analyse")
        )
        file.addAction("&Quit", QKeySequence("Ctrl+Q"), self.close)
        view = self.menuBar().addMenu("&View")
        for number, name in enumerate(self._tabs, 1):
            view.addAction(name, QKeySequence(f"Ctrl+{number}"), partial(self.go_to, name))
        view.addSeparator()
        themes = QActionGroup(self)
        for name in THEMES:
            action = view.addAction(f"{name.capitalize()} theme", partial(self._set_theme, name))
            action.setCheckable(True)
            action.setChecked(name == self.station.settings.theme)
            themes.addAction(action)

    def open_panel(self, kind: type[Tab], title: str) -> None:
        """A dialog about the whole study. It is not modal, so a session can go on beside it."""

        def closed() -> None:
            if self.panel:
                self.panel.shut_down()
            self.panel = self._dialog = None
            self._enter_tab()

        if self._dialog:
            self._dialog.reject()
        if not self.station.study:
            self.go_to("Connect")
            self.connect_tab.notice.say("Open or create a study first.", "warning")
            return
        self.panel, self._dialog = kind(self.station, self._workers), QDialog(self)
        self._dialog.setLayout(column(self.panel))
        self._dialog.setWindowTitle(title)
        self._dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._dialog.finished.connect(closed)
        self._dialog.resize(self.size() * 0.94)
        self.panel.entered()
        self._dialog.show()
        for each in self._dialog.findChildren(QPushButton):  # or Enter in a field would press the first of them
            each.setAutoDefault(False)
            each.setDefault(False)

    def _set_theme(self, name: str) -> None:
        apply_theme(cast(QApplication, QApplication.instance()), name)
        with self._current.reporting():
            self.station.settings.update(theme=name)

    @property
    def _current(self) -> Tab:
        return cast(Tab, self.tabs.currentWidget())

    def go_to(self, name: str) -> None:
        self.tabs.setCurrentWidget(self._tabs[name])

    def open_demo(self, demo: Demo) -> None:
        self.station.choose(demo.study, PARTICIPANT)
        self.station.connect(DeviceSetup(source=SOURCE, delay_ms=0))
        self.connect_tab.select_source(SOURCE)
        self.session_tab.card.music.choose(demo.rated_music)
        self.live_tab.setup.music.choose(demo.new_music)
        self.go_to("Calibrate")
        welcome = "A simulated participant has rated these songs. Press Calibrate, then go live and press Start."
        if self.station.open_player().silent:
            welcome += " There is no sound device, so the demo runs silently."
        self.calibrate_tab.notice.say(welcome, "good")
        self.calibrate_tab.calibrate_button.setFocus()

    def _enter_tab(self) -> None:
        self._current.entered()
        self._current.refresh()

    def _draw_frame(self) -> None:
        for tab in self._tabs.values():
            tab.poll()
        if self.panel:
            self.panel.poll()
            self.panel.refresh()
        self._current.refresh()

    def _draw_status(self) -> None:
        reader = self.station.reader
        alarms = "\n".join(self.station.alarms())
        if alarms and not self.banner.text():
            QApplication.alert(self)  # flashes the task bar, should the window be covered
        self.banner.say(alarms)
        if not reader or not reader.is_open:
            self._contact = self._last_contact = None
        elif not self._contact or (self._contact.done() and reader.clock.now() >= self._contact_due):
            self._contact_due = reader.clock.now() + _CONTACT_EVERY_S
            finished, self._contact = self._contact, self._workers.submit(check_contact, reader)
            if finished:
                self._last_contact = finished.result()
                self.signal_tab.show_contact(self._last_contact, reader.setup.impedance_limit_kohm)
        self.status.show_station(self.station, self._last_contact)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.station.recording:
            buttons = QMessageBox.StandardButton
            question = "A session is being recorded. Stop it and quit? Everything so far is kept."
            if QMessageBox.question(self, "Quit?", question, buttons.Yes | buttons.No, buttons.No) != buttons.Yes:
                event.ignore()
                return
        if self._dialog:
            self._dialog.reject()
        for timer in self._timers:
            timer.stop()
        for tab in self._tabs.values():
            tab.shut_down()
        self.station.close()
        self._workers.shutdown(cancel_futures=True)
        event.accept()
