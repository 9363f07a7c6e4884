"""The stimuli that a block asks for: from folders, from a table, composed, or a sequence."""

import posixpath
import random
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.audio.tones import composed_songs, composing_left, tones_song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import LENGTH_TOLERANCE_S
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.label_tables import LabelledRow, read_label_table
from eeglab_desktop.experiment.music_folder import MusicFolder
from eeglab_desktop.experiment.playlist import Entry, Playlist
from eeglab_desktop.experiment.protocol import COMPOSED_S, Protocol, StimuliSpec
from eeglab_desktop.experiment.protocol_checks import named_files
from eeglab_desktop.study.journal import Answer

VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm")
_WORDINGS = {
    "file": ("file", "file name", "path", "sound file", "audio file", "video file"),
    "sequence": ("sequence",),
    "name": ("name", "stimulus"),
    "onset": ("start_s", "start", "start time", "onset"),
    "duration": ("seconds", "duration", "length"),
    "end": ("end", "end time"),
    "text": ("text",),
    "picture": ("picture", "image"),
    "code": ("code", "trigger", "trigger code"),
}


@dataclass(frozen=True)
class Stimulus:
    """What one trial is about: an excerpt of a `song`, a `sequence`, or only a name and its labels.

    `typed` has a table's labels as they were typed, for placeholders. `row` says where the table has it, and
    `entry` is its index among the songs of the playlist, or else of the music folder.
    """

    name: str
    song: Song | None = None
    sequence: str = ""
    start_s: float = 0.0
    duration_s: float = 0.0
    labels: dict[str, Answer] = field(default_factory=dict)
    typed: dict[str, str] = field(default_factory=dict)
    text: str = ""
    picture: str = ""
    video: bool = False
    code: int | None = None
    onset_code: int | None = None
    row: str = ""
    entry: int | None = None


@dataclass(frozen=True)
class _Candidate:
    """A song that a block may draw. A playlist's `entry` can give it an excerpt of its own."""

    song: Song
    index: int | None = None
    entry: Entry | None = None


def _composed_s(spec: StimuliSpec) -> float:
    return spec.start_s + (spec.seconds or COMPOSED_S)


def songs_to_compose(protocol: Protocol) -> list[Callable[[], object]]:
    """The slow part of planning, as a call for each song, so that a window can do it in the background."""
    specs = (spec for block in protocol.blocks for spec in block.stimuli)
    return [call for spec in specs if spec.composed for call in composing_left(spec.composed, _composed_s(spec))]


def _candidates(library: Library, playlist: Playlist | None) -> list[_Candidate]:
    if not playlist:
        return [_Candidate(song, index) for index, song in enumerate(library.songs)]
    if not playlist.songs:
        raise UserError("The playlist is empty. Add songs to it.")
    found = []
    for index, (entry, song) in enumerate(zip(playlist.songs, playlist.songs_in(library), strict=True)):
        place = f"Song {index + 1} of the playlist, {entry.file},"
        if not song:
            raise UserError(f"{place} is missing or cannot be played. Put it back, or remove it from the playlist.")
        found.append(_Candidate(song, index, entry))
    return found


def _require_excerpt(song: Song, start_s: float, seconds: float | None, place: str) -> None:
    if start_s >= song.duration_s or start_s + (seconds or 0) > song.duration_s + LENGTH_TOLERANCE_S:
        raise UserError(
            f"{place}: the excerpt reaches {start_s + (seconds or 0):g} s, but {song.path.name} lasts "
            f"{song.duration_s:.1f} s. Correct its start or its length, in seconds."
        )


class StimulusFinder:
    """Draws the stimuli of one plan. `played` is for the planner to fill with the files of earlier blocks."""

    def __init__(
        self, protocol: Protocol, music: MusicFolder, rng: random.Random, remarks: list[str], playlist: Playlist | None
    ) -> None:
        self._candidates = _candidates(music.library, playlist)
        self.played: set[Path] = set()
        self._protocol, self._music, self._rng, self._remarks = protocol, music, rng, remarks
        folders = [spec.folder for block in protocol.blocks for spec in block.stimuli]
        sounds = [path.replace("\\", "/") for _, kind, path in named_files(protocol) if kind == "sound"]
        folders += [posixpath.dirname(path.partition("{")[0]) for path in sounds if "{" in path]
        self._named_folders = {folded(folder).removesuffix("/*") for folder in folders} - {"", "*"}
        self._cues = {folded(posixpath.normpath(path)) for path in sounds}

    def kinds(self, spec: StimuliSpec, shuffle: bool, place: str) -> list[list[Stimulus]]:
        """The drawn stimuli, in a list for each folder, or for each value of a table's `label`."""
        kinds = self._kinds(spec, shuffle, place)
        return [[replace(stimulus, onset_code=spec.onset_code) for stimulus in kind] for kind in kinds]

    def _kinds(self, spec: StimuliSpec, shuffle: bool, place: str) -> list[list[Stimulus]]:
        if spec.tones:
            song = tones_song(spec.tones)
            return [[Stimulus(song.stimulus, song, duration_s=song.duration_s, labels=spec.labels, code=spec.code)]]
        if spec.sequence:
            return [[Stimulus(spec.sequence, sequence=spec.sequence, labels=spec.labels, code=spec.code)]]
        if spec.table:
            return [self._draw(name, rows, len(rows), spec, shuffle) for name, rows in self._table(spec, place).items()]
        kinds = []
        for name, songs in (self._composed(spec) if spec.composed else self._matching(spec)).items():
            long_enough = [each for song in songs if (each := self._excerpt(song, spec, name)).duration_s > 0]
            kinds.append(drawn := self._draw(name, long_enough, len(songs), spec, shuffle))
            own = {each.index for each in songs if each.entry and each.entry.seconds}
            usual = [each for each in drawn if each.entry not in own]
            if short := [each for each in usual if each.duration_s < (spec.seconds or 0) - 0.5]:
                self._remarks.append(f"Files shorter than {spec.seconds:g} s: {len(short)}, such as {short[0].name}.")
            self._remark_on_broken([each.song for each in usual if each.song], spec.start_s, spec.seconds)
        if not any(kinds) and not spec.optional:
            if spec.start_s and any(self._matching(spec).values()):
                raise UserError(f"{place}: start_s is {spec.start_s:g}, which is past the end of every file. Lower it.")
            raise UserError(
                f"{self._music.path / spec.folder} has no {'videos' if spec.video else 'songs'} to play. The protocol "
                f"{self._protocol.name} expects {'; '.join(self._protocol.expected_folders())}."
            )
        return kinds

    def _draw(self, name: str, stimuli: list[Stimulus], n_all: int, spec: StimuliSpec, shuffle: bool) -> list[Stimulus]:
        drawn = self._rng.sample(stimuli, len(stimuli)) if shuffle else stimuli
        if spec.count or not spec.table:  # a whole table keeps its order
            # Songs that an earlier block has played come last, so they are used again only when there are no others.
            drawn = sorted(drawn, key=lambda each: each.song is not None and each.song.path in self.played)
        drawn = drawn[: spec.count]
        if len(drawn) < (wanted := spec.count or n_all):
            where = name or spec.table or "The folder"
            self._remarks.append(f"{where} has {len(drawn)} files to play, where {wanted} are asked for.")
        return drawn

    def _remark_on_broken(self, songs: list[Song], start_s: float, seconds: float | None) -> None:
        self._remarks += [
            f"{song.path.name} breaks off after {song.duration_s:.1f} s, and plays only that far. Get a whole copy."
            for song in songs
            if song.cut_short and song.duration_s < start_s + (seconds or song.duration_s + 1)
        ]

    def _composed(self, spec: StimuliSpec) -> dict[str, list[_Candidate]]:
        return {"": [_Candidate(song) for song in composed_songs(spec.composed or 0, _composed_s(spec))]}

    def _matching(self, spec: StimuliSpec) -> dict[str, list[_Candidate]]:
        """Songs by folder name. What the protocol names elsewhere is not swept up by an empty name or a *."""
        library = self._music.library
        wanted = folded(spec.folder).split("/") if spec.folder else []
        found: dict[str, list[_Candidate]] = {}
        for each in (c for c in self._candidates if not spec.video or c.song.path.suffix.lower() in VIDEO_SUFFIXES):
            inside = each.song.path.relative_to(library.folder)
            parts = inside.parts[:-1]
            lowered = [folded(part) for part in parts]
            fixed = len(wanted) - (wanted[-1:] == ["*"])
            reserved = folded(inside.as_posix()) in self._cues or any(
                "/".join(lowered[:depth]) in self._named_folders for depth in range(fixed + 1, len(parts) + 1)
            )
            if len(parts) >= len(wanted) and lowered[:fixed] == wanted[:fixed] and not reserved:
                found.setdefault(parts[len(wanted) - 1] if wanted else "", []).append(each)
        return found

    def _excerpt(self, candidate: _Candidate, spec: StimuliSpec, folder_name: str) -> Stimulus:
        song, start_s, seconds = candidate.song, spec.start_s, spec.seconds
        if (entry := candidate.entry) and (entry.start_s is not None or entry.seconds):
            start_s, seconds = start_s if entry.start_s is None else entry.start_s, entry.seconds or seconds
            _require_excerpt(song, start_s, entry.seconds, f"The playlist, song {(candidate.index or 0) + 1}")
        labels: dict[str, Answer] = {**song.labels, **spec.labels}
        if spec.composed:
            labels = {"style": song.labels["style"], "bpm": float(song.labels["bpm"]), **spec.labels}
        if spec.label and folder_name:
            labels[spec.label] = folder_name.lower()
        duration_s = min(song.duration_s - start_s, seconds or song.duration_s)
        stimulus = Stimulus(song.stimulus, song, "", start_s, duration_s, labels, video=spec.video, code=spec.code)
        return replace(stimulus, entry=candidate.index)

    def _table(self, spec: StimuliSpec, place: str) -> dict[str, list[Stimulus]]:
        path = self._music.find(spec.table, place)
        rows, remarks = read_label_table(path, _WORDINGS, ("file", "sequence", "name"))
        if not rows:
            raise UserError(f"{path.name} has a heading row but no stimuli. Add one row for each.")
        self._remarks += remarks
        found: dict[str, list[Stimulus]] = {}
        for row in rows:
            if spec.label and folded(spec.label) not in row.labels:
                raise UserError(f"{row.place} has no {spec.label}, which {place} names as its label. Fill it in.")
            stimulus = self._row(row, spec, posixpath.dirname(self._music.inside(path)))
            found.setdefault(str(row.labels.get(folded(spec.label), "")), []).append(stimulus)
        return found

    def _row(self, row: LabelledRow, spec: StimuliSpec, beside: str) -> Stimulus:
        file, sequence, name = (row.cells.get(role, "") for role in ("file", "sequence", "name"))
        if (file and sequence) or not (file or sequence or name):
            raise UserError(f"{row.place} needs either a file or a sequence. Fill in one, or delete the row.")
        if sequence and sequence not in (known := [each.name for each in self._protocol.sequences]):
            raise UserError(f"{row.place}: there is no sequence '{sequence}'. There are: {', '.join(known) or 'none'}.")
        start_s, seconds = row.times_s.get("onset", spec.start_s), row.times_s.get("duration", spec.seconds)
        if row.times_s.get("duration") == 0:
            raise UserError(f"{row.place}: its length is 0. Give seconds, or leave it empty to play to the end.")
        if not file and ("onset" in row.times_s or (sequence and row.times_s)):
            raise UserError(f"{row.place} has no file to take an excerpt from. Add one, or empty its times.")
        stimulus = Stimulus(
            # Whatever the rows call them, hearings of one sequence are one stimulus, and so share a fold.
            name=sequence or name,
            sequence=sequence,
            duration_s=seconds or 0.0,
            labels={**spec.labels, **row.labels, **({"name": name} if name and sequence else {})},
            typed=row.typed,
            text=row.cells.get("text", ""),
            picture=self._music.picture(row.cells.get("picture", ""), row.place, beside),
            code=row.code() or spec.code,
            row=row.place,
        )
        if not file:
            return stimulus
        song = self._music.song(file, row.place, beside)
        if spec.video and song.path.suffix.lower() not in VIDEO_SUFFIXES:
            raise UserError(f"{row.place}: {file} is not a video. Use an MP4 file, or switch video off.")
        _require_excerpt(song, start_s, seconds, row.place)
        self._remark_on_broken([song], start_s, seconds)
        return replace(
            stimulus,
            name=name or song.stimulus,
            song=song,
            start_s=start_s,
            duration_s=min(song.duration_s - start_s, seconds or song.duration_s),
            labels={**song.labels, **stimulus.labels},
            video=spec.video,
        )
