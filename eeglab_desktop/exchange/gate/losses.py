"""Are samples missing, in losses that are too short to count as gaps?"""

import numpy as np

from eeglab_desktop.core.stream import GAP_S, Array

_NOTABLE_LOSS = 0.01
_LASTING_SAMPLES, _LASTING_WITH_JITTER_S = 64, 2.0
_BEYOND_JITTER = 2.5


def loss_warnings(stamps: Array, times: Array, rate_hz: float) -> list[str]:
    """Name every loss that the `stamps` prove, and those that the fitted `times` suggest once they add up.

    Both are (n_samples,), in seconds.
    """
    missing = np.diff(times) * rate_hz - 1
    n_likely = round(missing[(missing > 0.5) & (missing <= GAP_S * rate_hz)].sum())
    rows, sizes = _certain_losses(stamps, rate_hz)
    if n_likely > max(_NOTABLE_LOSS * len(times), 1.1 * sizes.sum()):
        return [f"About {n_likely} samples are missing here and there, beside the {len(times)} that were stored."]
    if not len(rows):
        return []
    return [
        f"The timestamps show samples missing here and there: {sizes.sum():.0f} beside the {len(times)} that were "
        f"stored, in {len(rows)} place{'s' * (len(rows) > 1)} from {times[rows[0]] - times[0]:.1f} s on. "
        f"No such loss lasts over {GAP_S:g} s, so windows may span them."
    ]


def _certain_losses(stamps: Array, rate_hz: float) -> tuple[Array, Array]:
    """The row before each loss, and its number of samples.

    A stamp's level is how many periods it lies after its row's turn. A loss lifts the level at once and for good, by
    more than the stamps jitter. A clock that wanders lets it fall as well.
    """
    levels = (stamps - stamps[0]) * rate_hz - np.arange(len(stamps))
    steps, size = np.diff(levels), _LASTING_SAMPLES
    rows = np.flatnonzero((np.abs(steps) > 0.5) & (steps <= GAP_S * rate_hz))
    if (steps < -0.5).sum() > len(rows) / 20:  # the stamps jitter, so a rise must last longer
        size = max(size, round(_LASTING_WITH_JITTER_S * rate_hz))
        rows = rows[(size <= rows) & (rows < len(steps) - size)]
    rows = rows[rows < len(steps) - 1]  # the last stamp may only be late
    if not len(rows) or len(levels) < 2 * size:
        return rows[:0], steps[:0]
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    # The extremes of the `size` levels that end at each row.
    padded = np.pad(levels, (0, size), "edge")
    low, high = (f(padded, size, mode="nearest", origin=(size - 1) // 2) for f in (minimum_filter1d, maximum_filter1d))
    least = max(0.5, _BEYOND_JITTER * float(np.percentile((high - low)[: len(levels)], 25)))
    rises, falls = rows[low[rows + size] - high[rows] > least], rows[low[rows] - high[rows + size] > least]
    if len(falls) > len(rises) / 4:
        return rows[:0], steps[:0]
    return rises, steps[rises].round()
