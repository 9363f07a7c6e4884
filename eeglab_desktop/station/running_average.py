"""The average response to events, built up while recording, so that a dead trigger is seen at once.

It only reads: the markers and the ring buffer that the reader keeps anyway. If it falls behind or fails, the recording
does not notice.
"""

import logging
import threading
from collections import deque
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.stream import DEVICE, Marker
from eeglab_desktop.dsp.averaging import NEEDED_S, GrowingAverage, cut_epoch
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.station.average_snapshot import AverageSnapshot, Curve
from eeglab_desktop.station.trigger_codes import has_own_codes
from eeglab_desktop.station.trigger_echo import TriggerEcho
from eeglab_desktop.study.trial_events import ONSET, parse_event_marker

TRIAL_STARTS, TRIGGERS = "Trials' starts", "Amplifier's triggers"
_FAMILIES = {"sound": "Sounds", "event": "Labelled events", ONSET: "Onsets", "step": "Steps"}
_UPDATE_S, _REST_FACTOR = 0.5, 4  # however many markers come, averaging takes a fifth of the time at most
_MOST_NAMES, _MOST_FAMILIES, _LONGEST_NAME = 5, 10, 32
_APART_S = 0.24  # closer epochs share so much noise that it would pass for a response
_log = logging.getLogger(__name__)


@dataclass
class _Tally:
    average: GrowingAverage
    n_events: int = 0
    n_crowded: int = 0
    last_time: float = -np.inf


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


class RunningAverage:
    """Averages the EEG around each kind of marker from now on. Any thread may read `snapshot`.

    `start` runs `update` on a thread; a simulation calls `tick` instead. `sent` is where the trigger box, if there is
    one, puts the time and the number of each code.
    """

    def __init__(self, reader: Reader, plan: Plan | None, sent: deque[tuple[float, int]] | None = None) -> None:
        self._reader, self._sent = reader, deque() if sent is None else sent
        self._columns = list(reader.info.good_columns.values())
        # A rest has no start to respond to, and an external player's songs are timed too coarsely.
        self._timed_stimuli = {item.stimulus for item in plan.items if item.kind == "listen"} if plan else set()
        self._sends_trial_numbers = sent is not None and plan is not None and not has_own_codes(plan)
        self._seen = tuple(reader.markers)
        self._waiting: deque[tuple[float, tuple[str, str]]] = deque(maxlen=2000)
        self._tallies: dict[tuple[str, str], _Tally] = {}
        self._curves: dict[tuple[str, str], Curve] = {}
        self._echo = TriggerEcho()
        self._next_update = -np.inf
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="running average", daemon=True)
        self.snapshot = AverageSnapshot(tuple(reader.info.good_columns))

    def start(self) -> None:
        """Begin averaging twice a second."""
        self._thread.start()

    def stop(self) -> None:
        """Stop without waiting. The last snapshot stays."""
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.wait(_UPDATE_S):
            self.update()

    def tick(self) -> None:
        """Update if it is time to."""
        if (now := self._reader.clock.now()) >= self._next_update and not self._stopping.is_set():
            self._next_update = now + 4 * _UPDATE_S
            self.update()

    def update(self) -> None:
        """Average every event whose EEG has come. A fault ends the averaging, and is never raised."""
        try:
            self._update()
        except Exception as error:
            _log.exception("The running average failed")
            self.snapshot = replace(self.snapshot, problem=f"The average has stopped ({error}). The recording goes on.")
            self.stop()

    def _update(self) -> None:
        newest = self._reader.ring.latest(1).times
        eeg_until, markers = float(newest[0]) if len(newest) else -np.inf, self._new_markers()
        self._echo.update([self._sent.popleft() for _ in range(len(self._sent))], markers, eeg_until)
        self._waiting.extend((marker.time, key) for marker in markers if (key := self._curve_of(marker)))
        changed = set()
        for _ in range(len(self._waiting)):
            time, key = self._waiting.popleft()
            if time + NEEDED_S[1] > eeg_until:
                self._waiting.append((time, key))
            elif not self._stopping.is_set():
                self._add(self._tallies[key], time)
                changed.add(key)
        for key in changed:
            tally = self._tallies[key]
            self._curves[key] = Curve(*key, tally.average.so_far(), tally.n_events, tally.n_crowded)
        if changed or self._echo.warning() != self.snapshot.problem:
            curves = [self._curves[key] for key in self._tallies if key in self._curves]
            if any(curve.family in _FAMILIES.values() for curve in curves):
                curves = [curve for curve in curves if curve.family != TRIAL_STARTS]
            self.snapshot = AverageSnapshot(self.snapshot.electrodes, tuple(curves), self._echo.warning())

    def _new_markers(self) -> list[Marker]:
        before, self._seen = self._seen, tuple(self._reader.markers)
        known = set(map(id, before))
        return [marker for marker in self._seen if id(marker) not in known]

    def _curve_of(self, marker: Marker) -> tuple[str, str] | None:
        """The family and the name of a marker's curve. Names beyond the first few share one curve."""
        if not self._columns or not (found := self._kind_of(marker)):
            return None
        family, name = key = found[0][:_LONGEST_NAME], found[1][:_LONGEST_NAME]
        if key not in self._tallies:
            families = [each for each, _ in self._tallies]
            if len({family, *families}) > _MOST_FAMILIES:
                return None
            key = (family, name if families.count(family) < _MOST_NAMES else "all others")
        if key not in self._tallies:
            self._tallies[key] = _Tally(GrowingAverage(len(self._columns)))
        return key

    def _kind_of(self, marker: Marker) -> tuple[str, str] | None:
        if marker.origin == DEVICE:
            return TRIGGERS, "all codes" if self._sends_trial_numbers else marker.text
        if marker.origin:
            return f"From {marker.origin}", marker.text
        if marker.text.startswith("trial_start/") and marker.text.split("/", 2)[-1] in self._timed_stimuli:
            return TRIAL_STARTS, "all trials"
        if not (event := parse_event_marker(marker.text)) or event[0] not in _FAMILIES:
            return None
        kind, _, name, labels = event
        words = ", ".join(value for value in labels.values() if not _is_number(value))
        return (_FAMILIES[kind], words or name) if words or kind != "step" else None

    def _add(self, tally: _Tally, time: float) -> None:
        if abs(time - tally.last_time) < _APART_S:
            tally.n_crowded += 1
            return
        tally.n_events, tally.last_time, ring = tally.n_events + 1, time, self._reader.ring
        began = perf_counter()
        around = ring.between(ring.row_at(time + NEEDED_S[0]), ring.row_at(time + NEEDED_S[1]), self._columns)
        if (epoch := cut_epoch(around.samples, around.times - time, self._reader.tally.rate_hz)) is not None:
            tally.average.add(epoch)
        if self._thread.is_alive():
            self._stopping.wait(min(_UPDATE_S, _REST_FACTOR * (perf_counter() - began)))
