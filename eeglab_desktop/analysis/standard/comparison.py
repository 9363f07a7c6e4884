"""One linear model behind every test: values against a tested course, once the nuisance is taken out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from eeglab_desktop.analysis.standard.clusters import Clusters, cluster_test
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result

ALPHA, N_SHUFFLES, MOST_NEEDED = 0.05, 1000, 500
_Z_FOR_POWER = 1.96 + 0.84  # two-sided 5 %, and a power of 80 %
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Estimate:
    """An effect with its 95 % interval, which leaves out zero just when p is under 0.05.

    Where no test is possible, `low`, `high` and `p_value` are None and `caution` says why. `n_needed` counts the
    same `unit` as `n_units`, and is None for an effect that was found. `order_r` is the correlation between the
    condition and the order of recording.
    """

    effect: float
    low: float | None
    high: float | None
    p_value: float | None
    n_units: int
    n_needed: int | None = None
    caution: str = ""
    unit: str = "people"
    order_r: float = 0.0

    @property
    def is_found(self) -> bool:
        """Whether p is under 0.05."""
        return self.p_value is not None and self.p_value < ALPHA

    def as_json(self) -> Result:
        """The keys that every result and summary has."""
        interval = None if self.low is None else [self.low, self.high]
        named = ("p_value", "is_found", "n_needed", "n_units", "unit", "caution", "order_r")
        return {"effect": self.effect, "interval": interval} | {name: getattr(self, name) for name in named}

    @classmethod
    def from_json(cls, result: Result) -> "Estimate":
        """The estimate whose `as_json` is part of this result."""
        low, high = result["interval"] or (None, None)
        named = ("p_value", "n_units", "n_needed", "caution", "unit", "order_r")
        return cls(result["effect"], low, high, *(result[name] for name in named))


@dataclass(frozen=True)
class CorrectedMap:
    """The effect in each cell, its t, and its p-value corrected for all cells. With no test, t is 0 and p is 1."""

    effect: Array
    t: Array
    p_values: Array

    @property
    def is_found(self) -> Array:
        """Which cells have a corrected p under 0.05."""
        return self.p_values < ALPHA


@dataclass(frozen=True)
class Comparison:
    """What the units are and how they may be exchanged. Its methods take finite values, a row a span or person.

    `weights` (n,) give the plain effect. `to_units` is a sparse (n_units, n) matrix, or None if each row is a unit.
    `tested` (n_units,) is at right angles to the orthonormal columns of `nuisance`. `why_not` forbids a test.
    """

    weights: Array
    tested: Array
    nuisance: Array
    exchange: Literal["signs", "shuffles", "rotations"]
    unit: str
    to_units: Any = None
    why_not: str = ""
    caution: str = ""
    order_r: float = 0.0

    @classmethod
    def of_slope(cls, x: Array, unit: str) -> Self:
        """Independent rows against `x`. For zeros and ones the slope is the difference between the two means."""
        centred = x - x.mean()
        weights = centred / (centred @ centred or 1)
        return cls(weights, centred, np.full((len(x), 1), len(x) ** -0.5), "shuffles", unit)

    @property
    def n_units(self) -> int:
        """How many independent units the test counts."""
        return len(self.tested)

    @property
    def df(self) -> int:
        """The degrees of freedom of its t."""
        return self.n_units - self.nuisance.shape[1] - 1

    @property
    def smallest_p(self) -> float:
        """The smallest p-value that a corrected map or a cluster can have, which is large with very few units."""
        if self.why_not:
            return 1.0
        as_true = np.abs(self._surrogates @ self._surrogates[0]) > 1 - 1e-5
        return float(as_true.mean())

    def effect(self, values: Array) -> Array:
        """The plain effect: the mean, the mean of B minus that of A, or the slope."""
        return np.tensordot(self.weights, np.asarray(values, float), 1)

    def estimate(self, values: Array) -> Estimate:
        """A t-test of one figure (n,). The plain effect and the one without the nuisance must both pass it."""
        from scipy.special import stdtr, stdtrit

        plain, about = float(self.effect(values)), (self.unit, self.order_r)
        if self.why_not:
            return Estimate(plain, None, None, None, self.n_units, None, self.why_not, *about)
        units, size = self._in_units(np.asarray(values, float)), self.tested @ self.tested
        adjusted = float(self.tested @ units / size)
        error, df = self._error(units - adjusted * self.tested)
        if not error > 1e-12 * np.abs(values).max():
            why_not = "The values do not vary, so no test is possible. Check that the recordings are not copies."
            return Estimate(plain, None, None, None, self.n_units, None, why_not, *about)
        (least, most), margin = sorted((plain, adjusted)), error * float(stdtrit(df, 1 - ALPHA / 2))
        t = max(least, -most, 0) / error
        p_value = float(2 * stdtr(df, -t))
        needed = None if p_value < ALPHA else _n_needed(self.n_units, t)
        return Estimate(plain, least - margin, most + margin, p_value, self.n_units, needed, self.caution, *about)

    def corrected_map(self, values: Array) -> CorrectedMap:
        """Tests each cell of values (n, ...) against the largest t of any cell in each shuffle."""
        effect = self.effect(values)
        if self.why_not:
            return CorrectedMap(effect, np.zeros(effect.shape), np.ones(effect.shape))
        cells = self._standardised(values)
        largest = np.concatenate([np.abs(r).max(axis=1) for r in self._correlations(cells)])
        r = next(self._correlations(cells))[0]
        p_values = 1 - np.searchsorted(np.sort(largest), np.abs(r) - 1e-6) / len(largest)
        return CorrectedMap(effect, self._t_of(r).reshape(effect.shape), p_values.reshape(effect.shape))

    def clusters(self, values: Array, adjacency: Any = None) -> Clusters:
        """The cluster permutation test of values (n, n_channels, n_times), as MNE makes it with t at p = 0.05.

        `adjacency` (n_channels, n_channels), dense or sparse, marks neighbours. With None, clusters grow only in time.
        """
        from scipy.special import stdtrit

        if self.why_not:
            return Clusters(np.zeros(values.shape[1:]), [], None, 1.0)
        threshold = float(stdtrit(self.df, 1 - ALPHA / 2))
        batches = (r.reshape(-1, *values.shape[1:]) for r in self._correlations(self._standardised(values)))
        return cluster_test(
            batches, threshold / (self.df + threshold**2) ** 0.5, self._t_of, adjacency, self.smallest_p
        )

    def _error(self, residuals: Array) -> tuple[float, float]:
        """The effect's standard error, and its degrees of freedom."""
        return float(np.sqrt(residuals @ residuals / self.df / (self.tested @ self.tested))), self.df

    def _in_units(self, values: Array) -> Array:
        units = values if self.to_units is None else self.to_units @ values
        return np.asarray(units - self.nuisance @ (self.nuisance.T @ units))

    def _standardised(self, values: Array) -> Array:
        """(n_units, n_cells), each cell of length one, or zero if it does not vary."""
        flat = np.reshape(values, (len(values), -1))
        cells = self._in_units(flat)
        lengths = np.sqrt(np.einsum("uc,uc->c", cells, cells))
        return np.asarray(cells / np.where(lengths > 1e-9 * np.abs(flat[0]), lengths, np.inf), np.float32)

    def _correlations(self, cells: Array) -> Iterator[Array]:
        return (courses @ cells for courses in self._batches(cells))

    def _batches(self, cells: Array) -> Iterator[Array]:
        step = max(1, _CELLS_AT_ONCE // cells.shape[1])
        return (self._surrogates[first : first + step] for first in range(0, len(self._surrogates), step))

    def _t_of(self, r: Array) -> Array:
        return np.asarray(r * np.sqrt(self.df / np.maximum(1 - r.astype(float) ** 2, 1e-7)))

    @cached_property
    def _surrogates(self) -> Array:
        """(n_shuffles, n_units) courses of length one. The first is the true one."""
        rng, n = np.random.default_rng(0), self.n_units
        if self.exchange == "signs" and 2 ** (n - 1) <= 2 * N_SHUFFLES:
            rows = 1.0 - 2 * (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1)
        elif self.exchange == "signs":
            rows = rng.choice([-1.0, 1.0], (N_SHUFFLES, n))
        elif self.exchange == "shuffles":
            rows = rng.permuted(np.tile(self.tested, (N_SHUFFLES, 1)), axis=1)
        else:
            rows = rng.standard_normal((N_SHUFFLES, n))
        rows[0] = self.tested
        rows -= rows @ self.nuisance @ self.nuisance.T
        return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9), np.float32)


def _n_needed(n: int, t: float) -> int:
    """The units for 80 % power if the effect is as observed, rounded up since it is rough."""
    needed = max(n + 1, n * (_Z_FOR_POWER / max(t, 1e-6)) ** 2 + 2)
    step = 1 if needed <= 15 else 5 if needed <= 50 else 10 if needed <= 150 else 50
    return int(min(step * np.ceil(needed / step), most_needed(n)))


def most_needed(n: int) -> int:
    """Where `n_needed` is capped. An effect that small cannot be told from none."""
    return max(MOST_NEEDED, 10 * n)
