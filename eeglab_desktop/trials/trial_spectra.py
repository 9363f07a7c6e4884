"""Each trial's spectrum in fine bands, and what in it is the mark of eyes or muscle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Spectrum, top_frequency

_HALF_WIDTH_HZ, _HIGHEST_HZ = 1.0, 98.0
_EYES_UP_TO_HZ = 4.0
# The centres of the first and last fine band of each. Mains and its skirts lie between them.
_MUSCLE_BANDS = ((20, 28), (32, 38), (40, 46), (54, 56), (64, 74), (76, 86), (88, 96))


def fine_frequencies(rate_hz: float) -> Array:
    """The centres of bands 2 Hz wide, from 2 Hz to the highest that this rate carries."""
    return np.arange(2, min(_HIGHEST_HZ, top_frequency(rate_hz) - _HALF_WIDTH_HZ) + 1e-9, 2 * _HALF_WIDTH_HZ)


def fine_powers(spectrum: Spectrum, frequencies_hz: Array) -> Array:
    """Squared microvolts in the fine bands with these centres; (n_channels, n_bands)."""
    edges = np.searchsorted(spectrum.frequencies_hz, [*(frequencies_hz - _HALF_WIDTH_HZ), frequencies_hz[-1] + 1])
    return np.add.reduceat(np.abs(spectrum.coefficients[:, : edges[-1] + 1]) ** 2, edges, axis=1)[:, :-1] + 1e-9


@dataclass(frozen=True)
class TrialSpectra:
    """Powers in decibels, each (n_trials, n_channels, n).

    `clean_db` has the fine bands at `frequencies_hz`, over a trial's clean blocks if it has any. The others are taken
    over all blocks, since a method's longer window may hold a bad one. `slow_db` has the slow waves of eyes, once as
    the mean power, which a few large blinks raise, and once as the mean level, which many small ones do. `fast_db` has
    wide bands from 20 Hz up, each the median of its fine bands, so that a narrow rhythm hardly moves it.
    """

    frequencies_hz: Array
    clean_db: Array
    slow_db: Array
    fast_db: Array

    @classmethod
    def of(cls, powers: Sequence[Array], clean: Sequence[Array], frequencies_hz: Array) -> "TrialSpectra":
        """From each trial's `fine_powers` (n_blocks, n_channels, n_bands), and which of its blocks are clean."""
        pairs = zip(powers, clean, strict=True)
        clean_db = np.array([_decibels(each[good] if good.any() else each).mean(axis=0) for each, good in pairs])
        slow = [each[..., frequencies_hz <= _EYES_UP_TO_HZ].sum(axis=2) for each in powers]
        slow_db = np.array([np.column_stack([_decibels(s.mean(axis=0)), _decibels(s).mean(axis=0)]) for s in slow])
        all_db = np.array([_decibels(each.mean(axis=0)) for each in powers])
        all_db -= np.median(all_db, axis=0)
        bands = [(frequencies_hz >= low) & (frequencies_hz <= high) for low, high in _MUSCLE_BANDS]
        fast = [np.median(all_db[..., inside], axis=2) for inside in bands if inside.any()]
        return cls(frequencies_hz, clean_db, slow_db, np.stack(fast, axis=2) if fast else all_db[..., :0])

    def of_trials(self, rows: Array) -> "TrialSpectra":
        """The spectra of these trials alone."""
        return TrialSpectra(self.frequencies_hz, self.clean_db[rows], self.slow_db[rows], self.fast_db[rows])


def _decibels(power: Array) -> Array:
    return 10 * np.log10(power)
