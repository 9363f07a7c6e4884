"""Shuffles of the answers that keep their course in time.

EEG drifts through a sitting, and so do answers: people tire, and rate a song like the one before. Two drifting series
correlate, so a free shuffle makes luck look smaller than it is. These shuffles are as sticky as the true answers, and
follow time and trial length as closely. They are made by constrained randomisation (Schreiber 1998): start from a free
shuffle, and swap songs until a few statistics match those of the true order.

If the chance of an order of answers depends only on those statistics, as it does for a trend or a first-order
autoregression, then all orders that share them are equally likely, whatever the trend or the stickiness is. The test
therefore needs no estimate of either.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.splits import SongPermutations
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design

# Statistics are measured in standard deviations of free shuffles. One that lies nearer than the threshold to their
# mean is left free. With few songs the threshold is higher, or the true order would be the only one left.
_THRESHOLD, _THRESHOLD_FOR_FEW, _FEW_SONGS = 1.0, 2.0, 16
_ALTERNATING = 2.0
_NEIGHBOURS, _NEARBY = 0, 1  # the first two statistics
_TOLERANCE, _FIRST_TOLERANCE = 0.4, 1.6
_DAMPING, _LEAST_VARIANCE = 0.2, 0.01
_FREE_SHUFFLES, _FEWEST_SIDE_BY_SIDE = 400, 100
_SWAPS_A_SONG_AND_DEVIATION, _MOST_SWAPS_A_SONG = 10, 60


@dataclass(frozen=True)
class _Statistics:
    """Statistics of values (n_songs, n_columns, n_shuffles), each (n_shuffles,).

    Each of `likeness` (n, n_songs, n_songs), whose diagonals are zero, weighs the products of pairs of songs. Each of
    `courses` (n, n_songs) weighs single songs, and gives one statistic for each column.
    """

    likeness: Array
    courses: Array

    def of(self, values: Array) -> Array:
        """(n_statistics, n_shuffles), with those of the likeness first."""
        paired = np.einsum("ksch,sch->kh", np.tensordot(self.likeness, values, 1), values)
        return np.concatenate([paired, np.tensordot(self.courses, values, 1).reshape(-1, values.shape[2])])

    def changes_by_swaps(self, values: Array, firsts: Array, seconds: Array) -> Iterator[tuple[Array, Array]]:
        """For each pair of songs in turn: the second's values less the first's, and what a swap adds to each statistic.

        `values` is contiguous, and may be changed in place between two pairs.
        """
        flat, n_shuffles = values.reshape(len(values), -1), values.shape[2]
        pulls = np.ascontiguousarray((self.likeness[:, firsts] - self.likeness[:, seconds]).swapaxes(0, 1))
        mutuals = self.likeness[:, firsts, seconds].T[..., None, None]
        singles = (self.courses[:, firsts] - self.courses[:, seconds]).T[..., None, None]
        pairs = zip(firsts.tolist(), seconds.tolist(), pulls, mutuals, singles, strict=True)
        for first, second, pull, mutual, single in pairs:
            moved = values[second] - values[first]
            paired = 2 * (((pull @ flat).reshape(-1, *moved.shape) - mutual * moved) * moved).sum(axis=1)
            yield moved, np.concatenate([paired, (single * moved).reshape(-1, n_shuffles)])


class CoursePermutations:
    """Draws orders of the trials under which `values` keep their course in time.

    `values` is (n_trials, n_columns): encoded labels, or anything else that is shuffled against the EEG, with its
    columns on one scale. Songs move whole and within `strata`, which are the sessions unless others are given.
    """

    def __init__(self, design: Design, values: Array, strata: Sequence[str] | None = None) -> None:
        self.free = SongPermutations(design.stimuli.tolist(), design.sessions.tolist() if strata is None else strata)
        trials_in = np.equal.outer(np.arange(self.free.n_songs), self.free.song_of).astype(np.float32)
        self._values = _song_means(values, trials_in, design)
        self._statistics = _statistics_of(design, trials_in)

        free = self._statistics.of(
            self._arranged(self.free.draw_arrangements(_FREE_SHUFFLES, np.random.default_rng(0)))
        )
        self._wanted = self._statistics.of(self._values[..., None])
        spread = free.std(axis=1, keepdims=True)
        can_vary = spread > 1e-4 * (1 + np.abs(self._wanted))  # beyond the rounding of single precision
        deviations = (self._wanted - free.mean(axis=1, keepdims=True)) / np.where(can_vary, spread, np.inf)
        # Answers that alternate make drifting EEG look worse than chance, so only a likeness above the mean is kept.
        n_paired = len(self._statistics.likeness)
        sizes = np.concatenate([deviations[:n_paired], np.abs(deviations[n_paired:])])
        is_kept = sizes > (_THRESHOLD if self.free.n_songs >= _FEW_SONGS else _THRESHOLD_FOR_FEW)
        if deviations[_NEIGHBOURS, 0] < -_ALTERNATING:  # every second song is then alike, which no drift can imitate
            is_kept[_NEARBY] = False
        self._weights = (is_kept / np.where(can_vary, spread, np.inf)).astype(np.float32)
        self._swaps_a_song = min(_MOST_SWAPS_A_SONG, round(_SWAPS_A_SONG_AND_DEVIATION * float(sizes.max())))

    @property
    def is_free(self) -> bool:
        """Whether the true order has no course to keep, so that these are plain shuffles."""
        return not self._weights.any()

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, n_trials) indices into the values. One call for many is much quicker than many calls."""
        if self.is_free:
            return self.free.draw(count, rng)
        starts = self.free.draw_arrangements(max(count, _FEWEST_SIDE_BY_SIDE), rng)
        return self.free.trial_orders(self._anneal(starts, rng)[:count])

    def _arranged(self, arrangements: Array) -> Array:
        return np.ascontiguousarray(self._values[arrangements].transpose(1, 2, 0))

    def _anneal(self, arrangements: Array, rng: np.random.Generator) -> Array:
        """Swap songs by the Metropolis rule, in all arrangements (count, n_songs) side by side."""
        values, givers, n_songs = self._arranged(arrangements), arrangements.T.copy(), self.free.n_songs
        misfit = (self._statistics.of(values) - self._wanted) * self._weights
        tilt = np.zeros(len(misfit))
        for sweep in range(self._swaps_a_song):
            cooling = max(0.0, 1 - 2 * sweep / self._swaps_a_song)
            tolerance = _TOLERANCE + cooling * (_FIRST_TOLERANCE - _TOLERANCE)
            # Ordinary orders far outnumber those with a course, and pull the shuffles their way. A tilt, which is
            # adjusted by a damped Newton step, brings the shuffles' mean back onto the true statistics.
            if sweep:
                tilt -= _DAMPING * np.linalg.solve(np.cov(misfit) + _LEAST_VARIANCE * np.eye(len(tilt)), misfit.mean(1))
            aim = (tolerance**2 * tilt[:, None]).astype(np.float32)
            partners = self.free.draw_arrangements(1, rng)[0]
            allowed = 2 * tolerance**2 * rng.exponential(size=(n_songs, len(arrangements)))
            firsts = rng.permutation(n_songs)
            seconds = partners[firsts]
            changes = self._statistics.changes_by_swaps(values, firsts, seconds)
            for first, second, (moved, added) in zip(firsts.tolist(), seconds.tolist(), changes, strict=True):
                change = added * self._weights
                is_taken = (change * (2 * (misfit - aim) + change)).sum(axis=0) < allowed[first]
                share = is_taken.astype(np.float32)
                misfit += change * share
                for rows, step in ((values, moved * share), (givers, (givers[second] - givers[first]) * is_taken)):
                    rows[first] += step
                    rows[second] -= step
        return givers.T


def _song_means(values: Array, trials_in: Array, design: Design) -> Array:
    """(n_songs, n_columns), about each session's mean and with a mean square of one."""
    means = trials_in @ design.within_sessions(values) / trials_in.sum(axis=1, keepdims=True)
    return np.asarray(means / (np.sqrt(np.mean(means**2)) + 1e-12), np.float32)


def _statistics_of(design: Design, trials_in: Array) -> _Statistics:
    """Likeness between neighbours, between nearby trials and within a recording; the trends; and trial length."""
    distances = design.distances
    nearby = np.where(distances > 1, design.nearness, 0)
    likeness = trials_in @ np.array([distances == 1, nearby, design.same_recording], np.float32) @ trials_in.T
    likeness *= 1 - np.eye(len(trials_in), dtype=np.float32)
    courses = trials_in @ np.column_stack([design.trends, design.log_lengths])
    return _Statistics(likeness, courses.T.astype(np.float32))
