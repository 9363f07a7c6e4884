"""Numbers, times and events from the cells of a text recording."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import Row, parse_number
from eeglab_desktop.exchange.formats.row_index import BLOCK_ROWS, Rows

_CLOCK = re.compile(
    r"(?:[\w ,./-]{6,18}[ T])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+|:\d{3,9})?) ?(?:[AP]M|Z|UTC|[+-][\d:]+)?", re.I
)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<mark>[.,'\u2019\s])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")
# How programs print a numeric code: `2`, `2.0`, `2.5`, `2.500000` or `2.5e+00`, but not `2.50` or `02`.
_PRINTED_CODE = re.compile(r"-?(0|[1-9]\d*)([.,](0+|\d*[1-9]|\d{4,}|\d+[eE][-+]\d+))?")
_EPOCH, _EPOCH_IN_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_NO_EVENT = ("", "0", "nan", "n/a", "na", "none", "null", "false", "-", "[]")


def cell_value(cell: str) -> float | None:
    """Return a cell's number, NaN for a missing value, or None for other text."""
    return np.nan if cell.lower() in ("", "nan", "-nan", "n/a", "na", "null", "none") else parse_number(cell)


def is_clock_time(cell: str) -> bool:
    """Tell whether a cell is a time of day, with or without its date."""
    return _CLOCK.fullmatch(cell) is not None


def holds_samples(row: Row) -> bool:
    """Tell whether most of a row's filled cells are numbers or times."""
    filled = [cell for cell in row.cells if cell]
    return sum(cell_value(cell) is not None or is_clock_time(cell) for cell in filled) > len(filled) / 2


def cells_in(rows: Sequence[Row], column: int) -> list[str]:
    """Return a column's cells. A row that ends before it gives an empty one."""
    if not isinstance(rows, Rows):
        return [row.cells[column] if column < len(row.cells) else "" for row in rows]
    found: list[str] = []
    for _, piece in rows.pieces():
        (cells,) = piece.columns([column])
        found += cells_in(list(piece), column) if cells is None else [cell.decode().strip() for cell in cells.tolist()]
    return found


def numbers_in(path: Path, rows: Rows, columns: Sequence[int]) -> Array:
    """Return these columns as (n_rows, n_columns), with NaN for missing values. Refuse a cell that is no number."""
    values = np.empty((len(rows), len(columns)))
    for place, piece in rows.pieces() if columns else ():
        odd = []
        for index, cells in enumerate(piece.columns(columns)):
            if cells is not None and (numbers := _plain_numbers(cells)) is not None:
                values[place, index] = numbers
            else:
                odd.append(index)
        for first in range(0, len(piece), BLOCK_ROWS) if odd else ():
            block = list(piece[first : first + BLOCK_ROWS])
            for index in odd:
                values[place][first : first + BLOCK_ROWS, index] = _numbers(path, block, columns[index])
    return values


def _plain_numbers(cells: Array) -> Array | None:
    """The numbers in an array of bytes, or None unless each cell is one or is empty. A repeat is converted once."""
    is_new = np.concatenate([[True], cells[1:] != cells[:-1]])
    cells = np.where(cells[is_new] == b"", b"nan", cells[is_new])
    letters = cells.view(np.uint8)
    letters[letters == ord(",")] = ord(".")
    try:
        return np.fromiter(map(float, cells.tolist()), float, len(cells))[is_new.cumsum() - 1]
    except ValueError:
        return None


def _numbers(path: Path, rows: list[Row], column: int) -> list[float | None]:
    cells = cells_in(rows, column)
    with contextlib.suppress(ValueError):
        return list(map(float, cells))
    with contextlib.suppress(ValueError):
        return [float(cell.replace(",", ".") or "nan") for cell in cells]
    numbers = [cell_value(cell) for cell in cells]
    if None in numbers:
        bad = numbers.index(None)
        refuse_thousands_separators(path, [rows[bad]])
        raise UserError(f"{path.name}, line {rows[bad].line}: '{cells[bad][:40]}' is not a number. Mend that line.")
    return numbers


def is_grouped_number(cell: str) -> bool:
    """Tell whether a cell is a number that may have thousands separators."""
    return _GROUPED.fullmatch(cell) is not None


def refuse_thousands_separators(path: Path, rows: Sequence[Row]) -> None:
    """Refuse numbers such as `4.200,12`. Beside them, `4.200` could be read in two ways."""
    for row in rows:
        for cell in row.cells:
            if (match := _GROUPED.fullmatch(cell)) and parse_number(cell) is None:
                raise UserError(
                    f"{path.name}, line {row.line}: '{cell[:40]}' has the thousands separator '{match['mark']}'. "
                    "Turn that off in the spreadsheet's number format, and save the file again."
                )


def times_in(path: Path, rows: Rows, column: int) -> tuple[Array, bool]:
    """Return a column of times (n_rows,), NaN where one is missing, and whether they were times of day.

    Those come in seconds. Plain numbers come as they are, whatever their unit.
    """
    if not any(is_clock_time(cell) for cell in cells_in(list(rows[:: 1 + len(rows) // 20]), column)):
        return numbers_in(path, rows, [column])[:, 0], False
    try:
        cells_by_piece = (cells_in(piece, column) for _, piece in rows.pieces())
        return np.concatenate([np.fromiter(map(_iso_seconds, cells), float) for cells in cells_by_piece]), True
    except ValueError:
        pass  # the date is missing or in a local order, so only the clock is read
    cells = cells_in(rows, column)
    seconds, turn_s = np.full(len(cells), np.nan), 3600
    for index, cell in enumerate(cells):
        if match := _CLOCK.fullmatch(cell):
            seconds[index] = 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(re.sub("[,:]", ".", match[3]))
            turn_s = 12 * 3600 if match[1] else turn_s  # a spreadsheet leaves only minutes and seconds
        elif cell_value(cell) is None:
            raise UserError(f"{path.name}, line {rows[index].line}: '{cell[:40]}' is not a time. Mend that line.")
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=turn_s)
    return seconds, True


def _iso_seconds(cell: str) -> float:
    if not cell:
        return np.nan
    moment = datetime.fromisoformat(cell)
    return (moment - (_EPOCH_IN_UTC if moment.tzinfo else _EPOCH)).total_seconds()


def event_text(cell: str, *, as_typed: bool = False) -> str:
    """Return the text of a cell in a column of events, which is empty for no event.

    `007` and `1.10` stay as they are. `2.0` is `2`, unless it is wanted `as_typed`.
    """
    if (number := parse_number(cell)) == 0:
        return ""
    if number and not as_typed and _PRINTED_CODE.fullmatch(cell) and abs(number) < 1e15:
        return f"{number:.15g}"
    return "" if cell.lower() in _NO_EVENT else unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def events_in(rows: Rows, column: int) -> list[tuple[int, str]]:
    """Return the row and text of each event in a column. One that is held for several rows counts once."""
    events, last_cell, last_text = [], "", ""
    cells = cells_in(rows, column)
    numbers = {cell: number for cell in set(cells) if (number := parse_number(cell))}
    fractions = [number for number in numbers.values() if number % 1]
    as_typed = len(set(fractions)) < len(fractions) or not all(map(_PRINTED_CODE.fullmatch, numbers))
    for index, cell in enumerate(cells):
        if cell != last_cell:
            text = event_text(cell, as_typed=as_typed)
            if text and text != last_text:
                events.append((index, text))
            last_cell, last_text = cell, text
    return events
