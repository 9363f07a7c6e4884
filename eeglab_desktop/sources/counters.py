"""What a device's own sample counter says about lost, repeated and reordered samples."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.stream import Array, Chunk

_FURTHEST_BACK = 8


@dataclass
class Counter:
    """Follows a counter that rises by `step` every `shared_by` samples and wraps at `modulus`.

    With no modulus, a large step back is taken as a wrap or a restart, and a loss across it is left to the clock.
    """

    modulus: int | None = None
    step: int = 1
    shared_by: int = 1

    def __post_init__(self) -> None:
        self._last: int | None = None
        self._recent: deque[int] = deque(maxlen=_FURTHEST_BACK)

    def split(self, counts: Array, samples: Array, arrival: float, times: Array | None = None) -> list[Chunk]:
        """The rows as chunks, cut wherever samples are missing.

        A repeated row is dropped. So is one that comes after its successor: its place was already stored as lost.
        """
        if not np.isfinite(counts).all():
            return [Chunk(samples, arrival, times)]
        values = counts.astype(np.int64)
        if self._last is not None and np.all(np.diff(values, prepend=self._last) == self.step):
            self._last = int(values[-1])
            self._recent.extend(values[-_FURTHEST_BACK:].tolist())
            return [Chunk(samples, arrival, times)]
        runs: list[tuple[int, list[int]]] = [(0, [])]
        repeated = reordered = 0
        for row, value in enumerate(values.tolist()):
            ahead = self._steps_ahead(value)
            if ahead < 0 or (ahead == 0 and self.shared_by == 1):
                repeated += value in self._recent
                reordered += value not in self._recent
                continue
            if ahead > 1:
                runs.append(((ahead - 1) * self.shared_by, []))
            runs[-1][1].append(row)
            self._last = value
            self._recent.append(value)
        chunks = [Chunk(samples[rows], arrival, None if times is None else times[rows], lost) for lost, rows in runs]
        return [replace(chunks[0], repeated=repeated, reordered=reordered), *chunks[1:]]

    def n_unbroken(self, counts: Array) -> int:
        """How many of the first rows follow on from the last one with none missing."""
        steps = np.diff(counts, prepend=counts[0] - self.step if self._last is None else self._last)
        steps = steps % self.modulus if self.modulus else steps
        follows = (steps == self.step) | ((steps == 0) & (self.shared_by > 1))
        return len(counts) if follows.all() else int(follows.argmin())

    def _steps_ahead(self, value: int) -> int:
        if self._last is None:
            return 1
        ahead = value - self._last
        if self.modulus:
            ahead = (ahead + _FURTHEST_BACK) % self.modulus - _FURTHEST_BACK
        return 1 if ahead < -_FURTHEST_BACK else ahead // self.step

    def forget(self) -> None:
        """After a silence the counter may have gone round any number of times."""
        self._last = None
