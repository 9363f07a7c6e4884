"""How pairs of electrodes go together within short windows."""

import numpy as np

from eeglab_desktop.core.stream import Array

_BANDWIDTHS = np.geomspace(0.125, 8, 13)  # times the median distance


def hann_windows(n_times: int, size: int) -> Array:
    """Half-overlapping weights, (n_windows, n_times), that each add up to one."""
    weights = np.zeros((2 * n_times // size - 1, n_times), np.float32)
    for window, start in enumerate(np.linspace(0, n_times - size, len(weights)).round().astype(int)):
        weights[window, start : start + size] = np.hanning(size + 2)[1:-1]
    return weights / weights.sum(axis=1, keepdims=True)


def phase_locking(analytic: Array, weights: Array) -> Array:
    """The modulus of the mean phase difference, (..., n_pairs, n_windows), for (..., n_channels, n_times)."""
    first, second = np.triu_indices(analytic.shape[-2], 1)
    phasors = (analytic / (np.abs(analytic) + 1e-12)).astype(np.complex64)
    differences = phasors[..., first, :] * phasors[..., second, :].conj()
    return np.hypot(
        np.ascontiguousarray(differences.real) @ weights.T, np.ascontiguousarray(differences.imag) @ weights.T
    )


def squared_distances(signals: Array, weights: Array) -> Array:
    """The mean squared difference, (..., n_pairs, n_windows), for (..., n_channels, n_times)."""
    first, second = np.triu_indices(signals.shape[-2], 1)
    return (signals[..., first, :] - signals[..., second, :]).astype(np.float32) ** 2 @ weights.T


def gaussian_bandwidth(squared: Array, n_channels: int) -> float:
    """For (n_windows, n_pairs): the bandwidth at which the row means of the electrodes' kernel vary most."""
    member = (np.array(np.triu_indices(n_channels, 1))[..., None] == np.arange(n_channels)).any(axis=0)
    sigmas = _BANDWIDTHS * np.sqrt(np.median(squared) + 1e-12)
    spreads = [(np.exp(-squared / (2 * sigma**2)) @ member).var(axis=-1).mean() for sigma in sigmas]
    return float(sigmas[np.argmax(spreads)])
