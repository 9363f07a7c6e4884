"""Choosing a participant's trials for one target, and saying which were left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eeglab_desktop.audio.library import Song, read_excerpt
from eeglab_desktop.core.channels import find_column
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.text import folded
from eeglab_desktop.study.journal import Answer, Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.target import Target, as_text, likely_scale

FEWEST_SONGS = 4
_MOST_CLASSES = 20
_ROWS_IN_CACHE = 2048  # turning a long trial over in one go is several times slower


@dataclass(frozen=True)
class LeftOut:
    session: str
    trial: int
    stimulus: str
    reason: str


@dataclass(frozen=True)
class Example:
    trial: Trial
    part: Part
    answer: Answer
    session: Session

    def read(self, channels: list[str]) -> tuple[Array, Array]:
        """The trial's (n_channels, n_times) microvolts, and their times."""
        recording = self.part.read(self.trial.start, self.trial.end or self.trial.start)
        columns = [find_column(name, self.part.info.good_columns) for name in channels]
        eeg_uv, times = np.empty((len(columns), len(recording.times)), np.float32), recording.times
        for first in range(0, len(times), _ROWS_IN_CACHE):
            rows = slice(first, first + _ROWS_IN_CACHE)
            eeg_uv[:, rows] = recording.samples[rows].T[np.array(columns)]
        for start, end in self.trial.cuts:
            playing = (times < start) | (times >= end)
            eeg_uv, times = eeg_uv[:, playing], times[playing]
        return eeg_uv, times

    def sound(self, longest_s: float = np.inf) -> tuple[Array, int]:
        """What was heard, in mono, and its rate. Raises UserError when the file is not at hand."""
        if not (audio := self.session.audio_of(self.trial)):
            raise UserError(f"The sound file of {self.trial.stimulus} is not at hand.")
        seconds = min(longest_s, (self.trial.end or self.trial.start) - self.trial.start)
        samples, rate_hz = read_excerpt(Song(audio[0], seconds, self.trial.stimulus), audio[1])
        return samples.mean(axis=1), rate_hz


def examples_of(session: Session, trials: Iterable[Trial], question: str = "") -> list[Example]:
    """Each part is opened once."""
    parts: dict[int, Part] = {}
    examples = []
    for trial in trials:
        parts[trial.part] = parts.get(trial.part) or session.open_part(trial.part)
        examples.append(Example(trial, parts[trial.part], trial.answers.get(question, ""), session))
    return examples


@dataclass
class Selection:
    question: str
    examples: list[Example] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    scale: tuple[float, float] | None = None

    def leave_out(self, trial: Trial, reason: str) -> None:
        self.left_out.append(LeftOut(trial.session, trial.number, trial.stimulus, reason))

    def keep_unless(self, reasons: list[str]) -> Array:
        """Drop each example that has a reason. Returns the indices of those that stay."""
        for example, reason in zip(self.examples, reasons, strict=True):
            if reason:
                self.leave_out(example.trial, reason)
        kept = np.flatnonzero([not reason for reason in reasons])
        self.examples = [self.examples[index] for index in kept]
        return kept

    def require_enough(self) -> None:
        if (n_songs := len({example.trial.stimulus for example in self.examples})) < FEWEST_SONGS:
            reasons = Counter(entry.reason for entry in self.left_out).most_common(3)
            why = f" Left out: {'; '.join(f'{count} ({reason})' for reason, count in reasons)}." if reasons else ""
            answered = f"an answer to '{self.question}' and " * bool(self.question)
            raise UserError(
                f"Too few songs to calibrate: {n_songs} with {answered}usable EEG.{why} "
                f"It takes {FEWEST_SONGS} to run at all, and about 30 to tell much. Record more songs."
            )

    def keep_only(self, answers: Sequence[str]) -> None:
        given = {folded(as_text(example.answer)): as_text(example.answer) for example in self.examples}
        if unknown := [answer for answer in answers if folded(answer) not in given]:
            raise UserError(
                f"No trial is answered '{unknown[0]}'. The answers are: {', '.join(sorted(given.values()))}."
            )
        wanted = {folded(answer) for answer in answers}
        texts = [as_text(example.answer) for example in self.examples]
        self.keep_unless([f"answered '{text}'" * (folded(text) not in wanted) for text in texts])
        self.require_enough()

    def lowest_rate_hz(self) -> float:
        return min(part.info.rate_hz for part in {example.part for example in self.examples})

    def typical_s(self) -> float:
        return float(np.median([(example.trial.end or 0) - example.trial.start for example in self.examples]))

    def shared_channels(self) -> list[str]:
        streams = [example.part.info for example in self.examples]
        shared = [
            name
            for name in streams[0].good_columns
            if all(find_column(name, info.good_columns) is not None for info in set(streams))
        ]
        if not shared:
            raise UserError("These sessions have no good electrode in common. Exclude the trials of one headset.")
        if len(shared) < max(len(info.good_columns) for info in streams):
            self.notes.append(f"The sessions' electrodes differ; only the {len(shared)} that they share are used.")
        return shared


def select_trials(
    study: Study, participant: str, question: str | None, first_names: dict[str, str] | None = None
) -> Selection:
    """With no question, every trial but the rests. `first_names` keeps a renamed file the same song, by its hash."""
    sessions = [(session, session.description(), session.trials()) for session in study.sessions(participant)]
    asked = list(dict.fromkeys(name for _, _, trials in sessions for trial in trials for name in trial.answers))
    name = "" if question is None else next((name for name in asked if folded(name) == folded(question)), None)
    if name is None:
        advice = f"Choose one of: {', '.join(asked)}." if asked else "Record or import some rated songs first."
        raise UserError(f"{participant} has no answers called '{question}'. {advice}")
    selection, first_names = Selection(name), {} if first_names is None else first_names
    for session, description, trials in sessions:
        chosen = []
        rests = {item["stimulus"] for item in description.get("plan", {}).get("items", []) if item["kind"] == "rest"}
        for trial in trials if not name or any(name in trial.answers for trial in trials) else []:
            if name not in trial.answers and not trial.sha256 and trial.stimulus in rests:
                continue
            if trial.excluded:
                selection.leave_out(trial, "excluded by hand")
            elif not trial.counts:
                selection.leave_out(trial, "practice" if trial.practice else trial.outcome)
            elif name and name not in trial.answers:
                selection.leave_out(trial, "not answered")
            else:
                stimulus = first_names.setdefault(trial.sha256, trial.stimulus) if trial.sha256 else trial.stimulus
                chosen.append(replace(trial, stimulus=stimulus))
        selection.examples += examples_of(session, chosen, name)
        for asked_as in description.get("plan", {}).get("questions", []):
            values = [choice["value"] for choice in asked_as["choices"]]
            if asked_as["name"] == name and values and not any(isinstance(value, str) for value in values):
                low, high = selection.scale or (min(values), max(values))
                selection.scale = (min(low, *values), max(high, *values))
    if not all(example.part.info.simulated for example in selection.examples):
        selection.keep_unless(["simulated" * example.part.info.simulated for example in selection.examples])
    if n_coarse := sum(example.trial.coarse for example in selection.examples):
        selection.notes.append(
            f"{n_coarse} trials came from an external player, and are timed only to a second or two."
        )
    selection.require_enough()
    return selection


def label_trials(selection: Selection, as_classes: bool) -> tuple[Target, Array, Array]:
    """The target, the labels, and the indices of the examples that could be kept."""
    name, answers = selection.question, [example.answer for example in selection.examples]
    numbers = [answer for answer in answers if not isinstance(answer, str)]
    if len(set(answers)) == 1:
        raise UserError(
            f"Every answer to '{name}' is {as_text(answers[0])}, so there is nothing to predict. "
            "Add songs that get other answers."
        )
    if 0 < len(numbers) < len(answers):
        word = next(example for example in selection.examples if isinstance(example.answer, str))
        raise UserError(
            f"The answers to '{name}' mix numbers with words, such as '{word.answer}' for {word.trial.stimulus} in "
            f"session {word.trial.session}. Exclude the trials of one kind."
        )
    if numbers:
        scale = selection.scale or likely_scale(numbers)
        scale = (min(scale[0], *numbers), max(scale[1], *numbers))
        if not as_classes:
            return Target(name, scale=scale), np.array(numbers, float), np.arange(len(numbers))
        middle = sum(scale) / 2
        selection.notes.append(f"On a scale from {scale[0]:g} to {scale[1]:g}, answers above {middle:g} are high.")
        answers = ["high" if number > middle else "low" for number in numbers]
    songs = {answer: set[str]() for answer in answers}
    for example, answer in zip(selection.examples, answers, strict=True):
        songs[answer].add(example.trial.stimulus)
    classes = tuple(sorted(str(answer) for answer in songs if len(songs[answer]) > 1))
    if not 2 <= len(classes) <= _MOST_CLASSES:
        counts = ", ".join(f"{answer}: {len(stimuli)}" for answer, stimuli in list(songs.items())[:6])
        raise UserError(
            f"'{name}' needs from 2 to {_MOST_CLASSES} classes with at least two songs each ({counts}). "
            "Add songs of the rarer kind, or choose another target."
        )
    kept = selection.keep_unless(["" if a in classes else f"the only song answered '{a}'" for a in answers])
    return Target(name, classes), np.array([classes.index(str(answers[index])) for index in kept]), kept
