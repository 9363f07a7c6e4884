"""One session's folder: its description, its journal and its XDF parts."""

import contextlib
import hashlib
import re
import uuid
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash, parse_versioned, refuse_links, write_json
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.study.agreement import is_ahead, is_foreign, trials_past_the_end
from eeglab_desktop.study.consent import has_consent
from eeglab_desktop.study.journal import Event, Trial, read_journal, replay_trials
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.personal_paths import hide_personal_paths, restore_personal_paths
from eeglab_desktop.study.presentation_report import presentation_warnings
from eeglab_desktop.study.press_report import press_warnings
from eeglab_desktop.study.problems import Problem, stray_files, unreadable
from eeglab_desktop.study.pulse_report import pulse_report
from eeglab_desktop.study.scores import Score, Scorer
from eeglab_desktop.study.trial_events import EVENT_KINDS, SPAN
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.study.xdf.torn import trim

SESSION_FORMAT = 1
SENSORS_FORMAT = 2  # only for a session that release 0.2.0 would misread: one with other sensors or a timeline
MEND_OR_RESTORE = "Restore it from a copy, or check the study and mend it."


@lru_cache(maxsize=4)
def _parsed_journal(path: Path, state: tuple[int, bytes]) -> tuple[list[Event], list[int]]:
    """Kept while the file's `state` is the same, since each part and each check asks for the journal again."""
    return read_journal(path)


class Session:
    """One session on disk, which gives access to its description, its journal and its XDF parts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.name = folder.name.removeprefix("ses-")
        self.journal_path = folder / "journal.jsonl"

    def describe(self, **description: Any) -> None:
        """Write `session.json`, which makes the folder a session."""
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        common = {"format": SESSION_FORMAT, "started": started, "versions": {"eeglab-desktop": __version__}}
        items = (description.get("plan") or {}).get("items", ())
        if any(item.get(name) for item in items for name in ("timeline", "responses", "picture", "code", "feedback")):
            common["format"] = SENSORS_FORMAT
        key = uuid.uuid4().hex
        self._store_description(common | {"id": key, "owner": self._owner_mark(key)} | description)

    def update_description(self, **changes: Any) -> None:
        """Change some entries of `session.json`."""
        self._store_description(self.stored_description() | changes)

    def note_sensors(self) -> None:
        """Raise the session's format, since release 0.2.0 would take a sensor's samples for markers."""
        if self.stored_description()["format"] != SENSORS_FORMAT:
            self.update_description(format=SENSORS_FORMAT)

    def _store_description(self, description: dict[str, Any]) -> None:
        write_json(self.folder / "session.json", hide_personal_paths(description))

    def stored_description(self) -> dict[str, Any]:
        """What `session.json` holds, with stand-ins for the folders that name a person."""
        path = self.folder / "session.json"
        return parse_versioned(path.read_bytes(), SENSORS_FORMAT, path)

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

    def _moved_from(self) -> str | None:
        """The folder of the study's other participant under whom it was recorded, if there is one."""
        stored = self.stored_description()
        if "owner" not in stored or "imported" in stored or self.is_with_its_participant():
            return None
        names = (path.name for path in self.folder.parents[1].glob("sub-*"))
        return next((name for name in names if self._owner_mark(str(stored.get("id")), name) == stored["owner"]), None)

    def _owner_mark(self, key: str, folder_name: str = "") -> str:
        """A hash, so that renaming a participant's folder leaves no old code to be read."""
        return hashlib.sha256(f"{key}{folder_name or self.folder.parent.name}".encode(errors="replace")).hexdigest()[:4]

    def has_consent(self) -> bool:
        """False if the session ended at a consent page that was refused or not answered."""
        return has_consent(self.stored_description().get("plan") or {}, self.events())

    def warnings(self) -> list[str]:
        """What was left out, mended or assumed, and what was wrong with the pulses, volume, screens or presses."""
        report = pulse_report(events := self.events())
        found = [*(report.warnings if report else ()), *presentation_warnings(events), *press_warnings(events)]
        return [*self.stored_warnings(), *found]

    def stored_warnings(self) -> list[str]:
        """What was left out, mended or assumed when the session was recorded or imported."""
        stored = self.stored_description().get("warnings")
        return [hide_personal_paths(str(warning)) for warning in stored] if isinstance(stored, list) else []

    def problems(self) -> list[Problem]:
        """What is missing or stray in the folder, and damaged in the journal. No part is opened for this."""
        found, present = stray_files(self.folder), self.part_numbers()
        if owner := self._moved_from():
            text = f"It was recorded under {owner}, but counts for {self.folder.parent.name} here."
            found.append(Problem(self.folder, f"{text} Move it back, unless that code was a mistake."))
        if damaged := self._read_journal()[1]:
            lines = ", ".join(map(str, damaged[:10])) + (" and more" if len(damaged) > 10 else "")
            text = f"Line {lines} is damaged and passed over. An answer, a correction or a trial may be missing."
            found.append(Problem(self.journal_path, f"{text} {MEND_OR_RESTORE}"))
        elif present and not self.journal_path.exists():
            found.append(Problem(self.journal_path, f"It is missing, and with it the trials. {MEND_OR_RESTORE}"))
        # A part with nothing in it is that of a program that was killed at once, unless it had trials.
        with_trials = {event["part"] for event in self.events() if event["event"] == "trial_start"}
        for number in sorted((self._expected_parts() | set(range(1, min(max(present, default=0), 1000)))) - {*present}):
            if number in with_trials or not self.part_path(number).exists():
                text = "It is missing, so its EEG is left out. Restore it from a copy."
                found.append(Problem(self.part_path(number), text))
        return found

    def part_problems(self) -> list[Problem]:
        """What is damaged in the parts, which are all opened for this."""
        found = []
        for number in self.part_numbers():
            path = self.part_path(number)
            try:
                damage = (part := self.open_part(number, check_rate=False)).find_damage()
                found += [Problem(path, text.replace(path.name, "It")) for text in damage]
                found += self.disagreements(number, part)
            except (UserError, OSError) as error:
                found.append(unreadable(path, error))
        return list(dict.fromkeys(found))

    def disagreements(self, number: int, part: Part) -> list[Problem]:
        """Where the part or the journal holds less than the other, as an older version of a file does."""
        if self._is_imported():
            return []
        (events, damaged), found = self._read_journal(), []
        if self.journal_path.exists() and not damaged and is_ahead(part, events):
            text = "It lacks trials or answers that are marked in the EEG, and may be an older version."
            found.append(Problem(self.journal_path, f"{text} {MEND_OR_RESTORE}"))
        if late := trials_past_the_end(part, number, events):
            text = f"Its EEG ends early, and is missing from within trial {late[0]} on."
            found.append(Problem(part.path, f"{text} Restore it from a copy, if there is a longer one."))
        return [] if found and self.is_being_recorded() else found

    def has_short_journal(self) -> bool:
        """Whether the parts mark trials or answers that the journal lacks. They are opened only if that can be."""
        events = self.events()
        if self._is_imported() or sum(event["event"] == "session_end" for event in events) >= len(self.part_numbers()):
            return False
        return any(is_ahead(part, events) for _, part in self.readable_parts())

    def _is_imported(self) -> bool:
        """An import's markers are another program's, and say nothing about its journal."""
        return (self.folder / "session.json").exists() and "imported" in self.stored_description()

    def events(self) -> list[Event]:
        """The journal's events as they were written, without any damaged line."""
        return [dict(event) for event in self._read_journal()[0]]

    def _read_journal(self) -> tuple[list[Event], list[int]]:
        """The events and the damaged lines, which are shared with later callers and must not be changed."""
        path = self.journal_path
        return _parsed_journal(path, (path.stat().st_mtime_ns, path.read_bytes())) if path.exists() else ([], [])

    def trials(self) -> list[Trial]:
        """The trials, replayed from the journal."""
        return replay_trials(self.name, self.events())

    def part_path(self, number: int) -> Path:
        """Where a part's XDF file is, or will be."""
        return self.folder / f"part-{number:02d}.xdf"

    def _parts_on_disk(self) -> set[int]:
        names = (re.fullmatch(r"part-(\d+)\.xdf", path.name) for path in self.folder.glob("part-*.xdf"))
        return {int(name[1]) for name in names if name and self.part_path(int(name[1])).is_file()}

    def _expected_parts(self) -> set[int]:
        return {event["part"] for event in self.events() if event["event"] in ("part_start", "trial_start")}

    def part_numbers(self) -> list[int]:
        """The parts that are there, without one whose program was killed before it had written anything."""
        return [number for number in sorted(self._parts_on_disk()) if self.part_path(number).stat().st_size]

    def next_part_number(self) -> int:
        """One above any part so far. A missing part keeps its number, or its trials would get another's EEG."""
        return max(self._parts_on_disk() | self._expected_parts(), default=0) + 1

    def open_part(self, number: int, *, check_rate: bool = True) -> Part:
        """A part, ready for reading. Its trials' markers are corrected as the trials are, though not on disk."""
        if not (path := self.part_path(number)).is_file():
            raise UserError(f"{path} is missing. Restore it from a copy.")
        if (
            is_foreign(part := Part(path, check_rate=check_rate), number, events := self._read_journal()[0])
            and not self._is_imported()
        ):
            text = "does not belong with the journal: it marks other trials. One of the two files came from elsewhere."
            raise UserError(f"{path} {text} Restore the right one from a copy.")
        is_corrected = any(event["event"] == "pulse_check" for event in events)
        for trial in replay_trials(self.name, events) if is_corrected else ():
            if trial.late_s and trial.end is not None:
                part.corrected_times |= {
                    f"trial_start/{trial.number}": trial.whole[0],
                    f"trial_end/{trial.number}": trial.whole[1],
                }
                marked = np.add(trial.found_s, trial.start - trial.pulse_delay_at(0.0))
                part.delays |= {f"{kind}/{trial.number}": (marked, trial.late_s) for kind in (*EVENT_KINDS, SPAN)}
        return part

    def readable_parts(self, numbers: Iterable[int] | None = None) -> Iterator[tuple[int, Part]]:
        """These parts or else all, with their numbers. `problems` and `part_problems` name those passed over."""
        for number in self.part_numbers() if numbers is None else numbers:
            try:
                yield number, self.open_part(number)
            except (UserError, OSError):
                continue

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep everybody else from writing to the session meanwhile."""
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
        if not (self.folder / ".lock").exists():
            return False
        try:
            with self.locked():
                return False
        except UserError:
            return True
        except OSError:  # nobody records on a read-only disk
            return False

    def trim_parts(self) -> None:
        """Cut off what a crash has torn, so that other programs can open the files too."""
        with contextlib.suppress(UserError, OSError), self.locked():  # we can read them as they are
            for number in self.part_numbers():
                trim(self.part_path(number))

    @contextlib.contextmanager
    def journal(self) -> Iterator[JournalWriter]:
        """The journal, open for appending. Nobody else can write to the session meanwhile."""
        with self.locked(), contextlib.closing(JournalWriter(self.journal_path)) as journal:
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
        """The new answer must be of the old one's kind, and one of the choices if there were any. Scores follow it."""
        plan = self.description().get("plan", {})
        scores = [Score(**score) for score in plan.get("scores", [])]
        if question in [score.name for score in scores]:
            raise UserError(f"{question} is a sum of other answers. Correct one of those, and it will follow.")
        asked = [each for each in plan.get("questions", []) if each["name"] == question]
        choices = [choice["value"] for each in asked for choice in each["choices"]]
        value = text.strip() if isinstance(trial.answers[question], str) else parse_number(text)
        known = [*choices, *(other.answers[question] for other in self.trials() if question in other.answers)]
        value = next((each for each in known if str(each).lower() == str(value).lower()), value)
        if value in (None, "") or (choices and value not in choices):
            allowed = ", ".join(each if isinstance(each, str) else f"{each:g}" for each in choices)
            raise UserError(f"'{text}' cannot be an answer to {question}. Type {allowed or 'one like the others'}.")
        for slider in (each["slider"] for each in asked if each.get("slider")):
            if not slider["low"] <= value <= slider["high"]:
                allowed = f"a number from {slider['low']:g} to {slider['high']:g}"
                raise UserError(f"'{text}' cannot be an answer to {question}. Type {allowed}.")
        line = {"event": "answer", "time": None, "trial": trial.number, "question": question, "value": value}
        self.append([line, *({"time": None} | score for score in Scorer(scores, [*self.events(), line]).due())])

    def audio_of(self, trial: Trial) -> tuple[Path, float] | None:
        """The trial's sound file and where in it the trial began, if that very file is at hand."""
        plan = self.stored_description().get("plan")
        if trial.audio:
            path, start_s = self.folder / trial.audio, 0.0
            is_it = path.resolve().is_relative_to(self.folder.resolve()) and path.is_file()
        elif plan and trial.item is not None and trial.item < len(plan["items"]) and trial.sha256:
            folder, item = restore_personal_paths([plan["music_folder"], plan["items"][trial.item]])
            path, start_s = Path(folder) / item["file"], item["start_s"]
            is_it = path.is_file() and file_hash(path) == trial.sha256
        else:
            return None
        return (path, start_s) if is_it and path.suffix.lower() in AUDIO_SUFFIXES else None
