"""The F-measure of decoded onsets, and how uncertain it is."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.splits import song_numbers
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import count_hits_of_each

TOLERANCE_S = 0.1
TOLERANCES_S = (0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 1.0, 2.0)
_TIE_BREAK_S = 1e-6


def scored_onsets(trial: OnsetTrial, found_s: Array) -> Array:
    """Those found onsets that count, made a microsecond later so that none lies exactly at the tolerance.

    They fall on samples 8 ms apart, of which 25 are within 0.1 s of almost any moment. But every other beat of a song
    at 120 beats a minute has a sample exactly 0.1 s before it and another exactly 0.1 s after. If both counted, any
    guess would hit such a song 2 % more often than it hits a shifted copy.
    """
    return trial.counted(found_s) + _TIE_BREAK_S


def tally(trials: Sequence[OnsetTrial], found_s: Sequence[Array], tolerance_s: float = TOLERANCE_S) -> Array:
    """(n_trials, 3): hits, onsets found and true onsets."""
    true = [trial.counted(trial.onsets_s) for trial in trials]
    found = [scored_onsets(trial, own) for trial, own in zip(trials, found_s, strict=True)]
    return np.column_stack([count_hits_of_each(true, found, tolerance_s), list(map(len, found)), list(map(len, true))])


def f_measure(counts: Array) -> Array:
    """Of all trials together, for tallies (..., n_trials, 3)."""
    hits, n_found, n_true = np.moveaxis(counts.sum(axis=-2), -1, 0)
    return 2 * hits / np.maximum(n_found + n_true, 1)


def by_tolerance(trials: Sequence[OnsetTrial], found_s: Sequence[Array]) -> dict[str, list[float]]:
    """The `f`, `precision` and `recall` at each of the tolerances."""
    tallies = np.array([tally(trials, found_s, tolerance_s) for tolerance_s in TOLERANCES_S])
    hits, n_found, n_true = tallies.sum(axis=1).T
    figures = {"f": f_measure(tallies), "precision": hits / np.maximum(n_found, 1), "recall": hits / n_true}
    return {name: values.round(4).tolist() for name, values in figures.items()}


def f_without_each_song(trials: Sequence[OnsetTrial], counts: Array) -> Array:
    """(n_songs,): the jackknife's values of F, for a tally (n_trials, 3)."""
    songs = song_numbers([trial.song for trial in trials])
    return f_measure(counts * (songs != np.unique(songs)[:, None])[..., None])


def margin_of_error(without_each_song: Array, quantile: float, *, folds_teach_each_other: bool) -> float:
    """The jackknife's standard error of a figure, times Student's t at the `quantile`.

    The jackknife takes the songs as independent. If folds teach each other, a chance likeness between songs a and b
    is scored twice: on a by the decoder that learned b, and on b by the one that learned a. For a linear decoder the
    two terms are equal, and the variance of their sum is twice that of two independent ones.
    """
    from scipy.stats import t

    degrees = len(without_each_song) - 1
    variance = degrees * np.var(without_each_song) * (2 if folds_teach_each_other else 1)
    return float(t.ppf(quantile, degrees) * np.sqrt(variance))
