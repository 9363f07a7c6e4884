"""One session's folder: its description, its journal and its XDF parts."""

import contextlib
import hashlib
import itertools
import os
import uuid
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash, parse_versioned, refuse_links, write_json
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.study.consent import has_consent
from eeglab_desktop.study.journal import Event, Trial, read_events, replay_trials
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.personal_paths import hide_personal_paths, restore_personal_paths
from eeglab_desktop.study.xdf import Part, whole_length

SESSION_FORMAT = 1
_LONGEST_TORN_TAIL = 64 * 2**20


class Session:
    """One session on disk, which gives access to its description, its journal and its XDF parts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.name = folder.name.removeprefix("ses-")
        self._is_trimmed = False
        self._journal_path = folder / "journal.jsonl"

    def describe(self, **description: Any) -> None:
        """Write `session.json`, which makes the folder a session."""
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        common = {"format": SESSION_FORMAT, "started": started, "versions": {"eeglab-desktop": __version__}}
        key = uuid.uuid4().hex
        self._store_description(common | {"id": key, "owner": self._owner_mark(key)} | description)

    def update_description(self, **changes: Any) -> None:
        """Change some entries of `session.json`."""
        self._store_description(self.stored_description() | changes)

    def _store_description(self, description: dict[str, Any]) -> None:
        write_json(self.folder / "session.json", hide_personal_paths(description))

    def stored_description(self) -> dict[str, Any]:
        """What `session.json` holds, with stand-ins for the folders that name a person."""
        path = self.folder / "session.json"
        return parse_versioned(path.read_bytes(), SESSION_FORMAT, path)

    def description(self) -> dict[str, Any]:
        """What `session.json` holds, with paths as they are on this computer."""
        return restore_personal_paths(self.stored_description())

    def identity(self) -> str:
        """What a session shares with its copies, and with no other session."""
        stored = self.stored_description()
        # Sessions of 0.2.0 have no id. An import's fingerprint covers its files and its trials.
        return str(stored.get("id") or f"{stored.get('started')} {stored.get('import_fingerprint', '')}")

    def is_with_its_participant(self) -> bool:
        """Whether it is known to have been recorded under the participant in whose folder it lies."""
        stored = self.stored_description()
        return stored.get("owner") == self._owner_mark(str(stored.get("id")))

    def _owner_mark(self, key: str) -> str:
        """A hash, so that renaming a participant's folder leaves no old code to be read."""
        return hashlib.sha256(f"{key}{self.folder.parent.name}".encode(errors="replace")).hexdigest()[:4]

    def has_consent(self) -> bool:
        """False if the session ended at a consent page that was refused or not answered."""
        return has_consent(self.stored_description().get("plan") or {}, self.events())

    def warnings(self) -> list[str]:
        """What was left out, mended or assumed when the session was recorded or imported."""
        stored = self.stored_description().get("warnings")
        return [hide_personal_paths(str(warning)) for warning in stored] if isinstance(stored, list) else []

    def events(self) -> list[Event]:
        """The journal's events, as they were written."""
        return read_events(self._journal_path)

    def trials(self) -> list[Trial]:
        """The trials, replayed from the journal."""
        try:
            return replay_trials(self.name, self.events())
        except (KeyError, TypeError, ValueError) as error:
            raise UserError(
                f"A line of {self._journal_path} is damaged ({error}). Mend or delete that line."
            ) from error

    def part_path(self, number: int) -> Path:
        """Where a part's XDF file is, or will be."""
        return self.folder / f"part-{number:02d}.xdf"

    def part_numbers(self) -> list[int]:
        """Without a part whose program was killed before it had written anything."""
        return [number for number in range(1, self.next_part_number()) if self.part_path(number).stat().st_size]

    def next_part_number(self) -> int:
        """The first number from 1 that has no file."""
        return next(number for number in itertools.count(1) if not self.part_path(number).exists())

    def open_part(self, number: int) -> Part:
        """A part, ready for reading."""
        if not self._is_trimmed:
            self.trim_parts()
        return Part(self.part_path(number))

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        refuse_links(self.folder.parent, self.folder, *self.folder.iterdir())
        lock = FileLock(self.folder / ".lock", timeout=0.2, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise UserError(f"Session {self.name} is being recorded. Try again when it has ended.") from None
        try:
            yield
        finally:
            lock.release()

    def is_being_recorded(self) -> bool:
        """Whether a recording holds the session's lock."""
        try:
            with self._locked():
                return False
        except UserError:
            return True

    def trim_parts(self) -> None:
        """Cut off what a crash has torn, so that other programs can open the files too."""
        # A session that is being recorded, or lies on a read-only disk, is read as it is.
        with contextlib.suppress(UserError, OSError), self._locked():
            for path in self.folder.glob("part-*.xdf"):
                if 0 < path.stat().st_size - (length := whole_length(path)) < _LONGEST_TORN_TAIL:
                    with path.open("rb") as file:
                        file.seek(length)
                        # Damage in mid-file looks like a torn tail, so nothing is thrown away.
                        path.with_suffix(".torn").write_bytes(file.read())
                    os.truncate(path, length)
        self._is_trimmed = True

    @contextlib.contextmanager
    def journal(self) -> Iterator[JournalWriter]:
        """The journal, open for appending. Nobody else can write to the session meanwhile."""
        with self._locked(), contextlib.closing(JournalWriter(self._journal_path)) as journal:
            yield journal

    def append(self, events: list[Event]) -> None:
        """Add to the journal of a session that is not being recorded."""
        with self.journal() as journal:
            journal.write_all(events)
        if journal.file.problem:
            raise journal.file.problem

    def set_excluded(self, trial: int, excluded: bool) -> None:
        """Note in the journal that analyses are to leave a trial out, or take it back in."""
        self.append([{"event": "exclude", "time": None, "trial": trial, "excluded": excluded}])

    def correct_answer(self, trial: Trial, question: str, text: str) -> None:
        """The new answer must be of the old one's kind, and one of the choices if there were any."""
        asked = [each for each in self.description().get("plan", {}).get("questions", []) if each["name"] == question]
        choices = [choice["value"] for each in asked for choice in each["choices"]]
        value = text.strip() if isinstance(trial.answers[question], str) else parse_number(text)
        known = [*choices, *(other.answers[question] for other in self.trials() if question in other.answers)]
        value = next((each for each in known if str(each).lower() == str(value).lower()), value)
        if value in (None, "") or (choices and value not in choices):
            allowed = ", ".join(each if isinstance(each, str) else f"{each:g}" for each in choices)
            raise UserError(f"'{text}' cannot be an answer to {question}. Type {allowed or 'one like the others'}.")
        self.append([{"event": "answer", "time": None, "trial": trial.number, "question": question, "value": value}])

    def audio_of(self, trial: Trial) -> tuple[Path, float] | None:
        """The trial's sound file and where in it the trial began, if that very file is at hand."""
        plan = self.description().get("plan")
        if trial.audio:
            path, start_s = self.folder / trial.audio, 0.0
            is_it = path.resolve().is_relative_to(self.folder.resolve()) and path.is_file()
        elif plan and trial.item is not None and trial.sha256:
            path, start_s = (
                Path(plan["music_folder"]) / plan["items"][trial.item]["file"],
                plan["items"][trial.item]["start_s"],
            )
            is_it = path.is_file() and file_hash(path) == trial.sha256
        else:
            return None
        return (path, start_s) if is_it and path.suffix.lower() in AUDIO_SUFFIXES else None
