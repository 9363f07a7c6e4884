"""Editing a protocol without a text editor: its outline, a form for the chosen part, and the participant's view."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QFrame, QScrollArea, QTreeWidget, QTreeWidgetItem, QWidget

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.planning import as_question
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, QuestionSpec, StimuliSpec
from eeglab_desktop.experiment.protocol_files import parse_protocol
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.experiment.section import Section
from eeglab_desktop.gui.session.section_form import SectionForm
from eeglab_desktop.gui.widgets.basics import Text, button, card, column, disable_because, row
from eeglab_desktop.gui.widgets.participant_view import ParticipantView


@dataclass(frozen=True, eq=False)
class _Node:
    """A part of the document. `siblings` is the list that it stands in, and `block` the block that it belongs to."""

    section: type[Section]
    values: dict[str, Any]
    siblings: list[dict[str, Any]] | None = None
    block: dict[str, Any] | None = None

    @property
    def place(self) -> int:
        return next(index for index, other in enumerate(self.siblings or []) if other is self.values)

    @property
    def title(self) -> str:
        if self.section is StimuliSpec:
            return "tones" if self.values.get("tones") else f"folder: {self.values.get('folder') or 'all'}"
        name = str(self.values.get("name", ""))
        return f"{self.place + 1}. {self.values['kind']}: {name}".rstrip(": ") if self.section is BlockSpec else name


class ProtocolEditor(QDialog):
    """`describe` says how long a protocol takes with the chosen music. Whoever saves closes the dialog."""

    save_wanted = Signal(object)

    def __init__(self, protocol: Protocol, describe: Callable[[Protocol], str], parent: QWidget) -> None:
        super().__init__(parent)
        self._document: dict[str, Any] = {"questions": [], **protocol.model_dump(exclude_defaults=True)}
        self._describe = describe
        self._nodes: list[tuple[QTreeWidgetItem, _Node]] = []
        self._protocol: Protocol | None = None
        self.outline = QTreeWidget()
        self.outline.setHeaderHidden(True)
        self.outline.setAccessibleName("Outline")
        self.outline.currentItemChanged.connect(self._show_form)
        self._scroller = QScrollArea()
        self._scroller.setWidgetResizable(True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.preview, self.status = ParticipantView(), Text()
        self.preview.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.add_block_button = button("+ Block", self._add_block)
        self.add_question_button = button("+ Question", self._add_question)
        self.add_folder_button = button("+ Folder", self._add_folder)
        self.remove_button = button("Remove", self._remove)
        self.up_button, self.down_button = button("Up", lambda: self._move(-1)), button("Down", lambda: self._move(1))
        self.save_button = button("Save in this study", lambda: self.save_wanted.emit(self._protocol), primary=True)
        adding = row(self.add_block_button, self.add_folder_button, self.add_question_button)
        outline = card("Outline", (self.outline, 1), adding, row(self.up_button, self.down_button, self.remove_button))
        preview = card("What the participant sees", (self.preview, 1))
        actions = row(None, button("Cancel", self.reject), self.save_button)
        self.setLayout(
            layout := row(
                (outline, 2),
                (card("Settings", (self._scroller, 1)), 4),
                (column((preview, 1), self.status, actions), 3),
            )
        )
        layout.setContentsMargins(10, 10, 10, 10)
        self.save_button.setDefault(True)
        self.setWindowTitle("Edit the protocol")
        self.resize(1300, 660)
        self._build_outline(self._document)

    def _build_outline(self, select: dict[str, Any]) -> None:
        def add(parent: QTreeWidget | QTreeWidgetItem, node: _Node) -> QTreeWidgetItem:
            self._nodes.append((item := QTreeWidgetItem(parent, [node.title]), node))
            return item

        self._nodes = []
        self.outline.clear()
        document = self._document
        top = add(self.outline, _Node(Protocol, document))
        for block in document["blocks"]:
            item = add(top, _Node(BlockSpec, block, document["blocks"], block))
            for stimuli in block.get("stimuli", []):
                add(item, _Node(StimuliSpec, stimuli, block["stimuli"], block))
        heading = QTreeWidgetItem(self.outline, ["Questions"])
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
        for question in document["questions"]:
            add(heading, _Node(QuestionSpec, question, document["questions"]))
        self.outline.expandAll()
        self.outline.setCurrentItem(next(item for item, node in self._nodes if node.values is select))

    @property
    def _node(self) -> _Node | None:
        return next((node for item, node in self._nodes if item is self.outline.currentItem()), None)

    def _show_form(self) -> None:
        if not (node := self._node):
            return
        names = list(node.section.model_fields)
        if node.section is BlockSpec:
            names = ["kind", "name", *BlockSpec.USES[node.values["kind"]]]
        if old := self._scroller.takeWidget():
            old.deleteLater()  # its own signal may be what led here
        self.form = SectionForm(node.section, names, node.values)
        self.form.edited.connect(self._edited)
        self._scroller.setWidget(self.form)
        self.form.setAutoFillBackground(False)
        self._scroller.viewport().setAutoFillBackground(False)
        disable_because(
            self.add_folder_button,
            "" if node.block and node.block["kind"] == "listen" else "Choose a listen block first.",
        )
        for widget in (self.up_button, self.down_button, self.remove_button):
            disable_because(widget, "" if node.siblings else "Choose a block, a folder or a question first.")
        self._check()

    def _edited(self, name: str) -> None:
        node = self._node
        assert node
        if name == "kind":
            for unused in node.values.keys() - {"kind", "name", *BlockSpec.USES[node.values["kind"]]}:
                del node.values[unused]
            if node.values["kind"] == "listen":
                node.values["stimuli"] = [{}]
            self._build_outline(node.values)
        else:
            next(item for item, other in self._nodes if other is node).setText(0, node.title)
            self._check()

    def _check(self) -> None:
        try:
            self._protocol = parse_protocol(self._document, "The protocol")
            self.status.say(self._describe(self._protocol), "good")
            self._show_preview(self._protocol)
        except UserError as error:
            self._protocol = None
            self.status.say(str(error), "warning")
        disable_because(self.save_button, "" if self._protocol else self.status.text())

    def _show_preview(self, protocol: Protocol) -> None:
        node = self._node
        assert node
        block = BlockSpec.model_validate(node.block) if node.block else None
        asked = [node.values["name"].strip()] if node.section is QuestionSpec else block.questions if block else []
        question = next((as_question(spec) for spec in protocol.questions if spec.name in asked[:1]), None)
        is_page = block is not None and block.kind in ("page", "consent")
        item = Item(text=block.text, consent=block.kind == "consent") if block else Item()
        plan = Plan(protocol=protocol.name, seed=0, language=protocol.language, items=(item,))
        self.preview.show_step(plan, Step("page" if is_page else "question" if question else "rest", 0, 0.0, question))

    def _insert(self, siblings: list[dict[str, Any]], values: dict[str, Any], after: dict[str, Any] | None) -> None:
        siblings.insert(next((n + 1 for n, other in enumerate(siblings) if other is after), len(siblings)), values)
        self._build_outline(values)

    def _add_block(self) -> None:
        page = {"kind": "page", "text": "Write the instructions here."}
        self._insert(self._document["blocks"], page, self._node.block if self._node else None)

    def _add_question(self) -> None:
        questions = self._document["questions"]
        self._insert(
            questions, {"name": f"question {len(questions) + 1}", "text": "Write it here.", "scale": [1, 5]}, None
        )

    def _add_folder(self) -> None:
        if (node := self._node) and node.block:
            self._insert(node.block.setdefault("stimuli", []), {}, node.values)

    def _remove(self) -> None:
        if (node := self._node) and node.siblings:
            del node.siblings[node.place]
            self._build_outline(node.block if node.section is StimuliSpec and node.block else self._document)

    def _move(self, by: int) -> None:
        if (node := self._node) and node.siblings:
            place = node.place
            node.siblings.insert(max(0, place + by), node.siblings.pop(place))
            self._build_outline(node.values)
