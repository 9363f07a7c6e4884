"""Filtering a part a block at a time, so that memory does not grow with its length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from eeglab_desktop.core.channels import find_column
from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.study.breaks import BREAKS
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.dropouts import blank_dropouts

Edges = tuple[float | None, float | None]  # of a band in Hz; None or zero leaves that side unfiltered
JUDGED_BAND = (1.0, 40.0)  # electrodes, components and stretches are judged here, whatever the recipe's band
ALPHA_BAND = (7.0, 14.0)
_NOTCH_HALF_WIDTH_HZ, _NOTCH_SLOPE_HZ, _MOST_HARMONICS = 0.5, 1.0, 10
_NOTCH_REACH_HZ = _NOTCH_HALF_WIDTH_HZ + _NOTCH_SLOPE_HZ


@lru_cache(maxsize=32)
def filter_taps(rate_hz: float, band_hz: Edges, mains_hz: float = 0.0) -> Array:
    """MNE's default zero-phase filter for the band, with a notch at the mains and at each harmonic that it passes."""
    from mne.filter import create_filter

    low, high = (edge if edge and edge < rate_hz / 2 else None for edge in band_hz)
    taps = create_filter(None, rate_hz, low, high, verbose="error") if low or high else np.ones(1)
    highest_hz = min(rate_hz / 2 - _NOTCH_REACH_HZ, 1.25 * high if high else np.inf)
    lines = [hz for hz in mains_hz * np.arange(1, _MOST_HARMONICS + 1) if 0 < hz < highest_hz]
    stops = [(hz - _NOTCH_HALF_WIDTH_HZ, hz + _NOTCH_HALF_WIDTH_HZ) for hz in lines]
    return with_stop_bands(taps, rate_hz, stops)


def notches_within(mains_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """The mains frequency and those of its harmonics whose notches take something from this range."""
    lines = (mains_hz * harmonic for harmonic in range(1, _MOST_HARMONICS + 1))
    return [hz for hz in lines if hz and low_hz - _NOTCH_REACH_HZ < hz < high_hz + _NOTCH_REACH_HZ]


def with_stop_bands(taps: Array, rate_hz: float, bands: Sequence[tuple[float, float]]) -> Array:
    """A filter that also takes out these bands."""
    from mne.filter import create_filter
    from scipy.signal import fftconvolve

    if bands:
        lows, highs = np.array(bands).T
        slopes = {"l_trans_bandwidth": _NOTCH_SLOPE_HZ, "h_trans_bandwidth": _NOTCH_SLOPE_HZ}
        stop = create_filter(None, rate_hz, highs + _NOTCH_SLOPE_HZ, lows - _NOTCH_SLOPE_HZ, **slopes, verbose="error")
        taps = fftconvolve(taps, stop)
    return np.asarray(taps, np.float32)


@dataclass(frozen=True)
class Block:
    """The rows of a part from `first` up to `stop`, inside a `run` of rows that has no gap and no break."""

    part: Part
    run: tuple[int, int]
    first: int
    stop: int

    def read(self, columns: Sequence[int], taps: Array, *, blanked: bool = False) -> tuple[Array, Array]:
        """These columns as recorded and as filtered, both (n_columns, n_times). The filter stays within the run.

        Dropouts are bridged before filtering. With `blanked`, they are NaN in the recorded samples.
        """
        from scipy.signal import oaconvolve

        half = len(taps) // 2
        first, stop = max(self.run[0], self.first - half), min(self.run[1], self.stop + half)
        recorded = np.ascontiguousarray(self.part.samples(first, stop)[:, list(columns)].T)
        with_holes = recorded if blanked else recorded.copy()
        blank_dropouts(with_holes.T, self.part.info.rate_hz, (first == self.run[0], stop == self.run[1]))
        bridged = bridge_missing(with_holes).astype(np.float32, copy=False)
        offsets = bridged.mean(axis=1, keepdims=True)
        pads = (half - (self.first - first), half - (stop - self.stop))
        padded = np.pad(bridged - offsets, ((0, 0), pads), "reflect", reflect_type="odd")  # as MNE pads
        filtered = oaconvolve(padded, taps[None], "valid", axes=1)
        if taps.sum() > 0.5:  # no high-pass, so the offset belongs to the signal
            filtered += offsets
        return recorded[:, self.first - first : self.stop - first], filtered


def blocks_of(part: Part, n_rows: int) -> Iterator[Block]:
    """The whole part, in blocks of at most `n_rows`."""
    for run in runs_of(part):
        for first in range(*run, n_rows):
            yield Block(part, run, first, min(first + n_rows, run[1]))


def runs_of(part: Part) -> list[tuple[int, int]]:
    """The first row of each stretch that has no gap and no break, and the row after its last."""
    return runs_in(part.times, part.info.rate_hz, np.searchsorted(part.times, part.marker_times(BREAKS)).tolist())


def runs_in(times: Array, rate_hz: float, break_rows: Sequence[int]) -> list[tuple[int, int]]:
    """The same for some of a part's times."""
    return list(pairwise(sorted({0, *gap_rows(times, rate_hz).tolist(), *break_rows, len(times)})))


def columns_of(part: Part, names: Sequence[str]) -> list[int]:
    """The columns of electrodes or EOG channels that the part is known to have."""
    others = {channel.name: column for column, channel in enumerate(part.info.channels)}
    found = ((name, find_column(name, part.info.good_columns)) for name in names)
    return [others[name] if column is None else column for name, column in found]
