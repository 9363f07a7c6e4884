"""The file that a recording is written to."""

import os
import threading
from pathlib import Path

from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.system.files import sync_folder


class AppendFile:
    """A file that only ever grows by whole records.

    What the disk refuses waits in memory and is tried again with the next call; `problem` says so meanwhile.
    """

    _MAX_WAITING_BYTES = 512 * 2**20

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self._size = path.stat().st_size
        self._waiting = bytearray()
        self._lock = threading.Lock()
        self.problem: OSError | None = None
        sync_folder(path.parent)

    def append(self, record: bytes = b"", *, sync: bool = False) -> bool:
        """Returns false when the record had to be dropped, because too much is waiting already."""
        with self._lock:
            kept = len(self._waiting) < self._MAX_WAITING_BYTES
            if kept:
                self._waiting += record
            try:
                self._write_waiting()
                if sync:
                    os.fsync(self._file.fileno())
                self.problem = None
            except OSError as error:
                self.problem = error
            return kept

    def _write_waiting(self) -> None:
        written = 0
        try:
            if self.problem:  # in case the trim after the failure failed too
                self._file.truncate(self._size)
            while written < len(self._waiting):
                written += self._file.write(self._waiting[written:] if written else self._waiting)
        except OSError:
            self._file.truncate(self._size)
            raise
        self._size += written
        self._waiting = bytearray()

    def rescue_to(self, folder: Path) -> None:
        """Put what the disk still refuses somewhere else. Appended to the file, it makes it whole."""
        if self._waiting:
            write_atomically(folder / f"{Path(self._file.name).name}.rest", bytes(self._waiting))

    def close(self) -> None:
        """Try once more to write what is waiting, then close the file."""
        self.append(sync=True)
        self._file.close()
