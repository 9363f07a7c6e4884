"""A session's events, one JSON object a line. The session's state is these lines replayed."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.trial_events import TrialEvent, is_stored_event

Answer = float | str
Event = dict[str, Any]

PULSE_HEADINGS = ("pulses_sent", "pulses_found", "pulse_error_ms", "pulse_spread_ms")

_NUMBER = (int, float)
_NEEDED_FIELDS: dict[str, dict[str, Any]] = {
    "trial_start": {"trial": int, "time": _NUMBER, "stimulus": str, "part": int},
    "trial_end": {"trial": int, "time": _NUMBER, "outcome": str},
    "cut": {"trial": int, "time": _NUMBER, "end": _NUMBER},
    "answer": {"trial": int | None, "question": str, "value": int | float | str | None},
    "press": {"trial": int, "time": _NUMBER, "response": str},
    "release": {"trial": int, "time": _NUMBER, "response": str},
    "trace": {"trial": int, "time": _NUMBER, "response": str, "axes": list, "moves": list},
    "exclude": {"trial": int, "excluded": bool},
    "clean_share": {"trial": int, "share": _NUMBER},
    "repeats": {"items": list},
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

    In a trial with steps, `start` and `end` enclose the stretch that models use, and `whole` the cues and silences
    too. `events` are those that sounded; a trial that a crash cut off has none, though its markers remain.

    Where timing pulses were found, all times and `onsets_s` are corrected by them already.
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
    events: tuple[TrialEvent, ...] = ()
    lead_s: float = 0.0  # of sound before `start`
    clip_times: tuple[float, float] | None = None  # of the first and the last sample, if the trial has a timeline
    drift: tuple[tuple[float, float], ...] = ()  # moments of the sound, and how late the sound card's clock made them
    onset_code: int | None = None
    clean_share: float | None = None  # as measured while it was recorded
    repeat_of: int | None = None  # the number of the earlier hearing that it stands in for
    stim_start_s: float | None = None  # where in its sound file the excerpt began, if the journal says

    @property
    def whole(self) -> tuple[float, float]:
        """The times of the trial's very beginning and end."""
        return self.clip_times or (self.start, self.start if self.end is None else self.end)

    @property
    def events_and_onsets(self) -> list[TrialEvent]:
        """The events together with the song's annotated onsets, in the order of time."""
        times = (self.start + onset_s for onset_s in self.onsets_s)
        heard = (time for time in times if self.end is not None and time <= self.end)
        onsets = [TrialEvent("onset", "onset", time, code=self.onset_code) for time in heard]
        return sorted([*self.events, *onsets], key=lambda event: event.time)

    def time_at(self, sound_s: ArrayLike) -> Array:
        """When the moments that lie `sound_s` seconds into the stimulus were heard, on the clock of the part.

        The correction runs straight from one pulse to the next, and stays as it is beyond the outermost ones.
        """
        return np.asarray(self.start + self.seconds_at(sound_s))

    def seconds_at(self, sound_s: ArrayLike) -> Array:
        """The same in seconds from `start`."""
        seconds = _drifted(sound_s, self.drift)
        return seconds + self.pulse_delay_at(seconds) - self.pulse_delay_at(0.0) if self.late_s else seconds

    def pulse_delay_at(self, seconds: ArrayLike) -> Array:
        """How much later than their markers the moments came that were marked this long after the stimulus's start."""
        return np.asarray(np.interp(np.asarray(seconds, float), self.found_s or (0.0,), self.late_s or (0.0,)))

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


def _drifted(sound_s: ArrayLike, drift: Sequence[Sequence[float]]) -> Array:
    seconds = np.asarray(sound_s, float)
    return np.asarray(seconds + np.interp(seconds, *np.array(drift).T)) if drift else seconds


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
        is_sound &= event["event"] not in ("trial_start", "trial_end") or _has_whole_timeline(event)
        is_sound &= event["event"] != "trace" or _has_whole_moves(event)
        is_sound &= event["event"] != "clean_share" or 0 <= event["share"] <= 1
        is_sound &= event["event"] != "repeats" or all(isinstance(item, int) for item in event["items"])
        is_sound &= isinstance(event.get("repeat_of"), int | None)
        is_sound &= event["event"] != "pulse_check" or all(map(_is_correction, event["trials"]))
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        return None
    return dict(event) if is_sound else None


def _are_numbers(values: Any) -> bool:
    return isinstance(values, list) and all(math.isfinite(value) for value in values)


def _has_whole_timeline(event: Event) -> bool:
    pairs = [event.get("span_s", [0, 0]), *event.get("drift", []), [event.get("played_s", 0), 0]]
    are_pairs = all(_are_numbers(pair) and len(pair) == 2 for pair in pairs)
    return are_pairs and all(map(is_stored_event, event.get("events", [])))


def _has_whole_moves(trace: Event) -> bool:
    are_named = all(isinstance(axis, str) for axis in trace["axes"])
    return are_named and all(_are_numbers(move) and len(move) == 1 + len(trace["axes"]) for move in trace["moves"])


def _is_correction(entry: Event) -> bool:
    found_s, late_s = entry["found_s"], entry["late_s"]
    is_paired = _are_numbers(found_s) and _are_numbers(late_s) and 0 < len(found_s) == len(late_s)
    return is_paired and isinstance(entry["trial"], int) and found_s == sorted(found_s)


def _at_its_span(trial: Trial, lines: Event) -> Trial:
    """The trial with its times counted from the span, and its events. `lines` is what its start and its end said."""
    if "span_s" not in lines:
        return trial
    first, (lead_s, span_end_s), drift = trial.start, lines["span_s"], lines.get("drift", ())
    start, span_end = (first + _drifted([lead_s, span_end_s], drift)).tolist()
    if trial.end is None:
        return replace(trial, start=start, lead_s=lead_s)
    stored = [each for each in lines.get("events", ()) if each["at_s"] <= lines.get("played_s", math.inf)]
    times = (first + _drifted([each["at_s"] for each in stored], drift)).tolist()
    events = (
        TrialEvent(
            each["kind"], each["name"], time, each.get("duration_s", 0.0), each.get("labels", {}), each.get("code")
        )
        for each, time in zip(stored, times, strict=True)
    )
    return replace(
        trial,
        start=start,
        end=max(start, min(span_end, trial.end)),
        events=tuple(event for event in events if event.time <= trial.end),
        lead_s=lead_s,
        clip_times=(first, trial.end),
        drift=tuple((at_s - lead_s, late_s - (start - first - lead_s)) for at_s, late_s in drift),
        pulses_s=tuple((_drifted(trial.pulses_s, drift) - (start - first)).round(6).tolist()),
    )


def _with_pulses(trial: Trial, correction: Event | None) -> Trial:
    """The trial without the pulses that it did not last for, and with its times moved to those that were found."""
    if trial.end is None:  # nobody knows how many went out
        return replace(trial, pulses_s=())
    trial = replace(trial, pulses_s=tuple(each for each in trial.pulses_s if trial.start + each <= trial.whole[1]))
    if correction and trial.pulses_s:
        trial = _corrected(replace(trial, found_s=tuple(correction["found_s"]), late_s=tuple(correction["late_s"])))
    is_moved = trial.late_s or trial.drift
    return replace(trial, onsets_s=tuple(trial.seconds_at(trial.onsets_s).tolist())) if is_moved else trial


def _corrected(trial: Trial) -> Trial:
    def heard(time: float) -> float:
        return time + float(trial.pulse_delay_at(time - trial.start))

    assert trial.end is not None
    return replace(
        trial,
        start=heard(trial.start),
        end=heard(trial.end),
        events=tuple(replace(event, time=heard(event.time)) for event in trial.events),
        clip_times=trial.clip_times and (heard(trial.clip_times[0]), heard(trial.clip_times[1])),
    )


def _losses(event: Event) -> dict[str, Any]:
    return {name: event[name] for name in ("lost_s", "dry_s") if isinstance(event.get(name), _NUMBER)}


def replay_trials(session: str, events: Iterable[Event]) -> list[Trial]:
    """The trials in the order they were heard. A later line overrides an earlier one."""
    trials: dict[int, Trial] = {}
    corrections: dict[int, Event] = {}
    lines: dict[int, Event] = {}
    for event in events:
        kind, number = event["event"], event.get("trial", 0)
        if kind == "trial_start":
            lines[number] = event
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
                onset_code=event.get("onset_code"),
                coarse=event.get("coarse", False),
                pulses_s=tuple(event.get("pulses") or ()),
                repeat_of=event.get("repeat_of"),
                stim_start_s=event.get("stim_start"),
            )
        elif kind == "pulse_check":
            corrections |= {entry["trial"]: entry for entry in event["trials"]}
        elif number not in trials:
            continue
        elif kind == "trial_end":
            lines[number] = lines[number] | event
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
        elif kind == "clean_share":
            trials[number] = replace(trials[number], clean_share=event["share"])
    # A crash may have come between the end of a repeat and the line that says this.
    for earlier in [trial.repeat_of for trial in trials.values() if trial.outcome == "complete"]:
        if earlier in trials and trials[earlier].outcome == "complete":
            trials[earlier] = replace(trials[earlier], outcome="repeated")
    return [_with_pulses(_at_its_span(trial, lines[n]), corrections.get(n)) for n, trial in trials.items()]


def planned_item(plan: Mapping[str, Any], trial: Trial) -> Mapping[str, Any]:
    """The item of a stored plan that made the trial. It is empty if there is none, as for an imported trial."""
    items = plan.get("items", [])
    return items[trial.item] if trial.item is not None and trial.item < len(items) else {}
