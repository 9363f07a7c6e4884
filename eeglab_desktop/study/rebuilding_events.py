"""Rebuilding what a lost journal said of the timelines, from the events' markers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from eeglab_desktop.core.stream import Marker
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.trial_events import ONSET, SPAN, event_marker, parse_event_marker


def add_timelines(lines: list[Event], markers: Iterable[Marker], items: list[dict[str, Any]]) -> None:
    """Give the trials' rebuilt starts their spans and events, and their ends the times at which those were marked."""
    by_trial: dict[int, list[Marker]] = defaultdict(list)
    for marker in markers:
        # Onsets stay markers: some of a song's must not pass for all of them.
        if (parsed := parse_event_marker(marker.text)) and parsed[0] != ONSET:
            by_trial[parsed[1]].append(marker)
    ends = {line["trial"]: line for line in lines if line["event"] == "trial_end"}
    for start in (line for line in lines if line["event"] == "trial_start" and line["trial"] in by_trial):
        trial, own = start["trial"], by_trial[start["trial"]]
        end = ends.get(trial, {"time": start["time"]})
        marked = [marker for marker in own if not marker.text.startswith(SPAN)]
        planned = ((items[start["item"]].get("timeline") or {}) if "item" in start else {}).get("events", [])
        texts = [event_marker(each["kind"], trial, each["name"], each["labels"]) for each in planned[: len(marked)]]
        seconds = [round(marker.time - start["time"], 6) for marker in marked]
        # The plan knows the lengths and the codes too, but is believed only if it tells the markers' story.
        if planned and texts == [marker.text for marker in marked]:
            start |= {"span_s": items[start["item"]]["timeline"]["span_s"], "events": planned[: len(marked)]}
            end["drift"] = [[each["at_s"], at_s - each["at_s"]] for each, at_s in zip(planned, seconds, strict=False)]
        else:
            start["span_s"] = _span_s(own, start["time"]) or [0.0, end["time"] - start["time"]]
            start["events"] = [_stored(marker, at_s) for marker, at_s in zip(marked, seconds, strict=True)]


def _span_s(markers: list[Marker], start: float) -> list[float] | None:
    for marker in markers:
        if marker.text.startswith(SPAN) and (length_s := parse_number(marker.text.split("/")[2])) is not None:
            return [marker.time - start, marker.time - start + length_s]
    return None


def _stored(marker: Marker, at_s: float) -> Event:
    parsed = parse_event_marker(marker.text)
    assert parsed
    kind, _, name, texts = parsed
    labels = {key: text if (number := parse_number(text)) is None else number for key, text in texts.items()}
    return {"at_s": at_s, "kind": kind, "name": name, "labels": labels}
