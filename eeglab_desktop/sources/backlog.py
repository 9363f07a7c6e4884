"""When samples would have arrived, had the program not been held up.

While the program is suspended, samples wait in the system's buffers, and a full buffer drops the newest. So what is
read at once afterwards follows on from the last sample before the stall, and any loss lies at its end.
"""

from collections import deque

import numpy as np

from eeglab_desktop.core.sample_times import BLOCK_S, robust_period

_STALL_S, _WORTH_A_WARNING_S = 0.25, 2.0
_MEMORY_S = 60.0


class Backlog:
    """Notices a stall by the time between two reads, and dates the samples that waited by the pace before it."""

    def __init__(self) -> None:
        self._count = 0
        self._arrivals: deque[tuple[int, float]] = deque()
        self._last_read: float | None = None
        self._line: tuple[float, float] | None = None  # the time of sample zero, and seconds per sample
        self._warning = ""

    @property
    def is_waiting(self) -> bool:
        """Whether the samples that are read now have waited through a stall."""
        return self._line is not None

    def note_read(self, now: float, timeout_s: float, rate_hz: float | None) -> bool:
        """Call after every read from the system, also an empty one. Returns whether there was a stall before it."""
        before, self._last_read = self._last_read, now
        if before is None or now - before < timeout_s + _STALL_S:
            return False
        if rate_hz and self._arrivals and not self._line and before - self._arrivals[-1][1] < _STALL_S:
            counts, arrivals = np.array(self._arrivals).T
            period_s = robust_period(counts, arrivals, 1 / rate_hz)
            period_s = period_s if 0.8 < period_s * rate_hz < 1.25 else 1 / rate_hz
            recent = arrivals > arrivals[-1] - BLOCK_S
            self._line = (float((arrivals - counts * period_s)[recent].min()), period_s)
            if now - before > _WORTH_A_WARNING_S:
                self._warning = (
                    f"The program was held up for {now - before:.0f} s. The samples that waited were timed by the "
                    "sampling rate, so a dropout of the headset in that time is shown at its end."
                )
        return True

    def arrival(self, n_samples: int, read_at: float) -> float:
        """The arrival of the next samples, lost ones included, which were read at this time."""
        self._count += n_samples
        arrival = min(read_at, self._line[0] + self._count * self._line[1]) if self._line else read_at
        if self._arrivals and arrival - self._arrivals[-1][1] < 0.001:
            arrival = max(arrival, self._arrivals.pop()[1])
        self._arrivals.append((self._count, arrival))
        while arrival - self._arrivals[0][1] > _MEMORY_S:
            self._arrivals.popleft()
        return arrival

    def end(self) -> None:
        """All that waited has been read."""
        self._line = None

    def take_warnings(self) -> tuple[str, ...]:
        """What has been assumed since the last call."""
        warning, self._warning = self._warning, ""
        return (warning,) if warning else ()
