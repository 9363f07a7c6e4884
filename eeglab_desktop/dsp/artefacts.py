"""Which windows cannot be trusted, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Spectrum

MISSING, FLAT, CLIPPED, TOO_LARGE, GAP = "missing samples", "flat", "clipped", "too large", "gap"

EEG_BAND = (1.0, 45.0)
_MOST_MISSING = 0.02
_MOST_CLIPPED = 0.05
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


def _share(flags: Array) -> Array:
    """The mean of each row. Counting a row at a time is ten times quicker."""
    return np.array([np.count_nonzero(row) for row in flags]) / flags.shape[1]


def inspect(eeg_uv: Array, rate_hz: float) -> Inspection:
    """Measure the size and faults of each channel in one window of (n_channels, n_times)."""
    return examine(eeg_uv, rate_hz)[0]


def examine(eeg_uv: Array, rate_hz: float) -> tuple[Inspection, Spectrum]:
    """Return the inspection and the spectrum of one unfiltered window of (n_channels, n_times)."""
    eeg_uv = np.ascontiguousarray(eeg_uv)
    missing = _share(~np.isfinite(eeg_uv))
    eeg_uv = bridge_missing(eeg_uv)
    spectrum = Spectrum.of(eeg_uv, rate_hz)
    rms_uv = np.sqrt(spectrum.power(EEG_BAND))
    low, high = eeg_uv.min(axis=-1, keepdims=True), eeg_uv.max(axis=-1, keepdims=True)
    at_rail = _share((eeg_uv == low) | (eeg_uv == high))
    clipped = (at_rail > _MOST_CLIPPED) & ((high - low)[:, 0] > _CLIPPING_RANGE_UV)
    # A channel that sticks for much of the window is as useless as one that is flat throughout.
    stuck = _share(eeg_uv[:, 1:] == eeg_uv[:, :-1]) > 0.8
    faults = np.select([missing > _MOST_MISSING, clipped, (rms_uv < _FLAT_UV) | stuck], [MISSING, CLIPPED, FLAT], "")
    return Inspection(rms_uv, faults), spectrum


def size_limits(rms_uv: Array) -> Array:
    """The largest believable size of each channel, from this participant's own (n_windows, n_channels).

    An outlier fence on the logarithm, and at least three times the median, so a noisy headset still yields windows.
    """
    lower, median, upper = np.percentile(np.log(np.maximum(rms_uv, _FLAT_UV)), [25, 50, 75], axis=0)
    return np.maximum(np.exp(upper + 2 * (upper - lower)), 3 * np.exp(median))
