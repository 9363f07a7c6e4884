"""How many samples came, how fast, and how many did not."""

from collections import deque

import numpy as np

from eeglab_desktop.core.sample_times import rate_to_use
from eeglab_desktop.core.stream import GAP_S, Array, Chunk, gap_rows

_CRYSTAL_ERROR = 0.003  # a shortfall below this may be the device's clock, not loss
_JITTER_S = 0.1
_RATE_STEP_S = 2.0
_FAR_OFF = 0.1
_NEARLY_WHOLE = 0.05  # of a period
_FEWEST_HOLES_AN_ODD_STEP = 2


class Tally:
    """Counts the received, lost, repeated, reordered and malformed samples, and measures the sampling rate."""

    def __init__(self, stated_rate_hz: float) -> None:
        self._stated_hz = stated_rate_hz
        self.n_samples = self.counted_lost = self.repeated = self.reordered = self.malformed = 0
        self.first_time: float | None = None
        self.last_time = -np.inf
        self.measured_rate_hz: float | None = None
        self.rate_hz = stated_rate_hz
        self._missing_s = 0.0
        self._n_holes = self._n_in_holes = self._n_odd_steps = 0
        self._rates: deque[float] = deque(maxlen=30)
        self._rate_mark: tuple[int, float] | None = None

    def add(self, chunk: Chunk) -> list[tuple[float, float]]:
        """Count a chunk. Returns its gaps, each as the times of the samples on either side."""
        self.counted_lost += chunk.lost
        self.repeated += chunk.repeated
        self.reordered += chunk.reordered
        self.malformed += chunk.malformed
        if chunk.times is None or not len(chunk.times):
            return []
        times: Array = chunk.times if self.first_time is None else np.concatenate(([self.last_time], chunk.times))
        steps, gaps = (times[1:] - times[:-1]) * self.rate_hz, []
        if not np.abs(steps - 1).max(initial=0) < min(_NEARLY_WHOLE, GAP_S * self.rate_hz):  # most chunks are even
            gaps = [(float(times[row - 1]), float(times[row])) for row in gap_rows(times, self.rate_hz)]
            self._missing_s += sum(end - start - 1 / self.rate_hz for start, end in gaps)
            self._count_holes(steps)
        self.n_samples += len(chunk.times)
        self.first_time = float(times[0]) if self.first_time is None else self.first_time
        self.last_time = float(times[-1])
        self._measure_rate()
        return gaps

    def _count_holes(self, steps: Array) -> None:
        """A step of several whole periods is a hole, though too short for a gap. Any other step but one is odd."""
        steps = steps[steps <= GAP_S * self.rate_hz + 1]
        whole = steps.round()[(np.abs(steps - steps.round()) < _NEARLY_WHOLE) & (steps > 0.5)]
        self._n_odd_steps += len(steps) - len(whole)
        self._n_holes += int((whole > 1).sum())
        self._n_in_holes += int((whole - 1).sum())

    def _measure_rate(self) -> None:
        count = self.n_samples + self.counted_lost
        if self._rate_mark and self.last_time - self._rate_mark[1] < _RATE_STEP_S:
            return
        if self._rate_mark:
            self._rates.append((count - self._rate_mark[0]) / (self.last_time - self._rate_mark[1]))
            self.measured_rate_hz = float(np.median(self._rates))
            if len(self._rates) >= 9:
                self.rate_hz = rate_to_use(self._stated_hz, self.measured_rate_hz)
        self._rate_mark = (count, self.last_time)

    @property
    def likely_rate_hz(self) -> float:
        """`rate_hz`; but before that is settled, the measured rate if every measurement is far from the stated one."""
        is_far = len(self._rates) >= 2 and all(abs(rate / self._stated_hz - 1) > _FAR_OFF for rate in self._rates)
        return rate_to_use(self._stated_hz, self.measured_rate_hz) if is_far else self.rate_hz

    @property
    def lost(self) -> int:
        """What the protocol counted, or what the clock shows if that is more."""
        if self.first_time is None:
            return self.counted_lost
        span_s = self.last_time - self.first_time
        # Stamps that jitter make steps of whole periods too, but far more odd ones.
        are_exact = self._n_holes >= _FEWEST_HOLES_AN_ODD_STEP * self._n_odd_steps
        missing_s = self._missing_s + (self._n_in_holes / self.rate_hz if are_exact else 0.0)
        return max(self.counted_lost, estimate_lost(self.n_samples, span_s, missing_s, self.rate_hz))


def estimate_lost(n_samples: int, span_s: float, missing_s: float, rate_hz: float) -> int:
    """The samples in visible gaps; or the whole shortfall, when drift and jitter cannot explain the rest of it."""
    shortfall_s = span_s - (n_samples - 1) / rate_hz
    slack_s = _CRYSTAL_ERROR * span_s + _JITTER_S
    # A sender that stalls and then catches up shows gaps but no shortfall.
    lost_s = missing_s if abs(shortfall_s - missing_s) <= slack_s else shortfall_s
    return max(0, round(lost_s * rate_hz))
