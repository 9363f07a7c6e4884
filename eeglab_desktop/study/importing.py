"""Bringing a trial table's recordings into a study: all of them, or none."""

import contextlib
import hashlib
import shutil
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Chunk, Recording
from eeglab_desktop.core.tables import read_numbers
from eeglab_desktop.study.formats.recordings import read_recording
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.trial_table import TableTrial, read_trial_table
from eeglab_desktop.study.xdf import PartWriter

_ROWS_PER_CHUNK = 4096
_OVERRUN_S = 1.0  # tables round their durations


@dataclass(frozen=True)
class Imported:
    """`participants` and `trials` count what the table holds; `added` counts the trials that were new."""

    participants: int
    trials: int
    added: int


def import_table(table: Path, study_folder: Path) -> Imported:
    trials = read_trial_table(table)
    groups: dict[tuple[str, str], list[TableTrial]] = defaultdict(list)
    for trial in trials:
        groups[trial.participant.casefold(), trial.session.casefold()].append(trial)
    hashes = {path: file_hash(path) for path in {trial.eeg_file for trial in trials}}

    created = [path for path in (study_folder / "study.json", study_folder) if not path.exists()]
    study = Study.open_or_create(study_folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".import-", dir=study_folder) as staging:
            staged = []
            for index, group in enumerate(groups.values()):
                if not _is_already_in(study, group, hashes):
                    (folder := Path(staging) / str(index)).mkdir()
                    _write_session(Session(folder), group, hashes)
                    staged.append((folder, group))
            for folder, group in staged:
                folder.rename(_free_folder(study, group[0]))
    except BaseException:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise
    return Imported(len({key[0] for key in groups}), len(trials), sum(len(group) for _, group in staged))


def _identity(trial: TableTrial, hashes: dict[Path, str]) -> str:
    """Names a stretch of EEG, wherever its file lies."""
    return f"{hashes[trial.eeg_file][:16]}@{trial.onset_s:.3f}"


def _fingerprint(group: list[TableTrial], hashes: dict[Path, str]) -> str:
    facts = sorted(repr((_identity(t, hashes), t.stimulus, t.duration_s, sorted(t.answers.items()))) for t in group)
    return hashlib.sha256("\n".join(facts).encode(errors="replace")).hexdigest()


def _is_already_in(study: Study, group: list[TableTrial], hashes: dict[Path, str]) -> bool:
    """The same EEG under two trials would let a model be tested on what it was trained on."""
    participant = study.spelling(group[0].participant)
    for session in study.sessions(participant) if participant in study.participants() else []:
        if session.description().get("import_fingerprint") == _fingerprint(group, hashes):
            return True
        known = {event.get("origin") for event in session.events()}
        if twin := next((trial for trial in group if _identity(trial, hashes) in known), None):
            raise UserError(
                f"{twin.place}: this EEG is already in session {session.name} of {participant}, from a table that "
                f"differed. Import into a new study, or first delete {session.folder}."
            )
    return False


def _free_folder(study: Study, trial: TableTrial) -> Path:
    parent = study.participant_folder(study.add_participant(trial.participant))
    taken = {path.name.casefold() for path in parent.iterdir()}
    numbers = range(1, len(taken) + 2)
    names = (
        [trial.session, *(f"{trial.session}-{n + 1}" for n in numbers)]
        if trial.session
        else [f"{n:02d}" for n in numbers]
    )
    return parent / next(f"ses-{name}" for name in names if f"ses-{name}".casefold() not in taken)


def _write_session(session: Session, group: list[TableTrial], hashes: dict[Path, str]) -> None:
    by_file: dict[str, list[TableTrial]] = defaultdict(list)
    for trial in group:
        by_file[hashes[trial.eeg_file]].append(trial)
    events: list[Event] = []
    parts = []
    seen: dict[str, str] = {}
    for part, trials in enumerate(by_file.values(), 1):
        path = trials[0].eeg_file
        recording = read_recording(path, trials[0].rate_hz, trials[0].labels)
        _write_part(session.part_path(part), recording)
        parts.append({"part": part, "file": path.name, "sha256": hashes[path]})
        for trial in sorted(trials, key=lambda trial: trial.onset_s):
            origin = _identity(trial, hashes)
            if origin in seen:
                raise UserError(f"{trial.place} names the same EEG as {seen[origin]}. Give each trial its own onset.")
            seen[origin] = trial.place
            events += _trial_events(session, trial, recording, {"part": part, "origin": origin}, len(seen))
    with session.journal() as journal:
        journal.write_all(events)
    if journal.file.problem:
        raise journal.file.problem
    session.describe(imported=parts, import_fingerprint=_fingerprint(group, hashes))


def _write_part(path: Path, recording: Recording) -> None:
    with contextlib.closing(PartWriter(path, replace(recording.info, stamped=True))) as writer:
        for start in range(0, len(recording.times), _ROWS_PER_CHUNK):
            rows = slice(start, start + _ROWS_PER_CHUNK)
            markers = () if start else recording.markers
            writer.write([Chunk(recording.samples[rows], 0.0, recording.times[rows], markers=markers)])
    if writer.file.problem:
        raise writer.file.problem


def _trial_events(session: Session, trial: TableTrial, recording: Recording, start: Event, number: int) -> list[Event]:
    length_s = float(recording.times[-1]) + 1 / recording.info.rate_hz
    end = length_s if trial.duration_s is None else trial.onset_s + trial.duration_s
    if trial.onset_s >= length_s:
        raise UserError(
            f"{trial.place}: the onset is {trial.onset_s:g} s, but {trial.eeg_file.name} lasts {length_s:.1f} s. "
            "Onsets are seconds from the start of the file; check the sampling rate too."
        )
    start = {"event": "trial_start", "time": trial.onset_s, "trial": number, "stimulus": trial.stimulus, **start}
    if trial.audio_file:
        start["audio"] = f"stimuli/{file_hash(trial.audio_file)[:16]}{trial.audio_file.suffix.lower()}"
        (session.folder / "stimuli").mkdir(exist_ok=True)
        shutil.copyfile(trial.audio_file, session.folder / start["audio"])
    if trial.onsets_file:
        start["onsets"] = read_numbers(trial.onsets_file)
    outcome = "complete" if end <= length_s + _OVERRUN_S else "cut short"
    events = [start, {"event": "trial_end", "time": min(end, length_s), "trial": number, "outcome": outcome}]
    answer = {"event": "answer", "time": None, "trial": number}
    return events + [{**answer, "question": question, "value": value} for question, value in trial.answers.items()]
