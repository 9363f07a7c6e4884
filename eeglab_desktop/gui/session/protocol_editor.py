"""Editing a protocol without a text editor: its outline, a form for the chosen part, and the participant's view."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal, SignalInstance
from PySide6.QtWidgets import QDialog, QFrame, QMenu, QScrollArea, QTreeWidget, QTreeWidgetItem, QWidget

from eeglab_desktop.audio.library import Library
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.draft import Draft
from eeglab_desktop.experiment.examples import example_of
from eeglab_desktop.experiment.outline import Part, inner_sections, kinds_of
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.protocol_checks import noun_of
from eeglab_desktop.experiment.stimuli import songs_to_compose
from eeglab_desktop.gui.session.protocol_preview import ProtocolPreview
from eeglab_desktop.gui.session.section_form import SectionForm
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Text,
    button,
    card,
    column,
    disable_because,
    resize_within,
    row,
)

_SETTLE_MS = 600
REHEARSAL_TIP = "See and hear the protocol with short trials. It needs no headset, and nothing is kept."
Planner = Callable[[Protocol], tuple[Plan | None, str]]


class ProtocolEditor(QDialog):
    """`plan` gives a protocol's plan, if it can have one, and a sentence on it. Whoever saves closes the dialog.

    `other_names` are those of the other protocols, which saving under such a name would replace. Songs that are
    still to be composed are left to `plan`, whose owner calls `songs_composed` as they are made.
    """

    save_wanted = Signal(object)
    rehearsal_wanted = Signal(object)

    def __init__(self, protocol: Protocol, plan: Planner, library: Library | None, parent: QWidget | None) -> None:
        super().__init__(parent)
        self._draft, self._plan, self._library = Draft(protocol), plan, library
        self._lines: list[tuple[QTreeWidgetItem, Part]] = []
        self.other_names: set[str] = set()
        self._part = self._draft.root
        self._protocol: Protocol | None = None
        self._mistaken: Part | None = None
        self._settling = QTimer(self, interval=_SETTLE_MS, singleShot=True)
        self._settling.timeout.connect(self._check)
        self.outline = QTreeWidget()
        self.outline.setHeaderHidden(True)
        self.outline.setIndentation(14)
        self.outline.setAccessibleName("Outline")
        self.outline.currentItemChanged.connect(self._chosen)
        self._heading, self._scroller = Text(role="title", wrap=False), QScrollArea()
        self._advice = Text(role="warning", optional=True)
        self._scroller.setAccessibleName("Settings")
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.preview, self.status, self.music = ProtocolPreview(), Text(), FolderField("Music folder")
        self.add_button, self.add_menu = button("Add…", self._offer_parts), QMenu(self)
        self.copy_button = button("Copy", lambda: self._select(self._draft.copy(self._part)))
        self.remove_button = button("Remove", self._remove)
        self.up_button, self.down_button = button("Up", lambda: self._move(-1)), button("Down", lambda: self._move(1))
        self.mistake_button = button("Go to the mistake", lambda: self._select(self._mistaken or self._part))
        self.rehearse_button = button("Rehearse", lambda: self._hand_over(self.rehearsal_wanted), tip=REHEARSAL_TIP)
        self.save_button = button("Save in this study", lambda: self._hand_over(self.save_wanted), primary=True)
        self.save_button.setDefault(True)
        self._lay_out()
        self._select(self._part)

    def _lay_out(self) -> None:
        changing = row(self.add_button, self.copy_button, self.remove_button)
        outline = card("Outline", (self.outline, 1), changing, row(self.up_button, self.down_button), self.music)
        preview = card("What the participant sees", (self.preview, 1))
        actions = row(self.rehearse_button, None, button("Cancel", self.reject), self.save_button)
        settings = card("", self._heading, (self._scroller, 1), self._advice)
        beside = column((preview, 1), self.status, row(self.mistake_button, None), actions)
        self.setLayout(layout := row((outline, 4), (settings, 7), (beside, 7)))
        layout.setContentsMargins(10, 10, 10, 10)
        self.setWindowTitle("Edit the protocol")
        resize_within(self, 1260, 660)

    def use_music(self, library: Library) -> None:
        """Plan with these songs from now on, and pick files in their folder."""
        self._library = library
        self._show_form()

    def songs_composed(self) -> None:
        """Check again, unless a number is being typed."""
        if not self._settling.isActive():
            self._check()

    def _select(self, wanted: Part) -> None:
        """Build the outline anew, and show this part."""

        def add(above: QTreeWidget | QTreeWidgetItem, part: Part) -> None:
            self._lines.append((line := QTreeWidgetItem(above), part))
            for key in inner_sections(part.section):
                children = part.children(key)
                is_apart = children and not part.parent and key != "blocks"
                under = self._add_heading(key.capitalize()) if is_apart else line
                for child in children:
                    add(under, child)

        self._lines = []
        self.outline.clear()
        add(self.outline, self._draft.root)
        self.outline.expandAll()
        self.outline.setCurrentItem(next(line for line, part in self._lines if part.values is wanted.values))

    def _add_heading(self, text: str) -> QTreeWidgetItem:
        heading = QTreeWidgetItem(self.outline, [text])
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
        font = heading.font(0)
        font.setBold(True)
        heading.setFont(0, font)
        return heading

    def _chosen(self, current: QTreeWidgetItem | None) -> None:
        if part := next((part for line, part in self._lines if line is current), None):
            self._part = part
            self._show_form()

    def _show_form(self) -> None:
        part = self._part
        if old := self._scroller.takeWidget():
            old.blockSignals(True)
            old.deleteLater()  # its own signal may be what led here
        self.form = SectionForm(part, self._library.folder if self._library else None)
        self.form.edited.connect(self._edited)
        self.form.kind_chosen.connect(self._change_kind)
        self._scroller.setWidget(self.form)
        self.form.setAutoFillBackground(False)
        self._scroller.viewport().setAutoFillBackground(False)
        self._heading.say(part.place.capitalize() or "Protocol")
        whole = "" if part.parent else "Choose a part of the protocol first."
        disable_because(self.remove_button, whole)
        disable_because(self.copy_button, whole)
        disable_because(self.up_button, whole or ("" if part.index else "It is the first."))
        disable_because(self.down_button, whole or ("It is the last." if part.siblings[-1] is part.values else ""))
        self._check()

    def _edited(self, key: str, value: Any) -> None:
        self._draft.set(self._part, key, value)
        if self._part.kind in ("tones", "composed"):  # planning writes their sound, so not for each number on the way
            self._settling.start()
        else:
            self._check()

    def _hand_over(self, signal: SignalInstance) -> None:
        if self._settling.isActive():
            self._check()
        if self._protocol:
            signal.emit(self._protocol)

    def _change_kind(self, kind: str) -> None:
        self._draft.set_kind(self._part, kind)
        self._select(self._part)

    def _check(self) -> None:
        """A protocol that the present music cannot serve can be saved. One with a mistake cannot."""
        self._settling.stop()
        try:
            self._protocol = self._draft.protocol()
            plan, sentence = self._plan(self._protocol)
        except UserError as error:
            self._protocol, plan, sentence = None, None, str(error)
        is_composing = bool(self._protocol and songs_to_compose(self._protocol))
        replaces = self._draft.root.name in self.other_names
        caution = " Saving replaces another protocol of this name." * replaces
        self.status.say(sentence + caution, "good" if (plan or is_composing) and not replaces else "warning")
        self.save_button.setText("Save and replace" if replaces else "Save in this study")
        self._mistaken = None if plan else self._draft.part_named_in(sentence)
        mistaken = self._mistaken.values if self._mistaken else None
        self.mistake_button.setVisible(mistaken is not None and mistaken is not self._part.values)
        unused = {id(part.values) for part in self._draft.unused()}
        for line, part in self._lines:
            mark = "\N{WARNING SIGN} " * (part.values is mistaken)
            line.setText(0, mark + part.title + " (unused)" * (id(part.values) in unused))
        self._advice.say("No block uses this yet. Tick or choose it in one." * (id(self._part.values) in unused))
        disable_because(self.save_button, "" if self._protocol else sentence)
        disable_because(self.rehearse_button, "" if self._protocol and not is_composing else sentence)
        if not self._protocol or is_composing:
            when = "the songs are composed" if is_composing else "the mistake is mended"
            self.preview.show_nothing(f"The preview returns when {when}.")
            return
        try:
            self.preview.show_example(example_of(self._protocol, self._part, self._library))
        except UserError as error:
            self.preview.show_nothing(f"There is no preview. {error if plan else 'The message below says why.'}")

    def _offer_parts(self) -> None:
        """List what the chosen part can hold, then what the parts above it can."""
        self.add_menu.deleteLater()
        self.add_menu = QMenu(self)
        lineage = self._part.lineage()
        for holder in lineage:
            for key, section in inner_sections(holder.section).items():
                if key in holder.own_keys():
                    after = next((part for part in lineage if part.parent is holder and part.key == key), None)
                    add, title = partial(self._add, holder, key, after), noun_of(key).capitalize()
                    menu = self.add_menu.addMenu(title) if kinds_of(section) else self.add_menu
                    for kind in kinds_of(section) or [""]:
                        menu.addAction(kind or title, partial(add, kind))
            self.add_menu.addSeparator()
        self.add_menu.popup(self.add_button.mapToGlobal(self.add_button.rect().bottomLeft()))

    def _add(self, holder: Part, key: str, after: Part | None, kind: str) -> None:
        self._select(self._draft.add(holder, key, kind, after))

    def _remove(self) -> None:
        part, index = self._part, self._part.index
        assert part.parent
        self._draft.remove(part)
        others = part.parent.children(part.key)
        self._select(others[min(index, len(others) - 1)] if others else part.parent)

    def _move(self, by: int) -> None:
        self._draft.move(self._part, by)
        self._select(self._part)
