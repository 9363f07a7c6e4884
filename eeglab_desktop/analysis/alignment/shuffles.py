"""Shuffled pairs of EEG and sound, in which the quadrants and the sound keep their course in time.

EEG drifts through a sitting. If the music does too, as when the tracks of an album follow each other, the two correlate
with no brain between them. A shuffle is therefore another playlist that drifts as much as the true one.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from eeglab_desktop.calibration.permutation_test import sequential_test
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design

_SOUND_COMPONENTS = 3  # with more to keep, few playlists but the true one would be left
_DRAWN_AT_A_TIME = 100


def quadrant_course(labels: Array) -> Array:
    """(n_trials, n_classes), with a total variance of one."""
    return _unit_variance(np.equal.outer(labels, np.unique(labels)).astype(float))


def sound_course(audio: Array, groups: Array) -> Array:
    """The main ways in which the sounds of one group differ, (n_trials, 3), with a total variance of one.

    `audio` is (n_trials, n_windows, n_features). `groups` (n_trials,) names each trial's group.
    """
    from scipy.stats import rankdata

    ranks = rankdata(audio.mean(axis=1), axis=0)  # some features have long tails
    together = np.equal.outer(groups, groups)
    ranks -= together @ ranks / together.sum(axis=1, keepdims=True)
    components, sizes, _ = np.linalg.svd(ranks, full_matrices=False)
    return _unit_variance((components * sizes)[:, :_SOUND_COMPONENTS])


def playlist_course(labels: Array, audio: Array) -> Array:
    """The quadrants' course beside that of the sound within them, with equal weight."""
    return np.hstack([quadrant_course(labels), sound_course(audio, labels)])


def _unit_variance(columns: Array) -> Array:
    return columns / (np.sqrt(columns.var(axis=0).sum()) + 1e-12)


def label_orders(design: Design, course: Array, seed: int) -> Iterator[Array]:
    """Endless orders (n_trials,) to index the labels with, while the EEG stays in place."""
    permutations, rng = CoursePermutations(design, course), np.random.default_rng(seed)
    while True:
        yield from permutations.draw(_DRAWN_AT_A_TIME, rng)


def eeg_orders(design: Design, course: Array, seed: int, strata: Sequence[str] | None = None) -> Iterator[Array]:
    """Endless orders (n_trials,) to index the EEG with, while the sounds, their labels and their folds stay in place.

    A drawn order says which sound is played at each place. Its inverse says at which place each sound is played, and
    so which EEG it gets. The pairs are the same, and what was fitted to the sounds alone need not be fitted again.
    """
    permutations, rng = CoursePermutations(design, course, strata), np.random.default_rng(seed)
    song_of = permutations.free.song_of
    first_trials = np.unique(song_of, return_index=True)[1]
    while True:
        played = song_of[permutations.draw(_DRAWN_AT_A_TIME, rng)[:, first_trials]]
        yield from permutations.free.trial_orders(np.argsort(played, axis=1))


def shuffle_test(observed: float, null_scores: Iterator[float], most: int, batch: int = 1) -> tuple[float, Array]:
    """The p-value of a high score, and the null scores that it took: `batch` at a time, and at most `most`."""
    return sequential_test(lambda count: np.array(list(islice(null_scores, count))), observed, most, batch, no_progress)
