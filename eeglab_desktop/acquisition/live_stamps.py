"""A live stream's own timestamps, held against the moments at which its samples arrive."""

from collections.abc import Callable

import numpy as np

from eeglab_desktop.core.stream import Array

_EARLY_S = 0.25  # no sample arrives before it was taken
_BACKWARD_S = 1.5  # senders that date a burst of packets back from its arrival step back by less
_FIRST_DELAY_S = 30.0
_LASTING_S = 1.0
_BLOCK_S, _DRIFT_S, _OFFSET_S = 5.0, 0.1, 1.0


class LiveStamps:
    """Replaces stamps that cannot be right, follows a clock that was reset, and names one that drifts.

    Small faults pass, since `core.bad_stamps` can judge them better when the recording is read.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._last: float | None = None
        self._added_s = self._ahead_s = self._bad_for_s = 0.0
        self._block_end, self._least_delay_s = np.inf, np.inf
        self._first_delay_s: float | None = None

    def checked(self, stamps: Array, arrival: float, rate_hz: float) -> Array:
        """A chunk's stamps (n_samples,), each of them finite and near the time that it should have."""
        times, latest = stamps + self._added_s, arrival + self._ahead_s + _EARLY_S
        if self._last is not None and times.min() > self._last - _BACKWARD_S and times.max() < latest:
            self._bad_for_s = 0.0
        else:
            times = self._mended(stamps, arrival, rate_hz)
        self._last = float(times[-1])
        self._watch_delay(arrival - self._last, arrival)
        return times

    def _mended(self, stamps: Array, arrival: float, rate_hz: float) -> Array:
        """The first chunk's times, or those of one in which some stamp is in doubt."""
        steps_s = np.arange(1, len(stamps) + 1) / rate_hz
        times = stamps + self._added_s
        if self._last is None:
            self._begin(times - steps_s + steps_s[-1], arrival)
        last = arrival + self._ahead_s - steps_s[-1] if self._last is None else self._last
        earliest = last - (_FIRST_DELAY_S if self._last is None else _BACKWARD_S)
        good = (times > earliest) & (times < np.maximum(arrival + self._ahead_s, last + steps_s) + _EARLY_S)
        self._bad_for_s = 0.0 if good.any() else self._bad_for_s + steps_s[-1]
        if not good.all():
            self._warn("Some timestamps were missing or out of line. Those samples were timed by the sampling rate.")
            times = self._counted_on(times, good, last, steps_s, arrival)
        if self._bad_for_s >= _LASTING_S and np.isfinite(stamps[-1]) and stamps[-1] > stamps[0] - _EARLY_S:
            self._added_s, self._bad_for_s = float(times[-1] - stamps[-1]), 0.0
            self._warn("The headset's clock jumped. From then on, its timestamps were moved back into line.")
        return times

    def _begin(self, chunk_ends: Array, arrival: float) -> None:
        near = chunk_ends[np.abs(chunk_ends - arrival) < _FIRST_DELAY_S]
        self._ahead_s = max(0.0, float(np.median(near)) - arrival) if len(near) else 0.0
        self._block_end = arrival + _BLOCK_S

    def _counted_on(self, times: Array, good: Array, last: float, steps_s: Array, arrival: float) -> Array:
        """Each bad stamp from the good one before it; after a silence, from the arrival."""
        if not good.any() and abs(arrival + self._ahead_s - last - steps_s[-1]) > _BACKWARD_S:
            last = max(last, arrival + self._ahead_s - steps_s[-1])
        starts = np.append(last, times - steps_s)
        previous = np.maximum.accumulate(np.where(good, np.arange(1, len(times) + 1), 0))
        return np.where(good, times, starts[previous] + steps_s)

    def _watch_delay(self, delay_s: float, arrival: float) -> None:
        """The promptest chunk of each block shows how the stamps stand to this computer's clock."""
        self._least_delay_s = min(self._least_delay_s, delay_s)
        if arrival < self._block_end:
            return
        least_s, self._least_delay_s, self._block_end = self._least_delay_s, delay_s, arrival + _BLOCK_S
        self._ahead_s = max(0.0, -least_s)
        consequence = "so sounds and markers may be as far off. Check the clock and the rate in the headset's program."
        if self._first_delay_s is None:
            self._first_delay_s = least_s
            if abs(least_s) > _OFFSET_S:
                self._warn(f"The headset's timestamps lie {abs(least_s):.1f} s from their arrival, {consequence}")
        elif abs(drift_s := least_s - self._first_delay_s) > _DRIFT_S:
            self._warn(
                f"The headset's timestamps have drifted by {abs(drift_s):.1f} s from their arrival, {consequence}"
            )
