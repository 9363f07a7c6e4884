"""The fields of a cleaning recipe."""

from typing import Any

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QWidget

from eeglab_desktop.gui.widgets.basics import choice, disable_because, form
from eeglab_desktop.gui.widgets.worded_number import show_lowest_as
from eeglab_desktop.study.cleaning import HIGHEST_HZ, Recipe

_MAINS = (("Find it", "auto"), ("50 Hz", "50"), ("60 Hz", "60"), ("Leave it in", "off"))
_REFERENCES = (("As recorded", "recorded"), ("Average", "average"), ("Mastoids", "mastoids"))


def _number(highest: float, unit: str, decimals: int, step: float, zero: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox(decimals=decimals, maximum=highest, singleStep=step, suffix=f" {unit}")
    show_lowest_as(box, zero)
    return box


class RecipeForm(QWidget):
    """`fields` has a field for each setting of a `Recipe`, by its name."""

    def __init__(self) -> None:
        super().__init__()
        labelled: dict[str, tuple[str, Any]] = {
            "low_hz": ("High-pass", _number(30, "Hz", 2, 0.1, "None")),
            "high_hz": ("Low-pass", _number(HIGHEST_HZ, "Hz", 1, 5, "None")),
            "mains": ("Mains hum", choice(_MAINS)),
            "reference": ("Reference", choice(_REFERENCES)),
            "find_bad_electrodes": ("", QCheckBox("Find bad electrodes")),
            "remove_eyes": ("", QCheckBox("Remove blinks and eye movements")),
            "reject": ("", QCheckBox("Reject noisy stretches")),
            "reject_uv": ("Limit", _number(10_000, "\N{MICRO SIGN}V", 1, 10, "Find it")),
        }
        self.fields = {name: field for name, (_, field) in labelled.items()}
        self.setLayout(rows := form())
        for label, field in labelled.values():
            field.setAccessibleName(label or field.text())
            rows.addRow(label, field) if label else rows.addRow(field)
        self.fields["reject"].toggled.connect(self._show_limit)
        self.show_recipe(Recipe())

    def _show_limit(self) -> None:
        disable_because(self.fields["reject_uv"], "" if self.fields["reject"].isChecked() else "Nothing is rejected.")

    def show_recipe(self, recipe: Recipe) -> None:
        """Fill in the fields."""
        for name, field in self.fields.items():
            value = getattr(recipe, name)
            if isinstance(field, QCheckBox):
                field.setChecked(value)
            elif isinstance(field, QDoubleSpinBox):
                field.setValue(value)
            else:
                field.setCurrentIndex(field.findData(value))

    def values(self) -> dict[str, Any]:
        """What the fields hold, by the settings' names."""
        values: dict[str, Any] = {}
        for name, field in self.fields.items():
            if isinstance(field, QCheckBox):
                values[name] = field.isChecked()
            else:
                values[name] = field.value() if isinstance(field, QDoubleSpinBox) else field.currentData()
        return values
