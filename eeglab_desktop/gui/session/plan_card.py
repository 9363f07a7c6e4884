"""Choosing a protocol and its music, and seeing the session that they make."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QSpinBox, QWidget

from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import LIKING, RATING, simple_protocol
from eeglab_desktop.experiment.playlist import Playlist
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.gui.session.playlist_card import song_time
from eeglab_desktop.gui.session.step_table import step_title
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Table,
    Text,
    button,
    choice,
    clock_time,
    column,
    form,
    panel,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.worded_number import show_lowest_as

SIMPLE_PLAYLIST, EEG_ONLY = "", "/"  # neither can be a file's name
_QUESTIONS = [("1 to 5", RATING.name), ("Like, like a bit, dislike", LIKING.name)]


class PlanCard(QWidget):
    """The choice of protocol and music, above the table of the session's steps."""

    changed = Signal()
    simple_changed = Signal()
    edit_wanted = Signal()
    new_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.protocol = choice()
        self.edit_button = button("Edit…", self.edit_wanted.emit)
        self.new_button = button("New…", self.new_wanted.emit, tip="Build a protocol from nothing.")
        self.music = FolderField("A folder of songs")
        self.group = choice()
        self.group.currentIndexChanged.connect(self.changed)
        self.question = choice(_QUESTIONS)
        self.longest = QSpinBox(minimum=0, maximum=3600, singleStep=10, suffix=" s")
        show_lowest_as(self.longest, "Whole song")
        self.protocol.currentIndexChanged.connect(self.changed)
        for signal in (self.question.currentIndexChanged, self.longest.valueChanged):
            signal.connect(self.simple_changed)
        self._form = form(
            ("Protocol", row((self.protocol, 1), self.edit_button, self.new_button)),
            ("Music", self.music),
            ("Group", self.group),
            ("Rating", self.question),
            ("Play each for", self.longest),
        )
        self.choices = panel(self._form)
        self.about, self.summary = Text(role="muted", optional=True), Text(optional=True)
        self.steps = Table(["", "The next session, in order", "Length"], wide=1)
        names = {self.protocol: "Protocol", self.group: "Group", self.question: "Rating", self.longest: "Play each for"}
        for widget, name in (*names.items(), (self.steps, "The next session's steps")):
            widget.setAccessibleName(name)
        self.setLayout(column(self.choices, self.about, self.summary, (self.steps, 1)))

    def offer_protocols(self, names: list[str]) -> None:
        """List these between the simple playlist and EEG only."""
        refill(
            self.protocol,
            [("A simple playlist", SIMPLE_PLAYLIST), *((name, name) for name in names), ("EEG only", EEG_ONLY)],
        )

    def choose_protocol_of(self, plan: Plan | None) -> None:
        """Select the protocol that a plan was made from, if it is listed."""
        place = self.protocol.findData(plan.protocol if plan else EEG_ONLY)
        if place < 0 and plan and plan.protocol == self.simple_playlist().name:
            place = self.protocol.findData(SIMPLE_PLAYLIST)
        if place >= 0:
            self.protocol.setCurrentIndex(place)

    def offer_groups(self, groups: Sequence[str]) -> None:
        """List a protocol's groups of participants, or hide the choice if it has none."""
        refill(self.group, [("In rotation, or as before", ""), *((group, group) for group in groups)])
        self._form.setRowVisible(self.group, bool(groups))

    def simple_playlist(self) -> Protocol:
        """The protocol that the playlist's fields describe."""
        return simple_protocol(Playlist(**self.simple_settings()))

    def simple_settings(self) -> dict[str, Any]:
        """What a playlist keeps of these fields; nothing unless the simple playlist is chosen."""
        settings = {"rating": self.question.currentData(), "longest_s": self.longest.value()}
        return {} if self.protocol.currentData() else settings

    def show_simple_settings(self, playlist: Playlist) -> None:
        """Fill in the simple playlist's fields, without a signal."""
        with QSignalBlocker(self.question), QSignalBlocker(self.longest):
            self.question.setCurrentIndex(self.question.findData(playlist.rating))
            if self.longest.value() != playlist.longest_s:  # or it would disturb the typing
                self.longest.setValue(playlist.longest_s)

    def show_protocol(self, protocol: Protocol | None) -> None:
        """Show its description, and only the fields that it needs."""
        is_simple, folders = (
            self.protocol.currentData() == SIMPLE_PLAYLIST,
            protocol.expected_folders() if protocol else [],
        )
        for widget, visible in ((self.music, bool(folders)), (self.question, is_simple), (self.longest, is_simple)):
            self._form.setRowVisible(widget, visible)
        expects = f" It expects {'; '.join(folders)}." if folders else ""
        self.about.say(protocol.description + expects if protocol and not is_simple else "")

    def show_plan(self, plan: Plan | None) -> None:
        """List the steps."""
        if plan is None:
            self.steps.show_rows([])
            return
        rows = []
        for index, item in enumerate(plan.items):
            length = clock_time(item.duration_s) if item.duration_s else ""
            start = f", from {song_time(item.start_s)}" if item.start_s else ""
            rows.append([str(index + 1), step_title(plan, index) + start, length])
        self.steps.show_rows(rows)
