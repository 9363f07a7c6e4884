"""From feedback's values to its level, which runs from 0 to 1, and the course of a sham."""

import math
from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec

STEP_S = 0.2
MIDDLE = 0.5


def ends_around(spec: FeedbackSpec, mean: float, deviation: float) -> tuple[float, float]:
    """The values at the bottom and the top, given those of a baseline."""
    return mean - spec.deviations * deviation, mean + spec.deviations * deviation


def next_level(spec: FeedbackSpec, ends: tuple[float, float], level: float, value: float, seconds: float) -> float:
    """The level after following a value for so long. NaN holds it still."""
    if not math.isfinite(value):
        return level
    wanted = min(1.0, max(0.0, (value - ends[0]) / (ends[1] - ends[0])))
    kept = math.exp(-seconds / spec.smooth_s) if spec.smooth_s else 0.0
    return kept * level + (1 - kept) * (1 - wanted if spec.invert else wanted)


def replayed_course(levels: Sequence[float], n_steps: int) -> Array:
    """An earlier trial's levels. If they run out, they go on backwards, which makes no jump."""
    return np.pad(levels, (0, max(0, n_steps - len(levels))), "symmetric")


def seeded_course(spec: FeedbackSpec, window_s: float, n_steps: int, rng: np.random.Generator) -> Array:
    """The levels of somebody who stays as at rest: noise, averaged over a window and then treated as real values."""
    n_window = round(window_s / STEP_S)
    values = np.convolve(rng.standard_normal(n_steps + n_window - 1), np.full(n_window, n_window**-0.5), "valid")
    levels = [MIDDLE]
    for value in values:
        levels.append(next_level(spec, ends_around(spec, 0, 1), levels[-1], value, STEP_S))
    return np.array(levels[1:])
