"""Numbers from the cells of a text recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import Row, parse_number


def cell_value(cell: str) -> float | None:
    """Return a cell's number, NaN for a missing value, or None for other text."""
    return np.nan if cell.lower() in ("", "nan", "n/a", "na") else parse_number(cell)


def holds_samples(row: Row) -> bool:
    """Tell whether most of a row's filled cells are numbers."""
    filled = [cell for cell in row.cells if cell]
    return sum(cell_value(cell) is not None for cell in filled) > len(filled) / 2


def whole_rows(rows: list[Row]) -> list[Row]:
    """Drop the last row if the recorder was stopped in the middle of it."""
    return rows[:-1] if len(rows) > 1 and len(rows[-1].cells) < min(len(row.cells) for row in rows[:-1][-50:]) else rows


def numbers_in(path: Path, rows: list[Row], columns: Sequence[int]) -> Array:
    """Return these columns as (n_rows, n_columns), with NaN for missing values. Refuse a cell that is no number."""
    values = np.empty((len(rows), len(columns)))
    for index, row in enumerate(rows):
        try:
            values[index] = [float(row.cells[column]) for column in columns]
        except (ValueError, IndexError):
            cells = ["".join(row.cells[column : column + 1]) for column in columns]
            numbers = [cell_value(cell) for cell in cells]
            if None in numbers:
                word = cells[numbers.index(None)]
                raise UserError(f"{path.name}, line {row.line}: '{word}' is not a number. Mend that line.") from None
            values[index] = numbers
    return values
