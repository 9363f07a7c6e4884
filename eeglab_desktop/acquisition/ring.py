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


class RingBuffer:
    def __init__(self, capacity: int, n_channels: int) -> None:
        self._samples = np.zeros((capacity, n_channels), np.float32)
        self._times = np.zeros(capacity)
        self._lock = threading.Lock()
        self.n_written = 0

    def write(self, samples: Array, times: Array) -> None:
        capacity = len(self._times)
        with self._lock:
            self.n_written += len(times)
            rows = np.arange(self.n_written - min(len(times), capacity), self.n_written) % capacity
            self._samples[rows], self._times[rows] = samples[-capacity:], times[-capacity:]

    def latest(self, n_rows: int, *, after: int = 0, columns: list[int] | None = None) -> Stretch:
        """Up to `n_rows` of the newest rows, leaving out the first `after` that were ever written."""
        capacity = len(self._times)
        with self._lock:
            first = min(self.n_written, max(after, self.n_written - min(n_rows, capacity)))
            rows = np.arange(first, self.n_written) % capacity
            stretch = Stretch(self._samples[rows], self._times[rows], self.n_written)
        return stretch if columns is None else Stretch(stretch.samples[:, columns], stretch.times, stretch.stop)
