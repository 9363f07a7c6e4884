"""What a model predicts: a number, or one of several classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.journal import Answer

METRIC_LABELS = {
    "balanced_accuracy": "Balanced accuracy (higher is better)",
    "rmse": "Error, RMSE (lower is better)",
    "f_measure": "F (higher is better)",
}
_USUAL_SCALES = ((0, 1), (1, 2), (1, 4), (1, 5), (1, 7), (1, 9), (1, 10), (0, 10), (0, 100))


@dataclass(frozen=True)
class Target:
    """With no `classes` it is a number on the `scale`. Labels are the numbers themselves, or indices into `classes`."""

    name: str
    classes: tuple[str, ...] = ()
    scale: tuple[float, float] = (0.0, 1.0)

    @property
    def metric(self) -> str:
        """The name of the score, as the JSON gives it."""
        return "balanced_accuracy" if self.classes else "rmse"

    def encode(self, labels: Array) -> Array:
        """What the readout regresses on: a last axis with the number, or with a one for the class."""
        return np.eye(len(self.classes))[labels] if self.classes else labels[..., None].astype(float)

    def decide(self, outputs: Array) -> Array:
        """Labels, from a readout's outputs (..., n_outputs)."""
        return outputs.argmax(axis=-1) if self.classes else np.clip(outputs[..., 0], *self.scale)

    def value(self, outputs: Array) -> Answer:
        """One prediction as the participant would give it, from outputs (n_outputs,)."""
        decided = self.decide(outputs)
        return self.classes[decided] if self.classes else float(decided)

    def score(self, labels: Array, predicted: Array) -> Array:
        """The metric over the last axis, which holds the trials."""
        if not self.classes:
            return np.sqrt(np.mean((labels - predicted) ** 2, axis=-1))
        members = self.encode(labels)
        sizes = members.sum(axis=-2)
        recalls = np.sum(members * (labels == predicted)[..., None], axis=-2) / np.maximum(sizes, 1)
        return recalls.sum(axis=-1) / np.count_nonzero(sizes, axis=-1)


def likely_scale(values: Sequence[float]) -> tuple[float, float]:
    """The narrowest usual rating scale that holds whole-numbered answers; otherwise their own range."""
    low, high = min(values), max(values)
    if all(float(value).is_integer() for value in values):
        low, high = next(((a, b) for a, b in _USUAL_SCALES if a <= low and high <= b), (low, high))
    return float(low), float(high)


def as_text(answer: Answer) -> str:
    """An answer as it is shown, so that 4.0 reads 4."""
    return answer if isinstance(answer, str) else f"{answer:g}"
