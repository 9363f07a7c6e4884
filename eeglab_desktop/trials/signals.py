"""A participant's trials as filtered EEG on an even grid, which is what the standard analyses start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from eeglab_desktop.core.channels import canonical_name, find_column
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place, Recording, gap_rows
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.study.breaks import with_breaks_as_rows
from eeglab_desktop.trials.selection import Example, Selection

Edges = tuple[float | None, float | None]  # of a band in Hz; None leaves that side unfiltered


@dataclass(frozen=True)
class Signal:
    """A stretch of EEG. `eeg_uv` is (n_channels, n_times); `times`, on the part's clock, and `is_good` are (n_times,).

    A sample is not good in a gap, beside a break, where the song did not play, or where the cleaning rejected it.
    The EEG is finite everywhere, and zero in a gap.
    """

    eeg_uv: Array
    rate_hz: float
    times: Array
    is_good: Array

    def index_of(self, times: Array) -> Array:
        """The sample nearest to each time. A time outside the signal gives an index outside it."""
        inside = np.clip(times, self.times[0], self.times[-1])
        places = np.interp(inside, self.times, np.arange(len(self.times))) + (times - inside) * self.rate_hz
        return np.rint(places).astype(int)


class SignalReader:
    """Reads one participant's trials, all with the same `channels` in the same order.

    `chosen` has the rows of the electrodes that the user named, or of all. `warnings` says what was left out.
    """

    def __init__(self, selection: Selection, named: Sequence[str] = (), *, only_named: bool = False) -> None:
        self.selection, self.warnings = selection, list[str]()
        present = selection.shared_channels()
        rows = [_row_of(name, present) for name in named] or list(range(len(present)))
        self.channels = [present[row] for row in rows] if only_named else present
        self.chosen = list(range(len(rows))) if only_named else rows
        self.places: dict[str, Place] = selection.places()

    def read(
        self, example: Example, band_hz: Edges, lowest_rate_hz: float | None = None, margin_s: float = 0.0
    ) -> Signal:
        """The whole trial, with its cues and with `margin_s` more on both sides where that was recorded.

        The filter is MNE's default one. With `lowest_rate_hz`, every n-th sample is kept, so that the rate stays at
        or above that. Ask for at least three times the band's upper edge.
        """
        rate_hz = example.part.info.rate_hz
        taps = _filter_taps(rate_hz, band_hz)
        start, end = example.trial.whole[0] - margin_s, example.trial.whole[1] + margin_s
        lead_s = len(taps) / 2 / rate_hz
        recording = with_breaks_as_rows(example.part.read(start - lead_s, end + lead_s))
        if not len(recording.times):
            return Signal(np.zeros((len(self.channels), 0), np.float32), rate_hz, np.zeros(0), np.zeros(0, bool))
        columns = np.array([find_column(name, recording.info.good_columns) for name in self.channels])
        eeg_uv, times, is_good = _filtered_on_a_grid(recording, columns, taps)
        for first, last in example.trial.cuts:
            is_good &= (times < first) | (times >= last)
        step = max(1, int(rate_hz / lowest_rate_hz + 0.01)) if lowest_rate_hz and band_hz[1] else 1
        kept = slice(*np.searchsorted(times, [start - 1e-7, end - 1e-7]), step)
        return Signal(np.ascontiguousarray(eeg_uv[:, kept]), rate_hz / step, times[kept], is_good[kept])


def _row_of(name: str, present: list[str]) -> int:
    rows = {each: row for row, each in enumerate(present)}
    row = find_column(canonical_name(name), rows)
    if row is None:
        raise UserError(f"There is no good electrode called '{name}'. Choose among: {' '.join(present)}.")
    return row


@lru_cache(maxsize=16)
def _filter_taps(rate_hz: float, band_hz: Edges) -> Array:
    from mne.filter import create_filter

    low, high = band_hz
    high = high if high and high < rate_hz / 2 else None
    return np.asarray(create_filter(None, rate_hz, low, high, verbose="error") if low or high else [1], np.float32)


def _filtered_on_a_grid(recording: Recording, columns: Array, taps: Array) -> tuple[Array, Array, Array]:
    """Each unbroken run is filtered by itself, and put where it belongs in time."""
    from scipy.signal import oaconvolve

    times, rate_hz = recording.times, recording.info.rate_hz
    after_gaps, missing = gap_rows(times, rate_hz), np.zeros(len(times), int)
    missing[after_gaps] = np.round((times[after_gaps] - times[after_gaps - 1]) * rate_hz) - 1
    rows = np.arange(len(times)) + np.cumsum(missing)
    eeg_uv, is_good = np.zeros((len(columns), rows[-1] + 1), np.float32), np.zeros(rows[-1] + 1, bool)
    for first, stop in pairwise(sorted({0, *after_gaps.tolist(), *recording.breaks, len(times)})):
        run, there = recording.samples[first:stop].T[columns], slice(rows[first], rows[stop - 1] + 1)
        is_good[there] = np.isfinite(run).all(axis=0)
        run = bridge_missing(run)
        padded = np.pad(run - run.mean(axis=1, keepdims=True), ((0, 0), (len(taps) // 2,) * 2), "reflect")
        eeg_uv[:, there] = oaconvolve(padded, taps[None], "valid", axes=1)
    is_good[rows[list(recording.breaks)]] = False
    return eeg_uv, np.interp(np.arange(len(is_good)), rows, times), is_good
