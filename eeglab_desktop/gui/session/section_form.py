"""A form for one section of a protocol, made from the schema's own titles and descriptions."""

from collections.abc import Callable, Iterable
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.experiment.section import Section
from eeglab_desktop.gui.widgets.basics import Text, as_tooltip, choice, column, form, line_edit

_LONG_TEXTS = ("text", "description", "between_runs")
_HOW_TO_TYPE = {list: "first; second; third", dict: "name = value; name = value", tuple: "from; to"}


def _plain_type(annotation: Any) -> Any:
    """Without its `None` and its constraints."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation


def _number(text: str) -> object:
    """What is no number stays text, for the schema to explain."""
    value = parse_number(text)
    return text if value is None else int(value) if value.is_integer() else value


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_as_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(_as_text, value))
    return f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)


def _from_text(text: str, kind: type) -> object:
    parts = [part.strip() for part in text.split(";") if part.strip()]
    if kind is dict:
        return {key.strip(): _number(value.strip()) for key, _, value in (part.partition("=") for part in parts)}
    if kind is tuple:
        return _number(parts[0]) if len(parts) == 1 else [_number(part) for part in parts]
    return parts if kind is list else text if kind is str else _number(text)


class SectionForm(QWidget):
    """Writes what is typed straight into `values`; an emptied field goes back to its default."""

    edited = Signal(str)

    def __init__(self, section: type[Section], names: Iterable[str], values: dict[str, Any]) -> None:
        super().__init__()
        self._values = values
        self.fields: dict[str, QWidget] = {}
        rows = []
        for name in names:
            field = section.model_fields[name]
            if field.title:
                value = values.get(name, None if field.is_required() else field.default)
                self.fields[name] = widget = self._make(name, _plain_type(field.annotation), value)
                widget.setAccessibleName(field.title)
                widget.setToolTip(as_tooltip(field.description or ""))
                explained = column(widget, Text(field.description or "", "muted"))
                explained.setSpacing(1)
                rows.append((field.title, explained))
        self.setLayout(column(form(*rows), None))

    def _make(self, name: str, annotation: Any, value: Any) -> QWidget:
        kind = get_origin(annotation) or annotation
        if kind is Literal:
            options = get_args(annotation)
            box = choice([(option, option) for option in options], options.index(value) if value in options else 0)
            box.currentTextChanged.connect(self._setter(name, str))
            return box
        if kind is bool:
            tick = QCheckBox()
            tick.setChecked(bool(value))
            tick.toggled.connect(self._setter(name, bool))
            return tick
        if name in _LONG_TEXTS:
            page = QPlainTextEdit(_as_text(value))
            page.setTabChangesFocus(True)
            page.setFixedHeight(page.fontMetrics().height() * (3 if name == "between_runs" else 7))
            page.textChanged.connect(lambda: self._setter(name, str)(page.toPlainText()))
            return page
        edit = line_edit(name, _HOW_TO_TYPE.get(kind, ""))
        edit.setText(_as_text(value))
        edit.textChanged.connect(self._setter(name, lambda text: _from_text(text, kind)))
        return edit

    def _setter(self, name: str, convert: Callable[[Any], object]) -> Callable[[Any], None]:
        def set_value(typed: Any) -> None:
            if isinstance(typed, str) and not typed.strip():
                self._values.pop(name, None)
            else:
                self._values[name] = convert(typed)
            self.edited.emit(name)

        return set_value
