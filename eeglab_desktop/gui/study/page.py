"""What the pages of the Study tab have in common."""

from concurrent.futures import ThreadPoolExecutor

from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study

NOBODY_YET = "This study has no recordings yet. Import some, or record a session."


class Page(Tab):
    """A page belongs to one study, and is made anew for another. Its `wants_tab` names a page."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers)
        self.study = study
        self.work_elsewhere = ""  # the `work` of another page, which the tab fills in

    @property
    def work(self) -> str:
        """The long work that is under way here, as a sentence; empty if there is none."""
        return ""
