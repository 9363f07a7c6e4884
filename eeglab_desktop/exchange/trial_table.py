"""Reading a trial table: one row for each trial of recordings made elsewhere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import Row, parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.montages import cap_named
from eeglab_desktop.exchange.table_columns import (
    ANSWER,
    IGNORED,
    REQUIRED,
    ROLES,
    TIMES,
    UNANSWERED,
    Column,
    count_required,
    is_a_guess,
    resembled_role,
    understand,
)
from eeglab_desktop.exchange.table_numbers import (
    NUMERIC_ROLES,
    Cells,
    lacks_heading,
    odd_answers,
    odd_times,
    plain_number,
    settle_numbers,
)
from eeglab_desktop.exchange.trial_checks import name_some
from eeglab_desktop.exchange.workbook import SPREADSHEET_ERRORS, Sheet, read_sheets
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import checked_code

_LARGEST_BYTES = 20 * 2**20
_ROWS_WITH_TITLES = 20
_ROUNDING_S = 0.05


@dataclass(frozen=True)
class TableSheet:
    """The rows under one heading row, and what each column was taken for. `name` is for messages."""

    name: str
    columns: list[Column]
    body: list[Row]
    sheet: Sheet
    number_doubts: tuple[str, ...] = ()

    def column(self, role: str) -> Column | None:
        """The column that has this role."""
        return next((column for column in self.columns if column.role == role), None)

    def cells(self, index: int) -> list[str]:
        """One column's cells, from top to bottom."""
        return _cells(self.body, index)

    def placed_cells(self, index: int) -> Cells:
        """The same, with their column and their lines."""
        return Cells(self.columns[index], self.cells(index), [self.sheet.place(row) for row in self.body])

    def place(self, row: Row) -> str:
        """Where the user finds a row."""
        return f"{self.name}, {self.sheet.place(row)}"


@dataclass(frozen=True)
class TrialTable:
    """A table whose columns are understood, and whose rows are not checked yet."""

    path: Path
    sheets: list[TableSheet]
    warnings: tuple[str, ...]

    def trials(self) -> list[IncomingTrial]:
        """A trial for each row. Each carries the warnings about the whole table."""
        trials = [trial for sheet in self.sheets for trial in _trials_of(sheet, self.path.parent)]
        # Two spellings of one song would let it fall on both sides of a split.
        spellings: dict[str, str] = {}
        return [
            replace(
                trial,
                stimulus=spellings.setdefault(folded(trial.stimulus), " ".join(trial.stimulus.split())),
                warnings=self.warnings + trial.warnings,
            )
            for trial in trials
        ]


def open_trial_table(path: Path, chosen: Mapping[str, Column] | None = None) -> TrialTable:
    """Read a CSV or TSV table or a workbook. `chosen` says, by heading, what the user takes a column for."""
    if not path.is_file():
        raise UserError(f"There is no file {path}. Give the path of a trial table in CSV, TSV or .xlsx.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path.name} is over 20 MB, which no trial table is. For a recording, give the participant.")
    sheets, warnings = read_sheets(path)
    found = [
        _under_headings(f"{path.name}, sheet {sheet.name}" if len(sheets) > 1 else path.name, sheet, chosen or {})
        for sheet in sheets
        if sheet.rows
    ]
    if not found:
        raise UserError(f"{path.name} is empty. Its heading row needs {', '.join(REQUIRED)}.")
    used = [sheet for sheet in found if sheet.body and not _missing(sheet)]
    used = used or [min(found, key=lambda sheet: len(_missing(sheet)))]
    warnings += [warning for sheet in used for warning in _doubts(sheet, chosen or {})]
    warnings += [
        f"{sheet.name} was left out, since it has no column called {_missing(sheet)[0]}."
        for sheet in found
        if sheet not in used and len(_missing(sheet)) == 1
    ]
    if len(used) > 1:
        warnings.append(
            f"{path.name}: the trials of all these sheets were read: {', '.join(s.sheet.name for s in used)}."
        )
    return TrialTable(path, used, tuple(warnings))


def _cells(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def _missing(sheet: TableSheet) -> list[str]:
    return [role for role in REQUIRED if not sheet.column(role)]


def _under_headings(name: str, sheet: Sheet, chosen: Mapping[str, Column]) -> TableSheet:
    def likeness(row: Row) -> tuple[int, int]:
        return count_required(row.cells), sum(map(bool, row.cells))

    top = max(sheet.rows[:_ROWS_WITH_TITLES], key=likeness)
    body = sheet.rows_under(top)
    # In a workbook no comma can shift a cell, so what stands right of the headings is a note.
    width = max(len(row.cells) for row in [top, *body]) if sheet.name else len(top.cells)
    typed = top.cells + [""] * (width - len(top.cells))
    columns = understand(typed, [list(map(plain_number, _cells(body, n))) for n in range(width)], chosen)
    return _with_plain_numbers(TableSheet(name, columns, body, sheet))


def _with_plain_numbers(sheet: TableSheet) -> TableSheet:
    """The sheet with its numbers written as `parse_number` reads them."""
    numeric = {n: sheet.placed_cells(n) for n, column in enumerate(sheet.columns) if column.role in NUMERIC_ROLES}
    settled, doubts = settle_numbers(numeric, sheet.sheet, sheet.body)
    body = [Row(row.line, list(row.cells)) for row in sheet.body]
    for index, cells in settled.items():
        for row, text in zip(body, cells.texts, strict=True):
            if text:
                row.cells[index] = text
    return replace(sheet, body=body, number_doubts=tuple(f"{sheet.name}: {doubt}" for doubt in doubts))


def _doubts(sheet: TableSheet, chosen: Mapping[str, Column]) -> Iterator[str]:
    """A sentence for each column that may not have been read as it was meant."""
    yield from sheet.number_doubts
    resembled = set()
    for index, column in enumerate(sheet.columns):
        cells, about = sheet.cells(index), f"{sheet.name}: the column '{column.heading}'"
        if lacks_heading(index, column.heading, cells):
            yield f"{sheet.name}: column {index + 1} has no heading, and was left out."
        clocks = [row.cells[index] for row in sheet.body if (row.line, index) in sheet.sheet.hours_and_minutes]
        if column.role in TIMES and clocks:
            read_s = column.number(clocks[0]) or 0
            yield f"{about} is formatted as hours and minutes. Its {clocks[0]} was read as {read_s:g} s."
        if is_a_guess(column) and column.heading not in chosen:
            yield f"{about} was taken for the trials' {column.role}. Call it that if it is; if not, rename it."
        if column.role in TIMES:
            yield from (f"{about} {doubt}" for doubt in odd_times(sheet.placed_cells(index)))
        if column.role != ANSWER:
            continue
        yield from (f"{about} {doubt}" for doubt in odd_answers(sheet.placed_cells(index)))
        if broken := [str(row.line) for row, cell in zip(sheet.body, cells, strict=True) if cell in SPREADSHEET_ERRORS]:
            yield f"{about} has a spreadsheet's error in row {name_some(broken)}, which counts as unanswered."
        if column.heading not in chosen and (role := resembled_role(column, cells, sheet.columns)):
            unit = ", and give it in seconds" if role in TIMES else ""
            yield f"{about} was taken for an answer. If it is the trials' {role}, call it {role}{unit}."
            resembled.add(role)
    onset, length = sheet.column("onset"), sheet.column("duration") or sheet.column("end")
    if length and not onset and length.heading not in chosen and "onset" not in resembled:
        yield f"{sheet.name} has no column onset, so each trial starts with its file. If not all do, add that column."
    if onset and not length and onset.heading not in chosen and "duration" not in resembled:
        yield f"{sheet.name} has no column duration or end, so each trial runs to its file's end. If not, add one."


def _check_headings(sheet: TableSheet) -> None:
    if missing := _missing(sheet):
        raise UserError(
            f"{sheet.name} has no column called {', '.join(missing)}. Its heading row needs {', '.join(REQUIRED)}."
            + " If the file is a recording, give its participant." * (len(missing) > 1)
        )
    names = [folded(c.heading) if c.role == ANSWER else c.role for c in sheet.columns if c.role != IGNORED]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise UserError(f"{sheet.name} has two columns called {repeated}. Rename one.")
    if sheet.sheet.uncalculated:
        raise UserError(
            f"{sheet.name} holds no results for its formulas, in {name_some(sheet.sheet.uncalculated)}. Open it in "
            "your spreadsheet program, have it recalculated, and save it."
        )
    if not sheet.body:
        raise UserError(f"{sheet.name} has a heading row but no trials. Add one row for each trial.")


def _trials_of(sheet: TableSheet, folder: Path) -> list[IncomingTrial]:
    _check_headings(sheet)
    trials = [_parse_row(sheet, row, folder) for row in sheet.body]
    if not (onset := sheet.column("onset")):
        return trials
    cut_up = {trial.eeg_file for trial in trials if trial.onset_s}
    for index, cell in enumerate(sheet.cells(sheet.columns.index(onset))):
        trial = trials[index]
        if onset.number(cell) is None and trial.eeg_file in cut_up:
            raise UserError(f"{trial.place}: onset is missing, though other trials of that file have one. Fill it in.")
        if onset.number(cell) is None and cut_up:
            trials[index] = trial.with_warnings(f"{trial.place} has no onset, so the trial starts with its file.")
    return trials


def _find_file(folder: Path, typed: str, place: str) -> Path:
    """The file that Windows would find: with backslashes, and in any letter case."""
    relative = Path(typed.strip('"').replace("\\", "/"))
    found = folder
    for name in relative.parts:
        alike = [found / name]
        if not alike[0].exists() and found.is_dir():
            alike = sorted(path for path in found.iterdir() if folded(path.name) == folded(name)) or alike
        if len(alike) > 1:
            raise UserError(f"{place}: {name} may be {alike[0].name} or {alike[1].name}. Spell it as one of them.")
        found = alike[0]
    if not found.is_file():
        raise UserError(f"{place}: there is no file {folder / relative}. Paths are relative to the table.")
    return found


def _parse_row(sheet: TableSheet, row: Row, folder: Path) -> IncomingTrial:
    place = sheet.place(row)
    if any(row.cells[len(sheet.columns) :]):
        raise UserError(f"{place} has more cells than the heading row. Put quotes around a cell that holds a comma.")
    pairs = list(zip(sheet.columns, row.cells, strict=False))
    cells = dict.fromkeys(ROLES, "") | {column.role: text for column, text in pairs}
    for role in REQUIRED:
        if not cells[role] or cells[role] in SPREADSHEET_ERRORS:
            raise UserError(f"{place}: {role} is {cells[role] or 'empty'}. Fill it in, or delete the row.")

    def number(role: str) -> float | None:
        if not (column := sheet.column(role)) or folded(cells[role]) in UNANSWERED:
            return None
        value = column.number(cells[role])
        if value is None and column.wants_colon:
            raise UserError(
                f"{place}: {role} is '{cells[role]}', under the heading '{column.heading}'. Write it with a colon, as "
                f"in 1:30, or give seconds under the heading '{role} (s)'."
            )
        if value is None or value < 0 or (value == 0 and role != "onset"):
            raise UserError(f"{place}: {role} is '{cells[role]}'. Write a positive number with no unit, as in 12.5.")
        return value

    def file(role: str) -> Path | None:
        return _find_file(folder, cells[role], place) if cells[role] else None

    try:
        participant = checked_code(cells["participant"])
        session = checked_code(cells["session"], "session") if cells["session"] else ""
    except UserError as error:
        raise UserError(f"{place}: {error}") from None
    # An end beside a duration only checks it. It stays an answer, so that a table is known when it is imported again.
    answering = (ANSWER, "end") if sheet.column("duration") else (ANSWER,)
    answers: dict[str, Answer] = {
        folded(column.heading): folded(text) if (value := parse_number(text)) is None else value
        for column, text in pairs
        if column.role in answering and folded(text) not in UNANSWERED and text not in SPREADSHEET_ERRORS
    }
    onset_s, duration_s = number("onset") or 0.0, number("duration")
    warnings = []
    if duration_s is None and (end_s := number("end")) is not None:
        if end_s <= onset_s:
            raise UserError(f"{place}: the end, {end_s:g} s, is not after the onset. Both count from the file's start.")
        duration_s = round(end_s - onset_s, 9)
    elif duration_s and (end := sheet.column("end")):
        stated_s = end.number(cells["end"])
        if stated_s is not None and abs(onset_s + duration_s - stated_s) > _ROUNDING_S:
            warnings.append(f"{sheet.name}: the column '{end.heading}' disagrees with the durations, which were used.")
    montage = "" if folded(cells["montage"]) in UNANSWERED else cells["montage"]
    return IncomingTrial(
        place=place,
        participant=participant,
        session=session,
        stimulus=cells["stimulus"],
        eeg_file=_find_file(folder, cells["eeg_file"], place),
        onset_s=onset_s,
        duration_s=duration_s,
        audio_file=file("audio_file"),
        onsets_file=file("onsets_file"),
        rate_hz=number("sampling_rate"),
        labels=tuple(cells["channels"].replace(",", " ").split()),
        stream=cells["stream"],
        montage=str(file("montage")) if Path(montage).suffix else cap_named(montage) or montage,
        answers=answers,
        has_clock_times=any(":" in cells[role] for role in TIMES),
        warnings=tuple(warnings),
    )
