"""Finding how late a train of known pulses appears in a signal."""

import numpy as np

from eeglab_desktop.core.stream import Array

# Low enough for any EEG amplifier, high enough for a sound card, and clear of both mains frequencies.
_CARRIER_HZ, _WIDTH_S = 30.0, 0.025
_LAGS_S = np.arange(-0.2, 0.6, 0.001)
_CLEAR_PEAK = 10.0


def pulse(seconds_from_centre: Array) -> Array:
    """Return the complex test pulse at these times. Its real part is what is played."""
    return np.exp(-0.5 * (seconds_from_centre / _WIDTH_S) ** 2 + 2j * np.pi * _CARRIER_HZ * seconds_from_centre)


def find_delay(samples: Array, times: Array, pulse_times: Array) -> float | None:
    """Return how late the pulses appear in a signal.

    Seconds, from the clearest column of (n_samples, n_channels); None when no column shows the pulses.

    It goes by the pulses' envelope, so neither the wiring's polarity nor a filter's phase matters.
    """
    centred = np.nan_to_num(samples - np.median(np.nan_to_num(samples), axis=0))
    matched = np.zeros((len(_LAGS_S), samples.shape[1]), complex)
    for centre in pulse_times:
        near = slice(*np.searchsorted(times, centre + _LAGS_S[[0, -1]] + [-5 * _WIDTH_S, 5 * _WIDTH_S]))
        matched += pulse(times[near] - centre - _LAGS_S[:, None]) @ centred[near]
    strength = np.abs(matched)
    clarity = strength.max(axis=0) / (np.median(strength, axis=0) + 1e-9)
    return float(_LAGS_S[strength[:, clarity.argmax()].argmax()]) if clarity.max() > _CLEAR_PEAK else None
