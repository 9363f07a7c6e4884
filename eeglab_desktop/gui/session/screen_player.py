"""Paints a trial's screens as the sound's clock comes to them."""

import math
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.projector import Frame, Projector, screens_of
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.experiment.screen_timing import ScreenTiming
from eeglab_desktop.gui.widgets.participant_view import ParticipantView

_SOON_MS, _LONGEST_WAIT_MS = 3, 30


def _position_s(playback: Playback, now: float) -> float:
    """How far into the clip the sound is that leaves the device now."""
    assert playback.onset is not None
    return now - playback.onset - playback.late_at(now - playback.onset)


class ScreenPlayer(QObject):
    """Has a timer of its own, which it sets for each frame. The last visible one of `views` is the participant's.

    `current` gives the running session's plan, its step at this instant and its clock, or else None.
    """

    shown = Signal(float, object)  # a trial's onset, and the report on its screens

    def __init__(
        self, views: list[ParticipantView], current: Callable[[], tuple[Plan, Step, Clock] | None], parent: QObject
    ) -> None:
        super().__init__(parent)
        self._views, self._current = views, current
        self._timer = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.tick)
        self._plan: Plan | None = None
        self._step: Step | None = None
        self.projectors: dict[int, Projector] = {}  # by item
        self._timing: ScreenTiming | None = None  # while a trial with screens plays
        self._now = 0.0

    @property
    def _participants_view(self) -> ParticipantView:
        return next((view for view in reversed(self._views) if view.isVisible()), self._views[0])

    def tick(self) -> None:
        """Paint what is due, and set the timer. Call this now and then too, so that it sees a session begin."""
        if not (current := self._current()):
            self.stop()
            return
        plan, step, clock = current
        self._now = clock.now()
        if step is not self._step:
            self._finish_trial()
            self._enter(plan, step)
        wait_ms = _LONGEST_WAIT_MS
        if (projector := self.projectors.get(step.index)) and step.phase in ("fixation", "playing"):
            if self._participants_view.canvas.isVisible():
                projector.box = self._participants_view.canvas.box
            is_sounding = step.playback and step.playback.onset is not None
            wait_ms = self._play(projector, step.playback, clock) if step.playback and is_sounding else _SOON_MS
        if self.projectors:
            self._timer.start(wait_ms)

    def _play(self, projector: Projector, playback: Playback, clock: Clock) -> int:
        """Paint the newest frame that is due. Returns how many milliseconds to wait."""
        if self._timing and (due := projector.take(_position_s(playback, clock.now()))):
            frame, canvas = due[-1], self._participants_view.canvas
            is_painted = not frame.is_skipped and canvas.paint_now(frame.text, frame.pixels)
            now = clock.now()
            self._timing.note(due, _position_s(playback, now) if is_painted else None, now)
            if not frame.is_skipped:
                self._mirror(frame)
        if (next_s := projector.next_s) is None:
            return _LONGEST_WAIT_MS if projector.is_through else _SOON_MS
        return min(_LONGEST_WAIT_MS, max(0, math.ceil(1000 * (next_s - _position_s(playback, clock.now())))))

    def _enter(self, plan: Plan, step: Step) -> None:
        """Prepare this item's frames and those of the next one with screens, and let go of the rest."""
        if plan is not self._plan:
            self.stop()
        self._plan, self._step = plan, step
        is_ahead = step.phase in ("fixation", "playing", "paused") and bool(screens_of(plan.items[step.index]))
        following = next((i for i in range(step.index + 1, len(plan.items)) if screens_of(plan.items[i])), None)
        wanted = [step.index] * is_ahead + ([] if following is None or step.phase == "done" else [following])
        for index in set(self.projectors) - set(wanted):
            self.projectors.pop(index).close()
        for index in set(wanted) - set(self.projectors):
            self.projectors[index] = Projector(plan, plan.items[index], self._participants_view.picture_box)
        if step.playback and is_ahead:
            self._timing = ScreenTiming(plan.items[step.index])
            for view in self._views:
                view.show_step(plan, step)

    def _mirror(self, frame: Frame) -> None:
        for view in self._views:
            view.text.say(frame.text)
            if view is not self._participants_view:
                view.canvas.put(frame.text, frame.pixels)

    def _finish_trial(self) -> None:
        timing, self._timing = self._timing, None
        if not timing or not self._step or not (playback := self._step.playback):
            return
        projector = self.projectors.pop(self._step.index)
        if playback.onset is not None:
            played_s = _position_s(playback, min(self._now, playback.end or math.inf))
            if missed := projector.take(played_s):
                timing.note(missed, None, self._now)
            has_run_dry = not projector.is_through and projector.next_s is None
            report = timing.report(played_s, has_run_dry, projector.problem)
            self.shown.emit(playback.onset, report)
        projector.close()

    def stop(self) -> None:
        """Let go of all frames, and of the threads that prepare them."""
        self._timer.stop()
        self._timing = self._plan = self._step = None
        while self.projectors:
            self.projectors.popitem()[1].close()
