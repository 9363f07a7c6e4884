"""The rows of a large text file, which stay in the file. Only where each cell lies is kept in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO, overload

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import Row

BLOCK_ROWS = 512
PIECE_BYTES = 2**21
_WIDEST_CELL = 128
_LINE_END = ord("\n")


@dataclass(frozen=True)
class _Index:
    """Where the lines of a UTF-8 `file` begin, and where their cells end.

    `starts` (n_lines + 1,) count bytes in the file. `first_cells` (n_lines + 1,) point into `cell_ends`, which count
    bytes from the start of their line.
    """

    file: BinaryIO
    separator: str
    starts: Array
    first_cells: Array
    cell_ends: Array

    def read(self, first_line: int, last_line: int) -> bytes:
        self.file.seek(start := int(self.starts[first_line]))
        return self.file.read(int(self.starts[last_line + 1]) - start)

    def row(self, line: int, content: bytes) -> Row:
        return Row(line + 1, list(map(str.strip, content.decode().split(self.separator))))


class Rows(Sequence[Row]):
    """Some rows of a file, in order. A row is split into trimmed cells when it is asked for.

    That is slow for all rows of a long recording, so the methods give one column of many rows at once.
    """

    def __init__(self, index: _Index, lines: Array) -> None:
        self._index, self._lines = index, lines

    def __len__(self) -> int:
        return len(self._lines)

    @overload
    def __getitem__(self, which: int) -> Row: ...
    @overload
    def __getitem__(self, which: slice | Array) -> "Rows": ...
    def __getitem__(self, which: int | slice | Array) -> "Row | Rows":
        if isinstance(which, slice | np.ndarray):
            return Rows(self._index, self._lines[which])
        line = int(self._lines[which])
        return self._index.row(line, self._index.read(line, line))

    def __iter__(self) -> Iterator[Row]:
        # Neighbours are read together, and rows that lie far apart are not.
        borders = np.flatnonzero(np.diff(self._index.starts[self._lines] // (PIECE_BYTES // 16))) + 1
        for lines in np.split(self._lines, borders) if len(self) else ():
            texts = self._index.read(lines[0], lines[-1]).split(b"\n")
            numbers = lines.tolist()
            yield from (self._index.row(line, texts[line - numbers[0]]) for line in numbers)

    @property
    def widths(self) -> Array:
        """How many cells each row has."""
        return np.asarray(self._index.first_cells[self._lines + 1] - self._index.first_cells[self._lines])

    def pieces(self) -> Iterator[tuple[slice, "Rows"]]:
        """The rows a few megabytes at a time, each piece with its place. Pieces begin at multiples of `BLOCK_ROWS`."""
        if len(self):
            n_bytes = int(self._index.starts[self._lines[-1] + 1] - self._index.starts[self._lines[0]])
            n_rows = BLOCK_ROWS * max(1, PIECE_BYTES * len(self) // n_bytes // BLOCK_ROWS)
            for first in range(0, len(self), n_rows):
                yield (place := slice(first, first + n_rows)), self[place]

    def columns(self, columns: Iterable[int]) -> Iterator[Array | None]:
        """For one piece, each column as an array of bytes without ASCII spaces around them, or None if a cell is huge.

        A row that ends before the column gives an empty cell.
        """
        index, lines, widths = self._index, self._lines, self.widths
        content = np.frombuffer(index.read(lines[0], lines[-1]) + bytes(_WIDEST_CELL + 1), np.uint8)
        line_starts, first_cells = index.starts[lines] - index.starts[lines[0]], index.first_cells[lines]
        for column in columns:
            cells = first_cells + np.minimum(column, widths - 1)
            ends = index.cell_ends[cells].astype(np.int64)
            starts = np.where(column < widths, index.cell_ends[cells - 1].astype(np.int64) + 1 if column else 0, ends)
            if (widest := max(1, int((ends - starts).max()))) > _WIDEST_CELL:
                yield None
                continue
            letters = np.lib.stride_tricks.sliding_window_view(content, widest)[line_starts + starts]
            letters *= np.arange(widest, dtype=np.uint8) < (ends - starts).astype(np.uint8)[:, None]
            yield np.strings.strip(letters.view(f"S{widest}")[:, 0])

    def containing(self, text: str) -> Array:
        """The places of the rows in which this text occurs."""
        found = []
        for _, piece in self.pieces():
            content, at = self._index.read(piece._lines[0], piece._lines[-1]), -1
            while (at := content.find(text.encode(), at + 1)) >= 0:
                found.append(self._index.starts[piece._lines[0]] + at)
        return np.flatnonzero(np.isin(self._lines, np.searchsorted(self._index.starts, found, "right") - 1))


def whole_lines(file: BinaryIO) -> Iterator[bytes]:
    """The rest of a file in pieces that end with a line. The last line gets its line end if it has none."""
    while piece := file.read(PIECE_BYTES) + file.readline():
        yield piece if piece.endswith(b"\n") else piece + b"\n"


def index_rows(file: BinaryIO, pieces: Iterable[bytes], separator: str) -> Rows:
    """The rows that are not empty. `pieces` are the `whole_lines` of `file`, and `separator` is an ASCII character."""
    starts, first_cells = [np.array([file.tell()])], [np.zeros(1, np.int64)]
    cell_ends, begins_visibly = [np.zeros(0, np.uint8)], [np.zeros(0, bool)]
    for piece in pieces:
        content = np.frombuffer(piece, np.uint8)
        ends = np.flatnonzero((content == ord(separator)) | (content == _LINE_END))
        last_cells = np.flatnonzero(content[ends] == _LINE_END)
        borders = np.concatenate([[0], ends[last_cells] + 1])
        ends -= np.repeat(borders[:-1], np.diff(last_cells, prepend=-1))
        cell_ends.append(ends.astype(np.min_scalar_type(np.diff(borders).max())))
        starts.append(starts[-1][-1] + borders[1:])
        first_cells.append(first_cells[-1][-1] + last_cells + 1)
        initials = content[borders[:-1]]
        begins_visibly.append((initials > ord(" ")) & (initials < 127) & (initials != ord(separator)))
    index = _Index(file, separator, *map(np.concatenate, (starts, first_cells, cell_ends)))
    is_filled = np.concatenate(begins_visibly)
    doubtful = np.flatnonzero(~is_filled)
    is_filled[doubtful] = [any(row.cells) for row in Rows(index, doubtful)]
    return Rows(index, np.flatnonzero(is_filled))
