"""Times for samples that come without any, from the arrivals so far. `core.sample_times` explains the idea."""

from collections import deque
from dataclasses import replace

import numpy as np

from eeglab_desktop.core.sample_times import BLOCK_S, robust_period
from eeglab_desktop.core.stream import GAP_S, Chunk

_OFFSET_MEMORY_S = 4.0
_RATE_MEMORY_S = 60.0
_HOLD_S = 0.35
_SURELY_A_GAP_S = 0.5
_STALL_S = 2.0


class LiveTimes:
    """Estimates sample times from packet arrivals while they come in.

    A very late packet is either delayed or follows a gap. It is held until the next ones tell which, which
    takes as long as they keep catching up. Packets that waited through a stall are given the arrivals that they would
    have had, so that they bend neither this fit nor the one that is made on reading.
    """

    def __init__(self, rate_hz: float) -> None:
        self._period = 1 / rate_hz
        self._count = -1
        self._history: deque[tuple[int, float]] = deque()
        self._promptest: deque[tuple[int, float]] = deque()  # each less delayed than all that came after it
        self._held: list[tuple[int, Chunk]] = []
        self._last_time = -np.inf
        self._next_rate_fit = -np.inf
        self._held_since = self._held_lateness = 0.0
        self._stalled_after = np.inf  # no packet is expected to arrive as late as this

    def push(self, chunk: Chunk) -> list[Chunk]:
        """The chunks whose times are now settled, in order."""
        settled = self.release(chunk.arrival)
        self._count += chunk.lost + len(chunk.samples)
        lateness = self._lateness(self._count, chunk.arrival) if self._promptest else np.inf
        if not self._held or lateness < self._held_lateness - _HOLD_S:
            self._held_since, self._held_lateness = chunk.arrival, lateness
        self._held.append((self._count, chunk))
        if lateness <= GAP_S:
            if self._held[0][1].arrival > self._stalled_after:
                self._held = [(n, replace(c, arrival=min(c.arrival, self._time_of(n)))) for n, c in self._held]
            settled += self._settle()
        return settled

    def release(self, now: float) -> list[Chunk]:
        """The chunks that have been held long enough."""
        if not self._held or now - self._held_since < _HOLD_S:
            return []
        count, chunk = self._held[-1]
        if self._promptest and (len(self._held) > 2 or self._lateness(count, chunk.arrival) > _SURELY_A_GAP_S):
            self._promptest.clear()
        return self._settle()

    def _lateness(self, count: int, arrival: float) -> float:
        return arrival - self._time_of(count)

    def _time_of(self, count: int) -> float:
        known_count, known_arrival = self._promptest[0]
        return known_arrival + (count - known_count) * self._period

    def _fit_rate(self, settled: list[Chunk]) -> None:
        self._history.extend((count, chunk.arrival) for (count, _), chunk in zip(self._held, settled, strict=True))
        arrival = settled[-1].arrival
        while arrival - self._history[0][1] > _RATE_MEMORY_S:
            self._history.popleft()
        if arrival >= self._next_rate_fit:
            self._next_rate_fit = arrival + BLOCK_S
            counts, arrivals = np.array(self._history).T
            self._period = robust_period(counts, arrivals, self._period)

    def _settle(self) -> list[Chunk]:
        promptest = self._promptest
        for count, chunk in self._held:
            while promptest and chunk.arrival - promptest[-1][1] <= (count - promptest[-1][0]) * self._period:
                promptest.pop()
            promptest.append((count, chunk.arrival))
        while (promptest[-1][0] - promptest[0][0]) * self._period > _OFFSET_MEMORY_S and len(promptest) > 1:
            promptest.popleft()
        settled = []
        for count, chunk in self._held:
            rows = np.arange(len(chunk.samples))
            times = self._time_of(count) - rows[::-1] * self._period
            # When the fit moves back, times catch up with it at half speed and never run backwards.
            times = np.maximum(times, self._last_time + (rows + 1) * self._period / 2)
            self._last_time = times[-1]
            has_waited = chunk.arrival - times[-1] > _SURELY_A_GAP_S
            settled.append(replace(chunk, times=times, arrival=float(times[-1]) if has_waited else chunk.arrival))
        self._fit_rate(settled)
        self._stalled_after = settled[-1].arrival + max(_STALL_S, 4 * len(settled[-1].samples) * self._period)
        self._held = []
        return settled
