"""Samples that hold a number but no EEG. They must not reach a filter, in which a step rings for seconds."""

import numpy as np

from eeglab_desktop.core.stream import Array

STUCK_S = 0.2  # an electrode that keeps one value for this long is flat, or at the end of its range
_LOOK_EVERY_S = 0.01
_LONGEST_JUNK_S, _LEVEL_FROM_S = 0.5, 2.0
_JUNK_UV, _JUNK_DEVIATIONS = 500.0, 15.0


def blank_dropouts(samples: Array, rate_hz: float, at_ends: tuple[bool, bool]) -> None:
    """Put NaN into (n_samples, n_channels) where it is flat, filled with zeros, or junk at an end.

    `at_ends` says whether the first and the last row are those of an unbroken run.
    """
    if samples.shape[1] >= 4:  # some programs fill a file's end with zeros
        rows = np.flatnonzero(samples[:, 0] == 0)
        samples[rows[~samples[rows].any(axis=1)]] = np.nan
    stride = max(1, round(_LOOK_EVERY_S * rate_hz))
    is_same, n_same = samples[stride::stride] == samples[:-stride:stride], round(STUCK_S * rate_hz / stride)
    for column in np.flatnonzero(is_same.sum(axis=0) >= n_same):
        for first, stop in true_stretches(is_same[:, column], n_same):
            samples[max(0, (first - 1) * stride + 1) : (stop + 1) * stride, column] = np.nan
    for from_the_end, is_end in zip((samples, samples[::-1]), at_ends, strict=True):
        if is_end:
            _blank_first(from_the_end[: round(_LEVEL_FROM_S * rate_hz)], round(_LONGEST_JUNK_S * rate_hz))


def _blank_first(samples: Array, most_rows: int) -> None:
    """Blank first samples that lie far from the level. A filter's padding would carry them on as a step."""
    with np.errstate(invalid="ignore"):
        has_range = np.fmax.reduce(samples) - np.fmin.reduce(samples) > _JUNK_UV
    for column in np.flatnonzero(has_range):
        rows = np.flatnonzero(np.isfinite(samples[:, column]))
        if len(rows):
            away = np.abs(samples[rows, column] - np.median(samples[rows, column]))
            first_near = rows[np.argmax(away <= max(_JUNK_UV, _JUNK_DEVIATIONS * float(np.median(away))))]
            if first_near <= rows[0] + most_rows:
                samples[:first_near, column] = np.nan


def true_stretches(flags: Array, shortest: int) -> Array:
    """The first row and the stop of each stretch of true flags that has at least this length."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= shortest]
