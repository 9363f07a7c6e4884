"""A study's folder: participants, their sessions and their models."""

import itertools
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, refuse_links, write_json
from eeglab_desktop.study.session import Session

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


def _warnings_if_readable(session: Session) -> list[str]:
    try:
        return session.warnings()
    except UserError as error:  # one damaged session must not stop the work on the others
        return [str(error)]


class Study:
    """A study on disk, which lists its participants, sessions and models and makes new sessions."""

    def __init__(self, folder: Path) -> None:
        """Open a study that exists."""
        self.folder = folder
        path = folder / "study.json"
        if not path.is_file():
            raise UserError(f"{folder} is not a study: it has no study.json. Choose a study's folder, or create one.")
        self.name = str(parse_versioned(path.read_bytes(), STUDY_FORMAT, path).get("name", folder.name))

    @classmethod
    def open_or_create(cls, folder: Path) -> "Study":
        """The study in this folder, which is made if there is none."""
        if not (folder / "study.json").exists():
            folder.mkdir(parents=True, exist_ok=True)
            write_json(folder / "study.json", {"format": STUDY_FORMAT, "name": folder.resolve().name})
        return cls(folder)

    def participants(self) -> list[str]:
        """Their codes, with P2 before P10."""
        folders = sorted((path for path in self.folder.glob("sub-*") if path.is_dir()), key=_in_natural_order)
        return [folder.name.removeprefix("sub-") for folder in folders]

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

    def warnings(self, participants: Iterable[str]) -> list[str]:
        """The warnings stored with these participants' sessions, each after the name of its session."""
        return [
            f"{code}, session {session.name}: {warning}"
            for code in participants
            if self.participant_folder(code).is_dir()
            for session in self.sessions(code)
            for warning in _warnings_if_readable(session)
        ]

    def sessions(self, participant: str) -> list[Session]:
        """A participant's sessions. An unknown participant is refused."""
        folder = self.participant_folder(participant)
        if not folder.is_dir():
            known = ", ".join(self.participants()) or "nobody yet"
            raise UserError(f"This study has no participant {participant}. It has: {known}.")
        folders = (path.parent for path in folder.glob("ses-*/session.json"))
        return [Session(path) for path in sorted(folders, key=_in_natural_order)]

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
        """Delete the participant's sessions and models."""
        refuse_links(folder := self.participant_folder(participant))
        if any(session.is_being_recorded() for session in self.sessions(participant)):
            raise UserError(f"A session of {participant} is in use. End it first.")
        shutil.rmtree(folder)

    def models_folder(self, participant: str) -> Path:
        """Where a participant's models and their reports go."""
        return self.participant_folder(participant) / "models"

    def models(self, participant: str) -> list[Path]:
        """The newest first."""
        paths = self.models_folder(participant).glob("*.model")
        return sorted(paths, key=lambda path: (path.stat().st_mtime, path.name), reverse=True)
