"""Keeping a session's files while it is recorded: when one of them fails, all go on in another place."""

import contextlib
import errno
import logging
import os
import shutil
import threading
from pathlib import Path
from typing import IO, Any

from eeglab_desktop.core.append_file import AppendFile
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import free_bytes, home_folder, write_json
from eeglab_desktop.study.joining import join_all
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.rescues import (
    DESCRIPTION,
    FROM_BYTE,
    MARKER,
    RESCUE_FORMAT,
    Rescue,
    identity_of,
    locked,
    read_description,
    rescue_places,
    rescue_prefix,
)
from eeglab_desktop.study.study import STUDY_FORMAT
from eeglab_desktop.system.files import delete_folder
from eeglab_desktop.system.temporary import new_folder, temporary_file

_LEAST_ROOM_BYTES, _LEAST_ROOM_AT_END_BYTES = 2**20, 2**16
_RESERVE_BYTES = 2**18
_log = logging.getLogger(__name__)


def moved_warning(cause: str) -> str:
    """What a session keeps of having left its folder."""
    return f"The recording had to go on in another folder ({cause})."


class Keeper:
    """Watches the files of one session. Any thread may call it.

    `problem` is set while something is only in memory. `rescues` are the places in which the session has gone on, and
    `cause` says why it left its own `folder`. `places` are tried in their order.
    """

    def __init__(self, folder: Path, copy_folder: str = "") -> None:
        self.folder, self.places = folder.absolute(), rescue_places(copy_folder)
        self.rescues: list[Rescue] = []
        self.problem: OSError | None = None
        self.cause = self.why_not_joined = ""
        self._description = read_description(folder) or {}
        self._description_failure: OSError | None = None
        self._folder_status = folder.stat()
        self._study_file = self.folder.parent.parent / "study.json"
        self._is_in_study = self._study_file.exists()
        self._files: list[AppendFile] = []
        self._lock = threading.RLock()
        self._rescue_lock = contextlib.ExitStack()
        self._reserve: IO[bytes] | None = None  # room for the last answers, should every disk stay full
        with contextlib.suppress(OSError):
            home_folder().mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(OSError):
            self._reserve = temporary_file(self.folder, buffering=0)
            self._reserve.write(os.urandom(_RESERVE_BYTES + len(str(self._description))))

    @property
    def writing_to(self) -> Path:
        """The folder in which the session's files grow now."""
        rescues = self.rescues
        return rescues[-1].pieces_folder if rescues else self.folder

    @property
    def warnings(self) -> list[str]:
        """Those in the session's description."""
        return list(self._description.get("warnings", []))

    def guard(self, file: AppendFile) -> None:
        """Watch this file too, until `release`. The journal comes first."""
        with self._lock:
            file.guard(self.check)
            self._files.append(file)

    def update_description(self, **changes: Any) -> None:
        """Change some entries of the session's description, wherever that is now."""
        with self._lock:
            self._description |= hide_personal_paths(changes)
            self._write_description()

    def _write_description(self) -> None:
        try:
            self._require_description(self.writing_to)  # or this might land in another session's folder
            write_json(self.writing_to / DESCRIPTION, self._description)
            self._description_failure = None
        except OSError as error:
            self._description_failure = error

    def _require_description(self, folder: Path) -> None:
        # It is read twice, since a virus scanner may have held it for a moment.
        if not any(identity_of(read_description(folder)) == identity_of(self._description) for _ in range(2)):
            raise OSError(errno.ENOENT, f"{DESCRIPTION} was moved, deleted or replaced")

    def check(self, *, read_back: bool = False) -> None:
        """Write what is waiting, and move on if anything is not as it was written."""
        with self._lock:
            if not self._files:
                return
            failure = self._find_failure(read_back=read_back)
            if failure and self._move_on(failure, self._files, _LEAST_ROOM_BYTES):
                failure = None
            self.problem = failure

    def _find_failure(self, *, read_back: bool) -> OSError | None:
        for file in self._files:
            if read_back:
                file.verify()
            file.flush()
        if self._description_failure:
            self._write_description()
        if failure := next(filter(None, [file.problem for file in self._files]), self._description_failure):
            return failure
        try:
            self._require_description(self.writing_to)
            # When Windows moves a study, the files that are open stay behind, and may be all of the session's.
            if self._is_in_study and not self.rescues and not self._study_file.exists():
                raise OSError(errno.ENOENT, "the study was moved or deleted")
        except OSError as error:
            return error
        return None

    def _move_on(self, failure: OSError, files: list[AppendFile], least_room_bytes: int) -> bool:
        """Whole copies are best, since they open by themselves. Where none fits, only the ends are written."""
        cause = self.cause or failure.strerror or str(failure)
        with contextlib.ExitStack() as held:
            for file in files:
                held.enter_context(file.lock)
            for whole in (True, False):
                starts = {file: file.start_of_copy(whole=whole or ".jsonl" in file.name) for file in files}
                needed = sum(file.bytes_from(start) for file, start in starts.items()) + least_room_bytes
                for place in (place for place in self.places if free_bytes(place) > needed):
                    with contextlib.suppress(OSError, UserError):
                        self._move_to(place, starts, cause)
                        return True
        return False

    def _move_to(self, place: Path, starts: dict[AppendFile, int], cause: str) -> None:
        folder = new_folder(place, rescue_prefix(), private=True).absolute()
        rescue = Rescue(folder, self.folder, identity_of(self._description))
        paths = {
            file: rescue.pieces_folder / (f"{file.name}{FROM_BYTE}{start}" if start else file.name)
            for file, start in starts.items()
        }
        description = self._description | {"warnings": list(dict.fromkeys([*self.warnings, moved_warning(cause)]))}
        with contextlib.ExitStack() as undo:
            undo.callback(shutil.rmtree, folder, ignore_errors=True)
            lock = undo.enter_context(contextlib.ExitStack())
            lock.enter_context(locked(folder))
            write_json(
                folder / MARKER, {"format": RESCUE_FORMAT, "origin": str(self.folder), "identity": rescue.identity}
            )
            write_json(folder / "study.json", {"format": STUDY_FORMAT, "name": self.folder.parents[1].name})
            rescue.pieces_folder.mkdir(parents=True)
            write_json(rescue.pieces_folder / DESCRIPTION, description)
            for file, start in starts.items():
                file.write_copy(paths[file], start)
            undo.pop_all()
        self._rescue_lock.close()
        self._rescue_lock, self._description, self._description_failure = lock, description, None
        earlier, self.rescues, self.cause = self.rescues, [*self.rescues, rescue], cause
        for file, start in starts.items():
            file.go_on_in(paths[file], start)
        _log.warning("The recording goes on in %s (%s)", folder, cause)
        if rescue.is_whole and len(starts) == len(self._files):
            self.rescues = [rescue]
            for superseded in earlier:
                superseded.delete()

    def find_session(self) -> Path | None:
        """The session's own folder, if that is certain: where it was, or in the study after that has been renamed."""
        probe = self.rescues[-1] if self.rescues else Rescue(self.folder, self.folder, identity_of(self._description))
        if probe.belongs_to(self.folder):
            return self.folder
        with contextlib.suppress(OSError):
            for folder in self.folder.parents[2].glob("*/sub-*/ses-*/"):
                if os.path.samestat(folder.stat(), self._folder_status) and probe.belongs_to(folder):
                    return folder
        return None

    def free_reserve(self) -> None:
        """Hand back the room that was set aside at the start."""
        if self._reserve:
            with contextlib.suppress(OSError):
                self._reserve.close()

    def use_reserve(self) -> None:
        """At the very end, write into the room that was set aside. If not all files fit, the journal goes alone."""
        with self._lock:
            self.free_reserve()
            self.check()
            for files in (self._files, self._files[:1]):
                if self.problem and self._move_on(self.problem, files, _LEAST_ROOM_AT_END_BYTES):
                    for file in self._files[len(files) :]:
                        file.release()
                    self._files, self.problem = files, None

    def finish(self) -> None:
        """After the last write: close the files and join the pieces. If `problem` stays set, something was lost."""
        with self._lock:
            self.free_reserve()
            self.check()
            self.release()
            if not self.rescues:
                return
            if not (session := self.find_session()):
                self.why_not_joined = "Its own folder has gone."
                return
            try:
                join_all([rescue for rescue in self.rescues if rescue.folder.is_dir()], session)
            except (UserError, OSError) as error:
                self.why_not_joined = explain(error)
            else:
                self.folder, self.rescues = session, []
                self._description = read_description(session) or self._description

    def delete_session(self) -> bool:
        """Close the files, and delete the session with its rescued pieces. False if its own folder was not found."""
        with self._lock:
            self.release()
            session, self.problem = self.find_session(), None
            while self.rescues:
                self.rescues.pop().delete()
            if session:
                delete_folder(session)
            return session is not None

    def release(self) -> None:
        """Close the files. What is only in memory is lost."""
        with self._lock:
            for file in self._files:
                file.release()
            self._files = []
            self.free_reserve()
            self._rescue_lock.close()
