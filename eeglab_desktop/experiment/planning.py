"""From a protocol, a music folder and a seed to a plan. The same three always give the same plan."""

import random
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.audio.tones import tones_song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.phrases import phrase
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS, Choice, Item, Plan, Question
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, QuestionSpec, StimuliSpec

_Group = list[Item]


@dataclass(frozen=True)
class Planned:
    """A plan with the planner's remarks. `remarks` say where the music falls short of what the protocol asks for."""

    plan: Plan
    remarks: tuple[str, ...]


def as_question(spec: QuestionSpec) -> Question:
    """Turn a protocol's question into a plan's, with every choice and label spelt out."""
    values: list[Any] = list(range(spec.scale[0], spec.scale[1] + 1)) if spec.scale else spec.choices
    labels = spec.labels or [value[:1].upper() + value[1:] if isinstance(value, str) else "" for value in values]
    if len(labels) < len(values):
        labels = [labels[0], *[""] * (len(values) - 2), labels[1]]
    choices = tuple(Choice(value=value, label=label) for value, label in zip(values, labels, strict=True))
    return Question(name=spec.name, text=spec.text, choices=choices)


def balanced_order(n_blocks: int, participant: str) -> list[int]:
    """The participant's row of a Williams square: each block comes equally often in each place and after each other."""
    digits = re.findall(r"\d+", participant)
    number = int(digits[-1]) - 1 if digits else zlib.crc32(participant.encode())
    order = [((step + 1) // 2 * (1 if step % 2 else -1) + number) % n_blocks for step in range(n_blocks)]
    return order[::-1] if n_blocks % 2 and number // n_blocks % 2 else order


def make_plan(protocol: Protocol, library: Library | None, seed: int, participant: str) -> Planned:
    """Lay out a participant's session, with blocks counterbalanced and stimuli drawn by the seed."""
    if protocol.expected_folders() and library is None:
        raise UserError(f"This protocol needs a music folder. It expects {'; '.join(protocol.expected_folders())}.")
    blocks = list(protocol.blocks)
    places = [place for place, block in enumerate(blocks) if block.counterbalance]
    for place, source in zip(places, balanced_order(len(places), participant), strict=True):
        blocks[place] = protocol.blocks[places[source]]
    planner = _Planner(protocol, library or Library(Path(), ()), random.Random(seed))
    for block in blocks:
        planner.add(block)
    if not planner.items:
        raise UserError(f"The protocol {protocol.name} has nothing to do with this music. Fill its folders.")
    plan = Plan(
        protocol=protocol.name,
        seed=seed,
        language=protocol.language,
        music_folder=str(library.folder) if library else "",
        loudness_lufs=LOUDNESS_LUFS if protocol.match_loudness else None,
        signal_check=protocol.signal_check,
        questions=tuple(as_question(spec) for spec in protocol.questions),
        responses=tuple(protocol.responses),
        items=tuple(planner.items),
        source=protocol.model_dump(mode="json", exclude_defaults=True),
    )
    return Planned(plan, tuple(planner.remarks))


class _Planner:
    def __init__(self, protocol: Protocol, library: Library, rng: random.Random) -> None:
        self.items: list[Item] = []
        self.remarks: list[str] = []
        self._protocol, self._library, self._rng = protocol, library, rng
        self._used: set[Path] = set()
        specs = (spec for block in protocol.blocks for spec in block.stimuli)
        self._named_folders = {folded(spec.folder).removesuffix("/*") for spec in specs} - {"", "*"}

    def add(self, block: BlockSpec) -> None:
        if block.kind in ("page", "consent"):
            self.items.append(Item(kind="page", block=block.name, text=block.text, consent=block.kind == "consent"))
        elif block.kind == "form":
            self.items.append(Item(kind="form", block=block.name, questions=self._questions(block)))
        elif block.kind == "follow":
            duration_s = 60 * (block.minutes or 0)
            self.items.append(
                Item(kind="follow", block=block.name, duration_s=duration_s, questions=self._questions(block))
            )
        elif block.kind == "rest":
            rest = Item(kind="rest", stimulus=block.name or "rest", duration_s=block.seconds or 0, labels=block.labels)
            self._add_trial(block, rest.model_copy(update={"text": block.text, "chime": block.chime}))
        else:
            self._add_listening(block)

    def _questions(self, block: BlockSpec) -> tuple[str, ...]:
        names = list(dict.fromkeys(block.questions))
        return tuple(self._rng.sample(names, len(names)) if block.shuffle_questions else names)

    def _add_trial(self, block: BlockSpec, item: Item) -> None:
        around = {
            "block": block.name,
            "practice": block.practice,
            "responses": tuple(block.responses),
            "fixation_s": block.fixation_s,
            "pause_s": round(self._rng.uniform(*block.pause_s), 3),
            "questions": self._questions(block) if block.ask == "after each" else (),
        }
        self.items.append(item.model_copy(update=around))

    def _add_listening(self, block: BlockSpec) -> None:
        groups = self._ordered(block, [self._folders_of(block, spec) for spec in block.stimuli])
        if block.minutes:
            groups = self._within(block.minutes, groups)
        self._used |= {self._library.folder / item.file for group in groups for item in group}
        first = len(self.items)
        for index, group in enumerate(groups):
            if index and index * block.runs // len(groups) != (index - 1) * block.runs // len(groups):
                text = block.between_runs or phrase(self._protocol.language, "paused")
                self.items.append(Item(kind="page", block=block.name, text=text))
            for item in group:
                self._add_trial(block, item)
        if block.ask == "at the end" and block.questions:
            self.items += [
                Item(
                    kind="form", block=block.name, stimulus=item.stimulus, about=index, questions=self._questions(block)
                )
                for index, item in enumerate(self.items)
                if index >= first and item.is_trial
            ]

    def _within(self, minutes: float, groups: list[_Group]) -> list[_Group]:
        total_s = 0.0
        for index, group in enumerate(groups):
            if total_s >= 60 * minutes:
                return groups[:index]
            total_s += sum(item.duration_s for item in group)
        if total_s < 60 * minutes:
            self.remarks.append(f"The music lasts {total_s / 60:.0f} minutes, where the protocol asks for {minutes:g}.")
        return groups

    def _ordered(self, block: BlockSpec, by_spec: list[list[list[_Group]]]) -> list[_Group]:
        if block.order == "interleave":
            return self._spread([self._spread(folders) for folders in by_spec])
        groups = [group for folders in by_spec for folder in folders for group in folder]
        return self._rng.sample(groups, len(groups)) if block.order == "shuffle" else groups

    def _spread(self, kinds: list[list[_Group]]) -> list[_Group]:
        """Each kind evenly over the whole, at a random place within each of its stretches."""
        placed = [((n + self._rng.random()) / len(kind), group) for kind in kinds for n, group in enumerate(kind)]
        return [group for _, group in sorted(placed, key=lambda entry: entry[0])]

    def _folders_of(self, block: BlockSpec, spec: StimuliSpec) -> list[list[_Group]]:
        if spec.tones:
            song = tones_song(spec.tones)
            return [
                [[Item(stimulus=song.stimulus, file=str(song.path), duration_s=song.duration_s, labels=spec.labels)]]
            ]
        folders = []
        for name, songs in self._matching(spec).items():
            long_enough = [song for song in songs if song.duration_s > spec.start_s]
            # Songs that an earlier block has played come last, so they are used again only when there are no others.
            drawn = long_enough if block.order == "by name" else self._rng.sample(long_enough, len(long_enough))
            drawn = sorted(drawn, key=lambda song: song.path in self._used)[: spec.count]
            wanted = spec.count or len(songs)
            if len(drawn) < wanted:
                self.remarks.append(
                    f"{name or 'The folder'} has {len(drawn)} files to play, where {wanted} are asked for."
                )
            if short := [song for song in drawn if song.duration_s < spec.start_s + (spec.seconds or 0) - 0.5]:
                self.remarks.append(
                    f"Files shorter than {spec.seconds:g} s: {len(short)}, such as {short[0].stimulus}."
                )
            self.remarks += [
                f"{song.path.name} breaks off after {song.duration_s:.1f} s, and plays only that far. Get a whole copy."
                for song in drawn
                if song.cut_short and song.duration_s < spec.start_s + (spec.seconds or song.duration_s + 1)
            ]
            items = [self._item(song, spec, name) for song in drawn]
            folders.append([items[start : start + spec.group] for start in range(0, len(items), spec.group)])
        if not any(folders) and not spec.optional:
            raise UserError(
                f"{self._library.folder / spec.folder} has no songs to play. The protocol {self._protocol.name} "
                f"expects {'; '.join(self._protocol.expected_folders())}."
            )
        return folders

    def _matching(self, spec: StimuliSpec) -> dict[str, list[Song]]:
        """Songs by folder name. A folder that the protocol names elsewhere is not swept up by an empty name or a *."""
        wanted = folded(spec.folder).split("/") if spec.folder else []
        found: dict[str, list[Song]] = {}
        for song in self._library.songs:
            parts = song.path.relative_to(self._library.folder).parts[:-1]
            lowered = [folded(part) for part in parts]
            fixed = len(wanted) - (wanted[-1:] == ["*"])
            reserved = any(
                "/".join(lowered[:depth]) in self._named_folders for depth in range(fixed + 1, len(parts) + 1)
            )
            if len(parts) >= len(wanted) and lowered[:fixed] == wanted[:fixed] and not reserved:
                found.setdefault(parts[len(wanted) - 1] if wanted else "", []).append(song)
        return found

    def _item(self, song: Song, spec: StimuliSpec, folder_name: str) -> Item:
        named = {spec.label: folder_name.lower()} if spec.label and folder_name else {}
        return Item(
            stimulus=song.stimulus,
            file=song.path.relative_to(self._library.folder).as_posix(),
            start_s=spec.start_s,
            duration_s=min(song.duration_s - spec.start_s, spec.seconds or song.duration_s),
            labels={**song.labels, **spec.labels, **named},
        )


def playlist_protocol(
    question: QuestionSpec | None, longest_s: float | None = None, name: str = "playlist"
) -> Protocol:
    """Return the protocol that plays a folder of songs.

    Each song once, shuffled so that time in the session says nothing about the answers.
    """
    questions = [question] if question else []
    block = BlockSpec(kind="listen", stimuli=[StimuliSpec(seconds=longest_s)], questions=[q.name for q in questions])
    return Protocol(name=name, questions=questions, blocks=[block])


def playlist_plan(library: Library, question: QuestionSpec | None, seed: int) -> Plan:
    """Return a plan that plays each song of a library once. With no question it is a live session's playlist."""
    return make_plan(playlist_protocol(question, name="playlist" if question else LIVE), library, seed, "").plan


LIVE = "live"
RATING = QuestionSpec(
    name="rating", text="How much did you like this song?", scale=(1, 5), labels=["Not at all", "Very much"]
)
LIKING = QuestionSpec(name="liking", text="Did you like this song?", choices=["like", "like a bit", "dislike"])
