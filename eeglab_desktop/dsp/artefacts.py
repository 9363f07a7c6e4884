"""Which windows cannot be trusted, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Spectrum

MISSING, FLAT, CLIPPED, TOO_LARGE, GAP = "missing samples", "flat", "clipped", "too large", "gap"

EEG_BAND = (1.0, 45.0)
# The two frequencies at which a spectrum may end. With so few, live and stored windows are transformed alike.
RHYTHMS_END_HZ, GAMMA_ENDS_HZ = 50.0, 100.0
_MOST_MISSING = 0.02
_MOST_CLIPPED = 0.05
_MOST_STUCK = 0.8  # a channel that sticks for much of the window is as useless as one that is flat throughout
_FLAT_UV = 0.05
_CLIPPING_RANGE_UV = 100.0  # a coarse converter rests on the extremes of a small signal without clipping


@dataclass(frozen=True)
class Inspection:
    """For each channel of one window: its size, and the fault that needs no threshold (or an empty string)."""

    rms_uv: Array
    faults: Array

    def verdicts(self, limits_uv: Array) -> Array:
        """Each channel's fault, given its largest size in `limits_uv` (n_channels,). Empty where there is none."""
        return np.where((self.faults == "") & (self.rms_uv > limits_uv), TOO_LARGE, self.faults)


def stack_inspections(inspections: Sequence[Inspection]) -> Inspection:
    """One inspection of many windows, whose arrays are (n_windows, n_channels)."""
    return Inspection(np.array([each.rms_uv for each in inspections]), np.array([each.faults for each in inspections]))


def bridge_missing(eeg_uv: Array) -> Array:
    """Interpolate linearly over non-finite values of (n_channels, n_times), for analysis and never for storage."""
    finite = np.isfinite(eeg_uv)
    if finite.all():
        return eeg_uv
    bridged, rows = np.zeros(eeg_uv.shape), np.arange(eeg_uv.shape[-1])
    for channel in np.flatnonzero(finite.any(axis=-1)):
        bridged[channel] = np.interp(rows, rows[finite[channel]], eeg_uv[channel, finite[channel]])
    return bridged


def inspect(eeg_uv: Array, rate_hz: float) -> Inspection:
    """Measure the size and faults of each channel in one window of (n_channels, n_times)."""
    return examine(eeg_uv, rate_hz, RHYTHMS_END_HZ)[0]


def examine(eeg_uv: Array, rate_hz: float, up_to_hz: float = GAMMA_ENDS_HZ) -> tuple[Inspection, Spectrum]:
    """Return the inspection and the spectrum of one unfiltered window of (n_channels, n_times).

    The spectrum may end at `up_to_hz`. Faults are looked for in every sample.
    """
    eeg_uv = eeg_uv if eeg_uv.strides[-1] == eeg_uv.itemsize else np.ascontiguousarray(eeg_uv)
    low, high, n_times = eeg_uv.min(axis=1), eeg_uv.max(axis=1), eeg_uv.shape[1]
    is_missing = ~(np.isfinite(low) & np.isfinite(high))
    if is_missing.any():
        is_missing = np.mean(~np.isfinite(eeg_uv), axis=1) > _MOST_MISSING
        eeg_uv = bridge_missing(eeg_uv)
        low, high = eeg_uv.min(axis=1), eeg_uv.max(axis=1)
    spectrum = Spectrum.of(eeg_uv, rate_hz, up_to_hz)
    rms_uv, faults = size_of(spectrum), np.full(len(eeg_uv), "", np.array(MISSING).dtype)
    faults[(rms_uv < _FLAT_UV) | _is_stuck(eeg_uv)] = FLAT
    for row in np.flatnonzero(high - low > _CLIPPING_RANGE_UV):
        n_at_rail = np.count_nonzero(eeg_uv[row] == low[row]) + np.count_nonzero(eeg_uv[row] == high[row])
        if n_at_rail / n_times > _MOST_CLIPPED:
            faults[row] = CLIPPED
    faults[is_missing] = MISSING
    return Inspection(rms_uv, faults), spectrum


def inspect_mixed(spectrum: Spectrum) -> Inspection:
    """The size of channels that were mixed from others, and whether the mixing has left any flat."""
    rms_uv = size_of(spectrum)
    return Inspection(rms_uv, np.where(rms_uv < _FLAT_UV, FLAT, "").astype(np.array(MISSING).dtype))


def size_of(spectrum: Spectrum) -> Array:
    """Each channel's root mean square in the EEG's band, in microvolts."""
    return np.sqrt(spectrum.power(EEG_BAND))


def _is_stuck(eeg_uv: Array) -> Array:
    """Whether each row mostly repeats its last value. Its first quarter is enough to clear a healthy one."""
    n_pairs, start = eeg_uv.shape[1] - 1, eeg_uv[:, : eeg_uv.shape[1] // 4 + 1]
    n_changes = np.array([np.count_nonzero(row) for row in start[:, 1:] != start[:, :-1]])
    is_stuck = np.zeros(len(eeg_uv), bool)
    for row in np.flatnonzero(n_pairs - n_changes >= _MOST_STUCK * n_pairs):
        is_stuck[row] = np.count_nonzero(eeg_uv[row, 1:] == eeg_uv[row, :-1]) / max(1, n_pairs) > _MOST_STUCK
    return is_stuck


def size_limits(rms_uv: Array) -> Array:
    """The largest believable size of each channel, from this participant's own (n_windows, n_channels).

    An outlier fence on the logarithm, and at least three times the median, so a noisy headset still yields windows.
    """
    lower, median, upper = np.percentile(np.log(np.maximum(rms_uv, _FLAT_UV)), [25, 50, 75], axis=0)
    return np.maximum(np.exp(upper + 2 * (upper - lower)), 3 * np.exp(median))
