"""The newest samples, for plots and predictions."""

import threading
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array


@dataclass(frozen=True)
class Stretch:
    """A copy of some rows. `stop` counts the rows that were ever written, up to and including the last of these."""

    samples: Array
    times: Array
    stop: int


def _as_index(columns: list[int] | None) -> slice | list[int]:
    """Neighbouring columns become a slice, which is copied several times faster while the writer waits."""
    if columns and columns == list(range(columns[0], columns[-1] + 1)) and columns[0] >= 0:
        return slice(columns[0], columns[-1] + 1)
    return slice(None) if columns is None else columns


class RingBuffer:
    """Holds the newest samples and their times. Rows are numbered from the first that was ever written."""

    def __init__(self, capacity: int, n_channels: int) -> None:
        self._samples = np.zeros((capacity, n_channels), np.float32)
        self._times = np.zeros(capacity)
        self._changed = threading.Condition()
        self.capacity, self.n_written = capacity, 0
        self._oldest = 0

    def grow(self, capacity: int) -> None:
        """Rows keep their numbers. It never shrinks."""
        with self._changed:
            if capacity > self.capacity:
                kept = self.latest(self.capacity)
                self._samples = np.zeros((capacity, self._samples.shape[1]), np.float32)
                self._times, self.capacity = np.zeros(capacity), capacity
                self._put(kept.samples, kept.times)

    def _pieces(self, first: int, stop: int) -> tuple[slice, slice]:
        """Where these rows lie: up to the buffer's end, and on from its start."""
        start = first % self.capacity
        end = start + stop - first
        return slice(start, min(self.capacity, end)), slice(0, max(0, end - self.capacity))

    def _put(self, samples: Array, times: Array) -> None:
        """As the newest rows."""
        row = max(0, len(times) - self.capacity)
        for piece in self._pieces(self.n_written - len(times) + row, self.n_written):
            if piece.stop > piece.start:
                rows = slice(row, row := row + piece.stop - piece.start)
                self._samples[piece], self._times[piece] = samples[rows], times[rows]

    def write(self, samples: Array, times: Array) -> None:
        """Add samples (n_samples, n_channels) and their times (n_samples,) in seconds, over the oldest."""
        with self._changed:
            self.n_written += len(times)
            self._oldest = max(self._oldest, self.n_written - self.capacity)
            self._put(samples, times)
            self._changed.notify_all()

    def wait_for_more(self, timeout_s: float) -> bool:
        """Wait for the next write. Returns whether it came in time."""
        with self._changed:
            return self._changed.wait(timeout_s)

    def between(self, first: int, stop: int, columns: list[int] | None = None) -> Stretch:
        """Those of the rows from `first` up to `stop` that are still here."""
        wanted = _as_index(columns)
        with self._changed:
            stop = min(stop, self.n_written)
            pieces = self._pieces(min(stop, max(first, self._oldest)), stop)
            chosen = [self._samples[piece, wanted] for piece in pieces]
            return Stretch(np.concatenate(chosen), np.concatenate([self._times[piece] for piece in pieces]), stop)

    def latest(self, n_rows: int, *, after: int = 0, columns: list[int] | None = None) -> Stretch:
        """Up to `n_rows` of the newest rows, leaving out the first `after` that were ever written."""
        with self._changed:
            return self.between(max(after, self.n_written - n_rows), self.n_written, columns)

    def row_at(self, time: float) -> int:
        """The first row still here that is not earlier; `n_written` if there is none yet."""
        with self._changed:
            pieces = self._pieces(self._oldest, self.n_written)
            return self._oldest + sum(int(np.searchsorted(self._times[piece], time)) for piece in pieces)
