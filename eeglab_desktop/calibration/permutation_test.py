"""The p-value of a score, from the scores that shuffled labels get by the same procedure."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array

MOST_PERMUTATIONS = 999
_BATCH = 111
_TIE = 1e-9


class Null(NamedTuple):
    """A p-value, and the statistics of the shuffles that were drawn for it."""

    p_value: float
    statistics: Array


def permutation_test(
    statistic: Callable[[Array], Array],
    labels: Array,
    observed: float,
    permutations: CoursePermutations,
    rng: np.random.Generator,
    most: int = MOST_PERMUTATIONS,
    progress: StepProgress = no_progress,
    *,
    is_slow: bool = False,
    names_matter: bool = True,
) -> Null:
    """Test the `observed` statistic of the labels (n_trials,); higher is better. With few songs, every order is tried.

    `statistic` takes (n_sets, n_trials) labels. If it `is_slow`, it gets one set at a time and no more than `most`.
    Unless `names_matter`, labels that only swap the classes' names count as the same.
    """

    def key_of(row: Array) -> bytes:
        if names_matter:
            return row.tobytes()
        _, first, inverse = np.unique(row, return_index=True, return_inverse=True)
        return first[inverse].tobytes()

    known = {key_of(labels): observed}

    def statistics_of(orders: Array) -> Array:
        """With few songs, many orders hand out the same answers, and each is worked out once."""
        keys = [key_of(row) for row in labels[orders]]
        if new := {key: row for key, row in zip(keys, labels[orders], strict=True) if key not in known}:
            known.update(zip(new, statistic(np.array(list(new.values()))).tolist(), strict=True))
        return np.array([known[key] for key in keys])

    if permutations.is_free and permutations.free.can_enumerate:
        every = permutations.free.every()
        if not is_slow or len({key_of(row) for row in labels[every]}) <= most:
            null = np.concatenate([statistics_of(every[at : at + _BATCH]) for at in range(0, len(every), _BATCH)])
            return Null(float(np.mean(null >= observed - _TIE)), null)
    orders = _orders(permutations, most, rng)

    def draw(count: int) -> Array:
        return statistics_of(np.array([next(orders) for _ in range(count)]))

    return sequential_test(draw, observed, most, 1 if is_slow else _BATCH, progress)


def _orders(permutations: CoursePermutations, most: int, rng: np.random.Generator) -> Iterator[Array]:
    """A first few, which are all that most tests need, and then a thousand at a time."""
    yield from permutations.draw(min(most, 2 * _BATCH), rng)
    for drawn in range(2 * _BATCH, most, MOST_PERMUTATIONS):
        yield from permutations.draw(min(most - drawn, MOST_PERMUTATIONS), rng)


def sequential_test(
    draw: Callable[[int], Array], observed: float, most: int, batch: int, progress: StepProgress
) -> Null:
    """Draw statistics in batches, and stop early by the rule of Besag and Clifford (1991)."""
    enough = max(1, (most + 1) // 20)  # their h: p = 0.05 is settled only at the last permutation
    null = np.empty(0)
    while len(null) < most:
        progress(len(null) / most)
        null = np.append(null, draw(min(batch, most - len(null))))
        exceeding = np.flatnonzero(null >= observed - _TIE)
        if len(exceeding) >= enough:
            return Null(enough / float(exceeding[enough - 1] + 1), null)
    return Null((len(exceeding) + 1) / (most + 1), null)
