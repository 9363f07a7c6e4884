"""How far each narrow band stands out from the spectrum beside it, as a steady response to sound does."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Band, Spectrum, top_frequency, within_reach
from eeglab_desktop.methods.method import Method

_LOWEST_HZ, _HIGHEST_HZ = 3, 45
_HALF_WIDTH_HZ, _FLANK_HZ = 0.7, 3.0


class NarrowBand(Method):
    """Measures, at each electrode and each whole frequency, the log of its power over that of its neighbours.

    The ratio cancels what moves the whole spectrum, such as muscle or a drying contact.
    """

    name = "narrowband"
    other_windows_s = (2.0, 4.0, 8.0)

    def account(self) -> str:
        return (
            "At each whole frequency from 3 to 45 Hz, the log ratio of the power within 0.7 Hz to that in the 3 Hz on "
            "either side was read out by ridge regression, from all frequencies or from the one that inner validation "
            "chose."
        )

    def bands(self) -> list[Band]:
        reach_hz = _HALF_WIDTH_HZ + _FLANK_HZ
        return within_reach([(_LOWEST_HZ - _HALF_WIDTH_HZ, _HIGHEST_HZ + reach_hz)], self.rate_hz)

    def _centres_hz(self) -> Array:
        return np.arange(_LOWEST_HZ, min(_HIGHEST_HZ, max(_LOWEST_HZ, top_frequency(self.rate_hz) - _FLANK_HZ)) + 0.5)

    def n_separable_bands(self) -> int:
        return len(self._centres_hz())

    def describe(self, spectrum: Spectrum) -> Array:
        """(n_frequencies * n_channels,), one frequency after the other."""
        bins = spectrum.bins((1.0, self.bands()[0][1]))
        power = np.abs(spectrum.coefficients[:, bins].T) ** 2
        apart_hz = np.abs(self._centres_hz()[:, None] - spectrum.frequencies_hz[bins])
        # A short window has coarse bins, of which the nearest always counts.
        inside = apart_hz <= np.maximum(_HALF_WIDTH_HZ, apart_hz.min(axis=1, keepdims=True))
        flanks = ~inside & (apart_hz <= _HALF_WIDTH_HZ + _FLANK_HZ)
        peak, floor = (chosen @ power / np.maximum(chosen.sum(axis=1, keepdims=True), 1) for chosen in (inside, flanks))
        return np.log((peak + 1e-9) / (floor + 1e-9)).ravel()
