"""An average around events that grows by one epoch at a time, in constant memory."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.dsp.spectra import detrend

SECONDS = np.arange(-12, 76) / 125
"""The moments of an epoch, counted from its event."""

LARGEST_UV = 150.0
_FLAT_UV = 0.1
_LOW_PASS_HZ, _FILTER_REACH_S, _WORKING_RATE_HZ = 30.0, 0.08, 250.0
NEEDED_S = (float(SECONDS[0]) - _FILTER_REACH_S - 0.02, float(SECONDS[-1]) + _FILTER_REACH_S + 0.02)
"""The stretch around an event from which its epoch is made."""

_FEWEST_TO_TELL = 10
_FALSE_ALARMS = 0.0002  # for one look; a session takes hundreds
_FREE_POINTS = 2 * _LOW_PASS_HZ * float(SECONDS[-1])


def cut_epoch(samples_uv: Array, seconds: Array, rate_hz: float) -> Array | None:
    """The EEG below 30 Hz at `SECONDS`, less its mean before the event; (n_channels, n_points). None for a gap.

    `samples_uv` is (n_samples, n_channels), and `seconds` counts from the event and spans `NEEDED_S`.
    """
    is_whole = len(seconds) > 1 and seconds[0] <= SECONDS[0] and seconds[-1] >= SECONDS[-1]
    if not is_whole or len(gap_rows(seconds, rate_hz)):
        return None
    step = max(1, int(rate_hz // _WORKING_RATE_HZ))
    n_rows = len(seconds) // step
    with np.errstate(invalid="ignore", over="ignore"):  # a missing value spoils its own electrode only
        thinned = samples_uv[: n_rows * step].reshape(n_rows, step, -1).mean(axis=1, dtype=np.float64)
        rows = np.interp(SECONDS, seconds[: n_rows * step].reshape(n_rows, step).mean(axis=1), np.arange(n_rows))
        away_s = (np.arange(n_rows)[:, None] - rows) * step / rate_hz
        weights, is_near = np.zeros_like(away_s), np.abs(away_s) < _FILTER_REACH_S
        taper = np.cos(np.pi / 2 * away_s[is_near] / _FILTER_REACH_S) ** 2
        weights[is_near] = np.sinc(2 * min(_LOW_PASS_HZ, rate_hz / 2) * away_s[is_near]) * taper
        # Unlike a matrix product, einsum wakes no threads that would compete with the recording.
        epoch = np.einsum("tc,tp->cp", thinned, weights / weights.sum(axis=0))
        return epoch - epoch[:, SECONDS < 0].mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class Average:
    """`mean_uv` and `margin_uv`, half of its 95 % interval, are (n_channels, n_points); the rest is (n_channels,).

    `stands_out` says where some moment after the event departs from a straight line by more than luck would give at
    any electrode. `detectable_uv` is how far it must depart for that.
    """

    n_averaged: Array
    mean_uv: Array
    margin_uv: Array
    stands_out: Array
    detectable_uv: Array


class GrowingAverage:
    """Each electrode leaves out its own bad epochs, so that one loose electrode does not empty the others."""

    def __init__(self, n_channels: int) -> None:
        self._counts = np.zeros(n_channels, int)
        # The epochs as they are, and without their straight line: a steady drift is no response.
        self._sums, self._squares = np.zeros((2, 2, n_channels, len(SECONDS)))

    def add(self, epoch_uv: Array) -> None:
        """Take an epoch from `cut_epoch`, but for the electrodes that are flat, incomplete or too large in it."""
        epoch_uv = np.where(np.isfinite(epoch_uv).all(axis=1, keepdims=True), epoch_uv, 0.0)
        both = np.stack([epoch_uv, detrend(epoch_uv)])
        size_uv = np.ptp(both[1], axis=1)
        is_good = (size_uv > _FLAT_UV) & (size_uv < LARGEST_UV)
        self._counts += is_good
        self._sums[:, is_good] += both[:, is_good]
        self._squares[:, is_good] += both[:, is_good] ** 2

    def so_far(self) -> Average:
        """The average as it stands. It shares no memory with this object."""
        n = np.maximum(self._counts, 1)[:, None]
        means, freedom = self._sums / n, np.maximum(n - 1, 1)
        errors = np.sqrt(np.maximum(self._squares / n - means**2, 0) / freedom)
        needed_uv = _critical_t(_FALSE_ALARMS / (len(n) * _FREE_POINTS), freedom) * errors[1][:, SECONDS > 0]
        stands_out = (np.abs(means[1][:, SECONDS > 0]) > needed_uv).any(axis=1) & (self._counts >= _FEWEST_TO_TELL)
        margin_uv = _critical_t(0.05, freedom) * errors[0]
        return Average(self._counts.copy(), means[0], margin_uv, stands_out, np.median(needed_uv, axis=1))


def _critical_t(p_value: float, freedom: Array) -> Array:
    """Student's two-sided threshold, by Wallace's approximation (1959). Loading SciPy would stall the window."""
    z = NormalDist().inv_cdf(1 - p_value / 2) * (8 * freedom + 3) / (8 * freedom + 1)
    return np.sqrt(freedom * np.expm1(z**2 / freedom))
