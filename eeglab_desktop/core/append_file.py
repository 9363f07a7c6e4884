"""The file that a recording is written to."""

import contextlib
import errno
import io
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from eeglab_desktop.core.files import free_bytes, home_folder
from eeglab_desktop.system.files import sync_folder
from eeglab_desktop.system.temporary import temporary_file

_BLOCK_BYTES = 2**20
_SPARE_IN_MEMORY_BYTES = 8 * 2**20
_SPARE_LEAVES_FREE_BYTES = 2**30


class AppendFile:
    """A file that only ever grows by whole records.

    Each call first checks that the path still leads to this very file, with the length that was written. What cannot
    be written waits in memory and is tried again with the next call; `problem` says so meanwhile.

    A file that is guarded can go on in another folder. For that it keeps a spare copy of itself, which has no name,
    so that nobody can replace it and no crash can leave it behind.
    """

    _MAX_WAITING_BYTES = 512 * 2**20

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.lock = threading.RLock()
        self.problem: OSError | None = None
        self._waiting = bytearray()
        self.n_samples_stored = self._n_samples_waiting = 0
        self._spare: IO[bytes] | None = None
        self._on_problem: Callable[[], None] | None = None
        self._checksum = 0
        self._use(path.open("a+b", buffering=0), start=0)

    def _use(self, file: io.FileIO, start: int) -> None:
        """Write to `file` from now on. It holds our bytes from `start` on."""
        self._file, self._path, self._start = file, Path(file.name).absolute(), start
        status = os.fstat(file.fileno())
        self._size = start + status.st_size
        self._has_identity = os.path.samestat(status, self._path.stat())  # some network drives give files none
        self._is_torn = self._is_altered = False
        sync_folder(self._path.parent)

    def append(self, record: bytes = b"", *, sync: bool = False, n_samples: int = 0) -> bool:
        """Returns false when the record had to be dropped, because too much is waiting already."""
        with self.lock:
            kept = len(self._waiting) < self._MAX_WAITING_BYTES
            if kept:
                self._waiting += record
                self._n_samples_waiting += n_samples
            self.flush(sync=sync)
        if self.problem and self._on_problem:
            self._on_problem()
        return kept

    def flush(self, *, sync: bool = False) -> None:
        """Check the file, write what is waiting, and set or clear `problem`."""
        with self.lock:
            try:
                self._require_in_place()
                self._write_waiting(sync=sync or self.problem is not None)
                self.problem = None
            except OSError as error:
                self.problem = error

    def _require_in_place(self) -> None:
        status = os.fstat(self._file.fileno())
        try:
            at_path = self._path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise OSError(errno.ENOENT, f"{self.name} was moved or deleted") from None
        if self._has_identity and not os.path.samestat(status, at_path):
            raise OSError(errno.ESTALE, f"{self.name} was replaced by another program")
        surplus = self._start + status.st_size - self._size
        if self._is_altered or surplus < 0 or (surplus and not self._is_torn):
            raise OSError(errno.ESTALE, f"{self.name} was changed by another program")

    def _write_waiting(self, *, sync: bool) -> None:
        self._trim()
        written = 0
        try:
            while written < len(self._waiting):
                written += self._file.write(self._waiting[written:] if written else self._waiting)
            if sync:
                os.fsync(self._file.fileno())
        except OSError:
            self._is_torn = True
            with contextlib.suppress(OSError):
                self._trim()
            raise
        self._size += written
        self._note_stored()

    def _trim(self) -> None:
        if self._is_torn:
            self._file.truncate(self._size - self._start)
            self._is_torn = False

    def _note_stored(self) -> None:
        stored, self._waiting = self._waiting, bytearray()
        self.n_samples_stored, self._n_samples_waiting = self.n_samples_stored + self._n_samples_waiting, 0
        self._add_to_spare(stored)

    def _add_to_spare(self, content: bytes | bytearray) -> None:
        if not self._spare or not content:
            return
        self._checksum = zlib.crc32(content, self._checksum)
        with contextlib.suppress(OSError):
            if self._size <= _SPARE_IN_MEMORY_BYTES or free_bytes(home_folder()) > _SPARE_LEAVES_FREE_BYTES:
                if self._size > _SPARE_IN_MEMORY_BYTES and isinstance(self._spare, io.BytesIO):
                    so_far, self._spare = self._spare, temporary_file(home_folder())
                    self._spare.write(so_far.getvalue())
                self._spare.seek(0, os.SEEK_END)
                self._spare.write(content)
                self._spare.flush()
                return
        self._drop_spare()  # it must never take the room that the recording needs

    def _drop_spare(self) -> None:
        spare, self._spare = self._spare, None
        if spare:
            with contextlib.suppress(OSError):
                spare.close()

    def guard(self, on_problem: Callable[[], None]) -> None:
        """Begin the spare copy, and report each failed append. From now on only `release` lets go of the file."""
        with self.lock:
            self._on_problem = on_problem
            self._spare = io.BytesIO()
            for block in _blocks(self._file, self._size):
                self._add_to_spare(block)

    def verify(self) -> None:
        """Read the file back. Other bytes of the same length are the one change that the check of each call misses."""
        with self.lock:
            if self._spare and not self._start:
                checksum = 0
                with contextlib.suppress(OSError):
                    for block in _blocks(self._file, self._size):
                        checksum = zlib.crc32(block, checksum)
                self._is_altered = checksum != self._checksum

    def start_of_copy(self, *, whole: bool) -> int:
        """The byte at which a copy would begin. Even if it need not be `whole`, it is when this file has been lost."""
        is_readable = False  # a file that was deleted can still be read through its handle
        try:
            is_readable = not self._start and os.fstat(self._file.fileno()).st_size >= self._size
            self._require_in_place()
        except OSError:
            whole = whole or self._spare is not None
        return 0 if whole and (self._spare or is_readable) else self._size

    def bytes_from(self, start: int) -> int:
        """The length of a copy that begins at `start`."""
        return self._size - start + len(self._waiting)

    def write_copy(self, path: Path, start: int) -> None:
        """Write and sync all from `start` on, with what is waiting. Hold `lock` from here until `go_on_in`."""
        with path.open("xb") as copy:
            copy.writelines(_blocks(self._spare or self._file, self._size - start))
            copy.write(self._waiting)
            copy.flush()
            os.fsync(copy.fileno())

    def go_on_in(self, path: Path, start: int) -> None:
        """Leave the present file as it is, and append to the copy from `write_copy`."""
        old = self._file
        self._use(path.open("a+b", buffering=0), start)
        self._note_stored()
        self.problem = None
        with contextlib.suppress(OSError):
            old.close()

    def drop_waiting(self) -> None:
        """Give up what could not be written."""
        with self.lock:
            self._waiting, self._n_samples_waiting = bytearray(), 0

    @property
    def is_lost(self) -> bool:
        """Whether the file itself has been moved, deleted or changed, so that nothing in it can be counted on."""
        return self.problem is not None and self.problem.errno in (errno.ENOENT, errno.ESTALE)

    def close(self) -> None:
        """Try once more to write what is waiting, then close the file unless it is guarded."""
        self.append(sync=True)
        if not self._on_problem:
            self.release()

    def release(self) -> None:
        """Close the file and delete its spare copy. What is still waiting is lost."""
        with self.lock, contextlib.suppress(OSError):
            self._drop_spare()
            self._file.close()


def _blocks(file: IO[bytes], n_bytes: int) -> Iterator[bytes]:
    """The first bytes of a file."""
    file.seek(0)
    while n_bytes:
        if not (block := file.read(min(n_bytes, _BLOCK_BYTES))):
            raise OSError(errno.EIO, "the file is shorter than what was written to it")
        n_bytes -= len(block)
        yield block
