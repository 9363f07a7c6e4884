"""Walking the chunks of any XDF file, past whatever is damaged."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from eeglab_desktop.study.xdf.layout import BOUNDARY_MARK, MAGIC

DAMAGED = -1
_SEARCH_BYTES = 2**18


class Place(NamedTuple):
    """A chunk's tag, and where its content lies. Bytes that are no chunk have the tag DAMAGED."""

    tag: int
    start: int
    length: int


def chunk_places(file: BinaryIO) -> Iterator[Place]:
    """Each chunk in turn. After damage, the walk goes on from the next boundary mark, which is there for that."""
    size = file.seek(0, 2)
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
