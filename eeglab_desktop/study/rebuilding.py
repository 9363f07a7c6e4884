"""Rebuilding a damaged part from what is whole in it, and a journal or a description from the parts."""

import json
import re
from collections.abc import Iterator
from typing import Any

from eeglab_desktop.core.files import copy_atomically, numbered_path, replacing, write_atomically
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.study.agreement import TRIAL_MARKER
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.study.problems import ORIGINAL
from eeglab_desktop.study.rebuilding_events import add_timelines
from eeglab_desktop.study.responses import marked_response
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.xdf.rewriting import undamaged_bytes

_JOURNAL_REBUILT = (
    "The journal was lost or damaged, and was rebuilt from the markers in the EEG. Exclusions, corrections, pauses of "
    "an external player, the taking back of an answer, and answers about the participant may be missing."
)
_DESCRIPTION_REBUILT = (
    "session.json was lost, and was rebuilt. The protocol, the date and any earlier warnings are missing."
)


def marker_events(session: Session) -> list[Event]:
    """The starts, ends and answers that were marked in the parts as they happened."""
    has_description = (session.folder / "session.json").exists()
    description = session.stored_description() if has_description else {}
    if "imported" in description:  # its markers are another program's
        return []
    plan = description.get("plan") or {}
    markers = [(number, marker) for number, part in session.readable_parts() for marker in part.own_markers]
    events = [event for number, marker in markers if (event := _event_of(marker, number, plan))]
    events = list(_with_items(events, plan.get("items", [])))
    add_timelines(events, (marker for _, marker in markers), plan.get("items", []))
    return events


def _event_of(marker: Marker, part: int, plan: dict[str, Any]) -> Event | None:
    if not (found := TRIAL_MARKER.fullmatch(marker.text)):
        return marked_response(marker.text, marker.time)
    kind, rest = found[1], found[3]
    event = {"event": kind, "time": marker.time, "trial": int(found[2])}
    if kind == "trial_start":
        return event | {"stimulus": rest, "part": part}
    if kind == "trial_end":
        return event | {"outcome": rest}
    asked = [question for question in plan.get("questions", []) if rest.startswith(f"{question['name']}/")]
    unplanned: dict[str, Any] = {"name": rest.split("/")[0], "choices": []}
    question = max(asked, key=lambda each: len(each["name"]), default=unplanned)
    return event | {"question": question["name"], "value": _answer_of(rest[len(question["name"]) + 1 :], question)}


def _answer_of(text: str, question: dict[str, Any]) -> Answer:
    number: Answer = float(text) if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d\d)?", text) else text
    return next((choice["value"] for choice in question["choices"] if str(choice["value"]) == text), number)


def _with_items(events: list[Event], items: list[dict[str, Any]]) -> Iterator[Event]:
    """Add each event's place in the plan, which says whether a trial was practice and what its labels were."""
    item_of: dict[int, int] = {}
    completed: set[int] = set()
    for event in events:
        trial = event["trial"]
        if event["event"] == "trial_start":
            begun = max(item_of.values(), default=0)
            named = [index for index, item in enumerate(items) if item["stimulus"] == event["stimulus"]]
            following = [index for index, item in enumerate(items) if item["kind"] == "follow" and index >= begun]
            waiting = sorted(set(named) - completed, key=lambda index: (index < begun, index))
            if candidates := waiting or following or named:
                item = items[item_of.setdefault(trial, candidates[0])]
                event |= {"labels": item["labels"], "practice": item["practice"], "coarse": item["kind"] == "follow"}
        if (index := item_of.get(trial)) is not None:
            if event["event"] == "trial_end":
                (completed.add if event["outcome"] == "complete" else completed.discard)(index)
            forms = (
                n
                for n, form in enumerate(items)
                if form["about"] == index and event.get("question") in form["questions"]
            )
            event["item"] = next(forms, index)
        yield event


def _key(event: Event) -> tuple[Any, ...]:
    """The time tells an answer from a second one to the same question, and from a correction."""
    return tuple(event.get(name) for name in ("event", "time", "trial", "question", "outcome", "response"))


def rebuild_journal(session: Session) -> None:
    """Write the readable lines, and among them what only the markers still know. The old file is kept."""
    events = session.events()
    keys, place = [_key(event) for event in events], 0
    for event in marker_events(session):
        if _key(event) in keys:
            place = max(place, keys.index(_key(event)) + 1)
        else:  # before any later correction, which must still override it
            events.insert(place, event)
            keys.insert(place, _key(event))
            place += 1
    # The warning goes first: a crash in between must not leave a rebuilt journal without it.
    if (session.folder / "session.json").exists():
        session.update_description(warnings=list(dict.fromkeys([*session.stored_warnings(), _JOURNAL_REBUILT])))
    if session.journal_path.exists():
        copy_atomically(session.journal_path, numbered_path(session.folder, "journal", f".jsonl{ORIGINAL}"))
    write_atomically(session.journal_path, b"".join(json.dumps(event).encode() + b"\n" for event in events))


def can_rebuild_description(session: Session) -> bool:
    """Without the plan, only trials or a proper end rule out an unanswered consent page."""
    events = session.events() or marker_events(session)
    went_on = any(event["event"] == "trial_start" or event.get("ending") == "finished" for event in events)
    return went_on and bool(next(session.readable_parts(), None))


def rebuild_description(session: Session) -> None:
    """Write a `session.json` from the first readable part. The session cannot be resumed, since its plan is gone."""
    _, part = next(session.readable_parts())
    session.describe(started=None, simulated=part.info.simulated, warnings=[_DESCRIPTION_REBUILT])


def unreadable_samples(session: Session) -> dict[int, int]:
    """For each part whose samples the journal has counted, how many of them are damaged or missing now."""
    counts, number = {}, 0
    for event in session.events():
        if event["event"] == "part_start":
            number = event["part"]
        elif event["event"] == "session_end" and number and isinstance(event.get("n_samples"), int):
            counts[number] = event["n_samples"]
    for number, part in session.readable_parts(list(counts)):
        counts[number] = max(0, counts[number] - part.count_whole_samples())
    return counts


def rebuild_part(session: Session, number: int) -> None:
    """Write a part again without its damage. The old file is kept, and the session keeps a warning."""
    part, n_lost = session.open_part(number), unreadable_samples(session).get(number)
    lost = "Any samples and markers" if n_lost is None else f"{n_lost} samples, and any markers,"
    warning = f"{part.path.name} was damaged, and was written again. {lost} in the damaged bytes are lost."
    session.update_description(warnings=list(dict.fromkeys([*session.stored_warnings(), warning])))
    copy_atomically(part.path, numbered_path(session.folder, part.path.stem, f".xdf{ORIGINAL}"))
    with replacing(part.path) as file:
        file.writelines(undamaged_bytes(part))
