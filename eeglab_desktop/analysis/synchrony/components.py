"""Correlated components: the mixtures of electrodes that are most alike between listeners (Parra et al. 2019)."""

from collections.abc import Iterable

import numpy as np

from eeglab_desktop.core.stream import Array

N_COMPONENTS, SHRINKAGE = 3, 0.1


def covariances(listeners: Iterable[Array], n_channels: int, n_times: int) -> Array:
    """(2, n_channels, n_channels): within and between listeners, by running sums over each one's (n_channels, n).

    Each is scaled to a mean square of one, so that a noisy listener does not decide the fit.
    """
    total, within = np.zeros((n_channels, n_times), np.float32), np.zeros((n_channels, n_channels))
    for eeg_uv in filter(np.any, listeners):
        eeg = eeg_uv / np.sqrt(np.mean(eeg_uv**2))
        total[:, : eeg.shape[1]] += eeg
        within += eeg @ eeg.T
    return np.array([within, total @ total.T - within])


def fit_filters(within: Array, between: Array, shrinkage: float = SHRINKAGE) -> Array:
    """(n_components, n_channels), the most alike first. Shrinkage also copes with an average reference."""
    from scipy.linalg import eigh

    shrunk = (1 - shrinkage) * within + shrinkage * (np.trace(within) or 1) / len(within) * np.eye(len(within))
    return np.asarray(eigh(between, shrunk)[1].T[::-1][:N_COMPONENTS], np.float32)


def patterns_of(filters: Array, within: Array) -> Array:
    """How each component shows at the electrodes, (n_components, n_channels), with its largest value at +1."""
    patterns = np.linalg.pinv(filters @ within @ filters.T) @ filters @ within
    largest = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], 1)
    return np.asarray(patterns / np.where(largest, largest, 1))
