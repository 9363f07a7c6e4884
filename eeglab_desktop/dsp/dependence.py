"""Distance correlation (Székely, Rizzo and Bakirov 2007), and choosing features by it."""

import numpy as np

from eeglab_desktop.core.stream import Array

_BOOTSTRAPS = 100
_TRIED_AT_ONCE = 16


def _distances(rows: Array) -> Array:
    rows = rows.reshape(len(rows), -1)
    return np.linalg.norm(rows[:, None] - rows, axis=-1)


def _centred(distances: Array) -> Array:
    means = distances.mean(axis=-1, keepdims=True)
    return distances - means - means.swapaxes(-1, -2) + means.mean(axis=-2, keepdims=True)


def _correlation(covariance: Array, variance_x: Array, variance_y: Array) -> Array:
    return np.sqrt(np.maximum(covariance, 0) / np.sqrt(np.maximum(variance_x * variance_y, 1e-24)))


def distance_correlation(x: Array, y: Array) -> float:
    """Return the distance correlation of two (n_rows, ...) arrays: 0 for independence, 1 for a straight line."""
    a, b = _centred(_distances(x)), _centred(_distances(y))
    return float(_correlation(np.mean(a * b), np.mean(a * a), np.mean(b * b)))


class FeatureWalk:
    """Ranks and selects columns of (n_rows, n_features). What needs no label is done once, for all permutations.

    A bootstrap is a weight for each row, so that all features and bootstraps come out of one matrix product.
    """

    def __init__(self, features: Array, rng: np.random.Generator) -> None:
        n_rows = len(features)
        self.weights = rng.multinomial(n_rows, np.full(n_rows, 1 / n_rows), _BOOTSTRAPS) / n_rows
        columns = features.T.astype(np.float32)
        self._weights = self.weights.astype(np.float32)
        self._pair_weights = (self._weights[:, :, None] * self._weights[:, None]).reshape(_BOOTSTRAPS, -1).T
        self._distances = np.abs(columns[:, :, None] - columns[:, None])
        self._row_means = self._weights @ self._distances
        self._variances = self._covariances(self._distances, self._row_means, self._distances, self._row_means)

    def _covariances(self, a: Array, a_means: Array, b: Array, b_means: Array) -> Array:
        """Squared distance covariances, (n_features, n_bootstraps)."""
        weighted = a_means * self._weights
        products = (a * b).reshape(len(a), -1) @ self._pair_weights
        return products - 2 * np.sum(weighted * b_means, -1) + weighted.sum(-1) * np.sum(b_means * self._weights, -1)

    def relevance(self, labels: Array) -> Array:
        """Each feature's distance correlation with the labels, averaged over the bootstraps."""
        b = _distances(labels).astype(np.float32)[None]
        b_means = self._weights @ b
        covariances = self._covariances(self._distances, self._row_means, b, b_means)
        return _correlation(covariances, self._variances, self._covariances(b, b_means, b, b_means)).mean(axis=1)

    def select(self, labels: Array) -> tuple[list[int], list[float]]:
        """Walk down the ranking, and keep a feature if the joint correlation rises. Also returns that, step by step."""
        b = _centred(_distances(labels)).astype(np.float32).ravel()
        waiting, squares = np.argsort(-self.relevance(labels), kind="stable"), np.zeros_like(self._distances[0])
        kept: list[int] = []
        joint: list[float] = []
        while len(waiting):
            tried = waiting[:_TRIED_AT_ONCE]
            a = _centred(np.sqrt(squares + self._distances[tried] ** 2)).reshape(len(tried), -1)
            correlations = _correlation(a @ b, np.einsum("fp,fp->f", a, a), b @ b)
            rising = np.flatnonzero(correlations > (joint[-1] + 1e-6 if joint else -1))
            waiting = waiting[rising[0] + 1 if len(rising) else len(tried) :]
            if len(rising):
                kept.append(int(tried[rising[0]]))
                joint.append(float(correlations[rising[0]]))
                squares += self._distances[kept[-1]] ** 2
        return kept, joint
