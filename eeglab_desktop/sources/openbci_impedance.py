"""Measuring impedance on OpenBCI boards, which send no EEG meanwhile."""

from collections.abc import Callable, Generator

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Spectrum

# A sweep is sent each new (n_samples, n_channels) of signal, and yields the kOhm that it knows so far, by column.
Sweep = Generator[dict[int, float], Array, None]

_CYTON_CHANNELS = "12345678QWERTYUI"
_DRIVE_A, _DRIVE_BAND_HZ, _SERIES_OHM = 6e-9, (27.0, 36.0), 2200.0
_SETTLE_S, _MEASURE_S = 0.5, 1.0


def cyton_sweep(configure: Callable[[str], object], n_channels: int, rate_hz: float) -> Sweep:
    """Drives a known current through each N pin in turn, at gain 1, and leaves the board at its defaults."""
    found: dict[int, float] = {}
    for column, letter in enumerate(_CYTON_CHANNELS[:n_channels]):
        configure(f"x{letter}000100Xz{letter}01Z")
        try:
            values = np.empty(0)
            while len(values) < (_SETTLE_S + _MEASURE_S) * rate_hz:
                values = np.append(values, (yield found)[:, column])
        finally:
            configure(f"x{letter}060110Xz{letter}00Z")
        rms_uv = np.sqrt(Spectrum.of(values[-round(_MEASURE_S * rate_hz) :], rate_hz).power(_DRIVE_BAND_HZ))
        found[column] = max(0.0, float(np.sqrt(2) * rms_uv * 1e-6 / _DRIVE_A - _SERIES_OHM)) / 1000
    n_settled = 0
    while n_settled < _SETTLE_S * rate_hz:
        n_settled += len((yield found))


def ganglion_kohm(resistances: Array) -> dict[int, float]:
    """From a Ganglion's resistance row, whose last entry is the reference. It reports twice the impedance."""
    return {column: float(value) / 2 for column, value in enumerate(resistances) if value > 0}
