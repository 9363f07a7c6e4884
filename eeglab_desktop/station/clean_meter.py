"""Measuring the share of each trial that is clean, second by second while it runs.

It only reads the ring buffer, on a thread of its own. If it falls behind or fails, the recording does not notice.
"""

import logging
import math
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.dsp.clean_share import clean_share, spoilt_electrodes
from eeglab_desktop.study.journal import Event

_BLOCK_S, _UPDATE_S, _SIMULATED_UPDATE_S = 1.0, 0.2, 10.0
_FEWEST_SAMPLES = 0.8  # of those that a block should have
_MOST_BLOCKS_AT_ONCE = 16
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CleanShare:
    """The clean share of a trial so far. `without` names the electrodes that were set aside for it."""

    trial: int
    share: float
    without: tuple[str, ...]
    measured_s: float

    def line(self, time: float) -> Event:
        """As the journal keeps it."""
        figures = {"share": round(self.share, 4), "without": list(self.without), "measured_s": self.measured_s}
        return {"event": "clean_share", "time": time, "trial": self.trial, **figures}


@dataclass
class _Trial:
    """The session's thread sets `end` and `has_ended`. The rest is the meter's thread's."""

    number: int
    start: float
    end: float
    has_ended: bool = False
    n_blocks: int = 0
    spoilt: list[Array] = field(default_factory=list)
    lengths_s: list[float] = field(default_factory=list)
    result: CleanShare | None = None
    is_measured: bool = False


class CleanMeter:
    """Follows the session's growing list of `events`. Any thread may read `latest`.

    `start` measures on a thread; a simulation calls `tick` instead. The session's thread calls the other methods.
    """

    def __init__(self, reader: Reader, events: Sequence[Event]) -> None:
        self._reader, self._events, self._n_seen = reader, events, len(events)
        self._names, self._columns = list(reader.info.good_columns), list(reader.info.good_columns.values())
        self._trials: deque[_Trial] = deque()
        self._next_update = -math.inf
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="clean share", daemon=True)
        self.latest: CleanShare | None = None
        self.problem = ""

    def start(self) -> None:
        """Begin measuring five times a second."""
        self._thread.start()

    def _run(self) -> None:
        while not self._stopping.wait(_UPDATE_S):
            self._update()

    def tick(self) -> None:
        """Measure if it is time to."""
        self._follow_events()
        if (now := self._reader.clock.now()) >= self._next_update or any(each.has_ended for each in self._trials):
            self._next_update = now + _SIMULATED_UPDATE_S
            self._update()

    def _follow_events(self) -> None:
        unseen, self._n_seen = self._events[self._n_seen :], len(self._events)
        for event in unseen if self._columns and not self.problem else ():
            if event["event"] == "trial_start":
                first_s, last_s = event.get("span_s", (0.0, math.inf))
                self._trials.append(_Trial(event["trial"], event["time"] + first_s, event["time"] + last_s))
            elif event["event"] == "trial_end":
                for trial in (each for each in self._trials if each.number == event["trial"]):
                    trial.end = min(trial.end, event["time"])
                    trial.has_ended = True

    def is_measuring(self) -> bool:
        """Whether a share is about to come. Without EEG none is."""
        self._follow_events()
        return bool(self._trials) and not self.problem and self._reader.health().state == "streaming"

    def due(self) -> list[Event]:
        """The journal's lines for the trials that have been measured to their end since the last call."""
        self._follow_events()
        lines = []
        while self._trials and self._trials[0].is_measured:
            if result := self._trials.popleft().result:
                lines.append(result.line(self._reader.clock.now()))
        return lines

    def close(self) -> list[Event]:
        """Stop without waiting. Returns the last lines, in which a trial's last second may be unmeasured."""
        self._stopping.set()
        lines, now = self.due(), self._reader.clock.now()
        for trial in self._trials:
            if (result := trial.result) and trial.end - trial.start - result.measured_s <= 2 * _BLOCK_S:
                lines.append(result.line(now))
        return lines

    def _update(self) -> None:
        try:
            for trial in self._trials.copy():
                while not trial.is_measured and self._measure_more(trial):
                    pass
        except Exception as error:
            _log.exception("Measuring the clean share failed")
            self.problem = f"The clean share of later trials was not measured ({error}). Their EEG is recorded."
            self._stopping.set()

    def _measure_more(self, trial: _Trial) -> bool:
        """Measure some blocks whose EEG has come. Returns whether there were any."""
        has_ended, end = trial.has_ended, trial.end  # in this order, since the other thread sets the end first
        newest = self._reader.ring.latest(1).times
        blocks: dict[int, list[tuple[Array, float]]] = {}  # by their number of samples, to be inspected together
        n_before = trial.n_blocks
        while trial.n_blocks < n_before + _MOST_BLOCKS_AT_ONCE:
            first = trial.start + trial.n_blocks * _BLOCK_S
            if first >= end - 1e-3:
                break
            if not len(newest) or newest[0] < (stop := min(first + _BLOCK_S, end)):
                break
            trial.n_blocks += 1
            if not self._is_forgotten(stop - _BLOCK_S):
                block = self._block(stop)
                blocks.setdefault(block.shape[1], []).append((block, stop - first))
        for n_times, same in blocks.items():
            eeg_uv = np.array([block for block, _ in same])
            rate_hz = self._reader.tally.rate_hz
            trial.spoilt.extend(spoilt_electrodes(eeg_uv, rate_hz) if n_times else np.ones(eeg_uv.shape[:2], bool))
            trial.lengths_s += [length_s for _, length_s in same]
        if blocks:
            share, aside = clean_share(np.array(trial.spoilt), np.array(trial.lengths_s))
            without = tuple(self._names[channel] for channel in aside)
            self.latest = trial.result = CleanShare(trial.number, share, without, round(sum(trial.lengths_s), 2))
        trial.is_measured = has_ended and trial.start + trial.n_blocks * _BLOCK_S >= end - 1e-3
        return trial.n_blocks > n_before

    def _is_forgotten(self, time: float) -> bool:
        """EEG that has left the ring was recorded, and must not pass for missing."""
        ring = self._reader.ring
        return ring.n_written > ring.capacity and ring.row_at(time) <= ring.n_written - ring.capacity

    def _block(self, stop: float) -> Array:
        """The second before `stop`, (n_channels, n_times). It has no samples if there is a gap in it."""
        ring, rate_hz = self._reader.ring, self._reader.tally.rate_hz
        stretch = ring.between(ring.row_at(stop - _BLOCK_S), ring.row_at(stop), self._columns)
        is_whole = len(stretch.times) >= _FEWEST_SAMPLES * rate_hz * _BLOCK_S
        return stretch.samples[: None if is_whole and not len(gap_rows(stretch.times, rate_hz)) else 0].T
