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

_CLOCK = re.compile(
    r"(?:[\w ,./-]{6,18}[ T])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:[AP]M|Z|UTC|[+-][\d:]+)?", re.I
)
_BLOCK_ROWS = 512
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


def cells_in(rows: list[Row], column: int) -> list[str]:
    """Return a column's cells. A row that ends before it gives an empty one."""
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def numbers_in(path: Path, rows: list[Row], columns: Sequence[int]) -> Array:
    """Return these columns as (n_rows, n_columns), with NaN for missing values. Refuse a cell that is no number."""
    values = np.empty((len(rows), len(columns)))
    for first in range(0, len(rows), _BLOCK_ROWS):
        block = rows[first : first + _BLOCK_ROWS]
        for place, column in enumerate(columns):
            values[first : first + len(block), place] = _numbers(path, block, column)
    return values


def _numbers(path: Path, rows: list[Row], column: int) -> list[float | None]:
    cells = cells_in(rows, column)
    with contextlib.suppress(ValueError):
        return list(map(float, cells))
    with contextlib.suppress(ValueError):
        return [float(cell.replace(",", ".") or "nan") for cell in cells]
    numbers = [cell_value(cell) for cell in cells]
    if None in numbers:
        bad = numbers.index(None)
        raise UserError(f"{path.name}, line {rows[bad].line}: '{cells[bad][:40]}' is not a number. Mend that line.")
    return numbers


def times_in(path: Path, rows: list[Row], column: int) -> tuple[Array, bool]:
    """Return a column of times (n_rows,), NaN where one is missing, and whether they were times of day.

    Those come in seconds. Plain numbers come as they are, whatever their unit.
    """
    if not any(is_clock_time(cell) for cell in cells_in(rows[:: 1 + len(rows) // 20], column)):
        return numbers_in(path, rows, [column])[:, 0], False
    cells = cells_in(rows, column)
    try:
        return np.array([_iso_seconds(cell) for cell in cells]), True
    except ValueError:
        pass  # the date is missing or in a local order, so only the clock is read
    seconds, turn_s = np.full(len(cells), np.nan), 3600
    for index, cell in enumerate(cells):
        if match := _CLOCK.fullmatch(cell):
            seconds[index] = 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3].replace(",", "."))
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
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def event_text(cell: str) -> str:
    """Return the text of a cell in a column of events, which is empty for no event. `2.0` is `2`."""
    if (number := parse_number(cell)) is not None:
        return f"{number:.15g}" if number else ""
    return "" if cell.lower() in _NO_EVENT else unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def events_in(rows: list[Row], column: int) -> list[tuple[int, str]]:
    """Return the row and text of each event in a column. One that is held for several rows counts once."""
    events, last_cell, last_text = [], "", ""
    for index, cell in enumerate(cells_in(rows, column)):
        if cell != last_cell:
            text = event_text(cell)
            if text and text != last_text:
                events.append((index, text))
            last_cell, last_text = cell, text
    return events
