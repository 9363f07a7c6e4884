"""From a part on disk to filtered EEG on an even grid. It is read in pieces, so only the result must fit in memory."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import GAP_S, Array
from eeglab_desktop.study.breaks import BREAKS
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning.filters import Edges, filter_taps, runs_in
from eeglab_desktop.trials.dropouts import STUCK_S, blank_dropouts, true_stretches

_SHORTEST_RUN_S = 0.25
_ROWS_IN_A_PIECE = 2**14
_MOST_VALUES = 500_000_000  # 2 GB
_KERNEL_REACH = 8  # samples on each side, from which one between samples is worked out
_SAME_SAMPLE = 1e-3


@dataclass(frozen=True)
class Signal:
    """A stretch of EEG. `eeg_uv` is (n_channels, n_times); `times`, on the part's clock, and `is_good` are (n_times,).

    A sample is not good in a gap, beside a break, where an electrode is flat or missing, where the song did not play,
    or where the cleaning rejected it. The EEG is finite everywhere, and zero in a gap.
    """

    eeg_uv: Array
    rate_hz: float
    times: Array
    is_good: Array

    def index_of(self, times: Array) -> Array:
        """The sample nearest to each time. A time outside the signal gives an index outside it."""
        return np.rint(self._places(times)).astype(int)

    def at(self, times: Array) -> tuple[Array, Array]:
        """The (n_channels, n) EEG at these times, also between samples, and whether each is good.

        `signal.at(trial.time_at(seconds))` is the EEG at moments of the stimulus, corrected for pulses and drift.
        """
        if not len(self.times):
            return np.zeros((len(self.eeg_uv), len(times)), np.float32), np.zeros(len(times), bool)
        from scipy.sparse import csr_array

        places, last = self._places(times), len(self.times) - 1
        nearest = np.clip(np.rint(places), 0, last).astype(int)
        is_inside = (places > -1) & (places < last + 1)
        if np.all(np.abs(places - nearest)[is_inside] < _SAME_SAMPLE):
            return self.eeg_uv[:, nearest] * is_inside, self.is_good[nearest] & is_inside
        rows = nearest[:, None] + np.arange(-_KERNEL_REACH, _KERNEL_REACH + 1)
        offsets = (rows - np.clip(places, 0, last)[:, None]).astype(np.float32)
        weights = np.sinc(offsets) * np.cos(offsets * np.float32(np.pi / 2 / (_KERNEL_REACH + 0.5))) ** 2
        weights *= is_inside[:, None] / weights.sum(axis=1, keepdims=True)
        rows = np.clip(rows, 0, last)
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        kernel = csr_array((weights.ravel(), rows.ravel(), starts), shape=(len(rows), last + 1))
        return np.ascontiguousarray((kernel @ self.eeg_uv.T).T), self.is_good[rows].all(axis=1) & is_inside

    def _places(self, times: Array) -> Array:
        if not len(self.times):
            return np.full(np.shape(times), -1.0)
        inside = np.clip(times, self.times[0], self.times[-1])
        return np.interp(inside, self.times, np.arange(len(self.times))) + (times - inside) * self.rate_hz


@dataclass
class Flaws:
    """What was wrong in a stretch that was read, in seconds. `columns` are those that were flat or missing."""

    unusable_s: float = 0.0
    bridged_s: float = 0.0
    in_short_runs_s: float = 0.0
    columns: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Filter:
    """MNE's default FIR filter, with the cleaning's notches if `mains_hz` is given. Every `step`-th sample is kept."""

    rate_hz: float
    band_hz: Edges
    step: int = 1
    mains_hz: float = 0.0

    @property
    def reach(self) -> int:
        """How many samples are needed on each side of a stretch, as a multiple of `step`."""
        return -(-max(len(_taps(self)) // 2, round(1.5 * STUCK_S * self.rate_hz)) // self.step) * self.step

    def apply(self, samples: Array) -> Array:
        """(n_channels, n_kept) from (n_samples, n_channels), which has `reach` samples more at each end."""
        from scipy import fft

        n_kept, first = (len(samples) - 2 * self.reach - 1) // self.step + 1, self.reach // self.step
        if len(_taps(self)) == 1 and self.step == 1:
            return samples[first : first + n_kept].T
        n_out = fft.next_fast_len(-(-len(samples) // self.step), real=True)
        level = samples[:: max(1, len(samples) // 64)].mean(axis=0)  # a large offset would cost single precision
        centred = np.zeros((n_out * self.step, samples.shape[1]), np.float32)
        np.subtract(samples, level, out=centred[: len(samples)])
        gains = _gains(self, n_out)
        spectrum = fft.rfft(centred, axis=0)[: len(gains)] * gains[:, None]
        filtered = fft.irfft(spectrum, n_out, axis=0)[first : first + n_kept]
        return np.asarray(filtered + level * gains[0] * self.step).T


@lru_cache(maxsize=16)
def _taps(design: Filter) -> Array:
    if (low := design.band_hz[0]) and low >= design.rate_hz / 2:
        raise UserError(f"This EEG ends at {design.rate_hz / 2:g} Hz, half of its rate. Choose a lower band.")
    return filter_taps(design.rate_hz, design.band_hz, design.mains_hz).astype(float)


@lru_cache(maxsize=32)
def _gains(design: Filter, n_out: int) -> Array:
    """The filter's response up to half of the rate that is kept. Dropping the rest of the spectrum thins the signal."""
    taps = _taps(design)
    centred = np.roll(np.pad(taps, (0, n_out * design.step - len(taps))), -(len(taps) // 2))
    return (np.fft.rfft(centred).real[: n_out // 2 + 1] / design.step).astype(np.float32)


def read_filtered(part: Part, columns: Array, design: Filter, start: float, end: float) -> tuple[Signal, Flaws]:
    """These columns between two times. Each unbroken run is filtered by itself, and put where it belongs in time."""
    rate_hz, step, reach, flaws = design.rate_hz, design.step, design.reach, Flaws()
    first, stop = np.searchsorted(part.times, [start - 1e-7, end - 1e-7]).tolist()
    if first >= stop:
        return Signal(np.zeros((len(columns), 0), np.float32), rate_hz / step, np.zeros(0), np.zeros(0, bool)), flaws
    offset = max(0, first - reach)
    times = part.times[offset : stop + reach]
    grid = np.cumsum(np.maximum(np.rint(np.diff(times, prepend=times[0]) * rate_hz), 1))  # lost samples keep a place
    grid -= grid[first - offset]
    n_times = int(grid[stop - 1 - offset]) // step + 1
    if n_times * len(columns) > _MOST_VALUES:
        raise UserError(f"A trial of {end - start:.0f} s does not fit in memory. Import it as shorter trials.")
    eeg_uv, is_good = np.zeros((len(columns), n_times), np.float32), np.zeros(n_times, bool)
    breaks = np.searchsorted(times, part.marker_times(BREAKS)).tolist()
    n_in_piece = max(_ROWS_IN_A_PIECE, 8 * reach) // step
    for begin, until in runs_in(times, rate_hz, breaks):
        run = grid[begin:until]
        kept = range(max(0, -(-int(run[0]) // step)), min(n_times, int(run[-1]) // step + 1))
        for lowest in kept[::n_in_piece]:
            there = slice(lowest, min(lowest + n_in_piece, kept.stop))
            wanted = range(there.start * step - reach, (there.stop - 1) * step + reach + 1)
            samples, is_bad = _piece(part, columns, offset + begin, run, wanted, design, flaws)
            eeg_uv[:, there], is_good[there] = design.apply(samples), ~is_bad
        is_whole_run = (begin > 0 or offset == 0) and (until < len(times) or stop + reach >= part.n_samples)
        if kept and run[-1] - run[0] < _SHORTEST_RUN_S * rate_hz:
            is_good[kept.start : kept.stop] = False
        elif is_whole_run and run[-1] - run[0] < len(_taps(design)):
            flaws.in_short_runs_s += len(kept) * step / rate_hz
        if kept and run[0] > 0:  # so that no window spans a break, or a gap that is shorter than a step
            is_good[kept.start if begin in breaks else kept.start - 1] = False
    return Signal(eeg_uv, rate_hz / step, np.interp(np.arange(n_times) * step, grid, times), is_good), flaws


def _piece(
    part: Part, columns: Array, offset: int, run: Array, wanted: range, design: Filter, flaws: Flaws
) -> tuple[Array, Array]:
    """The `wanted` places of a run whose first row is `offset`, and which of the samples to be kept are bad."""
    first, stop = np.searchsorted(run, [wanted.start, wanted.stop]).tolist()
    samples, places = part.samples(offset + first, offset + stop), (run[first:stop] - run[first]).astype(int)
    if not np.array_equal(columns, np.arange(samples.shape[1])):
        samples = samples.take(columns, axis=1)
    if places[-1] >= len(places):
        stored, samples = samples, np.full((places[-1] + 1, len(columns)), np.nan, np.float32)
        samples[places] = stored
    padding = (int(run[first]) - wanted.start, wanted.stop - 1 - int(run[stop - 1]))
    blank_dropouts(samples, design.rate_hz, (padding[0] > 0, padding[1] > 0))
    is_bridged, is_bad, bad_columns = _mend(samples, design.rate_hz)
    if any(padding):
        samples = np.pad(samples, (padding, (0, 0)), "reflect", reflect_type="odd")
    inside = slice(design.reach, len(wanted) - design.reach - 1 + design.step)
    is_bad = np.asarray(np.pad(is_bad, padding)[inside].reshape(-1, design.step).any(axis=1))
    flaws.bridged_s += np.count_nonzero(np.pad(is_bridged, padding)[inside]) / design.rate_hz
    flaws.unusable_s += np.count_nonzero(is_bad) * design.step / design.rate_hz
    flaws.columns |= set(columns[bad_columns].tolist()) if is_bad.any() else set()
    return samples, is_bad


def _mend(samples: Array, rate_hz: float) -> tuple[Array, Array, list[int]]:
    """Draw a line through what is missing, in place.

    Returns the rows of holes so short that windows may span them, the rows of longer ones, and the latter's columns.
    """
    is_bridged, is_bad, bad_columns = np.zeros(len(samples), bool), np.zeros(len(samples), bool), []
    with np.errstate(invalid="ignore", over="ignore"):
        has_holes = ~np.isfinite(samples.sum(axis=0))
    for column in np.flatnonzero(has_holes).tolist():
        is_hole = ~np.isfinite(samples[:, column])
        holes, known = np.flatnonzero(is_hole), np.flatnonzero(~is_hole)
        samples[holes, column] = np.interp(holes, known, samples[known, column]) if len(known) else 0
        is_bridged |= is_hole
        for first, stop in true_stretches(is_hole, min(len(samples), int(GAP_S * rate_hz) + 1)):
            is_bad[first:stop] = True
            bad_columns.append(column)
    return is_bridged & ~is_bad, is_bad, bad_columns
