"""Folds and permutations in which the song is the unit."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from eeglab_desktop.core.stream import Array

Split = tuple[Array, Array]
"""The indices of one fold's training trials, and of its test trials."""

_FOLDS = 10
_EACH_ALONE_UP_TO = 15
_ENUMERATE_UP_TO = 5040
_TIE = 1e-9


def song_numbers(stimuli: Sequence[str]) -> Array:
    """For each trial, a number from 0 that it shares with the other trials of its song."""
    return np.unique(stimuli, return_inverse=True)[1]


def song_folds(stimuli: Sequence[str], rng: np.random.Generator, most: int | None = None) -> list[Array]:
    """The test trials of each fold. Labels play no part, so the same folds serve every permutation."""
    songs, song_of = np.unique(stimuli, return_inverse=True)
    n_folds = min(len(songs), most or (_EACH_ALONE_UP_TO if len(songs) <= _EACH_ALONE_UP_TO else _FOLDS))
    fold_of = rng.permutation(len(songs))[song_of] % n_folds
    return [np.flatnonzero(fold_of == fold) for fold in range(n_folds)]


def permutation_p(score: float, null: Array, *, lower_is_better: bool = False) -> float:
    """The share of shuffles that do as well. The true order counts among them, as does a tie within rounding."""
    as_good = null <= score + _TIE if lower_is_better else null >= score - _TIE
    return float((1 + np.sum(as_good)) / (1 + len(null)))


class SongPermutations:
    """Gives each song another song's labels, within sessions.

    A song that was heard several times moves whole, and only among songs that were heard in the same sessions.
    """

    def __init__(self, stimuli: Sequence[str], sessions: Sequence[str]) -> None:
        self._n_trials = len(stimuli)
        songs: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for trial, (stimulus, session) in enumerate(zip(stimuli, sessions, strict=True)):
            songs[stimulus][session].append(trial)
        pools = defaultdict(list)
        for by_session in songs.values():
            pools[frozenset(by_session)].append(by_session)
        # For each pool: its trials, the song of each, and the trial whose label it takes from each possible giver.
        self._pools = []
        for pool in pools.values():
            places = [
                (trial, taker, [giver[session][nth % len(giver[session])] for giver in pool])
                for taker, by_session in enumerate(pool)
                for session, trials in by_session.items()
                for nth, trial in enumerate(trials)
            ]
            self._pools.append(tuple(np.array(column) for column in zip(*places, strict=True)))
        self._sizes = [len(pool) for pool in pools.values()]
        self.count = math.prod(math.factorial(size) for size in self._sizes)
        self.can_enumerate = self.count <= _ENUMERATE_UP_TO

    def every(self) -> Array:
        """(n_permutations, n_trials) indices into the labels, the unpermuted order first."""
        orders: Iterator = itertools.product(*(itertools.permutations(range(size)) for size in self._sizes))
        return np.array([self._indices(order) for order in orders])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n_trials) indices into the labels, drawn at random."""
        return np.array([self._indices([rng.permutation(size) for size in self._sizes]) for _ in range(count)])

    def _indices(self, orders: Sequence[Sequence[int] | Array]) -> Array:
        indices = np.empty(self._n_trials, int)
        for (trials, takers, givers), order in zip(self._pools, orders, strict=True):
            indices[trials] = givers[np.arange(len(trials)), np.asarray(order)[takers]]
        return indices
