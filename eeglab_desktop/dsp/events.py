"""Picking events out of a curve, and matching them against true ones."""

from collections.abc import Sequence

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
    """The most pairs that can be made, each event once. Both ascend; `true_s` is (..., n_events), NaN for no event.

    On a line, giving each true event the earliest free one in reach is as good as mir_eval's bipartite matching.
    """
    return _pair_off(*_within_reach(true_s, found_s, tolerance_s))


def count_hits_of_each(true_s: Sequence[Array], found_s: Sequence[Array], tolerance_s: float) -> Array:
    """(n_lists,): `count_hits` for many lists of events, of any lengths, in one pass."""
    reach = np.zeros((2, len(true_s), max(map(len, true_s), default=0)), int)
    for row, (true, found) in enumerate(zip(true_s, found_s, strict=True)):
        reach[:, row, : len(true)] = _within_reach(true, found, tolerance_s)
    return _pair_off(reach[0], reach[1])


def _within_reach(true_s: Array, found_s: Array, tolerance_s: float) -> tuple[Array, Array]:
    """For each true event, the start and stop of the slice of `found_s` that could be paired with it."""
    true_s = np.where(np.isnan(true_s), -np.inf, true_s)
    return np.searchsorted(found_s, true_s - tolerance_s), np.searchsorted(found_s, true_s + tolerance_s, "right")


def _pair_off(starts: Array, stops: Array) -> Array:
    hits, free = np.zeros(starts.shape[:-1], int), np.zeros(starts.shape[:-1], int)
    for event in range(starts.shape[-1]):
        free = np.maximum(free, starts[..., event])
        is_hit = free < stops[..., event]
        hits, free = hits + is_hit, free + is_hit
    return hits


def distance_to_nearest(seconds: Array, events_s: Array) -> Array:
    """How far each of the `seconds` is from the nearest event, or infinity if there is none. The events ascend."""
    fenced = np.concatenate([[-np.inf], events_s, [np.inf]])
    after = np.searchsorted(fenced, seconds)
    return np.minimum(fenced[after] - seconds, seconds - fenced[after - 1])
