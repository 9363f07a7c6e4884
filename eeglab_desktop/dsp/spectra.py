"""Band-limited views of one window.

Each window is filtered by itself, through one FFT, so a live window and a stored one give the same numbers, and the
results are in physical units whatever the sampling rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.low_bins import low_bins, thinned, thinning_step

DRIFT_HZ = 0.5
MAINS_HZ = (50.0, 60.0)
_NOTCH_HALF_WIDTH_HZ = 1.0
_TAPER_S = 0.25
_VALUES_AT_ONCE = 2**17

Band = tuple[float, float]
RHYTHMS: dict[str, Band] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "low beta": (13.0, 20.0),
    "high beta": (20.0, 30.0),
    "gamma": (30.0, 45.0),
}


def top_frequency(rate_hz: float) -> float:
    """The highest frequency worth reading: amplifiers roll off before Nyquist."""
    return 0.45 * rate_hz


def within_reach(bands: Sequence[Band], rate_hz: float) -> list[Band]:
    """The bands cut off at the highest frequency that this rate carries."""
    top = top_frequency(rate_hz)
    reachable = [(low, min(high, top)) for low, high in bands if low + 1 <= top]
    if not reachable:
        raise UserError(f"A rate of {rate_hz:g} Hz is too low for EEG. Record at 100 Hz or more.")
    return reachable


def detrend(eeg_uv: Array) -> Array:
    """Without offset and straight-line drift. Shape (..., n_times) is kept."""
    ramp = np.linspace(-1, 1, eeg_uv.shape[-1])
    centred = np.array(eeg_uv, np.float64, order="C")
    centred -= centred.mean(axis=-1, keepdims=True)
    slopes = centred @ ramp / (ramp @ ramp)
    if len(ramp) < 2000:
        return centred - slopes[..., None] * ramp
    for row in np.ndindex(slopes.shape):  # a long row at a time stays in the cache
        centred[row] -= slopes[row] * ramp
    return centred


@lru_cache(16)
def _frame(n_times: int, rate_hz: float) -> tuple[Array, Array, Array]:
    """For windows of one length: the taper with the scaling in it, the frequencies, and the bins to remove."""
    n_edge = min(round(_TAPER_S * rate_hz), n_times // 2)
    taper = np.ones(n_times)
    taper[:n_edge] = np.sin(np.linspace(0, np.pi / 2, n_edge, endpoint=False)) ** 2
    taper[n_times - n_edge :] = taper[:n_edge][::-1]
    frequencies = np.fft.rfftfreq(n_times, 1 / rate_hz)
    removed = frequencies < DRIFT_HZ
    notch_hz = max(_NOTCH_HALF_WIDTH_HZ, rate_hz / n_times + 1e-9)  # a short window smears the hum over more bins
    for mains in MAINS_HZ:
        removed |= np.abs(frequencies - mains) <= notch_hz
    frequencies.flags.writeable = False
    return taper * np.sqrt(2 / (n_times * (taper @ taper))), frequencies, np.flatnonzero(removed)


@lru_cache(16)
def _trends(n_times: int, rate_hz: float, n_bins: int) -> tuple[Array, Array]:
    """The (2, n_times) that measure a window's offset and slope, and the tapered (2, n_bins) of one unit of each."""
    shapes = np.array([np.ones(n_times), np.linspace(-1, 1, n_times)])
    measures = shapes / np.sum(shapes**2, axis=1, keepdims=True)
    return measures.astype(np.float32), np.fft.rfft(shapes * _frame(n_times, rate_hz)[0])[:, :n_bins].copy()


def _lowest_coefficients(eeg_uv: Array, rate_hz: float, n_bins: int) -> Array:
    """The first bins of (n_channels, n_times), detrended and tapered. A few rows at a time stay in the CPU's cache."""
    n_times = eeg_uv.shape[1]
    taper, (measures, trend_bins) = _frame(n_times, rate_hz)[0].astype(np.float32), _trends(n_times, rate_hz, n_bins)
    trends = np.empty((len(eeg_uv), 2))
    short = np.empty((len(eeg_uv), n_times // thinning_step(n_times, n_bins)), np.float32)
    n_rows = max(1, _VALUES_AT_ONCE // n_times)
    for rows in (slice(first, first + n_rows) for first in range(0, len(eeg_uv), n_rows)):
        # A large offset would cost single precision.
        centred = np.asarray(eeg_uv[rows] - eeg_uv[rows, n_times // 2, None], np.float32, order="C")
        trends[rows, 0], trends[rows, 1] = centred @ measures[0], centred @ measures[1]
        centred *= taper
        short[rows] = thinned(centred, n_bins)
    coefficients = low_bins(short, n_times, n_bins)
    coefficients -= _mixed(trends, trend_bins)
    return coefficients


def _mixed(matrix: Array, coefficients: Array) -> Array:
    """A real matrix times a complex one, at half the cost of a complex product."""
    return np.asarray(matrix @ np.ascontiguousarray(coefficients).view(float)).view(complex)


@dataclass(frozen=True)
class Spectrum:
    """Fourier coefficients (n_channels, n_bins), scaled so that a bin's squared modulus is its share of variance.

    `recorded_uv` is the window that they came from, as it was, and `mixing` any matrix that was applied since.
    """

    coefficients: Array
    frequencies_hz: Array
    recorded_uv: Array | None = None
    rate_hz: float = 0.0
    mixing: Array | None = None

    @classmethod
    def of(cls, eeg_uv: Array, rate_hz: float, up_to_hz: float = np.inf) -> "Spectrum":
        """From (n_channels, n_times), with offset, drift and both mains frequencies removed.

        Bins above `up_to_hz` may be left out, which is several times quicker for a fast amplifier.
        """
        taper, frequencies, removed = _frame(eeg_uv.shape[-1], rate_hz)
        n_bins = int(frequencies.searchsorted(up_to_hz)) + 1
        if thinning_step(eeg_uv.shape[-1], n_bins) > 1:
            coefficients = _lowest_coefficients(eeg_uv, rate_hz, n_bins)
            frequencies, removed = frequencies[:n_bins], removed[removed < n_bins]
        else:
            tapered = detrend(eeg_uv)
            tapered *= taper
            coefficients = np.fft.rfft(tapered)
        coefficients[..., removed] = 0
        return cls(coefficients, frequencies, eeg_uv, rate_hz)

    @property
    def samples_uv(self) -> Array | None:
        """The window as (n_channels, n_times), unfiltered and at the full rate."""
        return self.recorded_uv if self.mixing is None or self.recorded_uv is None else self.mixing @ self.recorded_uv

    def mixed(self, matrix: Array) -> "Spectrum":
        """The spectrum of the channels that `matrix` (n_outputs, n_channels) makes from these."""
        mixing = matrix if self.mixing is None else matrix @ self.mixing
        return replace(self, coefficients=_mixed(matrix, self.coefficients), mixing=mixing)

    def of_rows(self, rows: list[int]) -> "Spectrum":
        """The spectrum of these channels alone."""
        if self.mixing is not None:
            return replace(self, coefficients=self.coefficients[rows], mixing=self.mixing[rows])
        recorded_uv = None if self.recorded_uv is None else self.recorded_uv[rows]
        return replace(self, coefficients=self.coefficients[rows], recorded_uv=recorded_uv)

    def trace(self, band: Band, rate_hz: float) -> Array:
        """The band-passed signal in microvolts, at any rate that can carry the band; (n_channels, n_points)."""
        n_points, bins = round(rate_hz / self.frequencies_hz[1]), self.bins(band)
        kept = np.zeros((len(self.coefficients), bins.stop), complex)
        kept[:, bins] = self.coefficients[:, bins]
        return np.fft.irfft(kept, n_points, norm="forward") / np.sqrt(2)

    def bins(self, band: Band) -> slice:
        """The frequency bins from the band's lower edge up to its upper one, in Hz; at least one."""
        low, high = self.frequencies_hz.searchsorted(band).tolist()
        return slice(low, max(high, low + 1))

    def power(self, band: Band) -> Array:
        """Variance in the band, in squared microvolts; (n_channels,)."""
        inside = self.coefficients[..., self.bins(band)]
        return np.asarray(np.vecdot(inside, inside).real)

    def powers(self, bands: Sequence[Band]) -> Array:
        """`power` for many bands at once; (n_bands, n_channels)."""
        edges = self.frequencies_hz.searchsorted(bands)
        edges[:, 1] = np.maximum(edges[:, 1], edges[:, 0] + 1)
        inside, squares = self.coefficients[:, : edges.max()], np.zeros((len(self.coefficients), edges.max() + 1))
        squares[:, : inside.shape[1]] = inside.real**2 + inside.imag**2
        return np.add.reduceat(squares, edges.ravel(), axis=1)[:, ::2].T

    def covariance(self, band: Band) -> Array:
        """Covariance of the band-passed channels; (n_channels, n_channels)."""
        inside = self.coefficients[..., self.bins(band)]
        return (inside @ inside.conj().T).real

    def envelope(self, band: Band) -> Array:
        """Hilbert amplitude in the band, taken back to time at the band's own low rate; (n_channels, n_points)."""
        inside = self.coefficients[..., self.bins(band)]
        return np.abs(np.fft.ifft(inside, _fast_length(2 * inside.shape[-1]), norm="forward")) * np.sqrt(2)

    def coupling(self, slow: Band, fast: Band) -> Array:
        """Phase locking between the slow rhythm and the fast one's envelope filtered in the slow band; 0 to 1."""
        slow_bins, inside = self.bins(slow), self.coefficients[..., self.bins(fast)]
        n_points = _fast_length(2 * max(slow_bins.stop, inside.shape[-1]))
        envelope = np.abs(np.fft.ifft(inside, n_points))
        # Both are shifted down by the slow band's lower edge, which cancels in the phase difference.
        envelope_phase = np.angle(np.fft.ifft(np.fft.fft(envelope)[..., slow_bins], n_points))
        slow_phase = np.angle(np.fft.ifft(self.coefficients[..., slow_bins], n_points))
        return np.abs(np.mean(np.exp(1j * (slow_phase - envelope_phase)), axis=-1))


def _fast_length(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def power_density(eeg_uv: Array, rate_hz: float, segment_s: float = 1.0) -> tuple[Array, Array]:
    """Welch's estimate with the mains left in: frequencies, and (n_channels, n_bins) squared microvolts per hertz."""
    n_segment = min(round(segment_s * rate_hz), eeg_uv.shape[-1])
    # SciPy's `welch` gives the same, but keeps the interpreter busy for long enough to stall the window.
    taper = np.hanning(n_segment + 1)[:-1]
    taper *= np.sqrt(2 / (rate_hz * (taper @ taper)))
    groups = np.array_split(eeg_uv, -(-eeg_uv.size // _VALUES_AT_ONCE)) if eeg_uv.ndim > 1 else [eeg_uv]
    density = np.concatenate([_mean_periodogram(detrend(group), taper) for group in groups if len(group)])
    density[..., [0] if n_segment % 2 else [0, -1]] /= 2  # these have no negative twin
    return np.fft.rfftfreq(n_segment, 1 / rate_hz), density


def _mean_periodogram(eeg_uv: Array, taper: Array) -> Array:
    """Over segments as long as the taper, which overlap by half."""
    segments = sliding_window_view(eeg_uv, len(taper), axis=-1)[..., :: (len(taper) + 1) // 2, :]
    segments = segments - segments.mean(axis=-1, keepdims=True)
    segments *= taper
    coefficients = np.fft.rfft(segments)
    return np.mean(coefficients.real**2 + coefficients.imag**2, axis=-2)


def guess_mains(frequencies_hz: Array, density: Array) -> int | None:
    """Return the mains frequency, 50 or 60 Hz, if one stands clearly above the spectrum beside it."""
    typical = np.median(density, axis=0) + 1e-12
    prominence = {}
    for mains in MAINS_HZ:
        distance = np.abs(frequencies_hz - mains)
        at, beside = typical[distance <= 0.75], typical[(distance > 2) & (distance <= 6)]
        if len(at) and len(beside):
            prominence[int(mains)] = at.max() / np.median(beside)
    best = max(prominence, key=prominence.__getitem__, default=None)
    return best if best and prominence[best] > 4 else None
