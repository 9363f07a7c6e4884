"""Bringing recordings made elsewhere into a study: all of them, or none."""

import contextlib
import hashlib
import itertools
import math
import shutil
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Chunk, Recording
from eeglab_desktop.core.tables import read_numbers
from eeglab_desktop.exchange.import_request import ImportRequest, find_trials
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.montages import cap_named
from eeglab_desktop.exchange.trial_checks import (
    OVERRUN_S,
    check_against_recording,
    check_code,
    holds_no_eeg,
    length_of,
    warnings_of,
)
from eeglab_desktop.study.bad_stretches import bad_stretches_in
from eeglab_desktop.study.breaks import break_markers
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter
from eeglab_desktop.system.files import move
from eeglab_desktop.system.temporary import temporary_folder

_ROWS_PER_CHUNK = 4096
_DATES_ROUNDED_S = 1.0


@dataclass(frozen=True)
class Imported:
    """The outcome of an import.

    `participants` and `trials` count what the table holds; `added` counts the trials that were new. `warnings` are
    those that are stored with their sessions.
    """

    participants: int
    trials: int
    added: int
    warnings: tuple[str, ...] = ()


def _content_hash(path: Path) -> str:
    """BrainVision and EEGLAB keep the samples beside a header, which alone may be the same for two recordings."""
    beside = [
        path.with_suffix(suffix) for suffix in (".eeg", ".dat", ".fdt") if path.suffix.lower() in (".vhdr", ".set")
    ]
    return file_hash(next((samples for samples in beside if samples.is_file()), path))


def import_table(table: Path, study_folder: Path, audio_folder: Path | None = None) -> Imported:
    """Import a trial table, a BIDS folder or a MATLAB data set into a study."""
    return import_trials(find_trials(ImportRequest((table,), audio_folder=audio_folder)), study_folder)


def import_trials(trials: list[IncomingTrial], study_folder: Path) -> Imported:
    """Add the trials to a study, which is created if it does not exist."""
    groups: dict[tuple[str, str], list[IncomingTrial]] = defaultdict(list)
    for trial in trials:
        groups[trial.participant.casefold(), trial.session.casefold()].append(trial)
    hashes = {path: _content_hash(path) for path in {trial.eeg_file for trial in trials}}

    created = [path for path in (study_folder / "study.json", study_folder) if not path.exists()]
    study = Study.open_or_create(study_folder)
    try:
        with temporary_folder(study_folder, ".import-") as staging:
            staged, warnings, known_codes = [], [], study.participants()
            for index, group in enumerate(groups.values()):
                if earlier := _imported_before(study, group, hashes):
                    warnings += earlier.warnings() or warnings_of(group)
                else:
                    (folder := staging / str(index)).mkdir()
                    doubts = [*check_code(group[0].participant, known_codes), *_shared_eeg(study, group, hashes)]
                    staged.append((folder, [group[0].with_warnings(*doubts), *group[1:]]))
                known_codes.append(group[0].participant)
            _write_sessions([(Session(folder), group) for folder, group in staged], hashes)
            for folder, group in staged:
                warnings += Session(folder).warnings()
                move(folder, _free_folder(study, group[0]))
    except BaseException:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise
    n_added = sum(len(group) for _, group in staged)
    return Imported(len({key[0] for key in groups}), len(trials), n_added, tuple(dict.fromkeys(warnings)))


def _identity(trial: IncomingTrial, hashes: dict[Path, str]) -> str:
    """Names a stretch of EEG, wherever its file lies."""
    return f"{hashes[trial.eeg_file][:16]}{trial.piece}@{trial.onset_s:.3f}"


def _fingerprint(group: list[IncomingTrial], hashes: dict[Path, str]) -> str:
    facts = sorted(repr((_identity(t, hashes), t.stimulus, t.duration_s, sorted(t.answers.items()))) for t in group)
    facts += sorted({cap_named(t.montage) or Path(t.montage).name for t in group if t.montage})
    return hashlib.sha256("\n".join(facts).encode(errors="replace")).hexdigest()


def _sessions_of(study: Study, participant: str) -> list[Session]:
    return study.sessions(participant) if study.participant_folder(participant).is_dir() else []


def _imported_before(study: Study, group: list[IncomingTrial], hashes: dict[Path, str]) -> Session | None:
    """The same EEG under two trials would let a model be tested on what it was trained on."""
    participant = study.spelling(group[0].participant)
    for session in _sessions_of(study, participant):
        if session.description().get("import_fingerprint") == _fingerprint(group, hashes):
            return session
        known = {event.get("origin") for event in session.events()}
        if twin := next((trial for trial in group if _identity(trial, hashes) in known), None):
            raise UserError(
                f"{twin.place}: this EEG is already in session {session.name} of {participant}, from an import that "
                f"differed. Import into a new study, or first delete {session.folder}."
            )
    return None


def _shared_eeg(study: Study, group: list[IncomingTrial], hashes: dict[Path, str]) -> Iterator[str]:
    """A warning for each session that holds some of these trials' EEG already, cut in another way."""
    for session in _sessions_of(study, group[0].participant):
        files = {entry["part"]: entry["sha256"] for entry in session.description().get("imported", [])}
        stored = session.trials()
        for new in (trial for trial in group if not trial.piece):
            end_s = new.onset_s + (new.duration_s or math.inf)
            same_file = (old for old in stored if files.get(old.part) == hashes[new.eeg_file])
            if any(old.start < end_s and new.onset_s < (old.end or 0) for old in same_file):
                yield (
                    f"Session {session.name} already holds some of this EEG from {new.eeg_file.name}. A model could be "
                    "tested on what it was trained on, so exclude the trials of one of the two."
                )
                break


def _free_folder(study: Study, trial: IncomingTrial) -> Path:
    parent = study.participant_folder(study.add_participant(trial.participant))
    taken = {path.name.casefold() for path in parent.iterdir()}
    numbers = range(1, len(taken) + 2)
    names = (
        [trial.session, *(f"{trial.session}-{n + 1}" for n in numbers)]
        if trial.session
        else [f"{n:02d}" for n in numbers]
    )
    return parent / next(f"ses-{name}" for name in names if f"ses-{name}".casefold() not in taken)


@dataclass
class _Part:
    """The trials of one recording, in the order of their onsets. Reading the recording fills in the rest."""

    path: Path
    trials: list[IncomingTrial]
    length_s: float = 0.0
    began: float | None = None
    warnings: tuple[str, ...] = ()
    has_sensors: bool = False
    bad_stretches: tuple[tuple[float, float, str], ...] = ()


def _write_sessions(sessions: list[tuple[Session, list[IncomingTrial]]], hashes: dict[Path, str]) -> None:
    """A part for each recording. They are written file by file, since one file may hold many sessions' recordings."""
    parts = {session: _parts_of(session, group, hashes) for session, group in sessions}
    for part in sorted(itertools.chain(*parts.values()), key=lambda part: part.trials[0].eeg_file):
        recording = part.trials[0].read_recording()
        part.length_s, part.warnings = length_of(recording), tuple(check_against_recording(part.trials, recording))
        part.began, part.has_sensors = recording.began, bool(recording.sensors)
        part.bad_stretches = tuple(bad_stretches_in(recording))
        part.trials = [replace(t, excluded=True) if holds_no_eeg(t, recording) else t for t in part.trials]
        _write_part(part.path, recording)
    for session, group in sessions:
        events: list[Event] = []
        files, numbers = [], itertools.count(1)
        for number, part in enumerate(_in_order_of_time(parts[session]), 1):
            move(part.path, session.part_path(number))
            file = part.trials[0].eeg_file
            bad = {"bad_stretches": part.bad_stretches} if part.bad_stretches else {}
            files.append({"part": number, "file": file.name, "sha256": hashes[file], **bad})
            for trial in part.trials:
                start = {"part": number, "origin": _identity(trial, hashes)}
                events += _trial_events(session, trial, part.length_s, start, next(numbers))
        warnings = [*warnings_of(group), *(warning for part in parts[session] for warning in part.warnings)]
        session.describe(imported=files, import_fingerprint=_fingerprint(group, hashes), warnings=warnings)
        if any(part.has_sensors for part in parts[session]):
            session.note_sensors()
        session.append(events)


def _in_order_of_time(parts: list[_Part]) -> list[_Part]:
    """As they were recorded, if all files say when; calibration takes the parts' order for the order in time.

    Dates by which the recordings would overlap are those of a conversion or an anonymisation, and are not used.
    """
    if any(part.began is None for part in parts):
        return parts
    ordered = sorted(parts, key=lambda part: part.began or 0)
    pauses_s = ((b.began or 0) - (a.began or 0) - a.length_s for a, b in itertools.pairwise(ordered))
    return ordered if all(pause_s > -_DATES_ROUNDED_S for pause_s in pauses_s) else parts


def _parts_of(session: Session, group: list[IncomingTrial], hashes: dict[Path, str]) -> list[_Part]:
    by_recording: dict[tuple[str, str, str], list[IncomingTrial]] = defaultdict(list)
    seen: dict[str, IncomingTrial] = {}
    for trial in group:
        if (twin := seen.setdefault(_identity(trial, hashes), trial)) is not trial:
            problem = f"{trial.place} names the same EEG as {twin.place}. Give each trial its own onset."
            raise UserError(" ".join([problem, *trial.warnings]))
        (together := by_recording[hashes[trial.eeg_file], trial.piece, trial.stream]).append(trial)
        if trial.montage != together[0].montage:
            raise UserError(f"{trial.place} and {together[0].place} share a recording. Give both the same montage.")
    return [
        _Part(session.folder / f"unnumbered-{index}.xdf", sorted(trials, key=lambda trial: trial.onset_s))
        for index, trials in enumerate(by_recording.values())
    ]


def _write_part(path: Path, recording: Recording) -> None:
    with contextlib.closing(PartWriter(path, replace(recording.info, stamped=True))) as writer:
        for start in range(0, len(recording.times), _ROWS_PER_CHUNK):
            rows = slice(start, start + _ROWS_PER_CHUNK)
            markers = () if start else recording.markers + break_markers(recording)
            writer.write([Chunk(recording.samples[rows], 0.0, recording.times[rows], markers=markers)])
        for sensor in recording.sensors:
            for start in range(0, len(sensor.samples), _ROWS_PER_CHUNK):
                piece = sensor.part(slice(start, start + _ROWS_PER_CHUNK))
                writer.write([Chunk(recording.samples[:0], 0.0, sensors=(piece,))])
    if writer.file.problem:
        raise writer.file.problem


def _trial_events(session: Session, trial: IncomingTrial, length_s: float, start: Event, number: int) -> list[Event]:
    end = length_s if trial.duration_s is None else trial.onset_s + trial.duration_s
    start = {"event": "trial_start", "time": trial.onset_s, "trial": number, "stimulus": trial.stimulus, **start}
    if trial.audio_file:
        start["audio"] = f"stimuli/{file_hash(trial.audio_file)[:16]}{trial.audio_file.suffix.lower()}"
        (session.folder / "stimuli").mkdir(exist_ok=True)
        shutil.copyfile(trial.audio_file, session.folder / start["audio"])
    if trial.onsets_file:
        start["onsets"] = read_numbers(trial.onsets_file)
    outcome = "complete" if end <= length_s + OVERRUN_S else "cut short"
    events = [start, {"event": "trial_end", "time": min(end, length_s), "trial": number, "outcome": outcome}]
    events += [{"event": "cut", "time": cut[0], "trial": number, "end": cut[1]} for cut in trial.cuts]
    if trial.excluded:
        events.append({"event": "exclude", "time": None, "trial": number, "excluded": True})
    answer = {"event": "answer", "time": None, "trial": number}
    return events + [{**answer, "question": question, "value": value} for question, value in trial.answers.items()]
