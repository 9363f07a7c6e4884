"""The sonification's permutation tests: are the generated envelopes nearer their own quadrant, and their own song?"""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import Clips
from eeglab_desktop.calibration.splits import SongPermutations, permutation_p
from eeglab_desktop.core.stream import Array

_PERMUTATIONS = 999


@dataclass(frozen=True)
class TestedDistance:
    """The mean distance to the right envelope and to the wrong ones, and the p-value of the first being so small."""

    own: float
    others: float
    p_value: float


def draw_permutations(clips: Clips, folds: Array, seed: int) -> Array:
    """(n_permutations, n_trials) orders of the trials, which exchange songs within a session and a fold.

    Within a fold the generated envelopes are fixed, so handing them to other songs needs no new fit.
    """
    strata = [f"{session}/{fold}" for session, fold in zip(clips.sessions, folds, strict=True)]
    return SongPermutations(clips.stimuli, strata).draw(_PERMUTATIONS, np.random.default_rng(seed))


def nearer_own_quadrant(distances: Array, labels: Array, permutations: Array) -> TestedDistance:
    """`distances` is (n_trials, n_classes), from each generated envelope to each quadrant's mean."""
    trials, n_classes = np.arange(len(distances)), distances.shape[1]
    own = distances[trials, labels]
    others = (distances.sum(axis=1) - own) / (n_classes - 1)
    null = distances[trials, labels[permutations]].mean(axis=1)
    return TestedDistance(
        float(own.mean()), float(others.mean()), permutation_p(own.mean(), null, lower_is_better=True)
    )


def nearer_own_song(distances: Array, permutations: Array) -> TestedDistance:
    """`distances` is (n_trials, n_trials), from each generated envelope to each true one."""
    own = distances.diagonal().mean()
    null = distances[np.arange(len(distances)), permutations].mean(axis=1)
    return TestedDistance(float(own), float(null.mean()), permutation_p(own, null, lower_is_better=True))
