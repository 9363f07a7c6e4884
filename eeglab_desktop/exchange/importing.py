"""Bringing recordings made elsewhere into a study: all of them, or none."""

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
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.bids.reading import read_bids
from eeglab_desktop.exchange.formats.recordings import LAB_SUFFIXES, read_recording
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.matlab_sets import read_matlab_set
from eeglab_desktop.exchange.trial_table import read_trial_table
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import AUDIO_SUFFIXES, Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter
from eeglab_desktop.system.files import move

_ROWS_PER_CHUNK = 4096
_OVERRUN_S = 1.0  # tables round their durations


@dataclass(frozen=True)
class Imported:
    """The outcome of an import.

    `participants` and `trials` count what the table holds; `added` counts the trials that were new.
    """

    participants: int
    trials: int
    added: int


def find_trials(source: Path, audio_folder: Path | None = None) -> list[IncomingTrial]:
    """Read the trials of a trial table, a BIDS folder or a MATLAB data set, and match audio files by name."""
    if (source / "dataset_description.json").is_file():
        trials = read_bids(source)
    elif source.is_dir() or source.suffix.lower() == ".mat":
        if not (trials := read_matlab_set(sorted(source.glob("*.mat")) if source.is_dir() else [source])):
            raise UserError(
                f"{source} is neither BIDS (no dataset_description.json) nor the MATLAB files of DEAP, NMED-T or "
                "Music-EEG under their own names. Give one of those, or a trial table."
            )
    elif source.suffix.lower() in (".xdf", *LAB_SUFFIXES):
        raise UserError(
            f"{source.name} is a recording. Name it in a trial table, which says whose it is and what was heard."
        )
    else:
        trials = read_trial_table(source)
    if audio_folder is None:
        return trials
    files = {
        folded(path.stem).lstrip("0"): path
        for path in sorted(audio_folder.rglob("*"))
        if path.suffix.lower() in AUDIO_SUFFIXES
    }
    if not any(folded(trial.stimulus).lstrip("0") in files for trial in trials):
        raise UserError(f"No sound file in {audio_folder} is named as a stimulus, such as {trials[0].stimulus}.wav.")
    return [replace(t, audio_file=t.audio_file or files.get(folded(t.stimulus).lstrip("0"))) for t in trials]


def load_recording(trial: IncomingTrial) -> Recording:
    """Read the whole recording in which a trial lies."""
    return trial.load() if trial.load else read_recording(trial.eeg_file, trial.rate_hz, trial.labels)


def _content_hash(path: Path) -> str:
    """BrainVision and EEGLAB keep the samples beside a header, which alone may be the same for two recordings."""
    beside = [
        path.with_suffix(suffix) for suffix in (".eeg", ".dat", ".fdt") if path.suffix.lower() in (".vhdr", ".set")
    ]
    return file_hash(next((samples for samples in beside if samples.is_file()), path))


def import_table(table: Path, study_folder: Path, audio_folder: Path | None = None) -> Imported:
    """Import a trial table, a BIDS folder or a MATLAB data set into a study."""
    return import_trials(find_trials(table, audio_folder), study_folder)


def import_trials(trials: list[IncomingTrial], study_folder: Path) -> Imported:
    """Add the trials to a study, which is created if it does not exist."""
    groups: dict[tuple[str, str], list[IncomingTrial]] = defaultdict(list)
    for trial in trials:
        groups[trial.participant.casefold(), trial.session.casefold()].append(trial)
    hashes = {path: _content_hash(path) for path in {trial.eeg_file for trial in trials}}

    created = [path for path in (study_folder / "study.json", study_folder) if not path.exists()]
    study = Study.open_or_create(study_folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".import-", dir=study_folder) as staging:
            staged = []
            for index, group in enumerate(groups.values()):
                if not _is_already_in(study, group, hashes):
                    (folder := Path(staging) / str(index)).mkdir()
                    staged.append((folder, group))
            _write_sessions([(Session(folder), group) for folder, group in staged], hashes)
            for folder, group in staged:
                move(folder, _free_folder(study, group[0]))
    except BaseException:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise
    return Imported(len({key[0] for key in groups}), len(trials), sum(len(group) for _, group in staged))


def _identity(trial: IncomingTrial, hashes: dict[Path, str]) -> str:
    """Names a stretch of EEG, wherever its file lies."""
    return f"{hashes[trial.eeg_file][:16]}{trial.piece}@{trial.onset_s:.3f}"


def _fingerprint(group: list[IncomingTrial], hashes: dict[Path, str]) -> str:
    facts = sorted(repr((_identity(t, hashes), t.stimulus, t.duration_s, sorted(t.answers.items()))) for t in group)
    return hashlib.sha256("\n".join(facts).encode(errors="replace")).hexdigest()


def _is_already_in(study: Study, group: list[IncomingTrial], hashes: dict[Path, str]) -> bool:
    """The same EEG under two trials would let a model be tested on what it was trained on."""
    participant = study.spelling(group[0].participant)
    for session in study.sessions(participant) if study.participant_folder(participant).is_dir() else []:
        if session.description().get("import_fingerprint") == _fingerprint(group, hashes):
            return True
        known = {event.get("origin") for event in session.events()}
        if twin := next((trial for trial in group if _identity(trial, hashes) in known), None):
            raise UserError(
                f"{twin.place}: this EEG is already in session {session.name} of {participant}, from a table that "
                f"differed. Import into a new study, or first delete {session.folder}."
            )
    return False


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


def _write_sessions(sessions: list[tuple[Session, list[IncomingTrial]]], hashes: dict[Path, str]) -> None:
    """A part for each recording. They are written file by file, since one file may hold many sessions' recordings."""
    parts: list[tuple[Session, int, int, list[IncomingTrial]]] = []
    for session, group in sessions:
        by_recording: dict[tuple[str, str], list[IncomingTrial]] = defaultdict(list)
        seen: dict[str, IncomingTrial] = {}
        for trial in group:
            if (twin := seen.setdefault(_identity(trial, hashes), trial)) is not trial:
                raise UserError(f"{trial.place} names the same EEG as {twin.place}. Give each trial its own onset.")
            by_recording[hashes[trial.eeg_file], trial.piece].append(trial)
        first, files = 1, []
        for part, trials in enumerate(by_recording.values(), 1):
            parts.append((session, part, first, sorted(trials, key=lambda trial: trial.onset_s)))
            files.append({"part": part, "file": trials[0].eeg_file.name, "sha256": hashes[trials[0].eeg_file]})
            first += len(trials)
        session.describe(imported=files, import_fingerprint=_fingerprint(group, hashes))
    events: dict[Session, list[Event]] = defaultdict(list)
    for session, part, first, trials in sorted(parts, key=lambda entry: entry[3][0].eeg_file):
        _write_part(session.part_path(part), recording := load_recording(trials[0]))
        for number, trial in enumerate(trials, first):
            events[session] += _trial_events(
                session, trial, recording, {"part": part, "origin": _identity(trial, hashes)}, number
            )
    for session, lines in events.items():
        session.append(sorted(lines, key=lambda event: event["trial"]))


def _write_part(path: Path, recording: Recording) -> None:
    with contextlib.closing(PartWriter(path, replace(recording.info, stamped=True))) as writer:
        for start in range(0, len(recording.times), _ROWS_PER_CHUNK):
            rows = slice(start, start + _ROWS_PER_CHUNK)
            markers = () if start else recording.markers
            writer.write([Chunk(recording.samples[rows], 0.0, recording.times[rows], markers=markers)])
    if writer.file.problem:
        raise writer.file.problem


def _trial_events(
    session: Session, trial: IncomingTrial, recording: Recording, start: Event, number: int
) -> list[Event]:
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
    events += [{"event": "cut", "time": cut[0], "trial": number, "end": cut[1]} for cut in trial.cuts]
    if trial.excluded:
        events.append({"event": "exclude", "time": None, "trial": number, "excluded": True})
    answer = {"event": "answer", "time": None, "trial": number}
    return events + [{**answer, "question": question, "value": value} for question, value in trial.answers.items()]
