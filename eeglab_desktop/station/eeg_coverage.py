"""Which stretches of a running session have EEG."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.tally import estimate_lost
from eeglab_desktop.core.stream import GAP_S, gap_rows

_STRETCH_S = 0.5
_LOOK_BACK_S = 5.0


@dataclass
class _Stretch:
    start: float
    end: float
    n_samples: int


class EegCoverage:
    """Counts the samples in each half second or so, since a trial can be longer than the ring buffer.

    A sample in which no electrode has a number counts as missing. Call `update` often.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._columns = list(reader.info.eeg_columns.values()) or None
        self._next_row = reader.ring.row_at(reader.clock.now() - _LOOK_BACK_S)
        self._newest = -np.inf
        self._stretches: list[_Stretch] = []

    def update(self) -> None:
        """Take in the samples that have arrived since the last call."""
        ring, rate_hz = self._reader.ring, self._reader.tally.rate_hz
        if ring.n_written == self._next_row:
            return
        new = ring.between(self._next_row, ring.n_written, self._columns)
        self._next_row, self._newest = new.stop, float(new.times[-1])
        times = new.times[np.isfinite(new.samples).any(axis=1)]
        for piece in np.split(times, gap_rows(times, rate_hz)) if len(times) else ():
            start, end = float(piece[0]) - 1 / rate_hz, float(piece[-1])
            last = self._stretches[-1] if self._stretches else None
            if not last or start - last.end > GAP_S:
                self._stretches.append(_Stretch(start, end, len(piece)))
            elif last.end - last.start < _STRETCH_S:
                last.end, last.n_samples = end, last.n_samples + len(piece)
            else:
                self._stretches.append(_Stretch(last.end, end, len(piece)))

    def has_passed(self, time: float) -> bool:
        """Whether a sample of this time or a later one has arrived."""
        return self._newest >= time

    def is_flowing(self) -> bool:
        """Whether samples are arriving now."""
        return self._reader.health().state == "streaming"

    def lost_s(self, start: float, end: float) -> float:
        """Seconds of EEG missing between two times. While samples flow, those still on their way are not missing."""
        if self.is_flowing():
            end = min(end, self._newest)
        if end <= start:
            return 0.0
        covered_s = n_samples = 0.0
        for stretch in takewhile(lambda stretch: stretch.end > start, reversed(self._stretches)):
            if (shared_s := min(end, stretch.end) - max(start, stretch.start)) > 0:
                covered_s += shared_s
                n_samples += stretch.n_samples * shared_s / (stretch.end - stretch.start)
        rate_hz, span_s = self._reader.tally.likely_rate_hz, end - start
        return estimate_lost(round(n_samples) + 1, span_s, span_s - covered_s, rate_hz) / rate_hz
