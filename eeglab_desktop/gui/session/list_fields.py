"""Fields for several values. Changing one leaves the others exactly as they were."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from eeglab_desktop.experiment.starters import unused_name
from eeglab_desktop.gui.session.value_fields import Changed, Choices, NumberField, as_typed, from_typed, small_button
from eeglab_desktop.gui.widgets.basics import Text, button, column, panel, row

MakeField = Callable[[Any, Changed], QWidget]


class PairField(QWidget):
    """Two values. While the ends of a range of numbers are equal, the second follows the first."""

    def __init__(self, make: MakeField, value: Sequence[Any] | None, changed: Changed) -> None:
        super().__init__()
        self._pair, self._changed = list(value or (None, None)), changed
        self.first, self.second = (make(self._pair[end], partial(self._set, end)) for end in (0, 1))
        between = Text("to" if isinstance(self.first, NumberField) else "and", wrap=False)
        self.setLayout(row(self.first, between, (self.second, 1)))

    def _set(self, end: int, value: Any) -> None:
        follows = end == 0 and self._pair[0] == self._pair[1]
        self._pair[end] = value
        if follows and isinstance(self.second, NumberField) and self._pair[1] != value:
            self.second.edit.setText(as_typed(value))
        else:
            self._changed(None if self._pair == [None, None] else tuple("" if n is None else n for n in self._pair))


class ListField(QWidget):
    """A row for each entry, and a button that adds the entry that `new` makes from those that are there."""

    def __init__(
        self, make: MakeField, new: Callable[[list[Any]], Any], value: Sequence[Any], changed: Changed
    ) -> None:
        super().__init__()
        self._make, self._changed = make, changed
        self._entries: dict[QWidget, Any] = {}
        self.fields: list[QWidget] = []
        self.add_button = button("+ Add", lambda: self._add(new(list(self._entries.values()))))
        self.add_button.setProperty("role", "link")
        self._rows = column(row(self.add_button, None))
        self._rows.setSpacing(3)
        self.setLayout(self._rows)
        for entry in value:
            self._add_row(entry)

    def _add_row(self, entry: Any) -> None:
        def set_entry(value: Any) -> None:
            self._entries[line] = value
            self._report()

        def remove() -> None:
            del self._entries[line]
            self.fields.remove(field)
            line.hide()
            line.deleteLater()
            self._report()

        field, remove_button = self._make(entry, set_entry), small_button("\N{MULTIPLICATION SIGN}", "Remove")
        remove_button.clicked.connect(remove)
        line = panel(
            row(field, remove_button, None) if isinstance(field, NumberField) else row((field, 1), remove_button)
        )
        self._entries[line] = entry
        self.fields.append(field)
        self._rows.insertWidget(self._rows.count() - 1, line)

    def _add(self, entry: Any) -> None:
        self._add_row(entry)
        self._report()

    def _report(self) -> None:
        self._changed(["" if entry is None else entry for entry in self._entries.values()])


class LabelRow(QWidget):
    """A label's name and value. The values that are suggested follow the name."""

    def __init__(self, suggestions: Mapping[str, Sequence[str]], label: tuple[str, Any], changed: Changed) -> None:
        super().__init__()
        self._suggestions, self._changed = suggestions, changed
        self._name, self._value = label
        self.name = Choices(list(suggestions), self._name, self._set_name, typed=True)
        self.value = Choices(suggestions.get(self._name) or [], as_typed(self._value), self._set_value, typed=True)
        self.name.setAccessibleName("Label")
        self.value.setAccessibleName("Value")
        self.setLayout(row((self.name, 1), Text("=", wrap=False), (self.value, 1)))

    def _set_name(self, name: str) -> None:
        self._name = name.strip()
        self.value.blockSignals(True)
        self.value.clear()
        self.value.addItems(list(self._suggestions.get(self._name, ())))
        self.value.setCurrentIndex(-1)
        self.value.setEditText(as_typed(self._value))
        self.value.blockSignals(False)
        self._changed((self._name, self._value))

    def _set_value(self, text: str) -> None:
        self._value = from_typed(text)
        self._changed((self._name, self._value))


def label_table(suggestions: Mapping[str, Sequence[str]], value: Mapping[str, Any], changed: Changed) -> ListField:
    """A row for each label. Rows with no name, or the same, are reported as a list, which no protocol accepts."""

    def new(labels: list[tuple[str, Any]]) -> tuple[str, Any]:
        name = unused_name(list(suggestions), [name for name, _ in labels])
        return name, from_typed(next(iter(suggestions.get(name, ())), "yes"))

    def report(labels: list[tuple[str, Any]]) -> None:
        changed(dict(labels) if len({name for name, _ in labels if name}) == len(labels) else labels)

    return ListField(
        partial(LabelRow, suggestions), new, value if isinstance(value, list) else list(value.items()), report
    )


class TickList(QWidget):
    """A box for each name. The value lists them in the order of ticking, which the boxes show."""

    def __init__(self, names: Sequence[str], value: Sequence[str], changed: Changed, if_none: str) -> None:
        super().__init__()
        self._ticked, self._changed = list(value), changed
        self.boxes = {name: QCheckBox() for name in dict.fromkeys([*value, *names])}
        for name, box in self.boxes.items():
            box.setChecked(name in value)
            box.toggled.connect(partial(self._tick, name))
        self.setLayout(layout := column(*self.boxes.values() or [Text(if_none)]))
        layout.setSpacing(2)
        self._show_order()

    def _tick(self, name: str, is_ticked: bool) -> None:
        self._ticked = [other for other in self._ticked if other != name] + [name] * is_ticked
        self._show_order()
        self._changed(list(self._ticked))

    def _show_order(self) -> None:
        for name, box in self.boxes.items():
            number = f"{self._ticked.index(name) + 1}. " if name in self._ticked and len(self._ticked) > 1 else ""
            box.setText(number + name.replace("&", "&&"))
