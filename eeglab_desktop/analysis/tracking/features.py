"""What `--feature` names: a measure of the sound, a trial's events, or a file that the user brings."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglab_desktop.analysis.tracking.sounds import SOUND_FEATURES, Sound, Sounds, Unusable
from eeglab_desktop.analysis.tracking.tables import TABLE_SUFFIXES, FeatureTable, read_feature
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.trials.conditions import MARKER
from eeglab_desktop.trials.markers import own_markers
from eeglab_desktop.trials.selection import Example
from eeglab_desktop.trials.target import as_text

EVENTS = "events"


@dataclass(frozen=True)
class Course:
    """A feature through one trial. Value n is centred (n + 0.5) samples after the trial's start.

    Trials with the same `identity` had the same course. `origin` stands for the sound file, if there is one.
    """

    values: Array
    identity: str
    origin: str = ""


def moments_s(n_times: int, rate_hz: float) -> Array:
    """When each value of a course is, in seconds of the stimulus."""
    return (np.arange(n_times) + 0.5) / rate_hz


class Features:
    """Gives any trial's features at `rate_hz`. `folder` has the user's own tables and sound files."""

    def __init__(self, examples: Sequence[Example], rate_hz: float, folder: str, cache: Path) -> None:
        self.warnings = list[str]()
        self._rate_hz, self._folder, self._sounds = rate_hz, Path(folder), Sounds(cache, rate_hz)
        self._files = sorted(path for path in self._folder.rglob("*") if path.is_file()) if folder else []
        self._names = [folded(path.relative_to(self._folder).as_posix()) for path in self._files]
        self._event_labels = {folded(name) for e in examples for event in e.trial.events for name in event.labels}
        self._trial_labels = {folded(name) for example in examples for name in example.trial.answers}
        self._tables: dict[tuple[Path, str], FeatureTable] = {}

    def course(self, example: Example, name: str) -> Course:
        """Raises `Unusable` if this trial lacks the feature, and a plain `UserError` if the request is at fault."""
        key, trial = folded(name), example.trial
        if key in SOUND_FEATURES:
            return self._measured(self._sound(example), key)
        if key == EVENTS:
            events = [(event.time, 1.0) for event in trial.events_and_onsets if event.kind != "step"]
            return self._of_events(example, events)
        if key == MARKER:
            return self._of_events(example, [(marker.time, 1.0) for marker in own_markers(example)[0]])
        if key in self._event_labels:
            return self._of_events(example, _labelled_events(example, name))
        if self._files and key in self._trial_labels:
            return self._named_by_label(example, name)
        if self._files:
            if not (table := self._file(trial.stimulus, TABLE_SUFFIXES)):
                raise Unusable(f"the folder has no table with their name, such as {trial.stimulus}.csv")
            return self._of_table(example, table, name)
        known = ", ".join([*SOUND_FEATURES, EVENTS, MARKER, *sorted(self._event_labels)])
        raise UserError(f"There is no feature called '{name}'. Choose among: {known}. For your own, give their folder.")

    def _sound(self, example: Example) -> Sound:
        try:
            return self._sounds.of_trial(example)
        except Unusable:
            item = self._sounds.item_of(example)
            if (item and item.feedback) or not (path := self._file(example.trial.stimulus, AUDIO_SUFFIXES)):
                raise
        self.warnings.append(
            "Trials that were silent, or whose own sound is not at hand, were paired with the folder's sound file "
            "of the same name. Nothing shows that it was heard, or imagined in time."
        )
        return self._sounds.of_file(path, self._start_s(example), example.duration_s)

    def _start_s(self, example: Example) -> float:
        """Where in its sound file the trial began."""
        return item.start_s if (item := self._sounds.item_of(example)) else 0.0

    def _measured(self, sound: Sound, name: str) -> Course:
        return Course(self._sounds.feature(sound, name), f"{sound.origin} {sound.start_s}", sound.origin)

    def _file(self, name: str, suffixes: Sequence[str] | frozenset[str]) -> Path | None:
        """The folder's file of this name, which may be given with its suffix or without."""
        found = [
            path
            for path, own in zip(self._files, self._names, strict=True)
            if path.suffix.lower() in suffixes and folded(name) in (own, own.removesuffix(path.suffix.lower()))
        ]
        if len(found) > 1:
            raise UserError(f"The folder has both {found[0].name} and {found[1].name}. Keep one.")
        return found[0] if found else None

    def _named_by_label(self, example: Example, label: str) -> Course:
        """The envelope of the sound file that a label of the trial names, such as the attended instrument's."""
        names = [as_text(value) for key, value in example.trial.answers.items() if folded(key) == folded(label)]
        if not names:
            raise Unusable(f"they have no '{label}'")
        if not (path := self._file(names[0], AUDIO_SUFFIXES)):
            raise Unusable(f"the folder lacks the sound file that their '{label}' names")
        return self._measured(self._sounds.of_file(path, self._start_s(example), example.duration_s), "envelope")

    def _of_events(self, example: Example, events: Sequence[tuple[float, float]]) -> Course:
        """Impulses from (time on the part's clock, value). They are put back on the stimulus's own clock."""
        times, values = np.array(events, float).reshape(-1, 2).T
        sound_s = np.arange(-1.0, example.duration_s + 2, 0.05)
        return self._impulses(example, np.interp(times, example.trial.time_at(sound_s), sound_s), values)

    def _impulses(self, example: Example, times_s: Array, values: Array) -> Course:
        """Each is shared between the two nearest samples, which keeps its time."""
        inside = (times_s > -1e-6) & (times_s < example.duration_s)
        if not inside.any():
            raise Unusable("they have no events or notes with this feature")
        places, values = np.maximum(times_s[inside] * self._rate_hz - 0.5, 0), values[inside]
        below, n_times = places.astype(int), int(example.duration_s * self._rate_hz)
        course = np.zeros(n_times + 2)
        np.add.at(course, below, values * (1 - places + below))
        np.add.at(course, below + 1, values * (places - below))
        pattern = np.concatenate([np.round(times_s[inside] + 1.23e-5, 3), values])  # off the edge between two roundings
        return Course(course[:n_times], hashlib.sha256(pattern.tobytes()).hexdigest())

    def _of_table(self, example: Example, path: Path, name: str) -> Course:
        if (path, name) not in self._tables:
            self._tables[path, name] = read_feature(path, name)
        table, start_s = self._tables[path, name], self._start_s(example)
        times_s = table.times_s - start_s
        if table.of_notes:
            return self._impulses(example, times_s, table.values)
        if times_s[0] > 1:
            raise UserError(f"{path.name} begins {times_s[0]:g} s after its trial. Count from the sound file's start.")
        # The mean over each sample's width, so that a table at a high rate does not alias.
        n_times = max(0, int(min(example.duration_s, times_s[-1]) * self._rate_hz))
        n_fine = max(1, min(64, round(1 / np.median(np.diff(times_s)) / self._rate_hz)))
        fine = np.interp(moments_s(n_times * n_fine, self._rate_hz * n_fine), times_s, table.values)
        return Course(fine.reshape(n_times, n_fine).mean(axis=1), f"{path} {start_s}")


def _labelled_events(example: Example, name: str) -> list[tuple[float, float]]:
    found = []
    for event in example.trial.events:
        for value in (value for key, value in event.labels.items() if folded(key) == folded(name)):
            if (number := parse_number(value) if isinstance(value, str) else value) is None:
                raise UserError(f"The events' '{name}' is '{value}', and a feature must be a number. Choose another.")
            found.append((event.time, number))
    return found
