"""The first page: try the demo, begin a study, or open one."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal, SignalInstance
from PySide6.QtWidgets import QFileDialog, QPushButton, QWidget

from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Table,
    Text,
    button,
    card,
    column,
    disable_because,
    named,
    panel,
    progress_bar,
    row,
)
from eeglab_desktop.station.recent_studies import RecentStudy


def _way_in(start: QPushButton, sentence: str) -> QWidget:
    start.setMinimumHeight(40)
    start.setAccessibleDescription(sentence)
    return card("", start, Text(sentence), None)


class StartPage(QWidget):
    """Four ways in, above the recent studies."""

    demo_wanted = Signal()
    cancel_wanted = Signal()
    new_wanted = Signal()
    data_wanted = Signal()
    desk_wanted = Signal()
    folder_chosen = Signal(Path)
    folder_typed = Signal()
    recent_chosen = Signal(Path)
    forget_wanted = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        self._studies: Sequence[RecentStudy] = ()
        self.demo_button = button("Try the demo", self.demo_wanted.emit)
        self.new_button = button("New study", self.new_wanted.emit, primary=True)
        self.browse_button = button("Open a study…", self._browse)
        self.data_button = button("Analyse data that I have", self.data_wanted.emit)
        ways = row(
            (_way_in(self.demo_button, "See the program at work on a simulated participant. It needs no headset."), 1),
            (_way_in(self.new_button, "Choose what participants will hear and be asked, and then record them."), 1),
            (_way_in(self.browse_button, "Go on with a study that is on this computer or on a drive."), 1),
            (_way_in(self.data_button, "Import recordings such as EDF, BrainVision, EEGLAB, XDF or BIDS."), 1),
        )
        self._doing, self._bar = Text(wrap=False), progress_bar()
        self.cancel_button = button("Cancel", self.cancel_wanted.emit)
        self._progress = panel(row(self._doing, (self._bar, 1), self.cancel_button))
        self._progress.hide()

        self.recent = named(Table(["Study", "State", "Folder"], wide=2), "Recent studies")
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.activated.connect(lambda: self._emit_for_selected(self.recent_chosen))
        self.recent_button = button("Open", lambda: self._emit_for_selected(self.recent_chosen))
        self.forget_button = button(
            "Remove from the list", lambda: self._emit_for_selected(self.forget_wanted), tip="No file is deleted."
        )
        self._list = panel(column((self.recent, 1), row(self.recent_button, self.forget_button, None)))
        self._none = Text("The studies that you make or open will be listed here.", "muted")
        self._none.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.folder = FolderField("A study's folder, or a folder for a new one")
        self.folder.edit.returnPressed.connect(self.folder_typed)
        self.open_button = button("Open or create", self.folder_typed.emit)
        self.desk_button = button("", self.desk_wanted.emit)
        self._choices = panel(
            column(
                ways,
                (card("Recent studies", (self._list, 1), (self._none, 1)), 1),
                row(Text("Or type a folder", "muted", wrap=False), (self.folder, 1), self.open_button),
            )
        )
        headline = row((Text("What would you like to do?", "headline"), 1), self.desk_button)
        content = panel(column(headline, self._progress, (self._choices, 1)))
        content.setMaximumWidth(1100)
        self.setLayout(row(None, (content, 100), None))
        self.setContentsMargins(0, 14, 0, 10)
        self.show_recent(())

    def show_recent(self, studies: Sequence[RecentStudy]) -> None:
        """List these, with the first one selected."""
        self._studies = studies
        self.recent.show_rows([[study.name[:60], study.state, str(study.folder)] for study in studies])
        self.recent.selectRow(0)
        self._list.setVisible(bool(studies))
        self._none.setVisible(not studies)

    def show_state(self, has_study: bool, busy: str, demo_progress: tuple[float, str] | None) -> None:
        """`busy` is why no other study can be opened now."""
        self.desk_button.setText("Back to the open study" if has_study else "Try a headset without a study")
        self._progress.setVisible(demo_progress is not None)
        if demo_progress:
            self._bar.setValue(round(1000 * demo_progress[0]))
            self._doing.say(f"Preparing the demo. {demo_progress[1]}…")
        preparing = "The demo is being prepared." if demo_progress else ""
        disable_because(self._choices, busy or preparing)
        disable_because(self.desk_button, preparing)

    def _emit_for_selected(self, signal: SignalInstance) -> None:
        if 0 <= (index := self.recent.currentRow()) < len(self._studies):
            signal.emit(self._studies[index].folder)

    def _browse(self) -> None:
        near = str(self._studies[0].folder.parent) if self._studies else ""
        if folder := QFileDialog.getExistingDirectory(self, "The study's folder", near):
            self.folder_chosen.emit(Path(folder))
