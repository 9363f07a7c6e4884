"""Everything in a participant's trials that can make conditions, as spans of time with a name and a value."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from eeglab_desktop.study.groups import group_of
from eeglab_desktop.study.journal import Answer, planned_item
from eeglab_desktop.study.responses import Response, responses_of
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.traces import replay_traces, trace_target
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.markers import SAME_MOMENT_S, level_of, own_markers, rows_in
from eeglab_desktop.trials.selection import Example, Selection

MARKER, BUTTON, NO_BUTTON = "marker", "button", "none"
Kind = Literal["trial", "event", "marker", "hold", "press", "trace"]
TRACE_PIECE_S = 2.0
_NOT_HEARD = ("practice", "simulated", "interrupted")


@dataclass(frozen=True)
class Span:
    """A stretch of one trial, in seconds on its part's clock. An evoked response is locked to its `start`.

    The spans that one event, marker or press gives under several names have the same `origin`.
    """

    example: Example
    start: float
    end: float
    value: Answer
    origin: tuple[str, int] | None = None

    @property
    def level(self) -> str:
        """The value as it is typed and shown."""
        return self.value if isinstance(self.value, str) else f"{self.value:.12g}"


Named = Iterator[tuple[str, Span]]


def whole_trial(example: Example, value: Answer) -> Span:
    """The span of a trial's stimulus."""
    return Span(example, example.trial.start, example.trial.start + example.duration_s, value)


def _by_session(selection: Selection) -> Iterator[tuple[Session, list[Example]]]:
    sessions: dict[str, list[Example]] = {}
    for example in selection.examples:
        sessions.setdefault(example.trial.session, []).append(example)
    return ((examples[0].session, examples) for examples in sessions.values())


def _answers(selection: Selection) -> Named:
    for example in selection.examples:
        yield from ((name, whole_trial(example, value)) for name, value in example.trial.answers.items() if value != "")


def _built_in(selection: Selection) -> Named:
    hearings = _hearings(selection)
    for session, examples in _by_session(selection):
        of_session = {"session": session.name} | ({"group": group} if (group := group_of(session)) else {})
        for example in examples:
            own: dict[str, Answer] = {"stimulus": example.trial.stimulus, "hearing": hearings[example.key]}
            yield from ((name, whole_trial(example, value)) for name, value in (own | of_session).items())


def _hearings(selection: Selection) -> dict[tuple[str, int], int]:
    """How often each trial's stimulus had been heard by its end. A trial that is left out was heard too."""
    heard = [(*example.key, example.trial.stimulus) for example in selection.examples]
    heard += [(e.session, e.trial, e.stimulus) for e in selection.left_out if e.reason not in _NOT_HEARD]
    ranks, counts, found = {name: n for n, name in enumerate(selection.session_order)}, Counter[str](), {}
    for session, number, stimulus in sorted(heard, key=lambda each: (ranks.get(each[0], 0), each)):
        counts[stimulus] += 1
        found[session, number] = counts[stimulus]
    return found


def _events(selection: Selection) -> Named:
    """An event goes by each of its labels, and by its own name under `event` and under its kind."""
    for example in selection.examples:
        for index, event in enumerate(example.trial.events_and_onsets):
            names: dict[str, Answer] = {"event": event.name, event.kind: event.name}
            for name, value in (names | event.labels).items():
                yield name, Span(example, event.time, event.time + event.duration_s, value, ("event", index))


def _holds(selection: Selection) -> Named:
    for session, examples in _by_session(selection):
        plan = session.stored_description().get("plan") or {}
        buttons = [spec["name"] for spec in plan.get("responses", []) if spec.get("kind") == "hold"]
        if not buttons:
            continue
        responses = responses_of(session)
        unheard = {line.get("trial") for line in session.events() if line["event"] == "presses_unheard"}
        for example in examples:
            trial = example.trial
            item = planned_item(plan, trial)
            offered = [name for name in buttons if name in item.get("responses", ()) and trial.number not in unheard]
            for name, own in ({name: [name] for name in offered} | ({BUTTON: offered} if offered else {})).items():
                holds = [response for response in responses[trial.number] if response.name in own]
                yield from ((name, span) for span in _held(example, holds))


def _held(example: Example, holds: list[Response]) -> Iterator[Span]:
    """Which buttons are down. After a hold whose release was not seen, that is unknown until the next press."""
    whole, ends = whole_trial(example, ""), [hold.time + (hold.duration_s or 0.0) for hold in holds]
    lost = {end for hold, end in zip(holds, ends, strict=True) if hold.ended_by in ("", "focus lost")}
    changes = np.clip([whole.start, whole.end, *(hold.time for hold in holds), *ends], whole.start, whole.end)
    for start, until in pairwise(np.unique(changes).tolist()):
        down = sorted({hold.name for hold, end in zip(holds, ends, strict=True) if hold.time <= start < end})
        if start not in lost:
            yield Span(example, start, until, "+".join(down) or NO_BUTTON)


def _presses(selection: Selection) -> Named:
    """Each press goes by its button under `press`, and as right or wrong under `outcome`."""
    for session, examples in _by_session(selection):
        responses = responses_of(session)
        for example in examples:
            for index, press in enumerate(each for each in responses[example.trial.number] if each.is_press):
                end = press.time + (press.duration_s or 0.0)
                for name, value in (("press", press.name), ("outcome", press.outcome)):
                    if value:
                        yield name, Span(example, press.time, end, value, ("press", index))


def _traces(selection: Selection) -> Named:
    """A continuous rating's mean in each piece of a trial, from when the participant first touched it."""
    within_s = (np.arange(100) + 0.5) / 100 * TRACE_PIECE_S
    for session, examples in _by_session(selection):
        traces = replay_traces(session.events())
        for example in (example for example in examples if example.trial.number in traces):
            trace, n_pieces = traces[example.trial.number], int(example.duration_s / TRACE_PIECE_S + 1e-6)
            edges = example.trial.start + np.arange(n_pieces + 1) * TRACE_PIECE_S
            means = trace.at(edges[:-1, None] + within_s).mean(axis=1).round(6)
            for piece, axis in np.argwhere(np.isfinite(means)):
                span = Span(example, float(edges[piece]), float(edges[piece + 1]), float(means[piece, axis]))
                yield from ((name, span) for name in (trace.axes[axis], trace_target(trace.axes[axis])))


def _markers(selection: Selection) -> Named:
    """The markers that this program did not set. Each lasts until the next, and counts once if trials overlap."""
    by_part: dict[Part, list[Example]] = {}
    for example in selection.examples:
        by_part.setdefault(example.part, []).append(example)
    for examples in by_part.values():
        markers, _ = own_markers(examples[0])
        times, seen = np.array([*(marker.time for marker in markers), np.inf]), set[int]()
        ends = times[np.searchsorted(times, times[:-1] + SAME_MOMENT_S)]
        for example in examples:
            rows = rows_in(example.trial, times)
            for row in (row for row in rows if row not in seen):
                end = min(float(ends[row]), example.trial.whole[1])
                yield MARKER, Span(example, markers[row].time, end, level_of(markers[row]), (MARKER, row))
            seen.update(rows)


# Where two have the same name, the earlier one is meant.
SOURCES: tuple[tuple[Kind, Callable[[Selection], Named]], ...] = (
    ("trial", _answers),
    ("event", _events),
    ("trial", _built_in),
    ("hold", _holds),
    ("press", _presses),
    ("trace", _traces),
    ("marker", _markers),
)
