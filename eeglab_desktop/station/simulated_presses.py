"""The simulated participant's finger: it taps along, presses for targets, and holds a button now and then."""

from collections.abc import Iterator

import numpy as np

from eeglab_desktop.experiment.buttons import ButtonEvent
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.study.responses import is_target

# Round figures of the size that people show: taps come a little before the beat, and a free tempo is near 100 a minute.
_ASYNCHRONY_S, _TAP_SPREAD_S, _FREE_TAP_S, _TAP_LENGTH_S = -0.03, 0.02, 0.6, 0.05
_HIT_RATE, _FALSE_ALARM_RATE, _REACTION_S, _REACTION_SPREAD = 0.9, 0.01, 0.4, 0.2
_HOLD_S, _BETWEEN_HOLDS_S = (2.0, 6.0), (5.0, 20.0)


def _taps(item: Item, rng: np.random.Generator) -> list[float]:
    events = item.timeline.events if item.timeline else ()
    beats = [event.at_s for event in events if event.kind != "step"]
    beats = beats or np.arange(_FREE_TAP_S / 2, item.duration_s, _FREE_TAP_S).tolist()
    return [at_s + rng.normal(_ASYNCHRONY_S, _TAP_SPREAD_S) for at_s in beats]


def _reactions(spec: ResponseSpec, item: Item, rng: np.random.Generator) -> list[float]:
    events = item.timeline.events if item.timeline else ()
    start_s = item.timeline.span_s[0] if item.timeline else 0.0
    moments = [(start_s, is_target(spec.right_for, item.labels))]
    moments += [(event.at_s, is_target(spec.right_for, item.labels, event.labels)) for event in events]
    return [
        at_s + rng.lognormal(np.log(_REACTION_S), _REACTION_SPREAD)
        for at_s, is_wanted in moments
        if rng.random() < (_HIT_RATE if is_wanted else _FALSE_ALARM_RATE)
    ]


def _holds(item: Item, rng: np.random.Generator) -> list[tuple[float, float]]:
    holds, at_s = [], min(rng.uniform(*_BETWEEN_HOLDS_S), rng.uniform(0.2, 0.6) * item.duration_s)
    while at_s < item.duration_s:
        holds.append((at_s, min(at_s + rng.uniform(*_HOLD_S), item.duration_s + _TAP_LENGTH_S)))
        at_s = holds[-1][1] + rng.uniform(*_BETWEEN_HOLDS_S)
    return holds


def _movements(spec: ResponseSpec, item: Item, start: float, rng: np.random.Generator) -> list[ButtonEvent]:
    if spec.kind == "hold":
        spans_s = _holds(item, rng)
    else:
        downs_s = _reactions(spec, item, rng) if spec.right_for else _taps(item, rng)
        spans_s = [(at_s, at_s + _TAP_LENGTH_S) for at_s in downs_s]
    return [
        ButtonEvent(start + float(at_s), spec.buttons[0], is_down, "simulated")
        for span_s in spans_s
        for at_s, is_down in zip(span_s, (True, False), strict=True)
    ]


class SimulatedPresses:
    """Draws each trial's presses as it begins."""

    def __init__(self) -> None:
        self._step: Step | None = None
        self._coming: list[ButtonEvent] = []  # the last one first

    def due(self, runner: Runner, now: float) -> Iterator[ButtonEvent]:
        """The movements since the last call. Call this after the runner's own tick."""
        step = runner.step
        start = step.playback.onset if step.playback else step.since if step.phase == "rest" else None
        if start is not None and step is not self._step and runner.current_trial:
            yield from self._until(now)
            for event in self._coming:  # of a trial that was broken off
                yield ButtonEvent(min(now, start - _TAP_LENGTH_S), event.button, False, event.stamped)
            item, rng = runner.plan.items[step.index], np.random.default_rng([runner.plan.seed, runner.current_trial])
            specs = [spec for spec in runner.plan.responses_of(item) if not spec.is_continuous]
            events = [event for spec in specs for event in _movements(spec, item, start, rng)]
            self._step, self._coming = step, sorted(events, key=lambda event: -event.time)
        yield from self._until(now)

    def _until(self, now: float) -> Iterator[ButtonEvent]:
        while self._coming and self._coming[-1].time <= now:
            yield self._coming.pop()
