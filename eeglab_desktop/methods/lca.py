"""Labeled Correlation Alignment: each modality is turned towards the labels, and then towards the other."""

from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.stream import Array

_DIMENSIONS, _ITERATIONS = 6, 15
# Once both sides are turned towards the labels, every contrast between labels correlates about equally in training, and
# plain CCA picks one by chance. Strong shrinkage picks the one that varies most, the likeliest to hold for new songs.
PLAIN_SHRINKAGE, LABELLED_SHRINKAGE = 0.1, 10.0


def _centred(square: Array) -> Array:
    n = len(square)  # on matrices this small, `mean` takes several times as long as `sum`
    return square - square.sum(axis=0) / n - square.sum(axis=1, keepdims=True) / n + square.sum() / n**2


def label_kernel(labels: Array) -> Array:
    """Which rows share a label, centred; (n_rows, n_rows)."""
    return _centred((labels[:, None] == labels).astype(float))


def kernel_alignment(points: Array, wanted: Array) -> tuple[float, Array]:
    """The centred alignment of a Gaussian kernel on (n_rows, n_dimensions) with a `label_kernel`, and its gradient."""
    squares = (points**2).sum(axis=1)
    kernel = np.exp(points @ points.T - (squares[:, None] + squares) / 2)
    own = _centred(kernel)
    own_size, wanted_size = np.linalg.norm(own) + 1e-12, np.linalg.norm(wanted) + 1e-12
    alignment = float(np.vdot(own, wanted) / (own_size * wanted_size))
    pulls = (wanted / (own_size * wanted_size) - alignment * own / own_size**2) * kernel
    return alignment, 2 * (pulls @ points - pulls.sum(axis=1, keepdims=True) * points)


def label_projection(rows: Array, labels: Array) -> Array:
    """(n_features, n_dimensions) for centred rows. It starts from PCA, and a few steps keep it from going far."""
    from scipy.optimize import minimize

    variances, vectors = np.linalg.eigh(rows @ rows.T)
    kept = np.flatnonzero(variances > 1e-6 * variances[-1] + 1e-12)[::-1]
    if not len(kept):
        return np.zeros((rows.shape[1], 1))
    basis = rows.T @ (vectors[:, kept] / np.sqrt(variances[kept]))
    n_dimensions = min(_DIMENSIONS, len(kept))
    # In this unit, two rows of the starting projection typically lie one bandwidth apart.
    scores = rows @ basis / np.sqrt(2 * variances[kept[:n_dimensions]].sum() / len(rows))
    wanted = label_kernel(labels)

    def cost(flat: Array) -> tuple[float, Array]:
        alignment, gradient = kernel_alignment(scores @ flat.reshape(-1, n_dimensions), wanted)
        return -alignment, -(scores.T @ gradient).ravel()

    start = np.eye(len(kept), n_dimensions).ravel()
    best = minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}).x
    return basis @ best.reshape(-1, n_dimensions)


def canonical_pair(x: Array, y: Array, shrinkage: float = PLAIN_SHRINKAGE) -> tuple[Array, Array]:
    """The weights of the first canonical pair of centred rows. `shrinkage` is a share of the mean variance."""

    def whitening(rows: Array) -> Array:
        _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
        return axes.T / np.sqrt(sizes**2 + shrinkage * np.sum(sizes**2) / rows.shape[1] + 1e-12)

    for_x, for_y = whitening(x), whitening(y)
    left, _, right = np.linalg.svd((x @ for_x).T @ (y @ for_y), full_matrices=False)
    return for_x @ left[:, 0], for_y @ right[0]


@dataclass(frozen=True)
class Projection:
    """Standardises (..., n_features), and projects them.

    Each feature is first held within `limits`, its lowest and highest in training. Roughness and flux have long tails,
    and one new song that lies hundreds of deviations out would otherwise outweigh all the others.
    """

    mean: Array
    weights: Array
    limits: tuple[Array, Array] | None = None

    @classmethod
    def fit(cls, windows: Array, labels: Array | None) -> "Projection":
        """From (n_trials, n_windows, n_features). Labels belong to trials, so their means are what is aligned."""
        mean, scale = windows.mean(axis=(0, 1)), np.maximum(windows.std(axis=(0, 1)), 1e-9)
        limits = windows.min(axis=(0, 1)), windows.max(axis=(0, 1))
        if labels is None:
            return cls(mean, np.diag(1 / scale), limits)
        rows = ((windows.mean(axis=1) - mean) / scale).astype(float)
        return cls(mean, label_projection(rows, labels) / scale[:, None], limits)

    def __call__(self, windows: Array) -> Array:
        held = np.clip(windows, *self.limits) if self.limits else windows
        return (held - self.mean) @ self.weights.astype(windows.dtype)


def aligned_pair(
    eeg: Array, audio: Array, for_eeg: Projection, for_audio: Projection, shrinkage: float = LABELLED_SHRINKAGE
) -> tuple[Projection, Projection]:
    """Each modality's way to its canonical variate, with unit variance on these training windows."""
    x, y = (projected.reshape(-1, projected.shape[-1]) for projected in (for_eeg(eeg), for_audio(audio)))
    a, b = canonical_pair(x.astype(float), y.astype(float), shrinkage)
    return (
        replace(for_eeg, weights=for_eeg.weights @ a / (np.std(x @ a) + 1e-12)),
        replace(for_audio, weights=for_audio.weights @ b / (np.std(y @ b) + 1e-12)),
    )
