"""The fields for an analysis's options, made from what it declares."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSpinBox, QWidget

from eeglab_desktop.analysis.options import (
    AnswerName,
    Choice,
    Declaration,
    FreeText,
    MethodSettings,
    Option,
    Switch,
    WholeNumber,
)
from eeglab_desktop.gui.calibrate.settings import CalibrationSettings
from eeglab_desktop.gui.widgets.basics import choice, column, form, line_edit, number_box, refill
from eeglab_desktop.study.journal import Answer

_LARGEST_NUMBER = 2**31 - 1


def shown_in_window(declarations: Sequence[Declaration]) -> tuple[Declaration, ...]:
    """Without the options that are for the command line only."""
    return tuple(each for each in declarations if isinstance(each, MethodSettings) or each.label)


class OptionForm(QWidget):
    """A field for each option, in `fields` by the option's name, and the method's `settings` if there are any."""

    def __init__(self, declarations: Sequence[Declaration]) -> None:
        super().__init__()
        self._options = [each for each in declarations if isinstance(each, Option)]
        self._method = next((each for each in declarations if isinstance(each, MethodSettings)), None)
        self._answers: dict[str, list[Answer]] = {}
        self.fields: dict[str, Any] = {option.name: _make_field(option) for option in self._options}
        self.settings = CalibrationSettings() if self._method else None

        rows = form()
        for option in self._options:
            if isinstance(option, Switch):  # a check box carries its own label
                rows.addRow(self.fields[option.name])
            else:
                rows.addRow(option.label, self.fields[option.name])
        self.setLayout(column(rows, self.settings, None))
        if self._method:
            self.fields[self._method.target].currentIndexChanged.connect(self._show_target)

    def show_answers(self, answers: dict[str, list[Answer]]) -> None:
        """Offer the study's answers and labels, given as the values that each name has."""
        self._answers = answers
        for option in self._options:
            if isinstance(option, AnswerName):
                unnamed = [(option.default_label, option.default)] if option.default_label else []
                names = dict.fromkeys([*answers, *option.also])
                refill(self.fields[option.name], [*unnamed, *((name, name) for name in names)])
        self._show_target()

    def values(self) -> dict[str, Any]:
        """What the user has chosen, by the options' names."""
        values = {option.name: _read_field(option, self.fields[option.name]) for option in self._options}
        if self._method and self.settings:
            request = asdict(self.settings.request("", values[self._method.target]))
            values |= {option.name: request[option.name] for option in self._method.options}
        return values

    def _show_target(self) -> None:
        if self._method and self.settings:
            self.settings.show_answers(self._answers.get(self.fields[self._method.target].currentData(), []))


def _make_field(option: Option) -> QWidget:
    match option:
        case Switch():
            box = QCheckBox(option.label)
            box.setChecked(option.default)
            return box
        case Choice():
            values = [each.value for each in option.alternatives]
            return choice([(each.label, each.value) for each in option.alternatives], values.index(option.default))
        case WholeNumber():
            highest = _LARGEST_NUMBER if option.highest is None else option.highest
            return number_box(option.lowest, highest, option.lowest if option.default is None else option.default)
        case FreeText():
            edit = line_edit(option.label)
            edit.setText(option.default if isinstance(option.default, str) else " ".join(option.default))
            return edit
        case AnswerName():
            return choice()
    raise TypeError(f"The window has no field for a {type(option).__name__}.")


def _read_field(option: Option, field: QWidget) -> Any:
    match field, option:
        case QCheckBox() as box, _:
            return box.isChecked()
        case QComboBox() as menu, _:
            return menu.currentData()
        case QSpinBox() as number, _:
            return number.value()
        case QLineEdit() as edit, FreeText() as free:
            text = edit.text().lower() if free.lower_case else edit.text()
            return text.split() if free.repeatable else text
    raise TypeError(f"The window cannot read a {type(field).__name__}.")
