"""Ridge regression over lags, scored on songs that it has not seen, and fitted again on sounds shifted in time.

A shift is circular, so it leaves the inputs' covariance as it is, and one cross-correlation holds the products of
inputs and outputs for every shift. That makes it cheap to fit the whole model again for each draw of the null.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import fft

from eeglab_desktop.core.stream import Array

PENALTIES = 10.0 ** np.arange(-2, 3)  # in units of each input's variance
_TINY = 1e-30


def lagged(inputs: Array, lags: Array, rows: Array | None = None) -> Array:
    """(n_rows, n_lags * n_inputs): what the (n_times, n_inputs) were each of `lags` samples earlier, circularly."""
    rows = np.arange(len(inputs)) if rows is None else rows
    return np.take(inputs, rows[:, None] - lags, axis=0, mode="wrap").reshape(len(rows), -1)


class Pair:
    """One stretch's inputs and outputs, each (n_times, n). Only the outputs in `rows` are fitted and scored."""

    def __init__(self, inputs: Array, outputs: Array, rows: Array, lags: Array) -> None:
        self.inputs, self.rows, self.lags = (inputs - inputs.mean(axis=0)).astype(np.float32), rows, lags
        self.outputs = np.zeros(outputs.shape, np.float32)
        self.outputs[rows] = outputs[rows] - outputs[rows].mean(axis=0)
        self.power = np.einsum("to,to->o", self.outputs, self.outputs).astype(float)
        spectra = fft.rfft(self.inputs, axis=0).conj()[:, :, None] * fft.rfft(self.outputs, axis=0)[:, None]
        self._cross = fft.irfft(spectra, len(inputs), axis=0)

    def design(self) -> Array:
        """The lagged inputs of the rows that count, centred."""
        design = lagged(self.inputs, self.lags, self.rows)
        design -= design.mean(axis=0)
        return design

    def products(self, shifts: Array) -> Array:
        """(n_weights, n_shifts, n_outputs): the design times the outputs, after each shift (a share of the length)."""
        samples = self.lags[:, None] + (shifts * len(self.inputs)).astype(int)
        taken = np.take(self._cross, samples, axis=0, mode="wrap").swapaxes(1, 2)
        return taken.reshape(-1, len(shifts), len(self.power))

    def correlations(self, weights: Array, shifts: Array) -> Array:
        """(n_shifts, n_outputs): Pearson's r of the prediction, for weights of the shape of `products`."""
        design, flat = self.design(), weights.reshape(len(weights), -1)
        if flat.shape[1] < len(flat):
            predicted_power = np.square(design @ flat).sum(axis=0)
        else:
            predicted_power = np.einsum("wk,wk->k", flat, design.T @ design @ flat)
        shared = np.einsum("wso,wso->so", weights, self.products(shifts))
        return _ratio(shared, predicted_power.reshape(shared.shape), self.power)


@dataclass(frozen=True)
class Validation:
    """`r` is (n_pairs, n_outputs), and `null_r` (n_pairs, n_draws) is the mean over outputs for each draw.

    Each fold has its `weights` (n_lags * n_inputs, n_outputs), and the penalty that it chose.
    """

    r: Array
    null_r: Array
    weights: list[Array]
    penalties: list[float]


@dataclass(frozen=True)
class _Sums:
    gram: Array
    products: Array
    power: Array


def cross_validate(pairs: Sequence[Pair], folds: Array, shifts: Array, penalties: Array = PENALTIES) -> Validation:
    """Predict each pair from the other folds, of which there are at least two more.

    `shifts` is (n_pairs, n_draws). Every draw fits the weights again, with the penalties that the true pairing chose.
    Scoring shifted sounds with the true weights would not do: the folds train each other, so their scores vary
    together, and that null would be too narrow.
    """
    shifts = np.column_stack([np.zeros(len(pairs)), shifts])
    members = [np.flatnonzero(folds == fold).tolist() for fold in range(folds.max() + 1)]
    sums = [_summed([pairs[row] for row in rows], shifts[rows]) for rows in members]
    gram, products = np.asarray(sum(own.gram for own in sums)), np.asarray(sum(own.products for own in sums))
    chosen = _choose_penalties(sums, penalties, len(pairs[0].lags))
    r, null_r, weights = np.zeros((len(pairs), len(pairs[0].power))), np.zeros_like(shifts[:, 1:]), []
    for rows, own, penalty in zip(members, sums, chosen, strict=True):
        training = gram - own.gram
        inverse = np.linalg.inv(training + np.diag(penalty * _variances(training, len(pairs[0].lags))))
        fitted = inverse.astype(np.float32) @ (products - own.products).reshape(len(gram), -1)
        fitted = fitted.reshape(products.shape)
        weights.append(fitted[:, 0].copy())
        for row in rows:
            scores = pairs[row].correlations(fitted, shifts[row])
            r[row], null_r[row] = scores[0], scores[1:].mean(axis=1)
    return Validation(r, null_r, weights, chosen)


def _summed(pairs: Sequence[Pair], shifts: Array) -> _Sums:
    gram = sum((design.T @ design).astype(float) for design in map(Pair.design, pairs))
    products = sum(pair.products(own) for pair, own in zip(pairs, shifts, strict=True))
    return _Sums(np.asarray(gram), np.asarray(products), np.sum([pair.power for pair in pairs], axis=0))


def _variances(gram: Array, n_lags: int) -> Array:
    """For each weight, its input's sum of squares. One that never varies in training gets a weight of zero."""
    own = np.diag(gram).reshape(n_lags, -1).mean(axis=0)
    return np.tile(np.where(own > 1e-12 * own.max(), own, max(own.max(), 1.0)), n_lags)


def _choose_penalties(sums: Sequence[_Sums], penalties: Array, n_lags: int) -> list[float]:
    """For each fold, the penalty that does best when each other fold is held out as well."""
    scores = np.zeros((len(sums), len(penalties)))
    gram = np.asarray(sum(own.gram for own in sums))
    products = np.sum([own.products[:, 0] for own in sums], axis=0, dtype=float)
    for a, b in combinations(range(len(sums)), 2):
        training = gram - sums[a].gram - sums[b].gram
        ridge, left = np.diag(_variances(training, n_lags)), products - sums[a].products[:, 0] - sums[b].products[:, 0]
        for column, penalty in enumerate(penalties):
            weights = np.linalg.solve(training + penalty * ridge, left)
            for outer, inner in ((a, sums[b]), (b, sums[a])):
                shared = np.sum(weights * inner.products[:, 0], axis=0)
                scores[outer, column] += _ratio(shared, np.sum(weights * (inner.gram @ weights), 0), inner.power).mean()
    return [float(penalty) for penalty in penalties[scores.argmax(axis=1)]]


def _ratio(shared: Array, power: Array, other_power: Array) -> Array:
    return np.asarray(shared / np.sqrt(np.maximum(power * other_power, _TINY)))
