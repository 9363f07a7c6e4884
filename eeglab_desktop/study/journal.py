"""A session's events, one JSON object a line. The session's state is these lines replayed."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError

Answer = float | str
Event = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """One hearing of one stimulus. Times are on the clock of its part; `end` is None if it never finished.

    `answers` holds the stimulus's labels too, since either can be a target. A `coarse` trial was timed by asking an
    external player; its `cuts` are the stretches in which the song was not playing.
    """

    session: str
    number: int
    stimulus: str
    part: int
    start: float
    end: float | None = None
    outcome: str = "interrupted"
    answers: dict[str, Answer] = field(default_factory=dict)
    excluded: bool = False
    practice: bool = False
    sha256: str = ""
    item: int | None = None
    audio: str = ""
    onsets_s: tuple[float, ...] = ()
    coarse: bool = False
    cuts: tuple[tuple[float, float], ...] = ()

    @property
    def counts(self) -> bool:
        """Whether it is a real trial that ran to its end, or to the end of an imported file."""
        return self.outcome in ("complete", "cut short") and not self.practice


def read_events(path: Path) -> list[Event]:
    """Every whole line. A crash can tear only the last one, which has no line end yet."""
    events = []
    for number, line in enumerate(path.read_bytes().split(b"\n")[:-1] if path.exists() else [], 1):
        try:
            event = json.loads(line)
            event["event"]
        except (ValueError, KeyError, TypeError) as error:
            if line.strip():
                raise UserError(f"{path}, line {number} is damaged. Mend or delete that line.") from error
        else:
            events.append(event)
    return events


def replay_trials(session: str, events: Iterable[Event]) -> list[Trial]:
    """The trials in the order they were heard. A later line overrides an earlier one."""
    trials: dict[int, Trial] = {}
    for event in events:
        kind, number = event["event"], event.get("trial", 0)
        if kind == "trial_start":
            trials[number] = Trial(
                session,
                number,
                event["stimulus"],
                int(event["part"]),
                event["time"],
                answers=dict(event.get("labels", {})),
                practice=event.get("practice", False),
                item=event.get("item"),
                audio=event.get("audio", ""),
                sha256=event.get("sha256", ""),
                onsets_s=tuple(event.get("onsets") or ()),
                coarse=event.get("coarse", False),
            )
        elif number not in trials:
            continue
        elif kind == "trial_end":
            trials[number] = replace(trials[number], end=event["time"], outcome=event["outcome"])
        elif kind == "cut":
            trials[number] = replace(trials[number], cuts=(*trials[number].cuts, (event["time"], event["end"])))
        elif kind == "answer" and event["value"] is None:
            trials[number].answers.pop(event["question"], None)
        elif kind == "answer":
            trials[number].answers[event["question"]] = event["value"]
        elif kind == "exclude":
            trials[number] = replace(trials[number], excluded=event["excluded"])
    return list(trials.values())
