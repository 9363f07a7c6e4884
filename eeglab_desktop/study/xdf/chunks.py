"""Walking the chunks of any XDF file, past whatever is damaged."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eeglab_desktop.study.xdf.layout import BOUNDARY_MARK, MAGIC, STREAM_FOOTER, WRITER

DAMAGED = -1
_SEARCH_BYTES = 2**18
# How this program begins a chunk: samples with a count and a stamp, or the XML of a stream's header or footer.
_OWN_CHUNK = re.compile(rb"\x04(?=....(?:\x03\x00...\x00\x04...\x00\x08|[\x02\x06]\x00...\x00<\?xml))", re.DOTALL)
_OWN_HEAD_BYTES = 17


class Place(NamedTuple):
    """A chunk's tag, and where its content lies. Bytes that are no chunk have the tag DAMAGED."""

    tag: int
    start: int
    length: int


def is_own(file: BinaryIO) -> bool:
    """Tell whether this program wrote the XDF file."""
    file.seek(0)
    return f"<writer>{WRITER}</writer>".encode() in file.read(200)


def chunk_places(file: BinaryIO) -> Iterator[Place]:
    """Each chunk in turn, and the damage between them.

    After damage, the walk goes on from the next chunk in our own files, and from the next boundary mark in others.
    """
    size = file.seek(0, 2)
    return _own_places(file, size) if is_own(file) else _any_places(file, size)


def _own_places(file: BinaryIO, size: int) -> Iterator[Place]:
    offset = len(MAGIC)
    place = _own_place_at(file, offset, size)
    while offset < size:
        end = place.start + place.length if place else offset
        following = _own_place_at(file, end, size) if place else None
        if not following and (not place or end < size):
            resumed = next_own_chunk(file, offset + 1, size)
            if not place or resumed < end:  # or else its length is wrong, and would swallow good chunks
                place, end = Place(DAMAGED, offset, resumed - offset), resumed
                following = _own_place_at(file, end, size)
        assert place
        yield place
        offset, place = end, following


def _own_place_at(file: BinaryIO, offset: int, size: int) -> Place | None:
    file.seek(offset)
    head = file.read(7)
    length, tag = int.from_bytes(head[1:5], "little") - 2, int.from_bytes(head[5:], "little")
    is_chunk = head[:1] == b"\x04" and 0 < tag <= STREAM_FOOTER and 0 <= length <= size - offset - 7
    return Place(tag, offset + 7, length) if is_chunk else None


def next_own_chunk(file: BinaryIO, offset: int, size: int) -> int:
    """Where the next whole chunk of this program's making begins; `size` if there is none."""
    for start in range(offset, size, _SEARCH_BYTES):
        file.seek(start)
        for found in _OWN_CHUNK.finditer(file.read(_SEARCH_BYTES + _OWN_HEAD_BYTES)):
            if _own_place_at(file, start + found.start(), size):
                return start + found.start()
    return size


def _any_places(file: BinaryIO, size: int) -> Iterator[Place]:
    offset = len(MAGIC)
    while offset < size:
        file.seek(offset)
        head = file.read(11)
        start = offset + 1 + head[0] + 2
        length = int.from_bytes(head[1 : 1 + head[0]], "little") - 2
        if head[0] in (1, 4, 8) and length >= 0 and start + length <= size:
            yield Place(int.from_bytes(head[1 + head[0] : 3 + head[0]], "little"), start, length)
            offset = start + length
        else:
            end = _after_next_boundary(file, offset, size)
            yield Place(DAMAGED, offset, end - offset)
            offset = end


def _after_next_boundary(file: BinaryIO, offset: int, size: int) -> int:
    for start in range(offset, size, _SEARCH_BYTES):
        file.seek(start)
        if (found := file.read(_SEARCH_BYTES + len(BOUNDARY_MARK)).find(BOUNDARY_MARK)) >= 0:
            return start + found + len(BOUNDARY_MARK)
    return size


def whole_length(path: Path) -> int:
    """Where the last complete chunk of any XDF file ends."""
    with path.open("rb") as file:
        ends = (start + length for tag, start, length in chunk_places(file) if tag != DAMAGED)
        return max(ends, default=len(MAGIC))


def damage_warnings(name: str, damaged: list[Place], size: int) -> list[str]:
    """Say how much of a file of `size` bytes could not be read."""
    at_end = sum(place.length for place in damaged if place.start + place.length == size)
    warnings = []
    if inside := sum(place.length for place in damaged) - at_end:
        warnings.append(f"{name} is damaged: {inside} bytes were passed over, with any samples and markers in them.")
    if at_end:
        warnings.append(f"{name} is cut short or damaged at its end, as after a crash: {at_end} bytes were left out.")
    return warnings
