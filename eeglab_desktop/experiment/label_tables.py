"""Tables in which a few columns have a meaning and all others are labels: those of stimuli, and those of events."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import Row, parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.table_columns import ANSWER, TIMES, UNANSWERED, Column, unit_named, words_of
from eeglab_desktop.exchange.table_numbers import (
    NUMERIC_ROLES,
    Cells,
    lacks_heading,
    odd_answers,
    odd_times,
    settle_numbers,
)
from eeglab_desktop.exchange.workbook import SPREADSHEET_ERRORS, Sheet, read_sheets
from eeglab_desktop.study.journal import Answer

Wordings = Mapping[str, tuple[str, ...]]
"""For each role, the headings that name it. Messages use the first."""

_LARGEST_BYTES, _MOST_ROWS, _MOST_COLUMNS, _ROWS_WITH_TITLES = 5 * 2**20, 20_000, 100, 20


@dataclass(frozen=True)
class LabelledRow:
    """One row without its empty cells. `cells` and `times_s` go by role; `typed` has the labels as they were typed."""

    place: str
    cells: dict[str, str]
    times_s: dict[str, float]
    labels: dict[str, Answer]
    typed: dict[str, str]

    def code(self) -> int | None:
        """The row's trigger code, if it has one."""
        if not (text := self.cells.get("code")):
            return None
        if (number := parse_number(text)) is None or not number.is_integer() or not 1 <= number <= 255:
            raise UserError(f"{self.place}: the code is '{text}'. Write a whole number from 1 to 255, or nothing.")
        return int(number)


def read_label_table(path: Path, wordings: Wordings, needed: tuple[str, ...]) -> tuple[list[LabelledRow], list[str]]:
    """The rows of a CSV file or a workbook, and remarks on what is doubtful. It must have one of the `needed` roles."""
    if path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path.name} is larger than 5 MB, which no such table is. Check that it is the right file.")
    sheets, remarks = read_sheets(path)
    found = [(sheet, top) for sheet in sheets if (top := _heading_row(sheet, wordings, needed))]
    if not found:
        raise UserError(f"{path.name} has no column called {wordings[needed[0]][0]}. Add that to its heading row.")
    sheet, top = found[0]
    remarks += [f"{path.name}: the sheet {other.name} was left out. Only the first is read." for other, _ in found[1:]]
    if len(sheet.rows) > _MOST_ROWS or len(top.cells) > _MOST_COLUMNS:
        raise UserError(f"{path.name} has over {_MOST_ROWS} rows or {_MOST_COLUMNS} columns. Make it smaller.")
    if sheet.uncalculated:
        raise UserError(
            f"{path.name} holds no result for the formula in {sheet.uncalculated[0]}. Open it in your spreadsheet "
            "program, have it recalculated, and save it."
        )
    body = sheet.rows_under(top)
    columns = _columns(path.name, sheet, top, body, wordings)
    numeric = {index: cells for index, cells in enumerate(columns) if cells.column.role in NUMERIC_ROLES}
    settled, doubts = settle_numbers(numeric, sheet, body)
    columns = [settled.get(index, cells) for index, cells in enumerate(columns)]
    remarks += [f"{path.name}: {doubt}" for doubt in (*doubts, *_doubts(columns, sheet, body, wordings))]
    spellings: dict[tuple[str, str], str] = {}
    return [_row(path.name, columns, index, spellings) for index in range(len(body))], remarks


def _column(heading: str, wordings: Wordings) -> Column:
    words = words_of(heading)
    unit = unit_named(words[-1]) if len(words) > 1 else ""
    without_unit = words[: -2 if words[-2] == "in" else -1] if unit in ("s", "ms", "min") else words
    for role, names in wordings.items():
        if "".join(without_unit if role in TIMES else words) in ("".join(words_of(name)) for name in names):
            return Column(heading, role, unit if role in TIMES else "")
    return Column(heading)


def _heading_row(sheet: Sheet, wordings: Wordings, needed: tuple[str, ...]) -> Row | None:
    """Of the first rows, the one that names most roles. Titles may stand above it."""
    roles = [
        (row, {_column(cell, wordings).role for cell in row.cells[:_MOST_COLUMNS]} - {ANSWER})
        for row in sheet.rows[:_ROWS_WITH_TITLES]
    ]
    fitting = [(row, named) for row, named in roles if named.intersection(needed)]
    return max(fitting, key=lambda entry: len(entry[1]))[0] if fitting else None


def _columns(name: str, sheet: Sheet, top: Row, body: list[Row], wordings: Wordings) -> list[Cells]:
    places = [sheet.place(row) for row in body]
    # In a workbook no comma can shift a cell, so what stands right of the headings is a note.
    for row, place in zip(body, places, strict=True):
        if not sheet.name and any(row.cells[len(top.cells) :]):
            raise UserError(f"{name}, {place} has more cells than the heading row. Put quotes around a comma's cell.")
    columns = [_column(heading, wordings) for heading in top.cells]
    names = [folded(column.heading) if column.role == ANSWER else column.role for column in columns]
    for index, column in enumerate(columns):
        if names[index] and (first := names.index(names[index])) < index:
            raise UserError(
                f"{name}: the columns '{top.cells[first]}' and '{column.heading}' mean one thing. Rename one."
            )
    return [
        Cells(column, [row.cells[index] if index < len(row.cells) else "" for row in body], places)
        for index, column in enumerate(columns)
    ]


def _doubts(columns: list[Cells], sheet: Sheet, body: list[Row], wordings: Wordings) -> Iterator[str]:
    taken = {cells.column.role for cells in columns}
    free = {name: names[0] for role, names in wordings.items() if role not in taken for name in names}
    for index, cells in enumerate(columns):
        heading, role = cells.column.heading, cells.column.role
        if lacks_heading(index, heading, cells.texts):
            yield f"column {index + 1} has no heading, and was left out."
        elif role in TIMES:
            yield from (f"the column '{heading}' {doubt}" for doubt in odd_times(cells))
            if any((row.line, index) in sheet.hours_and_minutes for row in body):
                yield f"the column '{heading}' is formatted as hours and minutes. Check its times, or type seconds."
        elif heading and role == ANSWER:
            yield from (f"the column '{heading}' {doubt}" for doubt in odd_answers(cells))
            yield from (f"the column '{heading}' {doubt}" for doubt in _merged_labels(cells.texts))
            alike = difflib.get_close_matches(folded(heading), free, 1, 0.8)
            if alike := alike or [
                word for word in words_of(heading) if free.get(word) in ("start_s", "seconds", "duration")
            ]:
                yield f"the column '{heading}' was taken for a label. If it is the {free[alike[0]]}, call it that."


def _merged_labels(texts: list[str]) -> Iterator[str]:
    """Codes such as 1.1 and 1.10 are one number."""
    spellings: dict[float, str] = {}
    for text in texts:
        if (number := parse_number(text)) is not None and (first := spellings.setdefault(number, text)) != text:
            yield f"has {first} and {text}, which count as one number. If they differ, put a letter before each."
            return


def _row(name: str, columns: list[Cells], index: int, spellings: dict[tuple[str, str], str]) -> LabelledRow:
    row = LabelledRow(f"{name}, {columns[0].places[index]}", {}, {}, {}, {})
    for cells in columns:
        column, text = cells.column, cells.texts[index]
        if text in SPREADSHEET_ERRORS:
            raise UserError(f"{row.place}: {column.heading} is {text}. Correct the formula.")
        if not column.heading or not text or (folded(text) in UNANSWERED and column.role not in ("name", "text")):
            continue
        if column.role in TIMES:
            if (seconds := column.number(text)) is None or seconds < 0:
                example = "1:30" if column.wants_colon else "12.5"
                raise UserError(
                    f"{row.place}: {column.heading} is '{text}'. Write a time with no unit, as in {example}."
                )
            row.times_s[column.role] = seconds
        elif column.role != ANSWER:
            row.cells[column.role] = (
                spellings.setdefault(("name", folded(text)), text) if column.role == "name" else text
            )
        else:
            label, number = folded(column.heading), parse_number(text)
            row.typed[label] = text
            row.labels[label] = spellings.setdefault((label, folded(text)), text) if number is None else number
    if "end" in row.times_s:
        length_s = round(row.times_s["end"] - row.times_s.get("onset", 0.0), 9)
        if length_s < 0 or abs(row.times_s.setdefault("duration", length_s) - length_s) > 0.05:
            raise UserError(f"{row.place}: its end does not fit its start and length. Correct one, or remove the end.")
    return row
