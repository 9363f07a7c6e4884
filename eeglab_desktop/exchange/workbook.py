"""The sheets of an Excel workbook as rows of text, as a CSV file would give them."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import Row, encoding_doubt, read_rows, read_text, split_delimiter
from eeglab_desktop.core.text import folded

SPREADSHEET_ERRORS = ("#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGEST_UNPACKED_BYTES = 50 * 2**20
_MOST_COLUMNS = 1000
_SAVE_AGAIN = "Open it in your spreadsheet program, and save it as .xlsx or CSV with no password."


@dataclass(frozen=True)
class Sheet:
    """The rows of one sheet that are not empty. A CSV file is a sheet with no name.

    `uncalculated` has the addresses of formulas whose results the file does not hold. `hours_and_minutes` has the
    (line, column) of times that are shown as h:mm, which is what a spreadsheet makes of a typed 1:30. `units` has, by
    (line, column), the word that a format such as `0 "min"` shows after a number. Only a CSV file has a `delimiter`.
    """

    name: str
    rows: list[Row]
    uncalculated: tuple[str, ...] = ()
    hours_and_minutes: frozenset[tuple[int, int]] = frozenset()
    units: dict[tuple[int, int], str] = field(default_factory=dict)
    delimiter: str = ""

    def rows_under(self, top: Row) -> list[Row]:
        """The rows below a heading row, without those that repeat it."""
        headings = [folded(cell) for cell in top.cells]
        return [row for row in self.rows if row.line > top.line and [folded(cell) for cell in row.cells] != headings]

    def place(self, row: Row) -> str:
        """Where the user finds a row: `row 2` of a workbook, or `line 2` of a CSV file."""
        return f"{'row' if self.name else 'line'} {row.line}"


def read_sheets(path: Path) -> tuple[list[Sheet], list[str]]:
    """The sheets of a workbook or the one of a CSV file, and any doubt about its encoding."""
    if is_workbook(path):
        return read_workbook(path), []
    sheet = Sheet("", read_rows(path), delimiter=split_delimiter(read_text(path))[0])
    return [sheet], [doubt] if (doubt := encoding_doubt(path)) else []


def is_workbook(path: Path) -> bool:
    """Whether the file begins as a spreadsheet program's own formats do, whatever its suffix."""
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_OFFICE)


def read_workbook(path: Path) -> list[Sheet]:
    """The sheets that are not hidden. A merged cell's value stands in each of its rows."""
    import openpyxl

    content = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED_BYTES:
                raise UserError(f"{path.name} unpacks to over 50 MB. Save the sheet with the trials by itself.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and charts, which are not read
            # Not in read-only mode, which trusts a size that some programs state wrongly.
            results, formulas = (openpyxl.load_workbook(content, data_only=only) for only in (True, False))
        return [_sheet(each, formulas[each.title]) for each in results.worksheets if each.sheet_state == "visible"]
    except UserError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each raise many kinds
        raise UserError(f"{path.name} is damaged, or is not an .xlsx workbook. {_SAVE_AGAIN}") from error


def _sheet(results: Any, formulas: Any) -> Sheet:
    # Only the cells that exist: one coloured cell in a far corner would make the sheet's rows billions of cells.
    filled = {place: cell for place, cell in results._cells.items() if cell.value is not None}
    for merged in results.merged_cells.ranges:
        if cell := filled.get((merged.min_row, merged.min_col)):
            filled |= {(line, merged.min_col): cell for line in range(merged.min_row, merged.max_row + 1)}
    texts: dict[int, dict[int, str]] = {}
    for (line, column), cell in sorted(filled.items()):
        if column <= _MOST_COLUMNS and (text := _as_text(cell.value, cell.number_format)):
            texts.setdefault(line, {})[column] = text
    rows = [Row(line, [cells.get(n + 1, "") for n in range(max(cells))]) for line, cells in texts.items()]

    calculated = [results.cell(*place) for place, cell in formulas._cells.items() if cell.data_type == "f"]
    # Programs that write workbooks without calculating them store nothing, or zero, for every formula.
    all_zero = len(calculated) > 1 and all(cell.value == 0 and cell.data_type == "n" for cell in calculated)
    uncalculated = [c.coordinate for c in calculated if all_zero or (c.value is None and c.data_type == "n")]
    clocks = {(line, column - 1) for (line, column), c in filled.items() if _hides_seconds(c.value, c.number_format)}
    units = {(line, n - 1): unit for (line, n), c in filled.items() if (unit := _unit_shown(c.value, c.number_format))}
    return Sheet(results.title, rows, tuple(uncalculated), frozenset(clocks), units)


def _unit_shown(value: object, number_format: str) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return ""
    literals = re.findall(r'"([^"]*)"|\\(.)', number_format.split(";")[0])
    return "".join(quoted + escaped for quoted, escaped in literals).strip(" .()[]-")


def _hides_seconds(value: object, number_format: str) -> bool:
    return isinstance(value, time | timedelta) and "s" not in number_format.lower() and not _seconds(value) % 60


def _seconds(value: time | timedelta) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6


def _as_text(value: object, number_format: str) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, time | timedelta):
        minutes, seconds = divmod(_seconds(value), 60)
        shown = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        return shown if _hides_seconds(value, number_format) else f"{shown}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A code such as 007 or P07 may be the number 7, in a format that shows the rest.
        padded = re.fullmatch(r'(?:"([^\W\d]+-?)"|\\([^\W\d]))?(0+)', number_format)
        if padded and value == int(value):
            return f"{padded[1] or padded[2] or ''}{int(value):0{len(padded[3])}d}"
        return f"{value:.15g}"
    return str(value).strip()
