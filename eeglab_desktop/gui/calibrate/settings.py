"""The Calibrate tab's settings, folded away until they are wanted."""

from PySide6.QtWidgets import QCheckBox

from eeglab_desktop.calibration.request import Request
from eeglab_desktop.gui.widgets.basics import Fold, Text, choice, form, number_box, refill
from eeglab_desktop.methods.registry import AUTO, HINTS, ONSET_METHODS, forms_of, method_names
from eeglab_desktop.study.journal import Answer


class CalibrationSettings(Fold):
    """The choices that go into a calibration."""

    def __init__(self) -> None:
        method = choice()
        hint, variant, left_out, seed = Text(role="muted"), choice(), choice(), number_box(0, 2**31 - 1, 0)
        as_classes = QCheckBox("Only tell high ratings from low ones")
        paper_mode = QCheckBox("Also give the paper's inflated score")
        clean = QCheckBox("Use the study's cleaning, here and live")
        fields = form(("Method", method), ("Form", variant), ("Leave out", left_out), ("Seed", seed))
        fields.insertRow(1, hint)
        super().__init__("Settings", fields, clean, as_classes, paper_mode)
        self.clean = clean
        self.method, self.variant, self.left_out, self.seed = method, variant, left_out, seed
        self.as_classes, self.paper_mode, self._hint, self._fields = as_classes, paper_mode, hint, fields
        self._words: list[str] = []
        method.currentIndexChanged.connect(self._show_method)
        self.show_answers([])

    def _show_method(self) -> None:
        name = self.method.currentData()
        names = list(forms_of(name)) if name in HINTS and name != AUTO else []
        refill(self.variant, [(each, each) for each in names])
        self._fields.setRowVisible(self.variant, len(names) > 1)
        self._hint.say(HINTS.get(name, "Added by another package."))

    def show_answers(self, answers: list[Answer], *, is_trace: bool = False) -> None:
        """With no answers, the target is a trace or the onsets."""
        names = method_names() if answers or is_trace else ONSET_METHODS
        refill(self.method, [(f"{name} (recommended)" if name == names[0] else name, name) for name in names])
        self._show_method()
        self._words = sorted({answer for answer in answers if isinstance(answer, str)})
        refill(self.left_out, [("no answer", None), *((word, word) for word in self._words)])
        self._fields.setRowVisible(self.left_out, len(self._words) > 2)
        self.as_classes.setVisible(bool(answers) and not self._words)
        self.paper_mode.setVisible(not is_trace)
        if is_trace:
            self.as_classes.setChecked(False)
            self.paper_mode.setChecked(False)

    def request(self, participant: str, target: str) -> Request:
        """The calibration that the fields ask for."""
        unwanted = self.left_out.currentData() if len(self._words) > 2 else None
        return Request(
            participant,
            target,
            self.method.currentData(),
            self.as_classes.isChecked(),
            self.paper_mode.isChecked(),
            self.seed.value(),
            self.variant.currentData() or "",
            [word for word in self._words if word != unwanted] if unwanted else (),
            clean=self.clean.isChecked(),
        )
