"""The six tabs and the links between them. Only Connect is made at once, so that the window opens quickly."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar, cast

from PySide6.QtWidgets import QTabWidget

from eeglab_desktop.gui.connect.tab import ConnectTab
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import column, panel, size_by_shown_page
from eeglab_desktop.station.station import Station

if TYPE_CHECKING:
    from eeglab_desktop.gui.calibrate.tab import CalibrateTab
    from eeglab_desktop.gui.live.tab import LiveTab
    from eeglab_desktop.gui.session.tab import SessionTab
    from eeglab_desktop.gui.signal.tab import SignalTab
    from eeglab_desktop.gui.study.tab import StudyTab

NAMES = ("Connect", "Signal", "Session", "Calibrate", "Live", "Study")
_Tab = TypeVar("_Tab", bound=Tab)


class Tabs(QTabWidget):
    """`made` holds the tabs that exist so far. Naming one makes it."""

    def __init__(
        self, station: Station, workers: ThreadPoolExecutor, monitor: ThreadPoolExecutor | None = None
    ) -> None:
        """The Signal tab's spectra are made on `monitor`."""
        super().__init__()
        self._station, self._workers, self._monitor = station, workers, monitor or workers
        self.made: dict[str, Tab] = {}
        self._pages = {name: column() for name in NAMES}
        for name, page in self._pages.items():
            self.addTab(panel(page), name)
        size_by_shown_page(self)
        self.connect_tab = self._add("Connect", ConnectTab(station, workers))
        self.currentChanged.connect(self.enter)
        self.connect_tab.study_changed.connect(self.enter)

    def hasHeightForWidth(self) -> bool:
        """The tabs fill the window anyway. Saying yes has the text of all six wrapped anew when one label changes."""
        return False

    def _add(self, name: str, tab: _Tab) -> _Tab:
        self._pages[name].addWidget(tab)
        tab.wants_tab.connect(self.go_to)
        self.made[name] = tab
        return tab

    @cached_property
    def signal_tab(self) -> "SignalTab":
        from eeglab_desktop.gui.signal.tab import SignalTab

        return self._add("Signal", SignalTab(self._station, self._monitor))

    @cached_property
    def session_tab(self) -> "SessionTab":
        from eeglab_desktop.gui.session.tab import SessionTab

        return self._add("Session", SessionTab(self._station, self._workers))

    @cached_property
    def calibrate_tab(self) -> "CalibrateTab":
        from eeglab_desktop.gui.calibrate.tab import CalibrateTab

        tab = self._add("Calibrate", CalibrateTab(self._station, self._workers))
        tab.model_chosen.connect(lambda path: self.live_tab.select_model(path))  # noqa: PLW0108 - makes it only then
        return tab

    @cached_property
    def live_tab(self) -> "LiveTab":
        from eeglab_desktop.gui.live.tab import LiveTab

        session, calibrate = self.session_tab, self.calibrate_tab
        tab = self._add("Live", LiveTab(self._station, self._workers, session.participant_window.isVisible))
        session.run_panel.add_view(tab.question_view)
        tab.asks_participant.connect(session.use_second_screen)
        tab.wants_calibration.connect(calibrate.calibrate)
        tab.wants_calibration.connect(lambda: self.go_to("Calibrate"))
        return tab

    @cached_property
    def study_tab(self) -> "StudyTab":
        from eeglab_desktop.gui.study.tab import StudyTab

        tab = self._add("Study", StudyTab(self._station, self._workers))
        tab.study_changed.connect(self.enter)
        return tab

    def _named(self, name: str) -> Tab:
        return cast(Tab, getattr(self, f"{name.lower()}_tab"))

    def make_another(self) -> None:
        """Called while the program is idle, so that no tab has to be made in mid-session."""
        if name := next((name for name in NAMES if name not in self.made), ""):
            self._named(name)
            if name == NAMES[-1]:  # the traces need this, and it takes a second to load
                self._workers.submit(import_module, "scipy.signal")

    @property
    def current(self) -> Tab:
        return self._named(NAMES[self.currentIndex()])

    def go_to(self, name: str) -> None:
        """Bring one of `NAMES` into view."""
        self.setCurrentIndex(NAMES.index(name))

    def enter(self) -> None:
        """Have the visible tab read the study anew, and redraw."""
        self.current.entered()
        self.current.refresh()
