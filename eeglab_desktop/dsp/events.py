"""Picking events out of a curve, and matching them against true ones."""

import numpy as np

from eeglab_desktop.core.stream import Array

_MAXIMUM_OF_S, _MEAN_OF_S, _APART_S = 0.03, 0.1, 0.03


def peak_heights(curve: Array, rate_hz: float) -> tuple[Array, Array]:
    """After Böck, Krebs and Schedl (2012): the rows that are the maximum of the last 30 ms and of the next sample, and
    how far each stands above the mean of the last 100 ms."""
    from scipy.ndimage import maximum_filter1d

    n_max, n_mean = round(_MAXIMUM_OF_S * rate_hz), round(_MEAN_OF_S * rate_hz)
    highest = maximum_filter1d(curve, n_max + 2, origin=n_max - (n_max + 2) // 2, mode="nearest")
    rows, sums = np.flatnonzero(curve == highest), np.concatenate([[0], np.cumsum(curve, dtype=float)])
    firsts = np.maximum(rows - n_mean, 0)
    return rows, curve[rows] - (sums[rows + 1] - sums[firsts]) / (rows + 1 - firsts)


def pick_peaks(curve: Array, rate_hz: float, delta: float) -> Array:
    """The rows that stand out by `delta`, 30 ms apart."""
    rows, heights = peak_heights(curve, rate_hz)
    picked: list[int] = []
    for row in rows[heights >= max(delta, 1e-12)].tolist():
        if not picked or row - picked[-1] > round(_APART_S * rate_hz):
            picked.append(row)
    return np.array(picked, int)


def count_hits(true_s: Array, found_s: Array, tolerance_s: float) -> Array:
    """The most pairs that can be made, each event once. Both ascend; `true_s` is (..., n_events).

    On a line, giving each true event the earliest free one in reach is as good as mir_eval's bipartite matching.
    """
    found_s, earliest = np.append(found_s, np.inf), np.searchsorted(found_s, true_s - tolerance_s)
    hits, free = np.zeros(true_s.shape[:-1], int), np.zeros(true_s.shape[:-1], int)
    for event in range(true_s.shape[-1]):
        free = np.maximum(free, earliest[..., event])
        is_hit = found_s[free] <= true_s[..., event] + tolerance_s
        hits, free = hits + is_hit, free + is_hit
    return hits
