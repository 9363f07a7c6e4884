"""The signal as the Signal tab draws it. These filters work on copies and never touch what is stored."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.core.stream import GAP_S, Array
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.dsp.spectra import RHYTHMS, guess_mains, power_density

LONGEST_SPAN_S = 30
_ARTEFACT_SWING_UV, _ARTEFACT_BLOCK_S = 150.0, 0.25
_SPECTRUM_S = 4.0


@dataclass(frozen=True)
class DisplayFilters:
    """The filters of the drawn traces. None turns one off."""

    high_pass_hz: float | None = 1.0
    low_pass_hz: float | None = 45.0
    notch_hz: float | None = None


@dataclass(frozen=True)
class Traces:
    """The lines that are drawn for a stretch of signal.

    `values` is (n_channels, n_points), with NaN where the line breaks. `artefacts` is (n, 2) start and end times.
    """

    times: Array
    values: Array
    artefacts: Array


class TraceFeed:
    """Filters each new sample of some columns once, and reduces what is in view to a low and a high for each pixel."""

    def __init__(
        self,
        ring: RingBuffer,
        rate_hz: float,
        columns: list[int],
        filters: DisplayFilters,
        longest_s: float = LONGEST_SPAN_S,
    ) -> None:
        from scipy import signal

        self._source, self._columns, self._rate_hz = ring, columns, rate_hz
        self._centre = filters.high_pass_hz is None
        sections = [np.array([[1.0, 0, 0, 1, 0, 0]])]
        for kind, order, edge_hz in (("highpass", 2, filters.high_pass_hz), ("lowpass", 6, filters.low_pass_hz)):
            if edge_hz and edge_hz < self._rate_hz / 2:
                sections.append(signal.butter(order, edge_hz, kind, fs=self._rate_hz, output="sos"))
        if filters.notch_hz and filters.notch_hz < self._rate_hz / 2:
            sections.append(signal.tf2sos(*signal.iirnotch(filters.notch_hz, 15, self._rate_hz)))
        self._sections = np.vstack(sections)
        self._state: Array | None = None
        self._last_good = np.zeros(len(columns))
        self._capacity = round(longest_s * self._rate_hz)
        self._filtered = RingBuffer(self._capacity, len(columns))
        self._n_taken = 0
        self._pixels: tuple[Array, ...] = ()
        self._pixels_for, self._first_pixel = (0, 0), 0

    def _catch_up(self, most_values: int | None) -> None:
        from scipy import signal

        source = self._source
        first = max(self._n_taken, source.n_written - min(self._capacity, source.capacity))
        new = source.between(
            first, first + (most_values // len(self._columns) if most_values else self._capacity), self._columns
        )
        self._n_taken = new.stop
        if not len(new.times):
            return
        finite = np.isfinite(new.samples)
        values = new.samples if finite.all() else bridge_missing(np.vstack([self._last_good, new.samples]).T).T[1:]
        self._last_good = values[-1]
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[..., None] * values[0]
        filtered, self._state = signal.sosfilt(self._sections, values, axis=0, zi=self._state)
        self._filtered.write(np.where(finite, filtered, np.nan), new.times)

    def _reduce(self, n_rows: int, per_pixel: int) -> tuple[Array, ...]:
        """`_extremes` of the newest rows. Pixels that the last call made are kept."""
        stop = self._filtered.n_written
        first = -(-max(0, stop - min(n_rows, self._capacity)) // per_pixel)
        same_view = self._pixels_for == (n_rows, per_pixel)
        kept = [each[first - self._first_pixel :] for each in self._pixels] if same_view else []
        new = self._filtered.between((first + (len(kept[0]) if kept else 0)) * per_pixel, stop)
        added = _extremes(new.samples, new.times, stop, per_pixel)
        self._pixels = tuple(map(np.concatenate, zip(kept, added, strict=True))) if kept else added
        self._pixels_for, self._first_pixel = (n_rows, per_pixel), first
        return self._pixels

    def traces(self, span_s: float, n_pixels: int, most_values: int | None = None) -> Traces:
        """With `most_values`, a backlog is worked off over several calls, so that none of them takes long."""
        self._catch_up(most_values)
        per_pixel = max(1, round(span_s * self._rate_hz / max(n_pixels, 1)))
        times, lows, highs = self._reduce(round(span_s * self._rate_hz), per_pixel)
        values = np.stack([lows, highs], axis=1).reshape(-1, len(self._columns)) if per_pixel > 1 else lows
        points = np.repeat(times, 2) if per_pixel > 1 else times
        if self._centre and len(values):
            values = values - np.nan_to_num(np.ma.masked_invalid(values).mean(axis=0).filled(0))
        breaks = np.flatnonzero(np.diff(points) > GAP_S + per_pixel / self._rate_hz) + 1
        if len(breaks):
            points, values = np.insert(points, breaks, points[breaks]), np.insert(values, breaks, np.nan, axis=0)

        per_block = max(1, round(_ARTEFACT_BLOCK_S * self._rate_hz / per_pixel))
        stop = self._filtered.n_written // per_pixel
        starts, block_lows, _ = _extremes(lows, times, stop, per_block)
        swings = _extremes(highs, times, stop, per_block)[2] - block_lows
        starts = starts[np.any(swings > _ARTEFACT_SWING_UV, axis=1)]
        return Traces(points, values.T, np.column_stack([starts, starts + per_block * per_pixel / self._rate_hz]))


def _extremes(samples: Array, times: Array, stop: int, size: int) -> tuple[Array, Array, Array]:
    """Each block's first time, lows and highs. Blocks are fixed to the stream's start, or the picture would shimmer."""
    last = len(times) - stop % size
    rows = slice(last % size, last) if last > 0 else slice(0, 0)
    blocks = samples[rows].reshape(-1, size, samples.shape[1])
    return times[rows][::size], blocks.min(axis=1), blocks.max(axis=1)


@dataclass(frozen=True)
class SpectrumView:
    """The power spectrum as it is drawn.

    `density` is the median over the good electrodes; `band_shares` add up to one.
    """

    frequencies_hz: Array
    density: Array
    band_shares: dict[str, float]
    mains_hz: int | None


def spectrum_view(reader: Reader) -> SpectrumView | None:
    """Return the spectrum of the newest EEG, or None with under a second of it or no good electrode."""
    rate_hz, columns = reader.tally.rate_hz, list(reader.info.good_columns.values())
    stretch = reader.ring.latest(round(_SPECTRUM_S * rate_hz), columns=columns)
    if len(stretch.times) < rate_hz or not columns:
        return None
    hz, density = power_density(bridge_missing(stretch.samples.T), rate_hz)
    typical = np.median(density, axis=0) + 1e-9
    powers = {rhythm: float(typical[(hz >= low) & (hz < high)].sum()) for rhythm, (low, high) in RHYTHMS.items()}
    shares = {rhythm: power / (sum(powers.values()) or 1) for rhythm, power in powers.items()}
    return SpectrumView(hz, typical, shares, guess_mains(hz, typical[None]))
