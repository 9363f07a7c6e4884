"""The alignment's permutation tests. Each function draws one null from `shuffles`, and gives its p-value."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import Clips
from eeglab_desktop.analysis.alignment.held_out import HeldOutAlignment, correlation
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.alignment.shuffles import label_orders, quadrant_course, shuffle_test
from eeglab_desktop.calibration.splits import permutation_p
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design

_PERMUTATIONS_AT_A_TIME = 25
_MOST_GRAPH_PERMUTATIONS = 39  # each trains a network for every fold
_FIXED_VARIATE_PERMUTATIONS = 999


@dataclass(frozen=True)
class ShuffledPairs:
    """The mean `r` with the pairs of EEG and sound shuffled, and the p-value of the true r among those."""

    r: float
    p_value: float


@dataclass(frozen=True)
class TestedCorrelation:
    """An `r`, with the mean of its null as the `baseline`."""

    r: float
    baseline: float
    p_value: float


def shuffle_pairs(
    alignment: HeldOutAlignment, eeg: Array, observed_r: float, orders: Iterator[Array], most: int
) -> ShuffledPairs:
    """Each sound and its label get the EEG of another song, and everything is fitted again.

    `eeg` is (n_trials, n_windows, n_features), and `orders` index its trials.
    """
    null_rs = (alignment.r(eeg[order]) for order in orders)
    p_value, null = shuffle_test(observed_r, null_rs, most, _PERMUTATIONS_AT_A_TIME)
    return ShuffledPairs(float(null.mean()), p_value)


def shuffled_labels_p(score: Callable[[Array], float], observed: float, clips: Clips, request: AlignRequest) -> float:
    """The p-value of a classifier's score, with the songs' labels shuffled within each session."""
    orders = label_orders(clips.design, quadrant_course(clips.labels), request.seed)
    null_scores = (score(clips.labels[order]) for order in orders)
    return shuffle_test(observed, null_scores, min(_MOST_GRAPH_PERMUTATIONS, request.permutations))[0]


def shuffle_fixed_variates(
    variates: Array, folds: Array, design: Design, rng: np.random.Generator
) -> TestedCorrelation:
    """Tests variates that were fitted to other people, by shuffling the sounds within each session and fold.

    `variates` is (2, n_trials, n_folds): the EEG's and then the sound's, of every trial by every fold's alignment.
    `folds` (n_trials,) says whose variate counts for each trial. The trials of a song are averaged.
    """
    eeg_variate, audio_variate = variates[:, np.arange(len(folds)), folds]
    trials_in = np.equal.outer(np.unique(design.stimuli), design.stimuli)
    to_songs = (trials_in / trials_in.sum(axis=1, keepdims=True)).T
    strata = [f"{session}/{fold}" for session, fold in zip(design.sessions, folds, strict=True)]
    orders = CoursePermutations(design, variates[1], strata).draw(_FIXED_VARIATE_PERMUTATIONS, rng)
    of_songs = eeg_variate @ to_songs
    null = np.array([correlation(of_songs, shuffled) for shuffled in audio_variate[orders] @ to_songs])
    r = correlation(of_songs, audio_variate @ to_songs)
    return TestedCorrelation(r, float(null.mean()), permutation_p(r, null))
