"""The page on which a new study gets its protocol, its name and its place."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QListWidget, QWidget

from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Text,
    button,
    card,
    column,
    form,
    line_edit,
    named,
    panel,
    row,
)
from eeglab_desktop.station.new_study import LONGEST_NAME, Beginning


class NewStudyPage(QWidget):
    """A study for data that was recorded elsewhere has no protocol to choose."""

    create_wanted = Signal()
    back_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._beginnings: Sequence[Beginning] = ()
        self._headline = Text(role="headline")
        self._for_data = Text(
            "Your recordings are copied into a study, which also keeps the results. The originals stay as they are. "
            "Name the study here, and choose the files on the next page."
        )
        self.protocols = named(QListWidget(), "Protocol to begin from")
        self.protocols.currentRowChanged.connect(self._describe)
        self._title, self.purpose, self.details = Text(role="title"), Text(), Text(role="muted")
        later = Text("You can change it, or choose another, in the Session tab.", "muted")
        about = column(self._title, self.purpose, self.details, None, later)
        about.setContentsMargins(8, 0, 0, 0)
        self._protocol_card = card("What will participants do?", (row((self.protocols, 2), (about, 3)), 1))

        self.name = line_edit("Name of the study", "Such as Liking pilot")
        self.name.setMaxLength(LONGEST_NAME)
        self.place = FolderField("The place for the study's folder")
        self._where = Text(role="muted")
        for edit in (self.name, self.place.edit):
            edit.textChanged.connect(self._show_folder)
            edit.returnPressed.connect(self.create_wanted)
        self.back_button = button("Back", self.back_wanted.emit)
        self.create_button = button("", self.create_wanted.emit, primary=True)
        self._spring = QWidget()
        content = panel(
            column(
                self._headline,
                self._for_data,
                (self._protocol_card, 1),
                card("", form(("Name", self.name), ("Place", self.place)), self._where),
                row(self.back_button, None, self.create_button),
                (self._spring, 1),
            )
        )
        content.setMaximumWidth(1100)
        self.setLayout(row(None, (content, 100), None))
        self.setContentsMargins(0, 0, 0, 0)

    def begin(self, beginnings: Sequence[Beginning], place: Path) -> None:
        """Start afresh. With no protocols to begin from, the study is one for existing data."""
        self._beginnings = beginnings
        self._headline.say("New study" if beginnings else "Analyse data that I have")
        self.create_button.setText("Create the study" if beginnings else "Create it and choose the files")
        self._protocol_card.setVisible(bool(beginnings))
        for widget in (self._for_data, self._spring):
            widget.setVisible(not beginnings)
        self.protocols.clear()
        self.protocols.addItems([each.title for each in beginnings])
        self.protocols.setCurrentRow(0)
        self.name.clear()
        self.place.edit.setText(str(place))
        self._show_folder()

    @property
    def is_for_data(self) -> bool:
        """Whether recordings are to be imported next."""
        return not self._beginnings

    def protocol(self) -> str:
        """The name of the chosen protocol; empty for the simple playlist, or for none."""
        return "" if self.is_for_data else self._beginnings[self.protocols.currentRow()].protocol

    def _describe(self, index: int) -> None:
        if 0 <= index < len(self._beginnings):
            chosen = self._beginnings[index]
            self._title.say(chosen.title)
            self.purpose.say(chosen.purpose)
            self.details.say(chosen.details)

    def _show_folder(self) -> None:
        name, place = self.name.text().strip(), self.place.folder()
        where = place / name if name and place else "a new folder of that name, in that place"
        self._where.say(f"Everything will be saved in {where}.")
