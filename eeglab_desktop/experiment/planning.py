"""From a protocol, a music folder and a seed to a plan. The same three always give the same plan."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.feedback_planning import with_feedback
from eeglab_desktop.experiment.groups import Assignment, assign_group
from eeglab_desktop.experiment.music_folder import MusicFolder
from eeglab_desktop.experiment.ordering import kept_apart, participant_number, shuffled_apart, spread, williams_row
from eeglab_desktop.experiment.phrases import phrase
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS, Item, Plan, Question
from eeglab_desktop.experiment.playlist import Playlist
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, QuestionSpec, StimuliSpec
from eeglab_desktop.experiment.protocol_checks import named_files
from eeglab_desktop.experiment.question_spec import as_question as as_question
from eeglab_desktop.experiment.question_spec import as_scores
from eeglab_desktop.experiment.sequences import draw_sequence
from eeglab_desktop.experiment.shortening import FEW_TRIALS, SHORT_S, short_block, short_timeline
from eeglab_desktop.experiment.song_events import events_in_excerpt, read_events
from eeglab_desktop.experiment.stimuli import Stimulus, StimulusFinder
from eeglab_desktop.experiment.timeline import MOST_EVENTS, Sound, TimedEvent, Timeline
from eeglab_desktop.experiment.trial_steps import TrialLayout, TrialPart, stimulus_alone

SIMPLE = "playlist"  # the name of the protocol that only plays a folder
_MOST_TRIALS = 5000
_OF_FILES = ("genre", "artist", "folder")  # labels that a file brings unasked
_Set = list[Stimulus]  # those that `group` keeps together


@dataclass(frozen=True)
class Planned:
    """A plan with the planner's remarks. `remarks` say where the music falls short of what the protocol asks for.

    `stimuli` are those that were drawn, in the order in which they are played.
    """

    plan: Plan
    remarks: tuple[str, ...]
    stimuli: tuple[Stimulus, ...] = ()


def balanced_order(n_blocks: int, participant: str) -> list[int]:
    """The participant's row of a Williams square: each block comes equally often in each place and after each other."""
    return williams_row(n_blocks, participant_number(participant))


def make_plan(
    protocol: Protocol,
    library: Library | None,
    seed: int,
    participant: str,
    assignment: Assignment | None = None,
    *,
    playlist: Playlist | None = None,
    shortened: bool = False,
) -> Planned:
    """Lay out a participant's session, with blocks counterbalanced and stimuli drawn by the seed.

    Without an `assignment`, the participant's number decides the group. A `playlist` takes the place of the
    library's songs. A `shortened` plan, for a rehearsal, has only a few short trials in each block.
    """
    if protocol.expected_folders() and library is None:
        raise UserError(f"This protocol needs a music folder. It expects {'; '.join(protocol.expected_folders())}.")
    assignment = assignment or assign_group(protocol, participant)
    folder = MusicFolder(library or Library(Path(), ()))
    planner = _Planner(protocol, folder, random.Random(seed), playlist, shortened)
    for number, block in _blocks_in_order(protocol, assignment):
        planner.add(block, f"{protocol.name}, block {number}")
    if not planner.items:
        raise UserError(f"The protocol {protocol.name} has nothing to do with this music. Fill its folders.")
    plan = Plan(
        protocol=protocol.name,
        seed=seed,
        language=protocol.language,
        music_folder=str(library.folder) if library else "",
        loudness_lufs=LOUDNESS_LUFS if protocol.match_loudness else None,
        signal_check=protocol.signal_check,
        questions=tuple(_with_pictures_found(spec, folder, protocol.name) for spec in protocol.questions),
        scores=as_scores(protocol.scores, protocol.questions),
        responses=tuple(protocol.responses),
        feedback=tuple(protocol.feedback),
        group=assignment.group,
        number_in_group=assignment.number if assignment.group else 0,
        items=tuple(planner.items),
        source=protocol.model_dump(mode="json", exclude_defaults=True),
    )
    return Planned(plan, tuple(dict.fromkeys(planner.remarks)), tuple(planner.stimuli))


def _with_pictures_found(spec: QuestionSpec, folder: MusicFolder, protocol: str) -> Question:
    pictures = [folder.picture(typed, f"{protocol}, question {spec.name}") for typed in spec.pictures]
    return as_question(spec.model_copy(update={"pictures": pictures}))


def _blocks_in_order(protocol: Protocol, assignment: Assignment) -> list[tuple[int, BlockSpec]]:
    """The blocks that the participant gets, each with its number in the protocol."""
    own = [(n, b) for n, b in enumerate(protocol.blocks, 1) if not b.groups or assignment.group in b.groups]
    moving = [entry for entry in own if entry[1].counterbalance]
    moved = (moving[index] for index in williams_row(len(moving), assignment.number))
    return [next(moved) if entry[1].counterbalance else entry for entry in own]


class _Planner:
    def __init__(
        self, protocol: Protocol, music: MusicFolder, rng: random.Random, playlist: Playlist | None, shortened: bool
    ) -> None:
        self._keeps_order, self._is_shortened = bool(playlist and playlist.keep_order), shortened
        self.stimuli: list[Stimulus] = []
        self.items: list[Item] = []
        self.remarks: list[str] = []
        self._protocol, self._music, self._rng = protocol, music, rng
        self._finder = StimulusFinder(protocol, music, rng, self.remarks, playlist)
        self._events: dict[Path, list[TimedEvent]] = {}
        self._n_events = 0
        # Those of every group, so that the first participant's plan already finds the file that the second would miss.
        for place, _, path in named_files(protocol):
            if "{" not in path:
                music.find(path, f"{protocol.name}, {place}")

    def add(self, block: BlockSpec, place: str) -> None:
        first = len(self.items)
        self._add_items(short_block(block, self._protocol) if self._is_shortened else block, place)
        for item in self.items[first:]:
            self._check_answer_names(item, place)

    def _check_answer_names(self, item: Item, place: str) -> None:
        """A trial's labels and answers share their names, so an answer would take the place of its namesake."""
        if item.about is not None and (twice := set(item.questions) & set(self.items[item.about].questions)):
            raise UserError(
                f"{place}: '{min(twice)}' is asked twice about one trial, which keeps only one answer. "
                "Copy the question under another name."
            )
        labels = (item if item.about is None else self.items[item.about]).labels
        scores = [score.name for score in self._protocol.scores if set(score.questions) & set(item.questions)]
        for name in (name for name in (*item.questions, *scores) if name in labels):
            text = f"{place}: the answer '{name}' would replace the label '{name}'. Give one of them another name."
            if self._protocol.format > 1 and name not in _OF_FILES:
                raise UserError(text)
            self.remarks.append(text)

    def _add_items(self, block: BlockSpec, place: str) -> None:
        if block.kind in ("page", "consent"):
            page = Item(kind="page", block=block.name, text=block.text, consent=block.kind == "consent")
            self.items.append(page.model_copy(update={"picture": self._music.picture(block.picture, place)}))
        elif block.kind == "form":
            self.items.append(Item(kind="form", block=block.name, questions=self._questions(block)))
        elif block.kind == "follow":
            duration_s = 60 * (block.minutes or 0)
            self.items.append(
                Item(kind="follow", block=block.name, duration_s=duration_s, questions=self._questions(block))
            )
        elif block.kind == "rest":
            rest = Item(kind="rest", stimulus=block.name or "rest", duration_s=block.seconds or 0, labels=block.labels)
            self._add_trial(block, [TrialPart(rest.model_copy(update={"text": block.text, "chime": block.chime}))])
        else:
            self._add_listening(block, place)

    def _questions(self, block: BlockSpec) -> tuple[str, ...]:
        names = list(dict.fromkeys(block.questions))
        return tuple(self._rng.sample(names, len(names)) if block.shuffle_questions else names)

    def _form_about(self, index: int, block: BlockSpec, questions: tuple[str, ...]) -> Item:
        return Item(
            kind="form", block=block.name, stimulus=self.items[index].stimulus, about=index, questions=questions
        )

    def _add_trial(self, block: BlockSpec, parts: list[TrialPart]) -> int:
        """Returns the index of the item that the block's questions are about: the last analysed one."""
        pause_s = round(self._rng.uniform(*block.pause_s), 3)
        questions = self._questions(block) if block.ask == "after each" else ()
        about = len(self.items) + max(index for index, part in enumerate(parts) if part.is_analysed)
        asks_apart = bool(questions) and not parts[-1].is_analysed
        for part in parts:
            is_last = part is parts[-1]
            asked = (*part.item.questions, *(questions if is_last and part.is_analysed else ()))
            around = {
                "block": block.name,
                "practice": block.practice,
                "responses": tuple(block.responses),
                "fixation_s": block.fixation_s if part is parts[0] else 0.0,
                "pause_s": pause_s if is_last and not asks_apart else 0.0,
                "continues": part is not parts[0],
                "questions": tuple(dict.fromkeys(asked)),
            }
            self.items.append(part.item.model_copy(update=around))
        if asks_apart:
            form = self._form_about(about, block, questions)
            self.items.append(form.model_copy(update={"continues": True, "pause_s": pause_s}))
        return about

    def _add_listening(self, block: BlockSpec, place: str) -> None:
        ordered = self._ordered(block, place)
        if self._is_shortened:
            ordered = [one_set[:FEW_TRIALS] for one_set in ordered[:FEW_TRIALS]]
        sets = self._within_minutes(block, ordered, place)
        trials = []
        for index, one_set in enumerate(sets):
            if index and index * block.runs // len(sets) != (index - 1) * block.runs // len(sets):
                text = block.between_runs or phrase(self._protocol.language, "paused")
                self.items.append(Item(kind="page", block=block.name, text=text))
            trials += [self._add_trial(block, parts) for parts in one_set]
        if spec := next((spec for spec in self._protocol.feedback if spec.name == block.feedback), None):
            self.items = with_feedback(spec, self.items, trials, self._music, self._rng, place)
        if block.ask == "at the end" and block.questions:
            self.items += [self._form_about(index, block, self._questions(block)) for index in trials]

    def _ordered(self, block: BlockSpec, place: str) -> list[_Set]:
        by_spec = []
        as_listed = self._keeps_order and any(spec.is_folder for spec in block.stimuli)
        if as_listed and block.not_in_a_row:
            raise UserError(f"{place} has the rule not_in_a_row, which needs to shuffle. Untick Keep this order.")
        for number, spec in enumerate(block.stimuli, 1):
            kinds = self._finder.kinds(spec, block.order != "by name" and not as_listed, f"{place}, stimuli {number}")
            by_spec.append([[kind[n : n + spec.group] for n in range(0, len(kind), spec.group)] for kind in kinds])
        sets = [one_set for kinds in by_spec for kind in kinds for one_set in kind]
        n_trials = block.repeats * sum(map(len, sets))
        if n_trials > _MOST_TRIALS and (block.repeats > 1 or block.not_in_a_row or block.steps):
            raise UserError(f"{place} has {n_trials} trials, and {_MOST_TRIALS} is the most. Lower repeats or count.")
        if as_listed:  # stimuli that are not from the playlist follow it
            return sorted(sets, key=lambda each: (each[0].entry is None, each[0].entry or 0)) * block.repeats
        sets *= block.repeats
        if block.order == "shuffle":
            sets = self._rng.sample(sets, len(sets))
        elif block.order == "interleave":
            sets = []
            for repeat in range(block.repeats):
                if repeat:
                    by_spec = [[self._rng.sample(kind, len(kind)) for kind in kinds] for kinds in by_spec]
                sets += spread([spread(kinds, self._rng) for kinds in by_spec], self._rng)
        if not block.not_in_a_row or not sets:
            return sets
        keys = _keys_to_keep_apart(sets, block.not_in_a_row, place)
        return [sets[n] for n in (shuffled_apart(keys, self._rng) if block.order == "shuffle" else kept_apart(keys))]

    def _within_minutes(self, block: BlockSpec, sets: list[_Set], place: str) -> list[list[list[TrialPart]]]:
        """The parts of each trial of each set that begins in time."""
        laid_out, total_s = [], 0.0
        for one_set in sets:
            if block.minutes and total_s >= 60 * block.minutes:
                break
            laid_out.append([self._parts(block, stimulus, place) for stimulus in one_set])
            self.stimuli += one_set
            total_s += sum(part.item.duration_s for parts in laid_out[-1] for part in parts)
            self._finder.played |= {stimulus.song.path for stimulus in one_set if stimulus.song}
        if block.minutes and total_s < 60 * block.minutes:
            self.remarks.append(
                f"The music lasts {total_s / 60:.0f} minutes, where the protocol asks for {block.minutes:g}."
            )
        return laid_out

    def _parts(self, block: BlockSpec, stimulus: Stimulus, place: str) -> list[TrialPart]:
        heard = self._heard(stimulus)
        if self._is_shortened:
            stimulus, heard = replace(stimulus, duration_s=min(stimulus.duration_s, SHORT_S)), short_timeline(heard)
        if block.steps:
            parts = TrialLayout(stimulus, heard, self._music, self._rng, place, self._events_of).parts(block.steps)
        else:
            parts = [TrialPart(stimulus_alone(stimulus, heard, self._music))]
        self._n_events += sum(len(part.item.timeline.events) for part in parts if part.item.timeline)
        if self._n_events > MOST_EVENTS:
            raise UserError(f"{place} takes the session past {MOST_EVENTS} events. Lower repeats or count.")
        return parts

    def _heard(self, stimulus: Stimulus) -> Timeline:
        """The stimulus by itself."""
        for number, sequence in enumerate(self._protocol.sequences, 1):
            if sequence.name == stimulus.sequence:
                place = f"{self._protocol.name}, sequence {number}"
                return draw_sequence(sequence, self._music, self._rng, place, self._events_of)
        start_s, duration_s = stimulus.start_s, stimulus.duration_s
        if not stimulus.song:
            return Timeline(span_s=(0, duration_s))
        file = self._music.inside(stimulus.song.path)
        sound = Sound(at_s=0, duration_s=duration_s, file=file, start_s=start_s, is_stimulus=True)
        events = events_in_excerpt(self._events_of(stimulus.song), start_s, duration_s)
        return Timeline(span_s=(0, duration_s), sounds=(sound,), events=events)

    def _events_of(self, song: Song) -> list[TimedEvent]:
        if song.path not in self._events:
            try:
                self._events[song.path], remarks = read_events(song)
            except UserError as error:
                if self._protocol.format > 1:
                    raise
                # Format 1 knew no events, so such a file may be another program's.
                self._events[song.path], remarks = [], [f"{song.path.name} plays without its events: {error}"]
            self.remarks += remarks
        return self._events[song.path]


def _keys_to_keep_apart(sets: list[_Set], label: str, place: str) -> list[str]:
    """What each set must not share with its neighbours. Raises UserError if no order can keep that rule."""

    def key_of(one_set: _Set) -> str:
        if folded(label) == "stimulus":
            return one_set[0].name
        values = set()
        for stimulus in one_set:
            labels = {folded(name): value for name, value in stimulus.labels.items()}
            if (value := labels.get(folded(label))) is None:
                raise UserError(
                    f"{place}, not_in_a_row: {stimulus.row or stimulus.name} has no label '{label}'. "
                    f"Use one of: {', '.join(['stimulus', *labels])}."
                )
            values.add(folded(value) if isinstance(value, str) else f"{value:.10g}")
        if len(values) > 1:
            raise UserError(f"{place}, not_in_a_row: group keeps stimuli together whose {label} differs. Remove one.")
        return values.pop()

    keys = [key_of(one_set) for one_set in sets]
    ((commonest, count),) = Counter(keys).most_common(1)
    if count > (len(keys) + 1) // 2:
        raise UserError(
            f"{place}, not_in_a_row: {count} of {len(keys)} trials have the {label} '{commonest}', so two must be "
            "neighbours. Add others, or remove the rule."
        )
    return keys


def playlist_protocol(question: QuestionSpec | None, longest_s: float | None = None, name: str = SIMPLE) -> Protocol:
    """Return the protocol that plays a folder of songs.

    Each song once, shuffled so that time in the session says nothing about the answers.
    """
    questions = [question] if question else []
    block = BlockSpec(kind="listen", stimuli=[StimuliSpec(seconds=longest_s)], questions=[q.name for q in questions])
    return Protocol(name=name, questions=questions, blocks=[block])


def simple_protocol(playlist: Playlist) -> Protocol:
    """The protocol that plays a playlist with its own rating and length."""
    return playlist_protocol(LIKING if playlist.rating == LIKING.name else RATING, playlist.longest_s or None)


def playlist_plan(library: Library, question: QuestionSpec | None, seed: int) -> Plan:
    """Return a plan that plays each song of a library once. With no question it is a live session's playlist."""
    return make_plan(playlist_protocol(question, name=SIMPLE if question else LIVE), library, seed, "").plan


LIVE = "live"
RATING = QuestionSpec(
    name="rating", text="How much did you like this song?", scale=(1, 5), labels=["Not at all", "Very much"]
)
LIKING = QuestionSpec(name="liking", text="Did you like this song?", choices=["like", "like a bit", "dislike"])
