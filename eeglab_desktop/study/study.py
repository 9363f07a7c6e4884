"""A study's folder: participants, their sessions and their models."""

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, refuse_links, refuse_unusable_names, write_json
from eeglab_desktop.study.duplicates import used_instead_of
from eeglab_desktop.study.participant_codes import next_code, number_in
from eeglab_desktop.study.problems import Problem, is_left_by_a_system, is_own_folder, stray_folders, unreadable
from eeglab_desktop.study.rescues import waiting_rescues
from eeglab_desktop.study.session import MEND_OR_RESTORE, Session
from eeglab_desktop.study.withdrawal import WITHDRAWN, delete_participant

STUDY_FORMAT = 1


def checked_code(text: str, what: str = "participant") -> str:
    """A participant's or session's code, which becomes part of a folder's name on every system."""
    code = text.strip()
    if not re.fullmatch(r"[^\W_]([\w.-]{0,38}[^\W_])?", code):
        raise UserError(
            f"'{text}' cannot be a {what} code. Use up to 40 letters and digits, with - _ or . between them, as in P01."
        )
    return code


def _in_natural_order(path: Path) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def _is_participant(path: Path) -> bool:
    return is_own_folder(path, "sub-") and len(path.name.removeprefix("sub-")) <= 40


def _reason_to_pass_over(session: Session, need_consent: bool) -> Problem | None:
    folder = session.folder
    try:
        if not (folder / "session.json").exists():
            return Problem(folder, f"Its session.json is missing, so it is passed over. {MEND_OR_RESTORE}")
        if (folder / WITHDRAWN).exists():
            return Problem(
                folder, "This is a copy of a withdrawn participant's session, and is passed over. Delete it."
            )
        if twin := used_instead_of(session):
            name = f"{twin.folder.parent.name}/{twin.folder.name}"
            return Problem(folder, f"This is the same session as {name}, and is passed over. Remove the wrong one.")
        if need_consent and not session.has_consent():
            if not session.journal_path.exists():
                text = f"Its journal is missing, and with it the proof of consent. It is passed over. {MEND_OR_RESTORE}"
                return Problem(folder, text)
            if session.has_short_journal():
                text = "Its journal lacks trials that are marked in the EEG, and with them the proof of consent."
                return Problem(folder, f"{text} It is passed over. {MEND_OR_RESTORE}")
            text = "It ended at a consent page that was refused or not answered, and is left out of everything."
            return Problem(folder, f"{text} Delete the folder, unless the session is to be resumed.")
    except (UserError, OSError) as error:
        return unreadable(folder, error)
    except (KeyError, TypeError, AttributeError):
        return Problem(folder, "Its session.json is damaged, so it is passed over. Restore it from a copy.")
    return None


class Study:
    """A study on disk, which lists its participants, sessions and models and makes new sessions."""

    def __init__(self, folder: Path) -> None:
        """Open a study that exists."""
        self.folder = folder
        path = folder / "study.json"
        if not path.is_file():
            raise UserError(f"{folder} is not a study: it has no study.json. Choose a study's folder, or create one.")
        stored = self._stored()
        self.name = str(stored.get("name", folder.name))
        self.protocol = str(stored.get("protocol", ""))  # the one that it began from, if any

    def _stored(self) -> dict[str, Any]:
        path = self.folder / "study.json"
        return parse_versioned(path.read_bytes(), STUDY_FORMAT, path)

    def _store(self, **changes: object) -> None:
        write_json(self.folder / "study.json", self._stored() | changes)

    def set_protocol(self, name: str) -> None:
        """Remember the protocol that the study's sessions usually run."""
        self._store(protocol=name)
        self.protocol = name

    @classmethod
    def open_or_create(cls, folder: Path) -> "Study":
        """The study in this folder, which is made if there is none."""
        if not (folder / "study.json").exists():
            refuse_unusable_names(folder)
            folder.mkdir(parents=True, exist_ok=True)
            write_json(folder / "study.json", {"format": STUDY_FORMAT, "name": folder.resolve().name})
        return cls(folder)

    def participants(self) -> list[str]:
        """Their codes, with P2 before P10."""
        folders = sorted((path for path in self.folder.glob("sub-*") if _is_participant(path)), key=_in_natural_order)
        return [folder.name.removeprefix("sub-") for folder in folders]

    def _withdrawn_numbers(self) -> list[int]:
        numbers = self._stored().get("withdrawn_numbers")
        return [number for number in numbers if isinstance(number, int)] if isinstance(numbers, list) else []

    def next_code(self) -> str:
        """A code for a new participant, which nobody in this study has or had before they withdrew."""
        return next_code(self.participants(), self._withdrawn_numbers())

    def may_have_withdrawn(self, participant: str) -> bool:
        """Whether this is a new code with the number of somebody who has withdrawn."""
        is_new = not self.participant_folder(participant).is_dir()
        return is_new and number_in(participant.strip()) in self._withdrawn_numbers()

    def spelling(self, participant: str) -> str:
        """The code as this study spells it. Letter case never tells participants apart: Windows could not."""
        code = checked_code(participant)
        # Bare names, since this is called for each of hundreds of participants. A study's drive may be unplugged.
        names = os.listdir(self.folder) if self.folder.is_dir() else []  # noqa: PTH208
        wanted = f"sub-{code}".casefold()
        alike = (name for name in names if name.casefold() == wanted and name.startswith("sub-"))
        return min((name.removeprefix("sub-") for name in alike if (self.folder / name).is_dir()), default=code)

    def participant_folder(self, participant: str) -> Path:
        """Where a participant's files are, or will be."""
        return self.folder / f"sub-{self.spelling(participant)}"

    def add_participant(self, participant: str) -> str:
        """Make the participant's folder if need be, and return their code as the study spells it."""
        refuse_links(folder := self.participant_folder(participant))
        folder.mkdir(exist_ok=True)
        return self.spelling(participant)

    def warnings(self, participants: Iterable[str], *, open_parts: bool = True) -> list[str]:
        """The warnings stored with these participants' sessions, and then what is damaged, missing or passed over."""
        codes = [code for code in participants if self.participant_folder(code).is_dir()]
        stored = [
            f"{code}, session {session.name}: {warning}"
            for code in codes
            for session in self.sessions(code)
            for warning in session.warnings()
        ]
        found = [problem for code in codes for problem in self.problems(code, open_parts=open_parts)]
        named = [problem.describe(self.folder) for problem in (*stray_folders(self.folder, "sub-"), *found)]
        waiting = "Pieces of a session wait in another folder, and are left out. Check the study and mend it."
        return stored + named + ([waiting] if waiting_rescues(self.folder) else [])

    def problems(self, participant: str, *, open_parts: bool = True) -> list[Problem]:
        """What is wrong with one participant's sessions. Opening the parts finds damage in them, but takes time."""
        found = stray_folders(self.participant_folder(participant), "ses-")
        for session in self.session_folders(participant):
            if reason := _reason_to_pass_over(session, need_consent=True):
                found.append(reason)
            else:
                found += session.problems() + (session.part_problems() if open_parts else [])
        return found

    def session_folders(self, participant: str) -> list[Session]:
        """Each folder that is named like a session and is not empty, whether or not it can be used."""
        folder = self.participant_folder(participant)
        if not folder.is_dir():
            known = ", ".join(self.participants()) or "nobody yet"
            raise UserError(f"This study has no participant {participant}. It has: {known}.")
        folders = (path for path in sorted(folder.glob("ses-*"), key=_in_natural_order) if is_own_folder(path, "ses-"))
        return [Session(path) for path in folders if not all(map(is_left_by_a_system, path.glob("*")))]

    def sessions(self, participant: str, *, need_consent: bool = True) -> list[Session]:
        """A participant's sessions that can be used; `problems` names the others. An unknown participant is refused."""
        return [each for each in self.session_folders(participant) if not _reason_to_pass_over(each, need_consent)]

    def new_session(self, participant: str) -> Session:
        """The next free session. Making the folder claims the number, so two programs never share one."""
        folder = self.participant_folder(self.add_participant(participant))
        for number in itertools.count(1):
            try:
                (folder / f"ses-{number:02d}").mkdir()
            except FileExistsError:
                continue
            break
        return Session(folder / f"ses-{number:02d}")

    def withdraw(self, participant: str) -> None:
        """Delete the participant's folder, and whatever was computed from it elsewhere in the study."""
        if any(session.is_being_recorded() for session in self.session_folders(participant)):
            raise UserError(f"A session of {participant} is in use. End it first.")
        for rescue in waiting_rescues(self.folder, self.spelling(participant)):
            rescue.delete()
        delete_participant(self.participant_folder(participant), self.sessions(participant, need_consent=False))
        if (number := number_in(participant.strip())) is not None:  # the rest of a code might tell who it was
            self._store(withdrawn_numbers=sorted({*self._withdrawn_numbers(), number}))

    def models_folder(self, participant: str) -> Path:
        """Where a participant's models and their reports go."""
        return self.participant_folder(participant) / "models"

    def models(self, participant: str) -> list[Path]:
        """The newest first."""
        paths = (path for path in self.models_folder(participant).glob("*.model") if not is_left_by_a_system(path))
        return sorted(paths, key=lambda path: (path.stat().st_mtime, path.name), reverse=True)
