"""Ridge regression as matrices that do not depend on the labels.

Predictions are linear in the labels, so one decomposition serves every penalty, the inner validation that chooses the
penalty, and a thousand permutations.
"""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array

PENALTIES = np.logspace(-2, 2, 9)  # times the training rows' mean squared distance from their centre


@dataclass(frozen=True)
class Choice:
    """The ridge penalties that inner validation chose.

    For each set of labels: the inner loss of the best penalty, that penalty, and how to finish the outputs.
    """

    loss: Array
    penalty: Array
    shift: Array
    gain: Array


class RidgePath:
    """Ridge regression at every penalty, from one decomposition.

    Fitted to features (n_rows, n_members, n_features); members get separate readouts, which are averaged.

    Each operator maps the training labels to predictions, less the mean of the labels that it trained on.
    """

    def __init__(self, features: Array, groups: Array) -> None:
        n_rows = len(features)
        self._centre = features.mean(axis=0)
        self._centred = (features - self._centre).swapaxes(0, 1)
        if features.shape[2] < n_rows:
            self._vectors, roots, _ = np.linalg.svd(self._centred, full_matrices=False)
            eigenvalues = roots**2
        else:
            eigenvalues, self._vectors = np.linalg.eigh(self._centred @ self._centred.swapaxes(1, 2))
        penalties = PENALTIES[:, None, None] * (eigenvalues.sum(axis=1, keepdims=True) / n_rows + 1e-12)
        self._gains = 1 / (eigenvalues + penalties)
        self._centred_vectors = (self._vectors - self._vectors.mean(axis=1, keepdims=True)).swapaxes(1, 2)

        residuals = -(self._vectors * (eigenvalues * self._gains)[:, :, None]) @ self._centred_vectors
        residuals += np.eye(n_rows) - 1 / n_rows
        # The closed form of leaving each group out in turn; for a group of one row it is a division.
        names, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        alone = np.flatnonzero(sizes[group_of] == 1)
        residuals[:, :, alone] /= residuals[:, :, alone, alone][..., None]
        for group in names[sizes > 1]:
            rows = np.flatnonzero(groups == group)
            residuals[:, :, rows] = np.linalg.solve(residuals[:, :, rows][..., rows], residuals[:, :, rows])
        others = groups[:, None] != groups
        self.held_out_mean: Array = others / others.sum(axis=1, keepdims=True)
        self.held_out: Array = np.eye(n_rows) - residuals.mean(axis=1) - self.held_out_mean

    def operator(self, features: Array) -> Array:
        """(n_penalties, n_new_rows, n_rows) for rows that were not in training."""
        kernels = (features - self._centre).swapaxes(0, 1) @ self._centred.swapaxes(1, 2)
        return np.mean((kernels @ self._vectors * self._gains[:, :, None]) @ self._centred_vectors, axis=1)

    def choose(self, labels: Array, classify: bool) -> Choice:
        """Pick the penalty by leaving out each group in turn. `labels` is (n_sets, n_rows, n_outputs)."""
        n_sets, n_rows, n_outputs = labels.shape
        columns = labels.swapaxes(0, 1).reshape(n_rows, -1)
        held_out = (self.held_out @ columns).reshape(-1, n_rows, n_sets, n_outputs)
        wanted = (columns - self.held_out_mean @ columns).reshape(n_rows, n_sets, n_outputs)
        losses = np.sum((held_out - wanted) ** 2, axis=(1, 3))
        penalty = losses.argmin(axis=0)
        means = labels.mean(axis=1)
        if not classify:
            return Choice(losses.min(axis=0), penalty, means, np.ones_like(means))
        # Put the boundary where every class weighs the same, as balanced accuracy does.
        present = means > 0
        weights = np.sum(labels / np.where(present, means, 1)[:, None], axis=2)
        chosen = held_out[penalty, :, np.arange(n_sets)]
        centre = np.einsum("sr,sro->so", weights / weights.sum(axis=1, keepdims=True), chosen)
        return Choice(losses.min(axis=0), penalty, np.where(present, -centre, -np.inf), 1 / np.where(present, means, 1))

    def fit(self, labels: Array, classify: bool) -> tuple[Array, Array]:
        """The finished readout's weights and bias, for labels (n_rows, n_outputs)."""
        choice = self.choose(labels[None], classify)
        weights, bias = self.weights(int(choice.penalty[0]), labels)
        return weights * choice.gain[0], (bias + choice.shift[0]) * choice.gain[0]

    def weights(self, penalty: int, labels: Array) -> tuple[Array, Array]:
        """(n_members * n_features, n_outputs) weights and their bias, for labels (n_rows, n_outputs)."""
        duals = self._vectors @ (self._gains[penalty][..., None] * (self._centred_vectors @ labels))
        per_member = self._centred.swapaxes(1, 2) @ duals / len(self._centred)
        weights = per_member.reshape(-1, labels.shape[1])
        return weights, -self._centre.ravel() @ weights
