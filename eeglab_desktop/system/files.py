"""Renaming, deleting and syncing, which Windows does differently."""

import os
import shutil
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_RETRY_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 1.0) if os.name == "nt" else ()
_FOLDER_NOT_EMPTY = 145  # Windows's error while a deleted file in it is still open somewhere


def _patiently(action: Callable[[], object]) -> None:
    """Windows refuses to touch a file while a virus scanner or an indexer has it open, which soon passes."""
    for pause_s in _RETRY_PAUSES_S:
        try:
            action()
            return
        except OSError as error:
            if not isinstance(error, PermissionError) and getattr(error, "winerror", 0) != _FOLDER_NOT_EMPTY:
                raise
        time.sleep(pause_s)
    action()


def move(source: Path, path: Path) -> None:
    """Rename a file or a folder. A file at `path` is replaced."""
    _patiently(lambda: source.replace(path))


def delete_file(path: Path) -> None:
    """Delete a file, if it is there."""
    _patiently(lambda: path.unlink(missing_ok=True))


def delete_folder(folder: Path) -> None:
    """Delete a folder with all that it holds, even files that Windows marks as read-only."""

    def unprotect(delete: Callable[[str], object], name: str, failure: tuple[Any, BaseException, Any]) -> None:
        if os.name != "nt" or delete not in (os.unlink, os.rmdir) or Path(name).is_symlink():
            raise failure[1]
        Path(name).chmod(stat.S_IWRITE)
        delete(name)

    _patiently(lambda: shutil.rmtree(folder, onerror=unprotect))


def sync_folder(folder: Path) -> None:
    """Make a new name in `folder` survive a power cut. Windows has no such call, and some file systems refuse it."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass
