"""Temporary files and folders in a place of our choice.

On Windows, `tempfile` takes a refusal for a name that is taken, and tries two thousand million others. Its folders are
also private to one account, and so is whatever is moved out of them.
"""

import contextlib
import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from eeglab_desktop.system.files import delete_file, delete_folder


def new_folder(parent: Path, prefix: str, *, private: bool = False) -> Path:
    """A folder of a new name, open to whoever may use `parent`.

    `private` keeps others out on Linux and macOS, where all share one temporary folder. On Windows each has their own.
    """
    while True:
        with contextlib.suppress(FileExistsError):
            folder = parent / f"{prefix}{secrets.token_hex(4)}"
            folder.mkdir(0o700 if private and sys.platform != "win32" else 0o777)
            return folder


@contextlib.contextmanager
def temporary_folder(parent: Path | None = None, prefix: str = "eeglab-desktop-") -> Iterator[Path]:
    """A folder that is deleted afterwards, in `parent` or else among the system's temporary files."""
    folder = new_folder(parent or Path(tempfile.gettempdir()), prefix, private=parent is None)
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):  # a file that is still held must not undo the work, or hide its error
            delete_folder(folder)


def export_folder(out: Path) -> contextlib.AbstractContextManager[Path]:
    """A hidden folder beside `out`, in which an export is put together. Its name says which process made it."""
    return temporary_folder(out.absolute().parent, f".export-{os.getpid()}-")


def delete_unfinished_export(out: Path, process_id: int) -> None:
    """Delete what a process that was ended had written towards `out`, a folder or a file. Others' exports stay."""
    for folder in out.absolute().parent.glob(f".export-{process_id}-*"):
        delete_folder(folder)
    delete_file(out.absolute().parent / f".{out.name}.{process_id}.tmp")


def temporary_file(folder: Path, buffering: int = -1) -> IO[bytes]:
    """A file that the system deletes when it is closed, even by a crash."""
    if sys.platform == "win32":
        path = folder / f".{secrets.token_hex(8)}.tmp"
        return open(path, "x+b", buffering, opener=lambda name, flags: os.open(name, flags | os.O_TEMPORARY))
    return tempfile.TemporaryFile(buffering=buffering, prefix=".", dir=folder)
