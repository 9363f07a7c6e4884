"""What the participant really saw and heard: the checks of pictures, and the record of screens and of the volume."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.picture_files import check_video, read_picture
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.projector import screens_of
from eeglab_desktop.experiment.screen_timing import describe_fault
from eeglab_desktop.study.journal import Event
from eeglab_desktop.system.sound_route import Volume

_VOLUME_ALARM_S = 30
MUTED = "The system's sound is muted or turned right down, so the participant hears nothing."


def shows_screens(plan: Plan) -> bool:
    """Whether the plan has anything that only the window can show."""
    has_pictures = any(question.pictures for question in plan.questions)
    return has_pictures or any(item.picture or screens_of(item) for item in plan.items)


def check_pictures(plan: Plan, items: Iterable[Item]) -> tuple[list[str], list[str]]:
    """Why pictures and videos of these items cannot be shown, and what is odd about those that can."""
    pictures: list[str] = []
    videos: list[tuple[str, float, float]] = []
    for item in items:
        pictures += [item.picture, *(screen.picture for screen in screens_of(item))]
        pictures += [name for question in item.questions for name in plan.question(question).pictures]
        videos += [(each.video, each.video_start_s, each.duration_s) for each in screens_of(item) if each.video]
    folder, failures, oddities = Path(plan.music_folder), [], []
    for name in filter(None, dict.fromkeys(pictures)):
        try:
            read_picture(folder / name, (64, 64))
        except UserError as error:
            failures.append(str(error))
    for name, start_s, duration_s in dict.fromkeys(videos):
        try:
            oddities += check_video(folder / name, start_s, duration_s)
        except UserError as error:
            failures.append(str(error))
    return list(dict.fromkeys(failures)), oddities


def _describe_volume(line: Event) -> str:
    levels = "/".join(f"{percent:g}" for percent in dict.fromkeys(line["percent"]))
    own = "" if line["own_percent"] in (None, 100) else f" with this program at {line['own_percent']:g} %"
    return "muted" if line["muted"] else f"{levels} %{own}"


class PresentationLog:
    """Journals the volume and the timing of screens for one part, and words what was wrong with them.

    `events` is the journal so far, and grows with each line that is given to `log`.
    """

    def __init__(self, plan: Plan, events: list[Event], log: Callable[..., None]) -> None:
        self._plan, self._events, self._log = plan, events, log
        self._first_event = len(events)
        self._volume: dict[str, Any] | None = None
        known = [line for line in events if line["event"] == "volume" and line["percent"] != "unknown"]
        self._levels = [_describe_volume(line) for line in known[-1:]]  # a resumed session should sound as before
        self._is_silent = self._was_silent = False
        self._changed_at = -math.inf
        self._faults: dict[int, str] = {}

    def note_volume(self, volume: Volume | None, now: float) -> None:
        """Journal the volume, if it is new. None stands for a system that does not tell."""
        fields = asdict(volume) if volume else {"percent": "unknown"}
        if fields == self._volume:
            return
        self._volume = fields
        self._log("volume", **fields)
        self._is_silent = volume is not None and volume.is_silent
        self._was_silent |= self._is_silent
        if volume and self._levels[-1:] != [level := _describe_volume(fields)]:
            self._levels.append(level)
            self._changed_at = now

    def note_screens(self, onset: float, report: dict[str, Any]) -> None:
        """Journal how the screens of the trial that began at `onset` were painted."""
        starts = (line for line in reversed(self._events) if line["event"] == "trial_start")
        if not (start := next((line for line in starts if line["time"] == onset), None)):
            return
        self._log("screens", trial=start["trial"], onset=onset, **report)
        self._faults[start["trial"]] = describe_fault(report)

    def alarms(self, now: float) -> list[str]:
        """What is wrong with the volume now, and with the last trial's screens."""
        alarms = [MUTED] if self._is_silent else []
        first, latest = self._levels[:1], self._levels[-1:]
        if not alarms and first != latest and now - self._changed_at < _VOLUME_ALARM_S:
            alarms.append(f"The volume has changed from {first[0]} to {latest[0]}. Set it back, unless that was meant.")
        trial, fault = next(reversed(self._faults.copy().items()), (0, ""))
        return [*alarms, f"Trial {trial} was not shown as planned. {fault}" if fault else ""]

    def warnings(self, part: str, *, has_viewer: bool) -> list[str]:
        """Sentences to keep with the session. Without a viewer, nobody misses the screens that were not drawn."""
        warnings = [f"The system's sound was muted or turned right down in {part}."] if self._was_silent else []
        if len(levels := self._levels) > 1:
            course = f"from {levels[0]} to {levels[-1]}" + (f", in {len(levels) - 1} steps" if len(levels) > 2 else "")
            warnings.append(f"The volume changed in {part}, {course}. The journal has the times.")
        ends = {line["trial"]: line for line in self._events[self._first_event :] if line["event"] == "trial_end"}
        unshown = "No window drew the screens." if has_viewer else ""
        faults = {
            trial: fault
            for trial, end in ends.items()
            if end["outcome"] == "complete" and screens_of(self._plan.items[end["item"]])
            if (fault := self._faults.get(trial, unshown))
        }
        if faults:
            first, numbers = next(iter(faults)), ", ".join(map(str, faults))
            text = f"These trials of {part} count, but were not shown as planned: {numbers}."
            warnings.append(f"{text} Trial {first}: {faults[first]}")
        return warnings
