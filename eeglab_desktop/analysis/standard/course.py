"""Finding the independent units in one participant's recording.

EEG drifts, so neighbours in time are alike. That does no harm when the conditions come in a random order, and the test
is then the usual one. Otherwise neighbours that share their condition must not count as separate evidence:

1. Spans are averaged over each trial, recording or session, if the condition never changes within one.
2. If what is left still has a course in time, long blocks are averaged too.
3. The trend, and the level of each recording, are taken out. Where neighbours' conditions are still alike, the share
   that each unit has of the one before is taken out as well (Cochrane and Orcutt 1949).
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Comparison
from eeglab_desktop.core.stream import Array

_FEWEST_UNITS = 4
_LIKENESS_OF_BLOCKS = 0.5  # between neighbours' conditions; blocks of four have this much
_STICKY, _UNEVEN = 1.0, 1.65  # how far an order may be from a random one, in standard deviations
_UNITS_A_LEVEL, _UNITS_A_BEND, _MOST_BENDS = 4, 16, 40
_NAMES = ("trials", "recordings", "sessions")


@dataclass(frozen=True)
class Sitting:
    """`groups` (3, n) numbers each span's trial, recording and session."""

    groups: Array

    @classmethod
    def numbered(cls, *names: Sequence[Hashable]) -> "Sitting":
        """From the names of each span's trial, recording and session."""
        numbers: dict[Hashable, int] = {}
        return cls(np.array([[numbers.setdefault(name, len(numbers)) for name in level] for level in names]))


def comparison_in_time(x: Array, sitting: Sitting, unit: str) -> Comparison:
    """The comparison of spans whose conditions are `x`, in the order of recording."""
    from scipy.sparse import diags_array

    n, plain = len(x), Comparison.of_slope(x, unit)
    if x.min() == x.max():
        return replace(plain, why_not="The condition is the same throughout, so there is nothing to compare.")
    plain = replace(plain, order_r=float(np.corrcoef(x, np.arange(n))[0, 1]))
    changes = _starts(x)
    if n < _FEWEST_UNITS:
        return replace(plain, why_not=f"A test needs at least {_FEWEST_UNITS} {unit}, and there are {n}.")
    starts = np.arange(n)
    for name, groups in zip(_NAMES, sitting.groups, strict=True):
        if len(edges := _starts(groups)) < len(starts) and np.isin(changes, edges).all():
            starts, unit = edges, name
    if len(changes) > 2 and len(starts) >= _FEWEST_UNITS and not _has_course(x[starts], sitting.groups[:, starts]):
        if len(starts) == n:
            return plain
        pooled = Comparison.of_slope(x[starts], unit)
        return replace(pooled, weights=plain.weights, order_r=plain.order_r, to_units=_averager(starts, n))

    is_in_blocks = len(changes) <= len(starts) / 2 and _likeness(x[starts]) >= _LIKENESS_OF_BLOCKS
    if is_in_blocks or len(changes) == 2:
        starts, unit = changes, "blocks"
    to_units = _averager(starts, n)
    course, nuisance = x[starts], _nuisance(x[starts], sitting.groups[:, starts], to_units @ np.linspace(-1, 1, n))
    # The likeness is measured too low, by about this much for each column that was taken out.
    likeness = _likeness(_without(course, _basis(nuisance))) + nuisance.shape[1] / len(starts)
    if likeness > 0 and len(starts) > _FEWEST_UNITS:
        share = min(likeness, 0.95)
        diagonal = np.concatenate([[np.sqrt(1 - share**2)], np.ones(len(starts) - 1)])
        whiten = diags_array([diagonal, np.full(len(starts) - 1, -share)], offsets=[0, -1])
        to_units, course, nuisance = whiten @ to_units, whiten @ course, whiten @ nuisance
    basis = _basis(nuisance)
    tested, why_not = _without(course, basis), ""
    if len(starts) < _FEWEST_UNITS:
        why_not = (
            f"The conditions come in only {len(starts)} {unit}, so their effect cannot be told from the EEG's own "
            "drift. Alternate them more often, or test a group."
        )
    elif tested @ tested < 1e-6 * np.var(x) * len(starts):
        why_not = "The condition follows the order of recording, so its effect cannot be told from the EEG's own drift."
    return Comparison(plain.weights, tested, basis, "rotations", unit, to_units, why_not, order_r=plain.order_r)


def _starts(values: Array) -> Array:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))


def _averager(starts: Array, n: int) -> Any:
    """The sparse (n_runs, n) matrix that averages each run."""
    from scipy.sparse import csr_array

    edges = np.append(starts, n)
    return csr_array((np.repeat(1 / np.diff(edges), np.diff(edges)), np.arange(n), edges))


def _likeness(x: Array) -> float:
    """The correlation between neighbours."""
    centred = x - x.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _has_course(x: Array, groups: Array) -> bool:
    """Whether neighbours are more alike than in a random order, or the condition follows time or is spread unevenly."""
    n = len(x)
    if (_likeness(x) + 1 / n) * np.sqrt(n) > _STICKY or abs(np.corrcoef(x, np.arange(n))[0, 1]) * np.sqrt(n) > _UNEVEN:
        return True
    stretches = [np.arange(n) * min(n // _UNITS_A_BEND, _MOST_BENDS) // n] if n > 4 * _UNITS_A_BEND else []
    for level in (*groups, *stretches):
        if 1 < len(starts := _starts(level)) < n:
            between = np.diff(starts, append=n) @ (_averager(starts, n) @ x - x.mean()) ** 2 / np.var(x)
            if between > len(starts) - 1 + _UNEVEN * np.sqrt(2 * (len(starts) - 1)):
                return True
    return False


def _nuisance(x: Array, groups: Array, times: Array) -> Array:
    """Columns for a trend that bends more with more units, and for the finest groups within which `x` varies."""
    degree = min(max(min(len(x) // 8 + 1, 3), len(x) // _UNITS_A_BEND), _MOST_BENDS)
    trend = np.polynomial.legendre.legvander(times, degree)
    for level in groups:
        members = np.equal.outer(level, np.unique(level)).astype(float)
        within = x - members @ (x @ members / members.sum(axis=0))
        if 1 < members.shape[1] <= len(x) / _UNITS_A_LEVEL and np.var(within) > np.var(x) / 4:
            return np.column_stack([members, trend[:, 1:]])
    return np.asarray(trend)


def _basis(columns: Array) -> Array:
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-9 * sizes[0]])


def _without(values: Array, basis: Array) -> Array:
    return np.asarray(values - basis @ (basis.T @ values))
