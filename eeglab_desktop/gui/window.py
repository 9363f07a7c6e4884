"""The main window: six tabs, the alarm banner and the status bar, all redrawn from the station on a timer."""

import contextlib
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtGui import QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QMessageBox, QPushButton

from eeglab_desktop.acquisition.contact import ContactCheck
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.plugins import load_class
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.manual_window import open_manual
from eeglab_desktop.gui.status_bar import StatusBar
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.tabs import NAMES, Tabs
from eeglab_desktop.gui.theme import THEMES, apply_theme
from eeglab_desktop.gui.widgets.basics import Text, column, panel
from eeglab_desktop.gui.widgets.file_drops import FileDrops
from eeglab_desktop.station.station import Station

if TYPE_CHECKING:
    from eeglab_desktop.demo import Demo

_FRAME_MS, _STATUS_MS, _IDLE_MS, _CONTACT_EVERY_S = 33, 200, 500, 0.7
_PANELS = {
    "Doctor": ".doctor_panel:DoctorPanel",
    "Acceptance test": ".acceptance_panel:AcceptancePanel",
}


class MainWindow(QMainWindow):
    """Owns the timers and the worker threads, and closes the station when it closes."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        station.repeats = "ask"
        self._workers = ThreadPoolExecutor(3, "window")
        self._monitor = ThreadPoolExecutor(1, "monitor")  # contacts and spectra take turns, and leave a core to draw on
        self._contact: Future[ContactCheck | None] | None = None
        self._contact_due = 0.0
        self.panel: Tab | None = None
        self._dialog: QDialog | None = None
        self._last_contact: ContactCheck | None = None
        self.tabs = Tabs(station, self._workers, self._monitor)
        self.tabs.connect_tab.study_changed.connect(lambda: self.panel and self.panel.entered())
        self.tabs.connect_tab.demo_ready.connect(self.open_demo)
        self.tabs.connect_tab.import_wanted.connect(partial(self.open_study_page, "Import"))
        self.banner, self.status = Text(role="alarm", optional=True), StatusBar()
        self.setCentralWidget(panel(column(self.banner, (self.tabs, 1))))
        self.setStatusBar(self.status)
        self.setWindowTitle("eeglab-desktop")
        self._add_menus()
        self._drops = FileDrops(self)
        self._drops.dropped.connect(self._import_dropped)
        self._drops.watch(self)
        chores = ((_FRAME_MS, self._draw_frame), (_STATUS_MS, self._draw_status), (_IDLE_MS, self.tabs.make_another))
        self._timers = [QTimer(self, interval=interval, timerType=Qt.TimerType.PreciseTimer) for interval, _ in chores]
        for timer, (_, chore) in zip(self._timers, chores, strict=True):
            timer.timeout.connect(chore)
            timer.start()
        self.tabs.connect_tab.reopen_last_study()
        self.tabs.enter()
        self._draw_status()

    def show_as_last_time(self) -> None:
        """Show the window where it was, or else at a size that fits the screen."""
        if self.restoreGeometry(QByteArray.fromHex(self.station.settings.window_geometry.encode())):
            self.show()
            return
        room = self.screen().availableSize()
        self.resize(min(1600, room.width()), min(950, room.height()))
        self.showMaximized() if room.height() < 950 else self.show()

    def _add_menus(self) -> None:
        file = self.menuBar().addMenu("&File")
        file.addAction("&Browse the study", QKeySequence("Ctrl+B"), partial(self.open_study_page, "Participants"))
        file.addAction("&Import", QKeySequence("Ctrl+I"), partial(self.open_study_page, "Import"))
        file.addAction("&Analyse the study", QKeySequence("Ctrl+E"), partial(self.open_study_page, "Analyses"))
        file.addAction("&Quit", QKeySequence("Ctrl+Q"), self.close)
        view = self.menuBar().addMenu("&View")
        for number, name in enumerate(NAMES, 1):
            view.addAction(name, QKeySequence(f"Ctrl+{number}"), partial(self.tabs.go_to, name))
        view.addSeparator()
        themes = QActionGroup(self)
        for name in THEMES:
            action = view.addAction(f"{name.capitalize()} theme", partial(self._set_theme, name))
            action.setCheckable(True)
            action.setChecked(name == self.station.settings.theme)
            themes.addAction(action)
        helping = self.menuBar().addMenu("&Help")
        helping.addAction("&Check this computer…", QKeySequence("F1"), partial(self.open_panel, "Doctor"))
        helping.addAction("&Acceptance test…", partial(self.open_panel, "Acceptance test"))
        helping.addAction("&Manual", QKeySequence("Shift+F1"), partial(open_manual, self))

    def open_panel(self, title: str) -> None:
        """One of `_PANELS`. It is not modal, so a session can go on beside it."""

        def closed() -> None:
            if self.panel:
                self.panel.shut_down()
            self.panel = self._dialog = None
            self.tabs.enter()

        if self._dialog:
            self._dialog.reject()
        if not self.station.study and title != "Doctor":
            self.tabs.go_to("Connect")
            self.tabs.connect_tab.notice.say("Open or create a study first.", "warning")
            return
        self.panel, self._dialog = load_class(_PANELS[title], __package__)(self.station, self._workers), QDialog(self)
        assert self.panel
        self.panel.wants_panel.connect(self.open_panel, Qt.ConnectionType.QueuedConnection)
        self._dialog.setLayout(column(self.panel))
        self._dialog.setWindowTitle(title)
        self._dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._dialog.finished.connect(closed)
        self._dialog.resize(self.size() * (0.6 if title == "Doctor" else 0.94))
        self.panel.entered()
        self._dialog.show()
        for each in self._dialog.findChildren(QPushButton):  # or Enter in a field would press the first of them
            each.setAutoDefault(False)
            each.setDefault(False)

    def open_study_page(self, name: str) -> None:
        """Bring a page of the Study tab into view."""
        self.tabs.study_tab.go_to(name)
        self.tabs.go_to("Study")

    def _import_dropped(self, paths: list[Path]) -> None:
        self.open_study_page("Import")
        self.tabs.study_tab.take_dropped(paths)

    def _set_theme(self, name: str) -> None:
        apply_theme(cast(QApplication, QApplication.instance()), name)
        with self.tabs.current.reporting():
            self.station.settings.update(theme=name)

    def open_demo(self, demo: "Demo") -> None:
        """Connect the simulated participant, and go to the Calibrate tab."""
        from eeglab_desktop.demo import PARTICIPANT, SOURCE

        tabs = self.tabs
        self.station.choose(demo.study, PARTICIPANT)
        self.station.connect(DeviceSetup(source=SOURCE, delay_ms=0))
        tabs.connect_tab.select_source(SOURCE)
        tabs.session_tab.card.music.choose(demo.rated_music)
        tabs.live_tab.setup.music.choose(demo.new_music)
        tabs.go_to("Calibrate")
        welcome = "A simulated participant has rated these songs. Press Calibrate, then go live and press Start."
        if self.station.equipment.open_player().silent:
            welcome += " There is no sound device, so the demo runs silently."
        tabs.calibrate_tab.notice.say(welcome, "good")
        tabs.calibrate_tab.calibrate_button.setFocus()

    def _draw_frame(self) -> None:
        for tab in list(self.tabs.made.values()):
            tab.poll()
        if self.panel:
            self.panel.poll()
            self.panel.refresh()
        self.tabs.current.refresh()

    def _draw_status(self) -> None:
        state = self.station.snapshot()
        alarms = "\n".join(self.station.alarms())
        if alarms and not self.banner.text():
            QApplication.alert(self)  # flashes the task bar, should the window be covered
        self.banner.say(alarms)
        if not state.headset or not state.stream:
            self._contact = self._last_contact = None
        elif not self._contact or (self._contact.done() and state.now >= self._contact_due):
            self._contact_due = state.now + _CONTACT_EVERY_S
            finished, self._contact = self._contact, self._monitor.submit(self.station.headset.check_contact)
            if finished and (check := finished.result()):
                self._last_contact = check
                self.tabs.signal_tab.show_contact(check, state.headset.setup.impedance_limit_kohm)
                if state.is_recording:
                    self.tabs.session_tab.run_panel.show_contact(check, state.stream.info)
        self.status.show_station(state, self.station.study, self.station.participant, self._last_contact)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.station.is_recording or self.station.is_holding:
            buttons = QMessageBox.StandardButton
            question = "A session is being recorded. Stop it and quit? Everything so far is kept."
            if self.station.is_holding or self.station.require_session().recording.keeper.problem:
                question = "No disk has taken the end of the session. Quit, and lose its EEG?"
            if QMessageBox.question(self, "Quit?", question, buttons.Yes | buttons.No, buttons.No) != buttons.Yes:
                event.ignore()
                return
        if self._dialog:
            self._dialog.reject()
        for timer in self._timers:
            timer.stop()
        for tab in self.tabs.made.values():
            tab.shut_down()
        with contextlib.suppress(UserError, OSError):
            self.station.settings.update(window_geometry=bytes(self.saveGeometry().data()).hex())
        self.station.close()
        for pool in (self._workers, self._monitor):
            pool.shutdown(cancel_futures=True)
        event.accept()
