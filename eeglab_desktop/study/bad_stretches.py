"""Stretches that somebody marked as bad in another program. A session's description keeps them beside each file."""

import re
from dataclasses import dataclass

from eeglab_desktop.core.stream import Marker, Recording
from eeglab_desktop.study.session import Session

# MNE's and BrainVision's words. A condition called `bad`, or a song called `Bad Guy`, is not meant.
_BAD = re.compile(r"(Comment/)?(BAD|(BAD|bad)[_ ].*|Bad_.*|Bad Interval(/.*)?)")
_NO_SAMPLES = re.compile(r".*[_ ](boundary|acq_skip|gap)", re.IGNORECASE)  # these become breaks and gaps


@dataclass(frozen=True)
class BadStretch(Marker):
    """A marker that calls the EEG bad for `duration_s` from its time."""

    duration_s: float = 0.0


def marker_of(time: float, text: str, duration_s: float) -> Marker:
    """An annotation as a marker, which is a `BadStretch` if its text says so."""
    is_bad = _BAD.fullmatch(text.strip()) and not _NO_SAMPLES.fullmatch(text.strip())
    return BadStretch(time, text, duration_s=duration_s) if is_bad and 0 < duration_s < 1e9 else Marker(time, text)


def bad_stretches_in(recording: Recording) -> list[tuple[float, float, str]]:
    """The start, the end and the text of each, in a recording that was just read from a file."""
    found = (marker for marker in recording.markers if isinstance(marker, BadStretch))
    return [(float(each.time), float(each.time + each.duration_s), each.text) for each in found]


def bad_stretches_of(session: Session, part: int) -> list[tuple[float, float, str]]:
    """The same for a part of a session."""
    files = (entry for entry in session.stored_description().get("imported", []) if entry["part"] == part)
    return [(start, end, text) for entry in files for start, end, text in entry.get("bad_stretches", [])]
