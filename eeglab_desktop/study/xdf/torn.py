"""A part's torn end, which is kept beside it as `part-NN.torn` so that other programs can open the part.

Release 0.2.0 cut a part at its first damage, so a `.torn` file may hold most of a recording. The two are read as one.
"""

import io
import os
from pathlib import Path
from typing import Any, BinaryIO, cast

from eeglab_desktop.core.files import copy_atomically, numbered_path, write_atomically
from eeglab_desktop.study.xdf.chunks import next_own_chunk, whole_length
from eeglab_desktop.system.files import delete_file, move

_LONGEST_TORN_TAIL = 64 * 2**20
_COMPARED_BYTES = 4096


class _Joined(io.RawIOBase):
    """A file, followed by some bytes."""

    def __init__(self, path: Path, tail: bytes) -> None:
        self._file, self._size, self._tail, self._position = path.open("rb"), path.stat().st_size, tail, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size + len(self._tail))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        content, start = self._file.read(len(buffer)), max(0, self._position - self._size)
        content += self._tail[start : start + len(buffer) - len(content)]
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def close(self) -> None:
        self._file.close()
        super().close()


def cut_off_end(path: Path) -> bytes:
    """What was cut off this part; nothing if it has been restored or completed since."""
    if not (torn := path.with_suffix(".torn")).is_file():
        return b""
    tail = torn.read_bytes()
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _COMPARED_BYTES))
        end = file.read()
    is_restored = end.endswith(tail[-_COMPARED_BYTES:]) and any(tail[-_COMPARED_BYTES:])
    return b"" if is_restored or end.endswith(b"</sample_count></info>") else tail


def open_whole(path: Path) -> BinaryIO:
    """A part's bytes as they were before any were cut off."""
    return cast(BinaryIO, _Joined(path, tail)) if (tail := cut_off_end(path)) else path.open("rb")


def is_cut_in_two(path: Path) -> bool:
    """Whether whole chunks lie in the `.torn` file, where other programs do not look."""
    tail = cut_off_end(path)
    return next_own_chunk(io.BytesIO(tail), 0, len(tail)) < len(tail)


def rejoin(path: Path) -> None:
    """Put the cut-off end back. A crash in between leaves both files as they were, or the part whole."""
    tail, joined = cut_off_end(path), path.with_name(f".{path.name}.joined")
    try:
        copy_atomically(path, joined)
        with joined.open("ab") as file:
            file.write(tail)
            file.flush()
            os.fsync(file.fileno())
        move(joined, path)
    finally:
        delete_file(joined)
    delete_file(path.with_suffix(".torn"))


def has_torn_end(path: Path) -> bool:
    """Whether the part ends in something that is no whole chunk."""
    return 0 < path.stat().st_size - whole_length(path) < _LONGEST_TORN_TAIL


def trim(path: Path) -> None:
    """Move a torn end into the `.torn` file. Nothing is thrown away."""
    if not has_torn_end(path):
        return
    length, torn = whole_length(path), path.with_suffix(".torn")
    with path.open("rb") as file:
        file.seek(length)
        tail = file.read()
    if torn.exists():
        move(torn, numbered_path(path.parent, f"{path.stem}-earlier", ".torn"))
    write_atomically(torn, tail)
    os.truncate(path, length)
