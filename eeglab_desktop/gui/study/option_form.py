"""The fields for an analysis's options, made from what it declares."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from eeglab_desktop.analysis.options import (
    AnswerName,
    Choice,
    ConditionName,
    Declaration,
    Electrodes,
    FreeText,
    Levels,
    MethodSettings,
    Numbers,
    Option,
    Switch,
    WholeNumber,
)
from eeglab_desktop.gui.calibrate.settings import CalibrationSettings
from eeglab_desktop.gui.study.option_fields import ContrastField, NumbersField
from eeglab_desktop.gui.widgets.basics import (
    Fold,
    FolderField,
    as_tooltip,
    choice,
    column,
    form,
    line_edit,
    named,
    number_box,
    refill,
)
from eeglab_desktop.gui.widgets.pick_many import PickMany
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.offered import Offered

_LARGEST_NUMBER = 2**31 - 1
_MOST_LEVELS_OF_A_FILTER = 30


def shown_in_window(declarations: Sequence[Declaration]) -> tuple[Declaration, ...]:
    """Without the options that are for the command line only."""
    return tuple(each for each in declarations if isinstance(each, MethodSettings) or each.label)


def _is_filter(option: Option) -> bool:
    return isinstance(option, FreeText) and option.repeatable and option.metavar == "NAME=VALUE"


class OptionForm(QWidget):
    """A field for each option, in `fields` by the option's name, and the method's `settings` if there are any."""

    def __init__(self, declarations: Sequence[Declaration]) -> None:
        super().__init__()
        self._options = [each for each in declarations if isinstance(each, Option)]
        self._method = next((each for each in declarations if isinstance(each, MethodSettings)), None)
        self._answers: dict[str, list[Answer]] = {}
        self._offered: Offered | None = None
        self.fields: dict[str, Any] = {each.name: named(_make_field(each), each.label) for each in self._options}
        self.settings = CalibrationSettings() if self._method else None

        usual, advanced = form(), form()
        advanced.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)  # their labels are long
        for option in self._options:
            rows, field = advanced if option.advanced else usual, self.fields[option.name]
            field.setToolTip(field.toolTip() or as_tooltip(option.help or ""))
            if isinstance(option, Switch):  # a check box carries its own label
                rows.addRow(field)
            else:
                rows.addRow(option.label, field)
        self.more = Fold("More settings", advanced) if advanced.rowCount() else None
        self.setLayout(column(usual, *(each for each in (self.settings, self.more) if each), None))
        if self._method:
            self.fields[self._method.target].currentIndexChanged.connect(self._show_target)
        for name in {option.of for option in self._options if isinstance(option, Levels)}:
            self.fields[name].currentIndexChanged.connect(self._show_levels)

    def show_answers(self, answers: dict[str, list[Answer]]) -> None:
        """Offer the study's answers and labels, given as the values that each name has."""
        self._answers = answers
        for option in self._options:
            if isinstance(option, AnswerName) and not isinstance(option, ConditionName):
                self._offer_names(option, list(answers))
        self._show_target()

    def show_offered(self, offered: Offered) -> None:
        """Offer the study's conditions and electrodes. Those that have something to compare come first."""
        self._offered, conditions = offered, offered.conditions
        for option in self._options:
            field = self.fields[option.name]
            if isinstance(option, ConditionName):
                self._offer_names(option, sorted(conditions, key=lambda name: _rank(offered, name, option)))
            elif isinstance(option, Electrodes):
                field.offer(offered.electrodes)
            elif _is_filter(option):
                few = {name: levels for name, levels in conditions.items() if len(levels) <= _MOST_LEVELS_OF_A_FILTER}
                field.offer([f"{name}={level}" for name, levels in few.items() for level in levels])
        self._show_levels()

    def _offer_names(self, option: AnswerName, names: list[str]) -> None:
        unnamed = [(option.default_label, option.default)] if option.default_label else []
        refill(self.fields[option.name], [*unnamed, *((name, name) for name in dict.fromkeys([*names, *option.also]))])

    def _show_levels(self) -> None:
        for option in self._options:
            if isinstance(option, Levels) and self._offered:
                name, field = self.fields[option.of].currentData(), self.fields[option.name]
                levels = list(self._offered.conditions.get(name, ()))
                if isinstance(field, ContrastField):
                    field.offer(name, levels, self._offered.counts.get(name, {}), has_first_choice=not option.advanced)
                else:
                    field.offer(levels)

    def values(self) -> dict[str, Any]:
        """What the user has chosen, by the options' names."""
        values = {option.name: _read_field(option, self.fields[option.name]) for option in self._options}
        if self._method and self.settings:
            request = asdict(self.settings.request("", values[self._method.target]))
            values |= {option.name: request[option.name] for option in self._method.options}
        return values

    def why_not_ready(self) -> str:
        """What is still to be chosen; empty if nothing is."""
        for option in self._options:
            value = _read_field(option, self.fields[option.name])
            if option.required and value in (None, "", []):
                has_nothing = isinstance(option, AnswerName)
                return f"This study has nothing for '{option.label}'." if has_nothing else f"Choose '{option.label}'."
            if isinstance(option, Levels) and len(set(value)) < len(value):
                return f"Choose different levels for '{option.label}'."
            if isinstance(option, Numbers) and value and option.count not in (None, len(value)):
                return f"Set every number of '{option.label}', or none."
        return ""

    def _show_target(self) -> None:
        if self._method and self.settings:
            self.settings.show_answers(self._answers.get(self.fields[self._method.target].currentData(), []))


def _rank(offered: Offered, name: str, option: ConditionName) -> tuple[bool, ...]:
    n_levels, is_event = len(offered.conditions[name]), offered.kinds[name] in ("event", "marker", "press")
    is_last_resort = name == "stimulus"  # every study has it
    return (
        n_levels < 2,
        is_last_resort,
        is_event != option.prefers_events,
        n_levels != 2 and name not in offered.numeric,
    )


def _default_text(option: FreeText) -> str:
    return option.default if isinstance(option.default, str) else " ".join(option.default)


def _make_field(option: Option) -> QWidget:
    field: QWidget
    match option:
        case Switch():
            field = QCheckBox(option.label)
            field.setChecked(option.default)
        case Choice():
            values = [each.value for each in option.alternatives]
            field = choice()
            refill(field, [(each.label, each.value) for each in option.alternatives])
            field.setCurrentIndex(values.index(option.default))
        case WholeNumber():
            highest = _LARGEST_NUMBER if option.highest is None else option.highest
            field = number_box(option.lowest, highest, option.lowest if option.default is None else option.default)
        case Levels():
            field = ContrastField(option) if option.count else PickMany(option.label, "All")
        case Numbers():
            field = NumbersField(option)
        case Electrodes():
            field = PickMany(option.label, _default_text(option) or "All")
        case FreeText() if _is_filter(option):
            field = PickMany(option.label, "Everywhere")
        case FreeText(metavar="FOLDER"):
            field = FolderField(option.label, "…")
        case FreeText() if option.suggestions:
            field = choice([(text, text) for text in option.suggestions])
            field.setEditable(True)
            field.setCurrentText(_default_text(option))
        case FreeText():
            field = line_edit(option.label)
            field.setText(_default_text(option))
        case AnswerName():
            field = choice()
        case _:
            raise TypeError(f"The window has no field for a {type(option).__name__}.")
    return field


def _read_field(option: Option, field: QWidget) -> Any:
    match field, option:
        case QCheckBox() as box, _:
            return box.isChecked()
        case ((QLineEdit() | QComboBox()) as edit, FreeText() as free):
            text = edit.text() if isinstance(edit, QLineEdit) else edit.currentText()
            text = text.lower() if free.lower_case else text
            return text.split() if free.repeatable else text
        case FolderField() as folder, _:
            return str(folder.folder() or "")
        case QComboBox() as menu, _:
            return menu.currentData()
        case ((QSpinBox() | ContrastField() | NumbersField()) as holder, _):
            return holder.value()
        case PickMany() as picker, Electrodes():
            return " ".join(picker.chosen()) or option.default
        case PickMany() as picker, _:
            return picker.chosen()
    raise TypeError(f"The window cannot read a {type(field).__name__}.")
