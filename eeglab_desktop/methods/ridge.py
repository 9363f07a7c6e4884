"""Ridge regression as matrices that do not depend on the labels.

Predictions are linear in the labels, so one decomposition serves every penalty, the inner validation that chooses the
penalty, and a thousand permutations.
"""

import numpy as np

from eeglab_desktop.core.stream import Array

PENALTIES = np.logspace(-2, 2, 9)  # times the training rows' mean squared distance from their centre


class RidgePath:
    """Fitted to features (n_rows, n_members, n_features); members get separate readouts, which are averaged.

    Each operator maps the training labels to predictions, less the mean of the labels that it trained on.
    """

    def __init__(self, features: Array, groups: Array) -> None:
        n_rows = len(features)
        self._centre = features.mean(axis=0)
        self._centred = (features - self._centre).swapaxes(0, 1)
        kernels = self._centred @ self._centred.swapaxes(1, 2)
        eigenvalues, vectors = np.linalg.eigh(kernels)
        penalties = PENALTIES[:, None, None] * (eigenvalues.mean(axis=1, keepdims=True) + 1e-12)
        inverses = (vectors / (eigenvalues + penalties)[:, :, None]) @ vectors.swapaxes(1, 2)
        self._solvers = inverses - inverses.mean(axis=-1, keepdims=True)

        residuals = np.eye(n_rows) - kernels @ self._solvers - 1 / n_rows
        for group in np.unique(groups):  # the closed form of leaving each group out in turn
            rows = np.flatnonzero(groups == group)
            residuals[:, :, rows] = np.linalg.solve(residuals[:, :, rows][..., rows], residuals[:, :, rows])
        others = groups[:, None] != groups
        self.held_out_mean: Array = others / others.sum(axis=1, keepdims=True)
        self.held_out: Array = np.eye(n_rows) - residuals.mean(axis=1) - self.held_out_mean

    def operator(self, features: Array) -> Array:
        """(n_penalties, n_new_rows, n_rows) for rows that were not in training."""
        kernels = (features - self._centre).swapaxes(0, 1) @ self._centred.swapaxes(1, 2)
        return np.mean(kernels @ self._solvers, axis=1)

    def weights(self, penalty: int, labels: Array) -> tuple[Array, Array]:
        """(n_members * n_features, n_outputs) weights and their bias, for labels (n_rows, n_outputs)."""
        per_member = self._centred.swapaxes(1, 2) @ (self._solvers[penalty] @ labels) / len(self._centred)
        weights = per_member.reshape(-1, labels.shape[1])
        return weights, -self._centre.ravel() @ weights
