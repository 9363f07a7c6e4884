"""Song identification: does a window of held-out EEG fit its own sound better than the other songs?"""

import numpy as np

from eeglab_desktop.analysis.tracking.fitting import Fit
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result

WINDOWS_S = (1, 2, 5, 10, 30)
_TESTED_S = 5
_MOST_SONGS = 40
_GOOD_SHARE = 0.7
_N_PERMUTATIONS = 1999


def identify_songs(fit: Fit) -> Result | None:
    """The share of windows that went to their own song, with every song weighing the same.

    The tested figure is that for windows of 5 s, or for the longest below that which every song has.
    """
    n_songs = min(_MOST_SONGS, int(fit.songs.max()) + 1)
    votes = _votes(fit, n_songs)
    by_length = [
        _scored(window_s, own) for window_s, own in zip(WINDOWS_S, votes, strict=True) if own.sum(axis=1).all()
    ]
    if not by_length:
        return None
    tested = [each for each in by_length if each["window_s"] <= _TESTED_S][-1:] or by_length
    return tested[0] | {"chance": 1 / n_songs, "n_songs": n_songs, "by_length": by_length}


def _votes(fit: Fit, n_songs: int) -> Array:
    """(n_lengths, true song, chosen song). Each candidate is tried at the same moment; a shorter one is looped."""
    model, n_second = fit.model, round(fit.model.rate_hz)
    first = int(min(stretch.is_good.argmax() for stretch in fit.stretches))
    candidates = [fit.stretches[int(np.argmax(fit.songs == song))] for song in range(n_songs)]
    votes = np.zeros((len(WINDOWS_S), n_songs, n_songs))
    for fold, weights in enumerate(fit.validation.weights):
        expected = [model.from_sound(candidate, weights)[first:] for candidate in candidates]
        for row in np.flatnonzero((fit.folds == fold) & (fit.songs < n_songs)):
            stretch, song = fit.stretches[row], fit.songs[row]
            n_seconds = (len(stretch.is_good) - first) // n_second
            is_good = _by_second(stretch.is_good[first:, None], n_seconds, n_second)
            seen = _by_second(model.from_eeg(stretch, weights)[first:], n_seconds, n_second) * is_good
            sounds = [*expected[:song], model.from_sound(stretch, weights)[first:], *expected[song + 1 :]]
            sums = np.array([_sums(seen, _by_second(sound, n_seconds, n_second)) for sound in sounds])
            for length, window_s in enumerate(WINDOWS_S):
                if window_s <= n_seconds:
                    votes[length, song] += _choices(sums, seen, is_good, window_s)
    return votes


def _by_second(signal: Array, n_seconds: int, n_second: int) -> Array:
    """(n_seconds, n_second, n_columns), looped if it is too short."""
    n_times = n_seconds * n_second
    whole = signal[:n_times] if len(signal) >= n_times else np.resize(signal, (n_times, signal.shape[1]))
    return whole.reshape(n_seconds, n_second, signal.shape[1])


def _sums(seen: Array, expected: Array) -> tuple[Array, Array]:
    return np.einsum("stc,stc->sc", seen, expected), np.einsum("stc,stc->sc", expected, expected)


def _choices(sums: Array, seen: Array, is_good: Array, window_s: int) -> Array:
    """How many windows each song won. Songs that tie share the window."""

    def by_window(each_second: Array) -> Array:
        n_windows = each_second.shape[-2] // window_s
        kept = each_second[..., : n_windows * window_s, :]
        return np.asarray(kept.reshape(*kept.shape[:-2], n_windows, window_s, -1).sum(axis=-2))

    shared, power = by_window(sums).swapaxes(0, 1)
    r = (shared / np.sqrt(power * by_window(np.einsum("stc,stc->sc", seen, seen)) + 1e-30)).mean(axis=2)
    r = r[:, by_window(is_good.mean(axis=1))[:, 0] >= _GOOD_SHARE * window_s]
    is_best = r == r.max(axis=0)
    return np.asarray((is_best / is_best.sum(axis=0)).sum(axis=1))


def _scored(window_s: int, votes: Array) -> Result:
    """The null deals the songs' names out anew. Any two songs train each other's models, which can double the
    variance of the score, so the null is widened by that much."""
    shares, songs = votes / votes.sum(axis=1, keepdims=True), np.arange(len(votes))
    dealt = np.random.default_rng(0).permuted(np.tile(songs, (_N_PERMUTATIONS, 1)), axis=1)
    accuracy, chance = shares[songs, songs].mean(), 1 / len(votes)
    null = chance + np.sqrt(2) * (shares[songs, dealt].mean(axis=1) - chance)
    p_value = (1 + np.sum(null >= accuracy - 1e-12)) / (1 + _N_PERMUTATIONS)
    return {
        "window_s": window_s,
        "accuracy": float(accuracy),
        "p_value": float(p_value),
        "n_windows": round(votes.sum()),
    }
