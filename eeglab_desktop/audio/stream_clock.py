"""From the times that PortAudio reports to times on our clock."""

from collections import deque

import numpy as np

_IMPLAUSIBLE_S = 2.0
_POINT_EVERY_S, _MEMORY_S, _ENOUGH_S = 0.5, 90.0, 20.0
_FURTHEST_WANDER_S = 0.015
_REFILL_S, _EARLIEST_OF = 0.3, 100


class StreamClock:
    """Takes a PortAudio callback's times over to our clock.

    A buffer that is due at once is believed only if `may_be_due_now`: WASAPI says so when its queue is empty.
    """

    def __init__(self, may_be_due_now: bool = False) -> None:
        self._may_be_due_now = may_be_due_now
        self._offsets: deque[float] = deque(maxlen=100)

    def convert(self, now: float, current_time: float, buffer_time: float) -> float | None:
        """When the buffer's first frame passes the converter; None from host APIs that report zeros."""
        if not current_time or not buffer_time or not abs(buffer_time - current_time) < _IMPLAUSIBLE_S:
            return None
        if buffer_time == current_time and not self._may_be_due_now:
            return None
        # Waiting for the interpreter can only make `now` late, so the smallest difference is the true one.
        offset = now - current_time
        if self._offsets and offset - self._offsets[-1] > _IMPLAUSIBLE_S / 4:
            self._offsets.clear()  # PortAudio's clock was set back
        self._offsets.append(offset)
        return buffer_time + min(self._offsets)


class UnderrunDetector:
    """Finds underruns from a stream's own times, since WASAPI never reports one.

    Two things must agree: the device was served only after its sound was due, and its sound now leaves later than it
    would have. Reports that wander do the second without the first.
    """

    def __init__(self) -> None:
        self._asked_at, self._due, self._start = 0.0, np.inf, np.inf
        self._last_underrun_s = -np.inf

    def is_underrun(self, played_s: float, current_time: float, dac_time: float, reported: bool) -> bool:
        """For the callback, with PortAudio's own times and flag. One dropout is counted once."""
        start, found = dac_time - played_s, reported
        # The buffers of one request share their `current_time`, and reach the device together.
        if current_time and dac_time and current_time != self._asked_at:
            found = found or (current_time > self._due and start - self._start > _FURTHEST_WANDER_S)
            self._asked_at, self._due, self._start = current_time, dac_time, start
        is_new = found and played_s - self._last_underrun_s > _REFILL_S
        if is_new:
            self._last_underrun_s = played_s
        return is_new


class EarliestTimes:
    """Takes the sawtooth out of WASAPI's playback times.

    They come from the length of its queue, which shrinks only in steps of some 10 ms. So each is up to a step late,
    and the earliest of the last two seconds is the nearest to the truth.
    """

    def __init__(self) -> None:
        self._starts: deque[float] = deque(maxlen=_EARLIEST_OF)
        self._refilled_s = _REFILL_S

    def correct(self, played_s: float, reported: float, underrun: bool) -> float:
        """For the callback. `played_s` is how much sound came before this buffer."""
        if underrun:
            self._starts.clear()
            self._refilled_s = played_s + _REFILL_S
        if played_s < self._refilled_s:  # an empty queue is reported too early
            return reported
        self._starts.append(reported - played_s)
        return min(self._starts) + played_s


class SteadyTimes:
    """Smooths the playback times that a sound server reports.

    A sound card plays at a steady rate, but a sound server's reports of it wander by milliseconds when the computer is
    busy. A robust line through the last minute's reports does not.
    """

    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=round(_MEMORY_S / _POINT_EVERY_S))
        self._line: tuple[float, float] | None = None

    def correct(self, played_s: float, reported: float, underrun: bool) -> float:
        """For the callback. `played_s` is how much sound came before this buffer."""
        line = self._line
        expected = line[0] + line[1] * played_s if line else reported
        if underrun or abs(reported - expected) > _FURTHEST_WANDER_S:  # the sound has really slipped
            self._points, self._line, expected = deque(maxlen=self._points.maxlen), None, reported
        if not self._points or played_s - self._points[-1][0] >= _POINT_EVERY_S:
            self._points.append((played_s, reported))
        return expected

    def refit(self) -> None:
        """Too slow for the callback; call it before each sound."""
        points = self._points
        played_s, reported = np.array(points.copy()).reshape(-1, 2).T
        if len(played_s) * _POINT_EVERY_S >= _ENOUGH_S:
            # Siegel's repeated medians, which stand up to half of the points being off.
            apart_s = played_s[:, None] - played_s + np.diag(np.full(len(played_s), np.nan))
            slope = float(np.median(np.nanmedian((reported[:, None] - reported) / apart_s, axis=1)))
            self._line = (float(np.median(reported - slope * played_s)), slope) if points is self._points else None
