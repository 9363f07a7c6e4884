"""Correlations between listeners' time courses, and what they are when the courses are shifted against each other."""

import numpy as np

from eeglab_desktop.core.stream import Array

N_SHIFTS = 999
_SHIFTS_AT_ONCE = 100


def standardised(courses: Array, is_good: Array) -> Array:
    """Courses (..., n_times) with a mean of 0 and a variance of 1 over their good samples, and zero at the others."""
    count = np.maximum(is_good.sum(axis=-1, keepdims=True), 1)
    centred = (courses - (courses * is_good).sum(axis=-1, keepdims=True) / count) * is_good
    size = np.sqrt((centred**2).sum(axis=-1, keepdims=True) / count)
    return np.asarray(centred / np.where(size, size, 1), np.float32)


def pair_sums(courses: Array, weights: Array) -> Array:
    """(2, n, n): for each pair of different listeners the sum of their products, and how many samples that holds.

    Both arguments are (n_listeners, n_times). Such sums add up over stimuli, and their ratio is a correlation.
    """
    return np.array([courses @ courses.T, weights @ weights.T], float) * (1 - np.eye(len(courses)))


def mean_r(sums: Array) -> float | None:
    """The mean correlation of all pairs in `sums`, or None if there is no pair."""
    return float(sums[0].sum() / sums[1].sum()) if sums[1].sum() > 0 else None


def shifted_sums(courses: Array, lengths: list[int], rng: np.random.Generator) -> Array:
    """(1 + n_listeners, N_SHIFTS): the sums of products of everybody, and of each listener, under circular shifts.

    For everybody, all listeners are shifted. For one listener, only they are, so that the others stay in step.
    Each turns within their own length, which keeps who overlaps with whom.
    """
    from scipy.fft import irfft, rfft

    sums, total = np.zeros((1 + len(courses), N_SHIFTS)), courses.sum(axis=0)
    turns = []
    for row, (course, n) in enumerate(zip(courses, lengths, strict=True)):
        shifts = rng.integers(n, size=N_SHIFTS)
        sums[1 + row] = irfft(rfft(course[:n]) * rfft((total - course)[:n]).conj(), n)[shifts]
        turns.append((np.lib.stride_tricks.sliding_window_view(np.tile(course[:n], 2), n), shifts))
    for first in range(0, N_SHIFTS, _SHIFTS_AT_ONCE):
        some = slice(first, min(N_SHIFTS, first + _SHIFTS_AT_ONCE))
        shifted = np.zeros((some.stop - first, courses.shape[1]), np.float32)
        for rotations, shifts in turns:
            shifted[:, : rotations.shape[1]] += rotations[shifts[some]]
        sums[0, some] = np.einsum("st,st->s", shifted, shifted)
    sums[0] -= np.square(courses, dtype=float).sum()
    return sums


def pseudo_values(sums: Array) -> Array | None:
    """The jackknife's value for each listener, whose mean is the mean r; None if leaving one out leaves no pair.

    Listeners' own correlations share pairs, so a t-test of them would be too sure. These values may be tested.
    """
    rest = sums.sum(axis=(1, 2))[:, None] - 2 * sums.sum(axis=2)
    if (r := mean_r(sums)) is None or (rest[1] <= 1e-6 * sums[1].sum()).any():
        return None
    without = rest[0] / rest[1]
    return np.asarray(r + (len(without) - 1) * (without.mean() - without))
