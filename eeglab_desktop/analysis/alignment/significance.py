"""The alignment's permutation tests. Each function draws one null, and gives its p-value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import Clips
from eeglab_desktop.analysis.alignment.held_out import HeldOutAlignment, correlation
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.calibration.splits import SongPermutations, permutation_p
from eeglab_desktop.calibration.validation import sequential_test
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Array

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
    alignment: HeldOutAlignment, eeg: Array, observed_r: float, clips: Clips, strata: list[str], request: AlignRequest
) -> ShuffledPairs:
    """Each sound and its label get the EEG of another song in the same stratum, and everything is fitted again.

    `eeg` is (n_trials, n_windows, n_features), and `strata` names each trial's stratum.
    """
    permutations, rng = SongPermutations(clips.stimuli, strata), np.random.default_rng(request.seed)

    def draw_null(count: int) -> Array:
        return np.array([alignment.r(eeg[order]) for order in permutations.draw(count, rng)])

    p_value, null = sequential_test(draw_null, observed_r, request.permutations, _PERMUTATIONS_AT_A_TIME, no_progress)
    return ShuffledPairs(float(null.mean()), p_value)


def shuffled_labels_p(score: Callable[[Array], float], observed: float, clips: Clips, request: AlignRequest) -> float:
    """The p-value of a classifier's score, with the songs' labels shuffled within each session."""
    permutations, rng = SongPermutations(clips.stimuli, clips.sessions), np.random.default_rng(request.seed)

    def draw_null(count: int) -> Array:
        return np.array([score(clips.labels[order]) for order in permutations.draw(count, rng)])

    return sequential_test(draw_null, observed, min(_MOST_GRAPH_PERMUTATIONS, request.permutations), 1, no_progress)[0]


def shuffle_fixed_variates(folds: Sequence[Array], rng: np.random.Generator) -> TestedCorrelation:
    """Tests variates that were fitted to other people, by shuffling the pairs within each fold.

    A fold is (2, n_songs): the EEG's variate, and then the sound's.
    """
    eeg_variate, audio_variate = np.hstack(folds)
    null = np.empty(_FIXED_VARIATE_PERMUTATIONS)
    for draw in range(len(null)):
        null[draw] = correlation(np.concatenate([rng.permutation(fold[0]) for fold in folds]), audio_variate)
    r = correlation(eeg_variate, audio_variate)
    return TestedCorrelation(r, float(null.mean()), permutation_p(r, null))
