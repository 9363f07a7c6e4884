"""Marking the events of a trial while its sound plays."""

from collections import deque
from collections.abc import Callable
from functools import partial

from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.trigger_codes import ScheduledCode, schedule_codes
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.trial_events import ONSET, SPAN, event_marker

_ORDER_AHEAD_S = 0.25  # a code cannot be back-dated, so the trigger box is told early
_STRAY_S = 0.005


class EventMarkers:
    """Marks each event and onset once it has sounded, with its own time, and orders its trigger code a little before.

    Nothing here waits for the disk. `reports` collects what the trigger box did, for the journal. `follows_card` says
    whether any of its times depend on the sound card's rate.
    """

    def __init__(
        self,
        trial: int,
        item: Item,
        playback: Playback,
        mark: Callable[[Marker], None],
        triggers: TriggerBox | None,
        reports: deque[Event],
    ) -> None:
        self._trial, self._playback, self._mark = trial, playback, mark
        self._triggers, self._reports = triggers, reports
        onsets_s = playback.clip.onsets_s or ()
        self._has_timeline = item.timeline is not None
        self.follows_card = self._has_timeline or bool(item.onset_code)
        self._codes = deque(schedule_codes(item, onsets_s) if triggers else ())
        self._ordered: list[tuple[float, float]] = []
        self._end = float("inf")
        waiting = []
        if timeline := item.timeline:
            start_s, end_s = timeline.span_s
            waiting = [(e.at_s, event_marker(e.kind, trial, e.name, e.labels)) for e in timeline.events]
            if start_s > 0 or end_s < item.duration_s - 1e-6:
                waiting.append((start_s, f"{SPAN}/{trial}/{end_s - start_s:.6f}"))
        waiting += [(item.span_s[0] + onset_s, event_marker(ONSET, trial, ONSET, {})) for onset_s in onsets_s]
        self._waiting = deque(sorted(waiting, key=lambda each: each[0]))

    def tick(self, now: float) -> None:
        """Call this often."""
        playback = self._playback
        while self._triggers and self._codes and playback.time_at(self._codes[0].at_s) <= now + _ORDER_AHEAD_S:
            code = self._codes.popleft()
            if code.delay_s is not None:
                due, is_wanted = playback.time_at(code.at_s), partial(self._sounds, code)
                self._triggers.send_at(self._trial, due, self._reports.append, code.code, code.delay_s, is_wanted)
                self._ordered.append((code.at_s, due))
        while self._waiting and playback.has_sent(at_s := self._waiting[0][0]) and playback.time_at(at_s) <= now:
            self._mark(Marker(self._stamp(at_s), self._waiting.popleft()[1]))

    def _stamp(self, at_s: float) -> float:
        """The time that the journal gives too, and that pulses correct. It has no drift for a song by itself."""
        assert self._playback.onset is not None
        return self._playback.time_at(at_s) if self._has_timeline else self._playback.onset + at_s

    def _sounds(self, code: ScheduledCode) -> bool:
        return self._playback.time_at(code.at_s) <= self._end

    def has_stray_codes(self) -> bool:
        """Whether a dropout has moved a sound after its code was ordered. That code came early."""
        return any(abs(self._playback.time_at(at_s) - due) > _STRAY_S for at_s, due in self._ordered)

    def finish(self, end: float) -> None:
        """Mark what has sounded up to the trial's end, and call off the rest."""
        self._end = end
        self.tick(end)
