"""The Study tab: all that concerns a whole study. It needs no headset and no participant."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QStackedLayout, QTabWidget

from eeglab_desktop.core.plugins import load_class
from eeglab_desktop.gui.study.browser import StudyBrowser
from eeglab_desktop.gui.study.page import Page
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Text, button, column, disable_because, panel, row, size_by_shown_page
from eeglab_desktop.station.recent_studies import change_study
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study

PAGES = {
    "Participants": ".browser:StudyBrowser",
    "Import": ".import_panel:ImportPanel",
    "Cleaning": ".cleaning.page:CleaningPage",
    "Analyses": ".analysis_panel:AnalysisPanel",
    "Export": ".export_panel:ExportPanel",
}
_INVITATION = "No study is open. A study is a folder that holds recordings and what is made from them."


class StudyTab(Tab):
    """Holds the pages, each of which is made when it is first shown, and offers a study while none is open."""

    study_changed = Signal()

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._made: dict[str, Page] = {}
        self._folder: Path | None = None
        self._dropped: list[Path] = []
        self._places = {name: column() for name in PAGES}
        self.pages = QTabWidget()
        self.pages.setAccessibleName("Pages of the study")
        self.pages.tabBar().setProperty("role", "pages")
        for name, place in self._places.items():
            self.pages.addTab(panel(place), name)
        size_by_shown_page(self.pages)
        self._name = Text(role="muted", wrap=False)
        self.other_button = button("Open another study…", self._choose_study)
        self.other_button.setProperty("role", "link")
        self.pages.setCornerWidget(corner := panel(row(self._name, self.other_button)))
        corner.setContentsMargins(0, 2, 12, 4)
        self.pages.currentChanged.connect(self.entered)

        self.open_button = button("Open or create a study…", self._choose_study, primary=True)
        headline = Text(_INVITATION, "headline")
        advice = Text("Choose a study's folder to open it, or an empty folder to make a new study there.", "muted")
        for text in (headline, advice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._views = QStackedLayout()
        self._views.addWidget(panel(column(None, headline, advice, row(None, self.open_button, None), None)))
        self._views.addWidget(self.pages)
        self.set_content(column((self._views, 1)))
        self.set_margins(0, 0, 0, 0)

    def go_to(self, name: str) -> None:
        """Bring one of `PAGES` into view."""
        self.pages.setCurrentIndex(list(PAGES).index(name))

    @property
    def page(self) -> Any:
        """The page in view; None without a study."""
        return self._made.get(list(PAGES)[self.pages.currentIndex()])

    def take_dropped(self, paths: list[Path]) -> None:
        """Preview these files for import, as soon as a study is open."""
        self._dropped = paths
        self.go_to("Import")
        self.entered()

    def entered(self) -> None:
        study, name = self.station.study, list(PAGES)[self.pages.currentIndex()]
        self._views.setCurrentIndex(study is not None)
        if not study:
            return
        if study.folder != self._folder:
            self._folder = study.folder
            self._name.say(f"Study '{study.name[:40]}'")
            self._discard(*self._made)
        if name not in self._made:
            self._make(name, study)
        self.page.entered()
        if self._dropped and name == "Import":
            dropped, self._dropped = self._dropped, []
            self.page.choose(dropped)
        self.refresh()

    def _make(self, name: str, study: Study) -> None:
        page = self._made[name] = load_class(PAGES[name], __package__)(self.station, self._workers, study)
        page.wants_tab.connect(self.go_to)
        if isinstance(page, StudyBrowser):  # no page may go on showing somebody who has withdrawn
            page.withdrawn.connect(lambda: self._discard(*(set(self._made) - {name})))
        self._places[name].addWidget(page)

    def _discard(self, *names: str) -> None:
        for name in names:
            page = self._made.pop(name)
            page.shut_down()
            page.hide()
            page.deleteLater()

    def _choose_study(self) -> None:
        def opened(study: Study) -> None:
            change_study(self.station, study)
            self.study_changed.emit()

        near = str(self._folder.parent if self._folder else Path.home())
        if chosen := QFileDialog.getExistingDirectory(self, "A study's folder, or an empty one for a new study", near):
            self.notice.say("")
            self.in_background("open", lambda: Study.open_or_create(Path(chosen).absolute()), opened)

    def poll(self) -> None:
        """Work goes on in every page, whichever is in view."""
        super().poll()
        for page in list(self._made.values()):
            page.poll()

    def refresh(self) -> None:
        shown = self.page
        elsewhere = next((page.work for page in self._made.values() if page.work and page is not shown), "")
        for each in (self.open_button, self.other_button):
            disable_because(each, self.station.busy or elsewhere or (shown.work if shown else ""))
        if shown:
            shown.work_elsewhere = elsewhere
            shown.refresh()

    def shut_down(self) -> None:
        for page in self._made.values():
            page.shut_down()
