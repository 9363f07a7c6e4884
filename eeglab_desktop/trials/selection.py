"""Choosing a participant's trials for one target, and saying which were left out."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from eeglab_desktop.audio.library import Song, read_excerpt
from eeglab_desktop.core.channels import find_column, places_in, shared_electrodes
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.core.text import folded
from eeglab_desktop.dsp.spatial import SpatialFilter
from eeglab_desktop.study.breaks import gaps_for_breaks
from eeglab_desktop.study.journal import Answer, Trial
from eeglab_desktop.study.problems import Problem
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning_used import CleaningUsed
from eeglab_desktop.trials.target import as_text

FEWEST_SONGS = 4
NOT_CHOSEN = "not chosen"  # the reason for leaving out a trial that the user did not ask for
_SHORTEST_COMMON_S = 2.0


@dataclass(frozen=True)
class LeftOut:
    """A trial that is not used, and why. Reports list these."""

    session: str
    trial: int
    stimulus: str
    reason: str


@dataclass(frozen=True)
class Example:
    """One trial, with the part of the recording that holds its EEG and the answer that is to be predicted.

    A trial that is to be cleaned has its `cleaning`, and the start and the end of each stretch that was `rejected`.
    """

    trial: Trial
    part: Part
    answer: Answer
    session: Session
    cleaning: SpatialFilter | None = field(default=None, kw_only=True)
    rejected: tuple[tuple[float, float], ...] = field(default=(), kw_only=True)

    @property
    def key(self) -> tuple[str, int]:
        """The session's name and the trial's number, which identify the trial."""
        return self.trial.session, self.trial.number

    @property
    def duration_s(self) -> float:
        """From the trial's start to its end."""
        return (self.trial.end or self.trial.start) - self.trial.start

    def spatial(self, channels: Sequence[str]) -> SpatialFilter:
        """What makes these electrodes from the recorded ones. `read` its inputs, and pass each window through it."""
        return self.cleaning.giving(channels) if self.cleaning else SpatialFilter.none(channels)

    def read(self, channels: Sequence[str]) -> tuple[Array, Array]:
        """The trial's (n_channels, n_times) microvolts as recorded, and their times. Cuts and breaks show as gaps."""
        recording = self.part.read(self.trial.start, self.trial.end or self.trial.start, order="F")
        columns = [find_column(name, self.part.info.good_columns) for name in channels]
        are_first = columns == list(range(len(columns)))  # then nothing need be copied
        eeg_uv, times = recording.samples.T[slice(len(columns)) if are_first else np.array(columns)], recording.times
        for start, end in (*self.trial.cuts, *self.rejected, *gaps_for_breaks(recording)):
            if not (playing := (times < start) | (times >= end)).all():
                eeg_uv, times = eeg_uv.compress(playing, axis=1), times[playing]
        return eeg_uv, times

    def sound(self, longest_s: float = np.inf) -> tuple[Array, int]:
        """What was heard, in mono, and its rate. Raises UserError when the file is not at hand."""
        if not (audio := self.session.audio_of(self.trial)):
            raise UserError(f"The sound file of {self.trial.stimulus} is not at hand.")
        seconds = min(longest_s, self.duration_s)
        samples, rate_hz = read_excerpt(Song(audio[0], seconds, self.trial.stimulus), audio[1])
        return samples.mean(axis=1), rate_hz


def examples_of(session: Session, trials: Iterable[Trial], question: str = "") -> list[Example]:
    """These trials of a session with their answers to `question`, without those whose part is missing or unreadable."""
    trials = list(trials)
    parts = dict(session.readable_parts({trial.part for trial in trials}))
    found = (trial for trial in trials if trial.part in parts)
    return [Example(trial, parts[trial.part], trial.answers.get(question, ""), session) for trial in found]


@dataclass(frozen=True)
class Selection:
    """The trials that are used, in the order in which they were heard, and those that were left out.

    `notes` are sentences for the report. `scale` is the range of the question's choices, if a protocol stated it.
    `passed_over` has the warnings about files that are missing, stray or damaged. `only` has the names and levels
    of the events that the user asked for, and `session_order` the sessions' names in the order of recording.
    The warnings of any `cleaning` are in `passed_over` too.
    Each step that drops a trial or adds a note returns a new selection.
    """

    question: str
    examples: tuple[Example, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    scale: tuple[float, float] | None = None
    passed_over: tuple[str, ...] = ()
    only: tuple[tuple[str, tuple[str, ...]], ...] = ()
    session_order: tuple[str, ...] = ()
    cleaning: CleaningUsed | None = None

    @property
    def stimuli(self) -> list[str]:
        """Each trial's stimulus."""
        return [example.trial.stimulus for example in self.examples]

    @property
    def sessions(self) -> list[str]:
        """The name of each trial's session."""
        return [example.trial.session for example in self.examples]

    @property
    def n_songs(self) -> int:
        """How many different stimuli there are."""
        return len(set(self.stimuli))

    def data_warnings(self) -> tuple[str, ...]:
        """The warnings that are stored with these trials' sessions, and those about damage to their parts."""
        sessions = {example.session.folder: example.session for example in self.examples}.values()
        found = [(session, warning) for session in sessions for warning in session.warnings()]
        found += [(example.session, warning) for example in self.examples for warning in example.part.warnings]
        return (*dict.fromkeys(f"Session {session.name}: {warning}" for session, warning in found), *self.passed_over)

    def without(self, reasons: Sequence[str]) -> "Selection":
        """Leave out each trial that has a reason. An empty reason keeps its trial."""
        pairs = list(zip(self.examples, reasons, strict=True))
        dropped = tuple(_left_out(example.trial, reason) for example, reason in pairs if reason)
        kept = tuple(example for example, reason in pairs if not reason)
        return replace(self, examples=kept, left_out=self.left_out + dropped)

    def with_notes(self, *notes: str) -> "Selection":
        """Add sentences for the report."""
        return replace(self, notes=self.notes + notes)

    def with_answers_in(self, answers: Sequence[str]) -> "Selection":
        """Keep only the trials that got one of these answers. With none, keep all."""
        if not answers:
            return self
        texts = [as_text(example.answer) for example in self.examples]
        given = {folded(text): text for text in texts}
        if unknown := [answer for answer in answers if folded(answer) not in given]:
            raise UserError(
                f"No trial is answered '{unknown[0]}'. The answers are: {', '.join(sorted(given.values()))}."
            )
        wanted = {folded(answer) for answer in answers}
        return self.without(["" if folded(text) in wanted else f"answered '{text}'" for text in texts]).require_enough()

    def require_any(self) -> "Selection":
        """This selection, or a UserError if it holds no trial."""
        if self.examples:
            return self
        advice = self._why_left_out() or " Record or import some first."
        raise UserError(" ".join([f"No trial can be analysed.{advice}", *self.passed_over]))

    def _why_left_out(self) -> str:
        reasons = Counter(entry.reason for entry in self.left_out).most_common(3)
        return f" Left out: {'; '.join(f'{count} ({reason})' for reason, count in reasons)}." if reasons else ""

    def in_order_of_recording(self) -> "Selection":
        """The same trials by session, part and time."""
        ranks = {name: rank for rank, name in enumerate(self.session_order)}
        ordered = sorted(self.examples, key=lambda e: (ranks.get(e.trial.session, 0), e.trial.part, e.trial.start))
        return replace(self, examples=tuple(ordered))

    def require_enough(self) -> "Selection":
        """This selection, or a UserError if it holds too few songs to learn from."""
        if self.n_songs >= FEWEST_SONGS:
            return self
        why = self._why_left_out()
        answered = f"an answer to '{self.question}' and " if self.question else ""
        raise UserError(
            f"Too few songs to calibrate: {self.n_songs} with {answered}usable EEG.{why} "
            f"It takes {FEWEST_SONGS} to run at all, and about 30 to tell much. Record more songs."
            + "".join(f" {warning}" for warning in self.passed_over)
        )

    def rows_in(self, earlier: "Selection") -> Array:
        """Where each of these trials stands in a selection that this one was made from."""
        row_of = {example.key: row for row, example in enumerate(earlier.examples)}
        return np.array([row_of[example.key] for example in self.examples], int)

    def lowest_rate_hz(self) -> float:
        """The sampling rate of the slowest recording, which limits the bands that can be read."""
        return min(part.info.rate_hz for part in {example.part for example in self.examples})

    def typical_s(self) -> float:
        """The median length of a trial."""
        return float(np.median([example.duration_s for example in self.examples]))

    def common_s(self) -> float:
        """The length that nine trials in ten reach, which windows must fit; very short trials are passed over.

        Many measures depend on a window's length. If songs that were skipped early gave shorter windows than the
        others, a model could read the skipping in them.
        """
        short_s = np.percentile([example.duration_s for example in self.examples], 10, method="lower")
        return max(float(short_s), min(_SHORTEST_COMMON_S, self.typical_s()))

    def places(self) -> dict[str, Place]:
        """Where the electrodes lie. Where recordings differ, the first that has a place for an electrode counts."""
        streams = dict.fromkeys(example.part.info for example in self.examples)
        return {name: place for info in reversed(streams) for name, place in places_in(info).items()}

    def shared_channels(self) -> list[str]:
        """The electrodes that every recording has, and that none has marked bad; or those that cleaning leaves."""
        caps = dict.fromkeys(
            e.cleaning.outputs if e.cleaning else tuple(e.part.info.good_columns) for e in self.examples
        )
        shared = shared_electrodes([dict.fromkeys(cap, 0) for cap in caps])
        if not shared:
            raise UserError("These sessions have no good electrode in common. Exclude the trials of one headset.")
        return shared


def select_trials(
    study: Study, participant: str, question: str | None, first_names: dict[str, str] | None = None
) -> Selection:
    """A participant's trials that answer a question or, with no question, every trial but the rests.

    `first_names` maps a sound file's hash to the first name that it was seen under, so that a renamed file stays the
    same song. Pass one dictionary for several participants to share it.
    """
    return gather_trials(study, participant, question, first_names).require_enough()


def gather_trials(
    study: Study,
    participant: str,
    question: str | None = None,
    first_names: dict[str, str] | None = None,
    *,
    with_rests: bool = False,
) -> Selection:
    """The same as `select_trials`, however few trials there are, and on request with the rests."""
    sessions = [
        (session, session.description().get("plan", {}), session.trials()) for session in study.sessions(participant)
    ]
    all_trials = [trial for _, _, trials in sessions for trial in trials]
    passed_over = [problem.describe(study.folder) for problem in study.problems(participant, open_parts=False)]
    name = "" if question is None else _as_recorded(question, all_trials, participant, passed_over)
    first_names = {} if first_names is None else first_names
    examples: list[Example] = []
    left_out: list[LeftOut] = []
    for session, plan, trials in sessions:
        chosen = []
        for trial in trials if with_rests else _without_rests(trials, plan, name):
            if reason := _reason_to_leave_out(trial, name):
                left_out.append(_left_out(trial, reason))
            else:
                stimulus = first_names.setdefault(trial.sha256, trial.stimulus) if trial.sha256 else trial.stimulus
                chosen.append(replace(trial, stimulus=stimulus))
        examples += (found := examples_of(session, chosen, name))
        readable = {example.trial.part: example.part for example in found}
        for number, part in readable.items():
            passed_over += [problem.describe(study.folder) for problem in session.disagreements(number, part)]
        left_out += [_left_out(trial, "its EEG is missing") for trial in chosen if trial.part not in readable]
        for number in sorted({trial.part for trial in chosen}.intersection(session.part_numbers()) - readable.keys()):
            problem = Problem(
                session.part_path(number), "It cannot be read, or is not this session's. Restore it from a copy."
            )
            passed_over.append(problem.describe(study.folder))

    scale = _stated_scale([plan for _, plan, _ in sessions], name)
    selection = Selection(name, tuple(examples), tuple(left_out), scale=scale, passed_over=tuple(passed_over))
    selection = replace(selection, session_order=_order_of([session for session, _, _ in sessions]))
    if not all(example.part.info.simulated for example in examples):
        selection = selection.without(["simulated" if example.part.info.simulated else "" for example in examples])
    if n_coarse := sum(example.trial.coarse for example in selection.examples):
        note = f"{n_coarse} trials came from an external player, and are timed only to a second or two."
        selection = selection.with_notes(note)
    if lost_s := [example.trial.lost_s for example in selection.examples if example.trial.lost_s]:
        selection = selection.with_notes(
            f"{len(lost_s)} trials lack a little of their EEG, {sum(lost_s):.1f} s in all."
        )
    return selection


def _order_of(sessions: list[Session]) -> tuple[str, ...]:
    """Their names by their dates. An import's date is not that of its recording, so with one the names decide."""
    described = {session.name: session.stored_description() for session in sessions}
    if not any("imported" in each for each in described.values()):
        with contextlib.suppress(KeyError, ValueError, TypeError):
            return tuple(sorted(described, key=lambda name: datetime.fromisoformat(described[name]["started"])))
    return tuple(described)


def _left_out(trial: Trial, reason: str) -> LeftOut:
    return LeftOut(trial.session, trial.number, trial.stimulus, reason)


def _as_recorded(question: str, trials: list[Trial], participant: str, passed_over: list[str]) -> str:
    """The question's name in the spelling that the trials use."""
    asked = list(dict.fromkeys(name for trial in trials for name in trial.answers))
    for name in asked:
        if folded(name) == folded(question):
            return name
    advice = f"Choose one of: {', '.join(asked)}." if asked else "Record or import some rated songs first."
    raise UserError(" ".join([f"{participant} has no answers called '{question}'. {advice}", *passed_over]))


def _without_rests(trials: list[Trial], plan: dict[str, Any], question: str) -> list[Trial]:
    """One session's trials that could have been answered. A session that never asked the question has none."""
    if question and not any(question in trial.answers for trial in trials):
        return []
    rests = {item["stimulus"] for item in plan.get("items", []) if item["kind"] == "rest"}
    return [trial for trial in trials if question in trial.answers or trial.sha256 or trial.stimulus not in rests]


def _reason_to_leave_out(trial: Trial, question: str) -> str:
    if trial.excluded:
        return "excluded by hand"
    if not trial.counts:
        return "practice" if trial.practice else trial.outcome
    return "not answered" if question and question not in trial.answers else ""


def _stated_scale(plans: list[dict[str, Any]], question: str) -> tuple[float, float] | None:
    """The lowest and the highest choice that any session offered, if the choices were numbers."""
    offered = []
    for asked in (asked for plan in plans for asked in plan.get("questions", []) if asked["name"] == question):
        values = [choice["value"] for choice in asked["choices"]]
        if not any(isinstance(value, str) for value in values):
            offered += values
    return (min(offered), max(offered)) if offered else None
