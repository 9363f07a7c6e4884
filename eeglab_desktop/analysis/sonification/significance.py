"""The sonification's permutation tests: are the generated envelopes nearer their own quadrant, and their own song?

Every shuffle aligns the EEG and fits the added layer again. Handing finished envelopes to other songs would not do. If
two trials happen to be alike, each helps the other in its own fold, so luck counts twice in the true score and only
once in such a shuffle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import tee

import numpy as np

from eeglab_desktop.analysis.alignment.held_out import Splits
from eeglab_desktop.analysis.alignment.shuffles import shuffle_test
from eeglab_desktop.core.stream import Array

_FEWEST_SHUFFLES = 10


@dataclass(frozen=True)
class Distances:
    """Mean RMS differences from generated envelopes to what each field names."""

    own_quadrant: float
    other_quadrants: float
    own_song: float

    @property
    def quadrant_margin(self) -> float:
        """By how much the envelopes are nearer their own quadrant than the others."""
        return self.other_quadrants - self.own_quadrant


class Targets:
    """The envelopes to come near to. A quadrant's is the mean of its training songs', or of all if it has none."""

    def __init__(self, true: Array, labels: Array, splits: Splits) -> None:
        self._true, self._is_own = true, np.equal.outer(labels, np.unique(labels))
        self._quadrants = np.empty((*self._is_own.shape, true.shape[1]), true.dtype)
        for train, test in splits:
            members = [train[is_member] for is_member in self._is_own[train].T]
            self._quadrants[test] = [true[trials if len(trials) else train].mean(axis=0) for trials in members]

    def distances(self, generated: Array) -> Distances:
        """For envelopes (n_trials, n_points), each made in the fold that left its trial out."""
        to_quadrants = _rms(self._quadrants - generated[:, None])
        return Distances(
            own_quadrant=float(to_quadrants[self._is_own].mean()),
            other_quadrants=float(to_quadrants[~self._is_own].mean()),
            own_song=float(_rms(self._true - generated).mean()),
        )


def _rms(differences: Array) -> Array:
    return np.sqrt(np.mean(differences**2, axis=-1))


@dataclass(frozen=True)
class ShuffledEnvelopes:
    """The two p-values, and how far a song's envelope lies from one that was made from another song's EEG."""

    quadrant_p_value: float
    song_p_value: float
    another_song: float


def shuffle_eeg(
    distances_of: Callable[[Array], Distances], observed: Distances, orders: Iterator[Array], most: int
) -> ShuffledEnvelopes:
    """`distances_of` makes and scores the envelopes for one order of the EEG. Both tests read the same shuffles."""
    for_quadrants, for_songs = tee(map(distances_of, orders))
    quadrant_p_value, _ = shuffle_test(observed.quadrant_margin, (each.quadrant_margin for each in for_quadrants), most)
    song_p_value, null = shuffle_test(
        -observed.own_song, (-each.own_song for each in for_songs), most, _FEWEST_SHUFFLES
    )
    return ShuffledEnvelopes(quadrant_p_value, song_p_value, -float(null.mean()))
