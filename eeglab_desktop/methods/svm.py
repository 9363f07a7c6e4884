"""scikit-learn's RBF support vector machines, kept as plain arrays so that a model file needs no pickle."""

import numpy as np
from sklearn.svm import SVC, SVR

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State


def _kernel(rows: Array, support: Array) -> Array:
    squares = np.sum(rows**2, axis=1)[:, None] + np.sum(support**2, axis=1) - 2 * rows @ support.T
    return np.exp(-squares / rows.shape[1])


def train_svm(scaled: Array, labels: Array, classify: bool) -> State:
    """Fit RBF support vector machines, and return them as plain arrays.

    For standardised (n_rows, n_features). Classes weigh the same, and each stands against the rest.
    """
    kernel, duals, intercepts = _kernel(scaled, scaled), np.zeros(labels.shape), np.zeros(labels.shape[1])
    for output, column in enumerate(labels.T):
        if np.ptp(column) == 0:
            intercepts[output] = 1e6 * (2 * column[0] - 1) if classify else column[0]
        elif classify and labels.shape[1] == 2 and output == 1:
            duals[:, 1], intercepts[1] = -duals[:, 0], -intercepts[0]
        else:
            spread = float(column.std())
            machine = SVC(class_weight="balanced") if classify else SVR(C=spread, epsilon=0.1 * spread)
            machine.set_params(kernel="precomputed").fit(kernel, column)
            duals[machine.support_, output], intercepts[output] = machine.dual_coef_[0], machine.intercept_[0]
    used = duals.any(axis=1)
    return {"support": scaled[used], "duals": duals[used], "intercepts": intercepts}


def svm_outputs(scaled: Array, state: State) -> Array:
    """Return the machines' decision values for standardised (n_rows, n_features)."""
    return _kernel(scaled, state["support"]) @ state["duals"] + state["intercepts"]
