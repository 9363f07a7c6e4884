"""A feature that the user brings as a table: a course in time, or a value for each note."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.tables import Row, parse_number, read_rows
from eeglab_desktop.core.text import folded

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_TIME, _ONSET = ("time", "times", "seconds"), ("onset", "onsets")
_LONGEST_STEP_S = 0.5
_MOST_BYTES = 100_000_000
_NO_VALUE = ("", "n/a", "na", "nan")


@dataclass(frozen=True)
class FeatureTable:
    """Values at `times_s` from the start of the sound file. Those of `notes` are impulses; others are joined up."""

    times_s: Array
    values: Array
    of_notes: bool


def read_feature(path: Path, name: str) -> FeatureTable:
    """The column `name`, beside a column `time` or `onset`. A note that has no value is passed over."""
    if path.stat().st_size > _MOST_BYTES:
        raise UserError(f"{path.name} is larger than {_MOST_BYTES // 10**6} MB. A hundred rows a second are plenty.")
    rows = read_rows(path)
    wanted = _heading(name)
    first = next((n for n, row in enumerate(rows) if wanted in map(_heading, row.cells) and _clocks(row)), None)
    if first is None:
        raise UserError(f"{path.name} needs a row of headings with '{name}', and 'time' or 'onset' (in seconds).")
    headings = [_heading(cell) for cell in rows[first].cells]
    clock, *others = _clocks(rows[first])
    if others or headings.count(wanted) > 1:
        raise UserError(f"{path.name} has two columns of times, or two called '{name}'. Keep one.")
    of_notes, column = headings[clock] in _ONSET, headings.index(wanted)
    body = [row for row in rows[first + 1 :] if [_heading(cell) for cell in row.cells] != headings]
    if wide := next((row for row in body if any(row.cells[len(headings) :])), None):
        raise UserError(f"{path.name}, line {wide.line} has more cells than there are headings. Use decimal points.")
    body = [row for row in body if not (of_notes and _cell(row, column).lower() in _NO_VALUE)]
    if len(body) < 2:
        raise UserError(f"{path.name} has fewer than two values of '{name}'. Fill in its rows.")
    times_s, values = (np.array([_number(path, row, each) for row in body]) for each in (clock, column))
    order = np.argsort(times_s, kind="stable")
    if not of_notes:
        _check_steps(path, np.diff(times_s[order]))
    return FeatureTable(times_s[order], values[order], of_notes)


def _heading(cell: str) -> str:
    words = folded(cell).replace("_", " ").split()
    return " ".join(words[:-1] if len(words) > 1 and words[-1] in ("s", "(s)", "[s]") else words)


def _clocks(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if _heading(cell) in _TIME + _ONSET]


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _number(path: Path, row: Row, column: int) -> float:
    if (number := parse_number(_cell(row, column))) is None:
        raise UserError(f"{path.name}, line {row.line}: '{_cell(row, column)[:40]}' is not a number. Correct it.")
    return number


def _check_steps(path: Path, steps_s: Array) -> None:
    if not steps_s.all():
        raise UserError(f"{path.name} has one time twice. Give the times with more decimals, or one row for each.")
    if np.median(steps_s) > _LONGEST_STEP_S:
        raise UserError(
            f"The rows of {path.name} are {np.median(steps_s):g} s apart. Give the times in seconds, or call the "
            "column 'onset' if each row is a note."
        )
