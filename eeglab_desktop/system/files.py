"""Renaming and syncing, which Windows does differently."""

import contextlib
import os
import time
from pathlib import Path

_RETRY_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 1.0)


def move(source: Path, path: Path) -> None:
    """Windows refuses a rename while a virus scanner or an indexer has the file open, which soon passes."""
    for pause_s in _RETRY_PAUSES_S if os.name == "nt" else ():
        with contextlib.suppress(PermissionError):
            source.replace(path)
            return
        time.sleep(pause_s)
    source.replace(path)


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
