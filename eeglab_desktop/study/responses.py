"""Presses, holds and misses, worked out from the journal's times and the rules in the session's plan."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from eeglab_desktop.study.journal import Answer, Event, Trial, planned_item, replay_trials
from eeglab_desktop.study.session import Session

_MARKER_WORDS = {"press": "response", "release": "response_end"}
_MARKER = re.compile(r"(response|response_end)/(\d{1,9})/(.+)", re.DOTALL)


@dataclass(frozen=True)
class Response:
    """A press, a hold, or a target that got no press. `time` is the press's, or else the target's.

    `outcome` is `right`, `wrong` or `miss`, or `unknown` for a target whose press could not have been caught. It is
    empty where there is no right or wrong. `response_time_s` counts from the event that `after` names.
    """

    name: str
    time: float
    outcome: str = ""
    response_time_s: float | None = None
    after: str = ""
    asynchrony_s: float | None = None
    duration_s: float | None = None
    button: str = ""
    stamped: str = ""
    ended_by: str = ""

    @property
    def is_press(self) -> bool:
        """Whether a button went down."""
        return self.outcome not in ("miss", "unknown")


class _Moment(NamedTuple):
    time: float
    name: str
    is_target: bool


def response_marker(event: Event) -> str | None:
    """The marker for a journal event, if that is a press or a release."""
    word = _MARKER_WORDS.get(event["event"])
    return f"{word}/{event['trial']}/{event['response']}" if word else None


def marked_response(text: str, time: float) -> Event | None:
    """The journal event that a marker stands for, if it is one of a press or a release."""
    if not (found := _MARKER.fullmatch(text)):
        return None
    kind = "press" if found[1] == "response" else "release"
    return {"event": kind, "time": time, "trial": int(found[2]), "response": found[3]}


def is_target(
    right_for: Mapping[str, Answer], of_trial: Mapping[str, Answer], of_event: Mapping[str, Answer] | None = None
) -> bool:
    """Whether a press is right after an event with these labels, or else after the trial's start.

    An event has its trial's labels too, but must bring one of the wanted ones itself.
    """
    own = of_trial if of_event is None else of_event
    labels = {**of_trial, **own}
    return any(name in own for name in right_for) and all(labels.get(name) == right_for[name] for name in right_for)


def responses_of(session: Session) -> dict[int, list[Response]]:
    """Each trial's responses in the order of time, by its number."""
    return replay_responses(session.events(), session.stored_description().get("plan") or {})


def replay_responses(events: Sequence[Event], plan: Mapping[str, Any]) -> dict[int, list[Response]]:
    """The same from a journal's events. `plan` is as the session stores it, or empty."""
    lines: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        if event["event"] in ("press", "release", "presses_unheard"):
            lines[event.get("trial", 0)].append(event)
    return {
        trial.number: sorted(_of_trial(trial, lines[trial.number], plan), key=lambda response: response.time)
        for trial in replay_trials("", events)
    }


def _of_trial(trial: Trial, lines: list[Event], plan: Mapping[str, Any]) -> Iterator[Response]:
    item = planned_item(plan, trial)
    specs = {spec["name"]: spec for spec in plan.get("responses", []) if spec["name"] in item.get("responses", ())}
    pressed = [line["response"] for line in lines if line["event"] == "press"]
    heard_until = -math.inf if any(line["event"] == "presses_unheard" for line in lines) else trial.whole[1]
    beats = [each.time for each in trial.events_and_onsets if each.kind != "step"]
    for name in dict.fromkeys([*specs, *pressed]):
        spec = specs.get(name, {})
        right_for, labels = spec.get("right_for", {}), item.get("labels", {})
        moments = [_Moment(trial.start, "trial", is_target(right_for, labels))]
        moments += [_Moment(each.time, each.name, is_target(right_for, labels, each.labels)) for each in trial.events]
        moments.sort(key=lambda moment: moment.time)
        presses = _presses(name, lines, is_hold=spec.get("kind") == "hold")
        if trial.end is None:  # after a crash, nobody knows which events sounded
            yield from presses
            continue
        presses = [_timed(press, moments) for press in presses]
        if right_for:
            yield from _judged(name, presses, moments, spec["within_s"], heard_until)
        elif spec.get("kind") == "press" and beats:
            yield from (replace(press, asynchrony_s=_from_nearest(press.time, beats)) for press in presses)
        else:
            yield from presses


def _presses(name: str, lines: list[Event], *, is_hold: bool) -> list[Response]:
    """A hold has no duration if a crash took its release. Of two releases, the later line counts."""
    presses: list[Response] = []
    for line in (line for line in lines if line.get("response") == name):
        button, stamped = str(line.get("button", "")), str(line.get("stamped", ""))
        if line["event"] == "press":
            duration_s = None if is_hold else 0.0
            presses.append(Response(name, line["time"], duration_s=duration_s, button=button, stamped=stamped))
        elif presses:
            ended_by = stamped if stamped in ("trial end", "focus lost") else "release"
            presses[-1] = replace(presses[-1], duration_s=max(0.0, line["time"] - presses[-1].time), ended_by=ended_by)
    return sorted(presses, key=lambda press: press.time)


def _timed(press: Response, moments: list[_Moment]) -> Response:
    n_before = bisect_right(moments, press.time, key=lambda moment: moment.time)
    return _after(press, moments[n_before - 1]) if n_before else press


def _after(press: Response, moment: _Moment) -> Response:
    return replace(press, response_time_s=press.time - moment.time, after=moment.name)


def _from_nearest(time: float, beats: list[float]) -> float:
    n_before = bisect_right(beats, time)
    return min((time - beat for beat in beats[max(0, n_before - 1) : n_before + 1]), key=abs)


def _judged(
    name: str, presses: list[Response], moments: list[_Moment], within_s: Sequence[float], heard_until: float
) -> Iterator[Response]:
    """A press takes the oldest open target in whose window it lies, and its response time then counts from that."""
    targets, (soonest_s, latest_s) = [moment for moment in moments if moment.is_target], within_s
    for press in presses:
        if target := next((each for each in targets if soonest_s <= press.time - each.time <= latest_s), None):
            targets.remove(target)
            yield replace(_after(press, target), outcome="right")
        else:
            yield replace(press, outcome="wrong")
    for target in targets:
        outcome = "miss" if target.time + latest_s <= heard_until else "unknown"
        yield Response(name, target.time, outcome, after=target.name)
