"""What is measured in the epochs. Each measure gives values whose mean is the response, so one test serves all."""

from dataclasses import dataclass, field

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Span
from eeglab_desktop.trials.epochs import Epochs

_DEVIATIONS = 5  # of a wavelet's Gaussian, on each side, as in MNE
_STEP_S, _MOST_STEPS, _MOST_FREQUENCIES = 0.02, 200, 40
_LARGEST_BATCH, _FEWEST_BATCHES = 10, 10
_TINY = 1e-20


@dataclass(frozen=True)
class Responses:
    """`values` is (n_units, n_channels, n_times), with a unit for each of the `spans`, in the order of recording.

    `images` has each level's (n_frequencies, n_times) mean at the chosen electrodes.
    """

    values: Array
    times_s: Array
    spans: tuple[Span, ...]
    frequencies_hz: Array = field(default_factory=lambda: np.zeros(0))
    images: dict[str, Array] = field(default_factory=dict)
    itc: dict[str, Array] = field(default_factory=dict)  # each level's plain coherence in the band, over time


def cycles_at(frequency_hz: float) -> float:
    """How many cycles a wavelet has. From 6 Hz up, all wavelets are equally long."""
    return max(3.0, frequency_hz / 2)


def wavelet_reach_s(frequency_hz: float) -> float:
    """How much EEG a wavelet needs on each side of its centre."""
    return float(_DEVIATIONS * cycles_at(frequency_hz) / (2 * np.pi * frequency_hz))


def frequencies_for(band_hz: tuple[float, float], shown_hz: tuple[float, float]) -> Array:
    """The band's edges, and whole frequencies across the range that is shown."""
    step = max(1, round((shown_hz[1] - shown_hz[0]) / _MOST_FREQUENCIES))
    return np.unique([*np.arange(np.ceil(shown_hz[0]), shown_hz[1] + 1e-9, step), *band_hz])


def morlet_transform(eeg_uv: Array, rate_hz: float, frequency_hz: float, centres: Array) -> Array:
    """Complex (..., n_centres) amplitudes at these samples of (..., n_times) EEG, by MNE's wavelet."""
    from mne.time_frequency import morlet

    wavelet = morlet(rate_hz, frequency_hz, cycles_at(frequency_hz), zero_mean=True)
    lags = centres - np.arange(eeg_uv.shape[-1])[:, None] + len(wavelet) // 2
    kernel = np.where((lags >= 0) & (lags < len(wavelet)), wavelet.take(lags, mode="clip"), 0).astype(np.complex64)
    product = eeg_uv.reshape(-1, eeg_uv.shape[-1]).astype(np.float32, copy=False) @ kernel.view(np.float32)
    return np.asarray(product.view(np.complex64).reshape(*eeg_uv.shape[:-1], len(centres)))


def oscillations(
    epochs: Epochs,
    chosen: list[int],
    window_s: tuple[float, float],
    band_hz: tuple[float, float],
    frequencies_hz: Array,
    *,
    coherence: bool,
    baseline: bool,
) -> Responses:
    """Power or phase coherence: in the band at every electrode, and at all frequencies for the chosen ones."""
    inside = np.arange(len(epochs.times_s))[epochs.within(window_s)]
    step = max(1, round(_STEP_S * epochs.rate_hz), len(inside) // _MOST_STEPS)
    centres = inside[np.rint(epochs.times_s[inside] * epochs.rate_hz) % step == 0]
    times_s, levels = epochs.times_s[centres], epochs.levels
    batches = _batches(levels) if coherence else [np.array([row]) for row in range(len(levels))]
    middles = [int(batch[len(batch) // 2]) for batch in batches]
    is_in_band = (frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1])
    total = np.zeros((len(batches), len(epochs.channels), len(centres)), np.float32)
    images = {level: np.zeros((len(frequencies_hz), len(centres))) for level in set(levels[middles].tolist())}
    itc = {level: np.zeros(len(centres)) for level in images if coherence}
    chosen_uv = epochs.eeg_uv if len(chosen) == len(epochs.channels) else epochs.eeg_uv[:, chosen]
    for row, (frequency_hz, in_band) in enumerate(zip(frequencies_hz, is_in_band, strict=True)):
        waves = morlet_transform(epochs.eeg_uv if in_band else chosen_uv, epochs.rate_hz, frequency_hz, centres)
        if coherence:
            waves /= np.maximum(np.abs(waves), _TINY)
            values = _consistency(waves, levels, batches)
        else:
            values = _power_change(np.abs(waves) ** 2, levels, times_s <= 0 if baseline else None)
        rows = chosen if in_band else slice(None)
        for level, image in images.items():
            image[row] = values[levels[middles] == level][:, rows].mean(axis=(0, 1))
            if coherence and in_band:
                itc[level] += np.abs(waves[levels == level][:, rows].mean(axis=0)).mean(axis=0) / is_in_band.sum()
        if in_band:
            total += values / is_in_band.sum()
    return Responses(total, times_s, tuple(epochs.spans[row] for row in middles), frequencies_hz, images, itc)


def _power_change(power: Array, levels: Array, is_baseline: Array | None) -> Array:
    """Per cent of each level's baseline, so that a level's mean is MNE's `percent`. With none, of the overall mean."""
    if is_baseline is None:
        overall = power.mean(axis=(0, 2), keepdims=True)
        return np.asarray(100 * (power - overall) / np.maximum(overall, _TINY))
    before = power[..., is_baseline].mean(axis=-1, keepdims=True)
    power -= before
    for level in np.unique(levels):
        power[levels == level] *= 100 / np.maximum(before[levels == level].mean(axis=0), _TINY)
    return power


def _batches(levels: Array) -> list[Array]:
    """Rows of successive epochs of one level, at least two in each. One epoch alone has no coherence."""
    batches = []
    for level in np.unique(levels):
        if len(rows := np.flatnonzero(levels == level)) > 1:
            size = int(np.clip(len(rows) // _FEWEST_BATCHES, 2, _LARGEST_BATCH))
            batches += np.array_split(rows, len(rows) // size)
    return sorted(batches, key=lambda batch: batch[len(batch) // 2])


def _consistency(phasors: Array, levels: Array, batches: list[Array]) -> Array:
    """Each batch's pairwise phase consistency, moved so that a level's mean is that of all its pairs of epochs.

    This is squared coherence without its bias, which would make the level with fewer epochs look the more coherent.
    The batches share no epoch, so their spread gives a test, and a cautious one.
    """

    def of_pairs(some: Array) -> Array:
        spread = np.abs(some.sum(axis=0)) ** 2 - (np.abs(some) ** 2).sum(axis=0)
        return np.asarray(spread / (len(some) * (len(some) - 1)))

    values = np.array([of_pairs(phasors[batch]) for batch in batches]).reshape(-1, *phasors.shape[1:])
    batch_levels = levels[[batch[0] for batch in batches]]
    for level in np.unique(batch_levels):
        is_level = batch_levels == level
        values[is_level] += of_pairs(phasors[levels == level]) - values[is_level].mean(axis=0)
    return values
