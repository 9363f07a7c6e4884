"""What a session came to: what was recorded, how good it is, where it is saved, and what to do next."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from eeglab_desktop.gui.widgets.basics import Text, button, card, column, panel, row
from eeglab_desktop.station.session_summary import SessionSummary
from eeglab_desktop.station.snapshots import SavedSession


class SummaryCard(QWidget):
    """Its text scrolls, since a session may have many warnings."""

    folder_wanted = Signal(object)
    wants_tab = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._folder, self._next_tab = Path(), ""
        self.title, self.recorded, self.quality = Text(role="headline"), Text(), Text()
        self.place, self.next_step, self.warnings = Text(), Text(), Text(role="warning", optional=True)
        self.place.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.folder_button = button("Open folder", lambda: self.folder_wanted.emit(self._folder))
        self.next_button = button("", lambda: self.wants_tab.emit(self._next_tab), primary=True)
        sections = [
            *(Text("What was recorded", "title"), self.recorded),
            *(Text("How good it is", "title"), self.quality, self.warnings),
            *(Text("Where it is saved", "title"), self.place),
        ]
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setAccessibleName("The session's summary")
        scroller.setWidget(inside := panel(column(*sections, None)))
        for widget in (inside, scroller.viewport()):
            widget.setAutoFillBackground(False)
        buttons = row(self.folder_button, None, self.next_button)
        self.setLayout(column(card("", self.title, (scroller, 1), Text("What next", "title"), self.next_step, buttons)))

    def show_summary(self, saved: SavedSession, summary: SessionSummary) -> None:
        """Show the summary of this session."""
        self._folder, self._next_tab = saved.recorded.folder, summary.next_tab
        self.title.say(summary.title)
        self.recorded.say(summary.recorded)
        self.quality.say(f"{summary.quality}\n{saved.checks}".strip())
        self.warnings.say("\n".join(dict.fromkeys((*saved.recorded.warnings, *saved.warnings))))
        self.place.say(f"{self._folder}\n{saved.copy}".strip())
        self.next_step.say(summary.next_step)
        self.next_button.setText(f"Next: {summary.next_tab.lower()}")
        self.next_button.setVisible(bool(summary.next_tab))
