"""Where a session's data has gone outside its study, so that a withdrawal can say what else to delete.

The list is kept in the user's data folder: its paths name the user, and mean nothing on another computer.
"""

import contextlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.study.session import Session

_FORMAT = 1


@dataclass(frozen=True)
class KnownCopy:
    """`kind` is a few words, such as "export". `path` is a bare name where the folder is not known."""

    kind: str
    path: str


def note_copy(kind: str, path: Path, sessions: Iterable[Session]) -> None:
    """Remember that `path` holds data of these sessions. Failing to remember never stops the work."""
    with contextlib.suppress(OSError, UserError):
        line = {"format": _FORMAT, "kind": kind, "path": str(path.absolute())}
        home_folder().mkdir(parents=True, exist_ok=True)
        with (home_folder() / "copies.jsonl").open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps(line | {'sessions': [session.identity() for session in sessions]})}")


def noted_copies(identities: set[str]) -> list[KnownCopy]:
    """The copies of any of these sessions. One that is not there now is listed too: its drive may be unplugged."""
    path, found = home_folder() / "copies.jsonl", []
    for line in path.read_bytes().splitlines() if path.is_file() else []:
        with contextlib.suppress(ValueError, KeyError, TypeError):
            if identities.intersection((noted := json.loads(line))["sessions"]):
                found.append(KnownCopy(noted["kind"], noted["path"]))
    return found
