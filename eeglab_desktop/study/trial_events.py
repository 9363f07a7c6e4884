"""The events inside a trial, and their markers."""

import math
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

ONSET = "onset"  # the kind and the name of a song's annotated onset
EVENT_KINDS = ("step", "sound", "event", ONSET)
SPAN = "span"  # the marker of the stretch that models use, where that is not the whole trial
_MARKER = re.compile(rf"({'|'.join((*EVENT_KINDS, SPAN))})/(\d{{1,9}})/(.*)", re.DOTALL)


@dataclass(frozen=True)
class TrialEvent:
    """A `step`, a `sound` of a sequence, an `event` inside a song, or one of a song's annotated `onset`s.

    `time` is when it was heard, on the clock of its part.
    """

    kind: str
    name: str
    time: float
    duration_s: float = 0.0
    labels: dict[str, float | str] = field(default_factory=dict)
    code: int | None = None


def is_stored_event(stored: Any) -> bool:
    """Whether an entry of a journal line's `events` is whole."""
    has_words = isinstance(stored["kind"], str) and isinstance(stored["name"], str)
    has_times = math.isfinite(stored["at_s"]) and math.isfinite(stored.get("duration_s", 0.0))
    return has_words and has_times and isinstance(stored.get("labels", {}), dict)


def event_marker(kind: str, trial: int, name: str, labels: dict[str, float | str]) -> str:
    """A marker's text, such as `sound/3/high/tone=deviant`. In names and labels, %, / and = are written as in a URL."""

    def word(value: float | str) -> str:
        text = value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
        return re.sub("[%/=]", lambda found: f"%{ord(found[0]):02X}", text)

    return "/".join([kind, str(trial), word(name), *(f"{word(key)}={word(value)}" for key, value in labels.items())])


def parse_event_marker(text: str) -> tuple[str, int, str, dict[str, str]] | None:
    """The kind, the trial, the name and the labels; None for any other marker."""
    if not (found := _MARKER.fullmatch(text)):
        return None
    name, *pairs = found[3].split("/")
    labels = {unquote(key): unquote(value) for key, _, value in (pair.partition("=") for pair in pairs)}
    return found[1], int(found[2]), unquote(name), labels
