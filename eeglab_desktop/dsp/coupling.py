"""Amplitudes and phase-amplitude coupling of many bands at once."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Band, Spectrum


def band_pairs(n_bands: int) -> list[tuple[int, int]]:
    """Return the (slow, fast) pairs of band indices, in the order of `amplitudes_and_couplings`."""
    return [(slow, fast) for fast in range(n_bands) for slow in range(fast)]


def can_carry(slow: Band, fast: Band) -> bool:
    """Tell whether the fast band is wide enough to be modulated by the slow one.

    A modulation puts a side band at its own frequency on either side, and the fast band must hold both.
    """
    return fast[1] - fast[0] >= 2 * slow[1]


def amplitudes_and_couplings(spectrum: Spectrum, bands: Sequence[Band]) -> tuple[Array, Array]:
    """Mean Hilbert amplitudes (n_bands, n_channels) and `Spectrum.coupling` (n_pairs, n_channels) of ascending bands.

    Each band goes back to time once, at its own low rate and in single precision.
    """
    coefficients, bins = spectrum.coefficients.astype(np.complex64), [spectrum.bins(band) for band in bands]

    def phasors(inside: Array) -> Array:
        analytic = fft.ifft(inside, fft.next_fast_len(2 * inside.shape[-1], real=True))
        analytic *= 1 / (np.abs(analytic) + np.float32(1e-20))
        return analytic

    phases = [phasors(coefficients[:, slow]) for slow in bins[:-1]]
    amplitudes, couplings = [], []
    for index, fast in enumerate(bins):
        n_points = fft.next_fast_len(2 * max(fast.stop - fast.start, bins[index - 1].stop if index else 0), real=True)
        envelope = np.abs(fft.ifft(coefficients[:, fast], n_points, norm="forward"))
        amplitudes.append(np.sqrt(2) * envelope.mean(axis=-1))
        modulation = fft.rfft(envelope)
        for slow, phase in zip(bins[:index], phases, strict=False):
            couplings.append(np.abs(np.vecdot(phase, phasors(modulation[:, slow]))) / phase.shape[-1])
    return np.array(amplitudes, float), np.array(couplings, float)
