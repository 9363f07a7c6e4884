"""A session's events, one JSON object a line. The session's state is these lines replayed."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeglab_desktop.core.stream import Array

Answer = float | str
Event = dict[str, Any]

PULSE_HEADINGS = ("pulses_sent", "pulses_found", "pulse_error_ms", "pulse_spread_ms")

_NUMBER = (int, float)
_NEEDED_FIELDS: dict[str, dict[str, Any]] = {
    "trial_start": {"trial": int, "time": _NUMBER, "stimulus": str, "part": int},
    "trial_end": {"trial": int, "time": _NUMBER, "outcome": str},
    "cut": {"trial": int, "time": _NUMBER, "end": _NUMBER},
    "answer": {"trial": int | None, "question": str, "value": int | float | str | None},
    "exclude": {"trial": int, "excluded": bool},
    "part_start": {"part": int, "time": _NUMBER},
    "session_end": {"ending": str},
    "check": {"when": str, "kind": str, "electrodes": list},
    "pulse_check": {"part": int, "trials": list, "problem": str},
}


@dataclass(frozen=True)
class Trial:
    """One hearing of one stimulus. Times are on the clock of its part; `end` is None if it never finished.

    `answers` holds the stimulus's labels too, since either can be a target. A `coarse` trial was timed by asking an
    external player; its `cuts` are the stretches in which the song was not playing.

    Where timing pulses were found, `start`, `end` and `onsets_s` are corrected by them already.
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
    lost_s: float | None = None  # of EEG that did not come; None where that was not measured
    dry_s: float | None = None  # in which the sound ran dry
    pulses_s: tuple[float, ...] = ()  # where in the sound pulses were sent, before the trial's end
    found_s: tuple[float, ...] = ()  # those of them that were found in the recording
    late_s: tuple[float, ...] = ()  # by how much each of these came later than the markers said

    def time_at(self, sound_s: ArrayLike) -> Array:
        """When the moments that lie `sound_s` seconds into the sound were heard, on the clock of the part.

        The correction runs straight from one pulse to the next, and stays as it is beyond the outermost ones.
        """
        return np.asarray(self.start + self.seconds_at(sound_s))

    def seconds_at(self, sound_s: ArrayLike) -> Array:
        """The same in seconds from `start`."""
        seconds = np.asarray(sound_s, float)
        return seconds + np.interp(seconds, self.found_s, self.late_s) - self.late_s[0] if self.late_s else seconds

    @property
    def pulse_figures(self) -> dict[str, float | None]:
        """What the pulses showed, under the headings that exports give it; empty if none were sent."""
        late_ms = 1000 * np.array(self.late_s)
        mean, spread = (round(float(f(late_ms)), 3) if self.late_s else None for f in (np.mean, np.std))
        figures = (len(self.pulses_s), len(self.late_s), mean, spread)
        return dict(zip(PULSE_HEADINGS, figures, strict=True)) if self.pulses_s else {}

    @property
    def losses(self) -> dict[str, float]:
        """The losses that were measured, under the headings that exports give them."""
        losses = {"eeg_lost_s": self.lost_s, "sound_dry_s": self.dry_s}
        return {heading: seconds for heading, seconds in losses.items() if seconds is not None}

    @property
    def counts(self) -> bool:
        """Whether it is a real trial that ran to its end, or to the end of an imported file."""
        return self.outcome in ("complete", "cut short") and not self.practice


def read_journal(path: Path) -> tuple[list[Event], list[int]]:
    """The events, and the numbers of the damaged lines. A last line that a crash has torn is neither."""
    events, damaged = [], []
    *lines, unfinished = path.read_bytes().split(b"\n") if path.exists() else [b""]
    # A block of zeros swallows line ends, but a whole line may stand on either side of it.
    for number, line in enumerate([*lines, unfinished] if b"\0" in unfinished else lines, 1):
        found = [event for piece in line.split(b"\0") if piece and (event := _parse_event(piece))]
        events += found
        if b"\0" in line or (line.strip() and not found):
            damaged.append(number)
    return events, damaged


def _parse_event(line: bytes) -> Event | None:
    try:
        event = json.loads(line)
        needed = _NEEDED_FIELDS.get(event["event"], {})
        is_sound = all(isinstance(event[name], kind) for name, kind in needed.items())
        is_sound &= isinstance(event.get("labels", {}), dict) and math.isfinite(event.get("time") or 0)
        is_sound &= isinstance(event.get("trial"), int | None) and isinstance(event.get("onsets"), list | None)
        is_sound &= _are_numbers(event.get("pulses") or [])
        is_sound &= event["event"] != "pulse_check" or all(map(_is_correction, event["trials"]))
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        return None
    return dict(event) if is_sound else None


def _are_numbers(values: Any) -> bool:
    return isinstance(values, list) and all(math.isfinite(value) for value in values)


def _is_correction(entry: Event) -> bool:
    found_s, late_s = entry["found_s"], entry["late_s"]
    is_paired = _are_numbers(found_s) and _are_numbers(late_s) and 0 < len(found_s) == len(late_s)
    return is_paired and isinstance(entry["trial"], int) and found_s == sorted(found_s)


def _with_pulses(trial: Trial, correction: Event | None) -> Trial:
    """The trial without the pulses that it did not last for, and with its times moved to those that were found."""
    if not trial.pulses_s:
        return trial
    if trial.end is None:  # nobody knows how many went out
        return replace(trial, pulses_s=())
    trial = replace(trial, pulses_s=tuple(each for each in trial.pulses_s if trial.start + each <= trial.end))
    if not correction:
        return trial
    found_s, late_s = tuple(correction["found_s"]), tuple(correction["late_s"])
    assert trial.end is not None
    moved = replace(trial, start=trial.start + late_s[0], end=trial.end + late_s[-1], found_s=found_s, late_s=late_s)
    return replace(moved, onsets_s=tuple(moved.seconds_at(trial.onsets_s).tolist()))


def _losses(event: Event) -> dict[str, Any]:
    return {name: event[name] for name in ("lost_s", "dry_s") if isinstance(event.get(name), _NUMBER)}


def replay_trials(session: str, events: Iterable[Event]) -> list[Trial]:
    """The trials in the order they were heard. A later line overrides an earlier one."""
    trials: dict[int, Trial] = {}
    corrections: dict[int, Event] = {}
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
                pulses_s=tuple(event.get("pulses") or ()),
            )
        elif kind == "pulse_check":
            corrections |= {entry["trial"]: entry for entry in event["trials"]}
        elif number not in trials:
            continue
        elif kind == "trial_end":
            trials[number] = replace(trials[number], end=event["time"], outcome=event["outcome"], **_losses(event))
        elif kind == "trial_loss":
            trials[number] = replace(trials[number], **_losses(event))
        elif kind == "cut":
            trials[number] = replace(trials[number], cuts=(*trials[number].cuts, (event["time"], event["end"])))
        elif kind == "answer" and event["value"] is None:
            trials[number].answers.pop(event["question"], None)
        elif kind == "answer":
            trials[number].answers[event["question"]] = event["value"]
        elif kind == "exclude":
            trials[number] = replace(trials[number], excluded=event["excluded"])
    return [_with_pulses(trial, corrections.get(number)) for number, trial in trials.items()]
