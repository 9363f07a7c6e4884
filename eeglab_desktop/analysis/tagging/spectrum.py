"""The power at a frequency beside that of its neighbouring bins.

The bins are laid so that one falls exactly on the frequency, whatever the length of the trial. With no taper, a steady
response then leaks into none of the others.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eeglab_desktop.core.stream import Array

OFFSETS = np.arange(-12, 13)  # in bins from the frequency
CENTRE = 12
NEAR = (np.abs(OFFSETS) >= 2) & (np.abs(OFFSETS) <= 5)  # the neighbours, which measure the noise
FAR = np.abs(OFFSETS) > 5
MAINS_HZ = (50.0, 60.0)
FEWEST_CYCLES = 4
_LOWEST_BIN = 1.99  # taking out the trend empties those below
_HUM_BINS = 1.99  # taking out the hum lowers those that are nearer
_FEWEST_NEIGHBOURS = 2


def finite_mean(values: Array, axis: int = 0) -> Array:
    """The mean of those values that are finite, and NaN where there are none."""
    is_finite = np.isfinite(values)
    count = is_finite.sum(axis)
    return np.where(count, np.where(is_finite, values, 0).sum(axis) / np.maximum(count, 1), np.nan)


def noise_of(profiles: Array) -> Array:
    """The mean of the neighbours, for profiles (..., 25)."""
    return finite_mean(profiles[..., NEAR], -1)


def snr_db_of(profiles: Array) -> Array:
    """The power at the frequency over that of its neighbours, for profiles (..., 25)."""
    return 10 * np.log10(np.maximum(profiles[..., CENTRE] / noise_of(profiles), 1e-12))


def without_trend(eeg_uv: Array, is_good: Array) -> Array:
    """The EEG less the straight line through its good samples, and zero at the others."""
    ramp = np.where(is_good, np.arange(len(is_good)) - np.flatnonzero(is_good).mean(), 0)
    lines = np.array([is_good / np.sqrt(is_good.sum()), ramp / np.linalg.norm(ramp)], np.float32)
    return np.asarray(eeg_uv * is_good - (eeg_uv @ lines.T) @ lines, np.float32)


def without_hum(eeg_uv: Array, is_good: Array, rate_hz: float, frequencies_hz: Sequence[float]) -> Array:
    """The EEG less the hum of the mains, which leaks far into the bins of a short trial and would count as noise.

    Each wave may swell or fade, which also fits a hum that is a little off. One beside a tested frequency stays.
    """
    times, waves = np.arange(len(is_good)) / rate_hz, []
    for hz in MAINS_HZ:
        if hz < rate_hz / 2 and np.abs(np.subtract(frequencies_hz, hz)).min() * len(times) / rate_hz >= _HUM_BINS:
            for shape in (is_good, is_good * np.linspace(-1, 1, len(times))):
                waves += [shape * np.sin(2 * np.pi * hz * times), shape * np.cos(2 * np.pi * hz * times)]
    if not waves:
        return eeg_uv
    basis = np.linalg.qr(np.transpose(waves))[0].astype(np.float32)
    return np.asarray(eeg_uv - (eeg_uv @ basis) @ basis.T)


def profiles_at(eeg_uv: Array, rate_hz: float, frequencies_hz: Sequence[float]) -> list[Array | None]:
    """A profile for each frequency, or None where too few of its neighbours can be measured.

    A profile is the power in the bins at `OFFSETS`, (n_channels, 25), without its slope and over each channel's median.
    It is NaN in a bin that does not count, and in a flat channel.
    """
    n_times = eeg_uv.shape[1]
    turns, seconds = -2j * np.pi * np.arange(n_times) / n_times, n_times / rate_hz
    lines = np.array([*frequencies_hz, *MAINS_HZ]) * seconds
    profiles: list[Array | None] = []
    for centre in lines[: len(frequencies_hz)]:
        bins = centre + OFFSETS
        others = lines[np.abs(lines - centre) > 1e-6]
        holds_a_line = (np.abs(bins[:, None] - others) < 0.99).any(axis=1)
        holds_a_line |= (np.abs(bins[:, None] - lines[len(frequencies_hz) :]) < _HUM_BINS).any(axis=1)
        counts = (bins >= _LOWEST_BIN) & (bins < n_times / 2) & (~holds_a_line | (np.abs(OFFSETS) <= 1))
        if centre < FEWEST_CYCLES - 0.01 or not counts[CENTRE] or (counts & NEAR).sum() < _FEWEST_NEIGHBOURS:
            profiles.append(None)
            continue
        waves = _offset_waves(n_times)[:, counts] * np.exp(turns * centre).astype(np.complex64)[:, None]
        parts = (eeg_uv @ np.ascontiguousarray(waves).view(np.float32)).astype(float)
        power = np.full((len(eeg_uv), len(OFFSETS)), np.nan)
        power[:, counts] = parts[:, ::2] ** 2 + parts[:, 1::2] ** 2
        profiles.append(_levelled(power, bins, counts))
    return profiles


@lru_cache(maxsize=1)
def _offset_waves(n_times: int) -> Array:
    return np.exp(-2j * np.pi * np.outer(np.arange(n_times) / n_times, OFFSETS)).astype(np.complex64)


def _levelled(power: Array, bins: Array, counts: Array) -> Array | None:
    """The median keeps a noisy channel or trial from drowning the rest. The slope is that of a power law."""
    is_live = (power[:, counts] > 0).all(axis=1)
    if not is_live.any():
        return None
    power[~is_live] = np.nan
    around = counts & (NEAR | FAR)
    if around.sum() > NEAR.sum():
        slope = np.polyfit(np.log(bins[around]), np.log(power[is_live][:, around]).mean(axis=0), 1)[0]
        power[:, counts] /= (bins[counts] / bins[CENTRE]) ** slope
    return power / np.median(power[:, counts], axis=1, keepdims=True)


def snr_spectrum(eeg_uv: Array, rate_hz: float, frequencies_hz: Array) -> Array:
    """For a figure: the mean over channels of the power over its neighbours' at many frequencies, as a ratio."""
    from scipy.fft import rfft

    fine, n_times = 4, eeg_uv.shape[1]
    places = frequencies_hz * fine * n_times / rate_hz
    power = np.abs(rfft(eeg_uv, fine * n_times)[:, : int(places.max()) + 7 * fine]) ** 2
    power, steps = power[power.any(axis=1)], OFFSETS[NEAR] * fine
    columns = np.arange(steps.max() + fine, power.shape[1] - steps.max())
    if not len(columns) or not len(power):
        return np.full(len(places), np.nan)
    noise = sum(power[:, columns + step] for step in steps) / (len(steps) - 1)  # one fewer gives noise a mean of 1
    return np.interp(places, columns, (power[:, columns] / np.maximum(noise, 1e-30)).mean(axis=0), np.nan, np.nan)
