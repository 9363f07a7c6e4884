"""A form for one part of a protocol, made from the schema's own types, titles and descriptions."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QWidget

from eeglab_desktop.experiment.outline import Part, inner_sections, kinds_of, schema_of
from eeglab_desktop.experiment.starters import suggested_labels, suggested_placeholders, suggested_words, unused_name
from eeglab_desktop.gui.session.list_fields import ListField, PairField, TickList, label_table
from eeglab_desktop.gui.session.value_fields import (
    Changed,
    Choices,
    FileField,
    NumberField,
    as_typed,
    menu_button,
    word_field,
)
from eeglab_desktop.gui.widgets.basics import Text, column, form, row

_ABOUT_KINDS = {"stimuli": "Where the stimuli come from.", "questions": "How the participant answers."}
_LONG_TEXTS = ("text", "description", "between_runs")


def _name_parts(field: QWidget, title: str) -> None:
    """Give a name to each box of a list or a pair, for a screen reader."""
    boxes = (each for each in field.findChildren(QWidget) if isinstance(each, QAbstractSpinBox | QComboBox | QLineEdit))
    for box in (box for box in boxes if not box.accessibleName()):
        box.setAccessibleName(title)


class SectionForm(QWidget):
    """Shows the keys of the part's kind, and any other that has a value. An emptied field is edited to None."""

    edited = Signal(str, object)
    kind_chosen = Signal(str)

    def __init__(self, part: Part, music: Path | None) -> None:
        super().__init__()
        self._part, self._music = part, music
        self.fields: dict[str, QWidget] = {}
        self._form = form()
        described = part.section.model_fields
        if kinds := kinds_of(part.section):
            about = described["kind"].description if "kind" in described else _ABOUT_KINDS[part.key]
            self._add("kind", "Kind", about or "", Choices(kinds, part.kind, self.kind_chosen.emit))
        for key in dict.fromkeys([*part.own_keys(), *part.values]):
            title = described[key].title
            if title and key not in self.fields and key not in inner_sections(part.section):
                field = self._field(key, schema_of(part.section, key), part.get(key), partial(self._report, key))
                self._add(key, title, described[key].description or "", field)
        self.setLayout(layout := column(self._form, None))
        layout.setContentsMargins(0, 0, 6, 0)

    def _add(self, key: str, title: str, description: str, field: QWidget) -> None:
        self.fields[key] = field
        (field.focusProxy() or field).setAccessibleName(title)
        _name_parts(field, title)
        line = row((field, 1))
        if isinstance(field, QPlainTextEdit) and self._part.key == "steps":
            labels = partial(suggested_placeholders, self._part)
            self.insert_button = menu_button("Insert a label", labels, field.insertPlainText)
            line.addWidget(self.insert_button, 0, Qt.AlignmentFlag.AlignTop)
        explained = column(line, Text(description, "muted"))
        explained.setSpacing(1)
        self._form.addRow(title, explained)

    def _report(self, key: str, value: Any) -> None:
        if field := self.fields.get(key):  # it may have gained a row
            _name_parts(field, self._part.section.model_fields[key].title or key)
        is_empty = isinstance(value, str) and not value.strip()
        self.edited.emit(key, (None if key != self._part.kind else "") if is_empty else value)

    def _field(self, key: str, schema: dict[str, Any], value: Any, changed: Changed) -> QWidget:
        kind = schema.get("type")
        if "enum" in schema:
            options = {as_typed(option): option for option in schema["enum"]}
            texts = [""] * (schema.get("default", "") is None) + list(options)
            return Choices(texts, as_typed(value), lambda text: changed(options.get(text)))
        if kind == "boolean":
            tick = QCheckBox()
            tick.setChecked(bool(value))
            tick.toggled.connect(changed)
            return tick
        if kind in ("integer", "number"):
            return NumberField(key, schema, value, changed)
        if kind == "object":
            return label_table(suggested_labels(self._part), value or {}, changed)
        if "prefixItems" in schema:
            return PairField(partial(self._field, key, schema["prefixItems"][0]), value, changed)
        if kind == "array":
            return self._list_field(key, schema, value or [], changed)
        return self._text_field(key, schema, as_typed(value), changed)

    def _list_field(self, key: str, schema: dict[str, Any], value: list[Any], changed: Changed) -> QWidget:
        if listed := schema.get("names_of"):
            where = "in the protocol's own settings" if listed == "groups" else "with Add"
            return TickList(self._part.nameable(key), value, changed, f"None yet. Make {listed} {where}.")
        entry = {**schema["items"], **({"file_of": schema["file_of"]} if "file_of" in schema else {})}

        def new(entries: list[Any]) -> Any:
            if entry.get("type") in ("integer", "number"):
                return entries[-1] if entries else 440 if key == "hz" else entry.get("minimum", 1)
            words = entry.get("enum") or suggested_words(self._part, key)
            return "" if not words else words[0] if key == "pattern" else unused_name(words, entries)

        return ListField(partial(self._field, key, entry), new, value, changed)

    def _text_field(self, key: str, schema: dict[str, Any], value: str, changed: Changed) -> QWidget:
        if "names_of" in schema:
            return Choices([*([] if key == self._part.kind else [""]), *self._part.nameable(key)], value, changed)
        if kind := schema.get("file_of"):
            return FileField(kind, self._music, value, changed)
        if key not in _LONG_TEXTS and "\n" not in value:
            return word_field(suggested_words(self._part, key), value, changed)
        page = QPlainTextEdit()
        page.setPlainText(value)
        page.setTabChangesFocus(True)
        n_lines = 9 if self._part.kind in ("page", "consent") else 4
        page.setFixedHeight(page.fontMetrics().height() * n_lines)
        page.textChanged.connect(lambda: changed(page.document().toRawText().replace("\u2029", "\n")))
        return page
