"""Writing the moves of a slider or a square into the journal while a trial runs."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.traces import TRACE_SCALE

_WRITE_EVERY_S = 0.5
_MOST_POINTS_SHOWN = 200
_MOST_MOVES_A_SECOND = 100  # a gaming mouse reports a thousand


class Course(NamedTuple):
    """A trial's rating so far, for the experimenter's plot: `values` has one for each axis at each of `seconds`."""

    axes: tuple[str, ...]
    seconds: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]
    now_s: float
    length_s: float


class _Move(NamedTuple):
    step: Step
    time: float
    values: tuple[float, ...]


class _OpenTrace(NamedTuple):
    step: Step
    trial: int
    response: ResponseSpec


def traced_response(plan: Plan, step: Step) -> ResponseSpec | None:
    """The slider or square that the participant can move during this step."""
    return _traced_in(plan, step.index) if step.phase in ("playing", "rest") else None


def _traced_in(plan: Plan, index: int) -> ResponseSpec | None:
    return next((each for each in plan.responses_of(plan.items[index]) if each.is_continuous), None)


class TraceRecorder:
    """Any thread may `move` the rating, and never waits. The session's thread calls `write` at each tick.

    `events` is the session's growing list of journal lines, from which it learns when a trial starts and ends.
    """

    def __init__(self, plan: Plan, clock: Clock, events: Sequence[Event], log: Callable[[Event], None]) -> None:
        self._plan, self._clock, self._events, self._log = plan, clock, events, log
        self._n_seen = len(events)
        self._moves: deque[_Move] = deque()
        self._latest: _Move | None = None
        self._shown: dict[int, _Move] = {}  # the current step's last move in each slice of its time
        self._open: _OpenTrace | None = None
        self._written_at = 0.0

    def move(self, step: Step, values: Sequence[float]) -> None:
        """Put the rating of `step` at these values, one for each axis, as of now."""
        low, high = TRACE_SCALE
        move = _Move(step, self._clock.now(), tuple(round(min(high, max(low, float(each))), 3) for each in values))
        if move.values != self.position(step):
            self._moves.append(move)
            kept = self._shown if self.position(step) else {}
            slice_s = max(self._plan.items[step.index].duration_s, 1.0) / _MOST_POINTS_SHOWN
            self._shown, self._latest = kept | {int(move.time / slice_s): move}, move

    def position(self, step: Step) -> tuple[float, ...] | None:
        """Where the rating of `step` stands; None until it has been touched."""
        latest = self._latest
        return latest.values if latest and latest.step is step else None

    def course(self, step: Step) -> Course | None:
        """The rating of `step` so far; None if the step has none."""
        if not (response := traced_response(self._plan, step)):
            return None
        moves = [move for move in self._shown.values() if move.step is step]
        seconds, values = tuple(move.time - step.since for move in moves), tuple(move.values for move in moves)
        length_s = self._plan.items[step.index].duration_s
        return Course(response.trace_names, seconds, values, self._clock.now() - step.since, length_s)

    def write(self, step: Step) -> None:
        """Write what is due. `step` is the runner's current one."""
        unseen, self._n_seen = self._events[self._n_seen :], len(self._events)
        for event in unseen:
            if event["event"] == "trial_start" and (response := _traced_in(self._plan, event["item"])):
                self._open = _OpenTrace(step, event["trial"], response)
                self._write_line(self._open, step, even_empty=True)  # says that there was a control to touch
            elif event["event"] == "trial_end" and self._open and event["trial"] == self._open.trial:
                self._write_line(self._open, step)
                self._open = None
        if self._open and self._clock.now() - self._written_at >= _WRITE_EVERY_S:
            self._write_line(self._open, step)

    def _write_line(self, trace: _OpenTrace, current: Step, *, even_empty: bool = False) -> None:
        kept: dict[int, list[float]] = {}
        while self._moves and (self._moves[0].step is trace.step or self._moves[0].step is not current):
            step, time, values = self._moves.popleft()
            if step is trace.step:
                kept[int(time * _MOST_MOVES_A_SECOND)] = [round(time, 4), *values]
        self._written_at = self._clock.now()
        if kept or even_empty:
            line = {"event": "trace", "time": self._written_at, "trial": trace.trial, "response": trace.response.name}
            self._log(line | {"axes": list(trace.response.trace_names), "moves": list(kept.values())})
