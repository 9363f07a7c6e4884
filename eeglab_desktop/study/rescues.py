"""The folders in which sessions went on when their own files failed, and how to find whose they are."""

import contextlib
import hashlib
import json
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder, parse_versioned, refuse_links
from eeglab_desktop.study.old_rescues import OLD_SUFFIX, session_of_old_rescue
from eeglab_desktop.system.files import delete_file, delete_folder

RESCUE_FORMAT = 1
MARKER, DESCRIPTION, JOURNAL = "rescue.json", "session.json", "journal.jsonl"
FROM_BYTE = ".from-"


def rescue_prefix() -> str:
    """How this user's rescue folders begin. Others may use the same folders for copies and temporary files."""
    return f"rescued-eeg-{hashlib.sha256(bytes(home_folder())).hexdigest()[:8]}-"


def rescue_places(copy_folder: str) -> list[Path]:
    """Where a session may go on, the best first. The system may empty its temporary folder, so that comes last."""
    places = [home_folder(), *([Path(copy_folder)] if copy_folder else [])]
    with contextlib.suppress(RuntimeError):
        places.append(Path.home())
    with contextlib.suppress(OSError):
        places.append(Path(tempfile.gettempdir()))
    return places


def read_description(session_folder: Path) -> dict[str, Any] | None:
    """A session's description as it is stored; None if it is missing or damaged."""
    try:
        description = json.loads((session_folder / DESCRIPTION).read_bytes())
    except (OSError, ValueError):
        return None
    return description if isinstance(description, dict) and "started" in description else None


def identity_of(description: dict[str, Any] | None) -> str:
    """What tells a session from all others, wherever it lies."""
    return f"{description['started']} {description.get('id', '')}" if description else ""


def _first_event(session_folder: Path) -> bytes:
    with contextlib.suppress(OSError), (session_folder / JOURNAL).open("rb") as journal:
        return journal.readline()
    return b""


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock, as a recording does."""
    refuse_links(folder, *folder.iterdir())  # also fails for a folder that has gone, which the lock would make anew
    try:
        with FileLock(folder / ".lock", timeout=0.2, thread_local=False):
            yield
    except Timeout:
        raise UserError(f"{folder} is being recorded to. Try again when the session has ended.") from None


@dataclass(frozen=True)
class Rescue:
    """A folder with pieces of one session. `origin` is where that was recorded; release 0.2.0 did not note it."""

    folder: Path
    origin: Path | None = None
    identity: str = ""

    @property
    def pieces_folder(self) -> Path:
        """The folder is laid out as a study, so that it opens even if the real one never comes back."""
        return self.folder.joinpath(*self.origin.parts[-2:]) if self.origin else self.folder

    def pieces(self) -> list[Path]:
        """The files that hold signals, events or predictions."""
        ending = rf"({re.escape(FROM_BYTE)}\d+)?" if self.origin else re.escape(OLD_SUFFIX)
        paths = sorted(self.pieces_folder.glob("*"))
        return [path for path in paths if re.fullmatch(rf"(part-\d+\.xdf|[a-z]+\.jsonl){ending}", path.name)]

    @property
    def is_whole(self) -> bool:
        """Whether every file in it starts at its beginning."""
        return self.origin is not None and not any(FROM_BYTE in path.name for path in self.pieces())

    def describe(self) -> str:
        """Whose pieces wait where, in words."""
        whose = "/".join(self.origin.parts[-3:]) if self.origin else "a session"
        return f"Pieces of {whose} wait in {self.folder}."

    def belongs_to(self, session_folder: Path) -> bool:
        """Whether that folder holds this session, and lies in a study."""
        if not (session_folder.parents[1] / "study.json").is_file() or (session_folder.parents[1] / MARKER).exists():
            return False
        if description := read_description(session_folder):
            return identity_of(description) == self.identity
        return b"" != _first_event(session_folder) == _first_event(self.pieces_folder)

    def session_in(self, study_folder: Path) -> Path | None:
        """This session's folder in a study, under whatever name it has now."""
        sessions = sorted(study_folder.absolute().glob("sub-*/ses-*/"))
        if not self.origin:
            return session_of_old_rescue(self.folder, sessions)
        if self.belongs_to(same_name := study_folder.absolute().joinpath(*self.origin.parts[-2:])):
            return same_name
        found = [session for session in sessions if self.belongs_to(session)]
        return found[0] if len(found) == 1 else None

    def began_in(self, study_folder: Path) -> bool:
        """Whether the session was recorded to a study at this path."""
        return self.origin is not None and self.origin.parents[1].resolve() == study_folder.resolve()

    def delete(self) -> None:
        """The pieces go first, so that a crash leaves no data in a folder that nobody can place."""
        for piece in self.pieces():
            delete_file(piece)
        with contextlib.suppress(OSError):
            if self.origin:
                delete_folder(self.folder)
            else:  # the user may have put the old pieces among other files
                self.folder.rmdir()


def _as_rescue(folder: Path) -> Rescue | None:
    with contextlib.suppress(OSError, UserError, KeyError, TypeError):
        if not (folder / MARKER).exists():
            return Rescue(folder) if any(folder.glob(f"*{OLD_SUFFIX}")) else None
        marker = parse_versioned((folder / MARKER).read_bytes(), RESCUE_FORMAT, folder / MARKER)
        origin = Path(marker["origin"].replace("\\", "/"))  # it may have been written on another system
        if len(origin.parts) > 2 and origin.parent.name.startswith("sub-") and origin.name.startswith("ses-"):
            return Rescue(folder, origin, str(marker["identity"]))
    return None


def rescues_in(folder: Path) -> list[Rescue]:
    """The rescue that this folder is, or those that it holds."""
    return _rescues_among([folder, *folder.glob("rescued-*")])


def _rescues_among(folders: Iterable[Path]) -> list[Rescue]:
    return [rescue for folder in sorted({path.absolute() for path in folders}) if (rescue := _as_rescue(folder))]


def all_rescues(copy_folder: str | None = None) -> list[Rescue]:
    """All of this user's rescues. The folder for copies is that of the settings, unless one is given."""
    from eeglab_desktop.core.settings import Settings

    if copy_folder is None:
        with contextlib.suppress(UserError, OSError):
            copy_folder = Settings.load().copy_folder
    folders = list(home_folder().glob("rescued-*"))
    for place in rescue_places(copy_folder or ""):
        with contextlib.suppress(OSError):
            folders += place.glob(f"{rescue_prefix()}*")
    return _rescues_among(folders)


def waiting_rescues(study_folder: Path, participant: str | None = None) -> list[Rescue]:
    """The rescues of a study's sessions, or of one participant's."""
    found = []
    for rescue in all_rescues():
        session = rescue.session_in(study_folder) or (rescue.origin if rescue.began_in(study_folder) else None)
        if session and (participant is None or session.parent.name.casefold() == f"sub-{participant}".casefold()):
            found.append(rescue)
    return found
