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
from eeglab_desktop.study.presentation_report import SILENT, complete_trials, volume_levels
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


def _in_words(volume: Volume | None) -> str:
    if not volume or volume.is_silent:
        return SILENT if volume else "unknown"
    own = "" if volume.own_percent in (None, 100) else f" with this program at {volume.own_percent:g} %"
    channels = volume.percent if len(set(volume.percent)) > 1 else volume.percent[:1]
    return f"{'/'.join(f'{percent:g}' for percent in channels)} %{own}"


class PresentationLog:
    """Journals the volume and the timing of screens for one part, and raises alarms about them.

    `events` is the journal so far, and grows with each line that is given to `log`.
    """

    def __init__(self, plan: Plan, events: list[Event], log: Callable[..., None]) -> None:
        self._plan, self._events, self._log = plan, events, log
        self._first_event = len(events)
        # A resumed session should sound as it did before.
        self._usual_level = next((level for level in reversed(volume_levels(events)) if level != SILENT), "")
        self._level, self._changed_at = "", -math.inf
        self._screen_alarm = ""

    def note_volume(self, volume: Volume | None, now: float) -> None:
        """Journal the volume, if it is new. None stands for a system that does not tell."""
        if (level := _in_words(volume)) != self._level:
            self._log("volume", level=level, **(asdict(volume) if volume else {}))
            if volume and not volume.is_silent:
                self._usual_level = self._usual_level or level
            self._level, self._changed_at = level, now if volume else -math.inf

    def note_screens(self, onset: float, report: dict[str, Any]) -> None:
        """Journal how the screens of the trial that began at `onset` were painted."""
        starts = (line for line in reversed(self._events) if line["event"] == "trial_start")
        if start := next((line for line in starts if line["time"] == onset), None):
            fault = describe_fault(report)
            self._log("screens", trial=start["trial"], onset=onset, **report, fault=fault)
            self._screen_alarm = fault and f"Trial {start['trial']} was not shown as planned. {fault}"

    def alarms(self, now: float) -> list[str]:
        """What is wrong with the volume now, and with the last trial's screens; empty texts if nothing is."""
        is_new = self._level != self._usual_level and now - self._changed_at < _VOLUME_ALARM_S
        change = f"The volume has changed from {self._usual_level} to {self._level}. Set it back, unless you meant it."
        return [MUTED if self._level == SILENT else change if is_new else "", self._screen_alarm]

    def unshown_warnings(self) -> list[str]:
        """A sentence on this part's trials whose screens no window has reported on, if there are any."""
        events = self._events[self._first_event :]
        shown = {line["trial"] for line in events if line["event"] == "screens"}
        with_screens = (end["trial"] for end in complete_trials(events) if screens_of(self._plan.items[end["item"]]))
        numbers = ", ".join(str(trial) for trial in with_screens if trial not in shown)
        return [f"These trials count, but no window drew their texts, pictures or videos: {numbers}."] * bool(numbers)
