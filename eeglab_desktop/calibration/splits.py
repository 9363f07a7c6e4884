"""Folds and permutations in which the song is the unit."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.stream import Array

Split = tuple[Array, Array]
"""The indices of one fold's training trials, and of its test trials."""

_FOLDS = 10
_EACH_ALONE_UP_TO = 15
_MOST_BALANCED_FOLDS = 5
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


def balanced_folds(stimuli: Sequence[str], sessions: Array, labels: Array, rng: np.random.Generator) -> list[Array]:
    """The test trials of folds that each take as many songs of every class, and from the same sessions.

    A song counts with the class and the session of its first trial. These folds depend on the labels, so a test may
    only permute within them; each therefore holds two songs of every class, where there are enough.
    """
    _, first_trials, song_of = np.unique(stimuli, return_index=True, return_inverse=True)
    class_of, session_of = labels[first_trials], sessions[first_trials]
    n_folds = int(np.clip(np.unique(class_of, return_counts=True)[1].min() // 2, 2, _MOST_BALANCED_FOLDS))
    fold_of = np.empty(len(first_trials), int)
    for label in np.unique(class_of):
        songs = rng.permutation(np.flatnonzero(class_of == label))
        fold_of[songs[np.argsort(session_of[songs], kind="stable")]] = np.arange(len(songs)) % n_folds
    return [np.flatnonzero(fold_of[song_of] == fold) for fold in range(n_folds)]


def splits_of(tests: list[Array]) -> list[Split]:
    """Each fold is trained on the test trials of all the others."""
    everything = np.concatenate(tests)
    return [(np.setdiff1d(everything, test), test) for test in tests]


def permutation_p(score: float, null: Array, *, lower_is_better: bool = False) -> float:
    """The share of shuffles that do as well. The true order counts among them, as does a tie within rounding."""
    as_good = null <= score + _TIE if lower_is_better else null >= score - _TIE
    return float((1 + np.sum(as_good)) / (1 + len(null)))


class SongPermutations:
    """Gives each song another song's labels, within sessions, with no regard to time.

    A song that was heard several times moves whole, and only within its pool: the songs that were heard in the same
    sessions. An arrangement is (n_songs,) and names the song whose labels each song takes.
    """

    def __init__(self, stimuli: Sequence[str], sessions: Sequence[str]) -> None:
        self.song_of = song_numbers(stimuli)
        self.n_songs = int(self.song_of.max()) + 1
        trials_of: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(self.n_songs)]
        for trial, (song, session) in enumerate(zip(self.song_of, sessions, strict=True)):
            trials_of[song][session].append(trial)
        pools = defaultdict(list)
        for song in dict.fromkeys(self.song_of.tolist()):
            pools[frozenset(trials_of[song])].append(song)
        self.pools = [np.array(pool) for pool in pools.values()]

        # For each trial and each song of its pool, the trial of that song whose label it would take.
        self._givers = np.zeros((len(stimuli), self.n_songs), np.int32)
        for pool in self.pools:
            for session, trials in (item for taker in pool for item in trials_of[taker].items()):
                offered = [trials_of[giver][session] for giver in pool]
                for nth, trial in enumerate(trials):
                    self._givers[trial, pool] = [own[nth % len(own)] for own in offered]
        self.can_enumerate = math.prod(math.factorial(len(pool)) for pool in self.pools) <= _ENUMERATE_UP_TO

    def every(self) -> Array:
        """(n_permutations, n_trials) indices into the labels, the unpermuted order first."""
        orders = np.array(
            [np.concatenate(each) for each in itertools.product(*map(itertools.permutations, self.pools))]
        )
        return self.trial_orders(orders[:, np.argsort(np.concatenate(self.pools))])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n_trials) indices into the labels, drawn at random."""
        return self.trial_orders(self.draw_arrangements(count, rng))

    def draw_arrangements(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n_songs), drawn at random."""
        arrangements = np.tile(np.arange(self.n_songs), (count, 1))
        for pool in self.pools:
            arrangements[:, pool] = rng.permuted(arrangements[:, pool], axis=1)
        return arrangements

    def trial_orders(self, arrangements: Array) -> Array:
        """(count, n_trials) indices into the labels, for arrangements (count, n_songs)."""
        return self._givers[np.arange(len(self.song_of)), arrangements[:, self.song_of]]
