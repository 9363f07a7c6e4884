"""The fields for levels and for numbers."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QDoubleSpinBox, QSizePolicy, QWidget

from eeglab_desktop.analysis.options import Levels, Numbers
from eeglab_desktop.gui.widgets.basics import Text, button, choice, column, disable_because, named, refill, row
from eeglab_desktop.gui.widgets.worded_number import show_lowest_as
from eeglab_desktop.trials.levels import HIGH, LOW

_MOST_NUMBERS = 8


def _first_choice(levels: Sequence[str], counts: Mapping[str, int], n_wanted: int) -> list[str]:
    """High minus low, a rare level minus the common one as in an oddball, or else the second minus the first."""
    if {HIGH, LOW} <= set(levels):
        return [HIGH, LOW]
    if n_wanted == 2 and len(levels) > 1:
        common, rare, *_ = sorted(levels, key=lambda level: -counts.get(level, 0))
        if counts.get(rare, 0) < counts.get(common, 0) / 2:
            return [rare, common]
    return list(levels[:n_wanted])[::-1]


class ContrastField(QWidget):
    """A list for each of a fixed number of levels. Two are read as B minus A."""

    def __init__(self, option: Levels) -> None:
        super().__init__()
        self._option, self._name = option, ""
        self.boxes = [named(choice(), f"{option.label}, level {n + 1}") for n in range(option.count or 0)]
        first, *others = ((box, 1) for box in self.boxes)
        self.setLayout(row(first, Text("minus", wrap=False), *others) if others else row(first))
        for box in self.boxes:
            box.setMinimumWidth(60)
            box.currentIndexChanged.connect(self._show_others)

    def offer(self, name: str, levels: Sequence[str], counts: Mapping[str, int], *, has_first_choice: bool) -> None:
        """The levels of another name than before get a first choice. `counts` says how often each occurs."""
        chosen, is_same = self.value(), name == self._name and bool(levels)
        if not is_same or not set(chosen) <= set(levels):
            first = _first_choice(levels, counts, len(self.boxes))
            chosen = list(self._option.default) or (first if has_first_choice else [])
        self._name = name if levels else ""
        for place, box in enumerate(self.boxes):
            unchosen = [] if place or self._option.required else [("None", "")]
            refill(box, [*unchosen, *((level, level) for level in levels)])
            box.setCurrentIndex(max(0, box.findData(chosen[place])) if len(chosen) == len(self.boxes) else 0)
        self._show_others()

    def _show_others(self) -> None:
        for box in self.boxes[1:]:
            disable_because(box, "" if self.boxes[0].currentData() else "No contrast is chosen.")

    def value(self) -> list[str]:
        """The levels, or none."""
        return [box.currentData() or "" for box in self.boxes] if self.boxes[0].currentData() else []


class NumberBox(QDoubleSpinBox):
    """A number in the option's range. One step below that range it is not set."""

    def __init__(self, option: Numbers, value: float | None) -> None:
        super().__init__(decimals=5, suffix=f" {option.unit}".rstrip())
        self._lowest = option.lowest
        self.setRange(option.lowest - (0 if option.default else 1), option.highest)
        show_lowest_as(self, "" if option.default else "Choose" if option.required else "Auto")
        self.setSingleStep(0.05 if option.unit == "s" else 1)
        self.setValue(self.minimum() if value is None else value)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(70)

    def textFromValue(self, value: float) -> str:
        return super().textFromValue(value).rstrip("0").removesuffix(self.locale().decimalPoint())

    def stepBy(self, steps: int) -> None:
        if self.number() is None and steps > 0:  # begin at a round number
            self.setValue(0 if self._lowest <= 0 else max(self._lowest, self.singleStep()))
        else:
            super().stepBy(steps)
            if self.value() < self._lowest:
                self.setValue(self.minimum())

    def number(self) -> float | None:
        """None while it is not set."""
        return None if self.specialValueText() and self.value() == self.minimum() else self.value()


class NumbersField(QWidget):
    """A box for each number. Where their count is free, buttons add a box and take one away."""

    def __init__(self, option: Numbers) -> None:
        super().__init__()
        self._option = option
        self.boxes: list[NumberBox] = []
        self._places = row() if option.count else column()
        self.add_button = named(button("+", self._add), f"{option.label}: one more")
        self.remove_button = named(button("\N{MINUS SIGN}", self._remove), f"{option.label}: one fewer")
        buttons = () if option.count else (self.add_button, self.remove_button)
        self.setLayout(row((self._places, 1), *buttons))
        for each in buttons:
            each.setFixedWidth(38)
        for value in option.default or [None] * (option.count or 1):
            self._add(value)

    def _add(self, value: float | None = None) -> None:
        self.boxes.append(named(NumberBox(self._option, value), f"{self._option.label}, number {len(self.boxes) + 1}"))
        self._places.addWidget(self.boxes[-1], 1)
        self._show_buttons()

    def _remove(self) -> None:
        self.boxes.pop().deleteLater()
        self._show_buttons()

    def _show_buttons(self) -> None:
        disable_because(self.add_button, "" if len(self.boxes) < _MOST_NUMBERS else "There is no room for more.")
        disable_because(self.remove_button, "" if len(self.boxes) > 1 else "This is the only one.")

    def value(self) -> list[float]:
        """The numbers that are set."""
        return [number for box in self.boxes if (number := box.number()) is not None]
