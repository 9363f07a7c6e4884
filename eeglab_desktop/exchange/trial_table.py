"""Reading a trial table: one row for each trial of recordings made elsewhere."""

import re
from dataclasses import replace
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import Row, parse_number, read_rows
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import checked_code

_REQUIRED = ("participant", "eeg_file", "stimulus")
_OPTIONAL = ("session", "onset", "duration", "audio_file", "onsets_file", "sampling_rate", "channels")
_LARGEST_BYTES = 20 * 2**20
_UNANSWERED = ("", "n/a", "na", "nan", "#n/a", "null", "-")


def _column_name(heading: str) -> str:
    known = re.sub(r"[ -]", "_", folded(heading))
    return known if known in _REQUIRED + _OPTIONAL else folded(heading)


def read_trial_table(path: Path) -> list[IncomingTrial]:
    """Return a trial for each row of a CSV or TSV table. Columns with unknown names become answers."""
    if not path.is_file():
        raise UserError(f"There is no file {path}. Give the path of a trial table in CSV or TSV.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path.name} is over 20 MB, which no trial table is. A recording is named in a trial table.")
    rows = read_rows(path)
    headers = [[_column_name(cell) for cell in row.cells] for row in rows[:20]]
    best = max(range(len(headers)), key=lambda index: len(set(_REQUIRED) & set(headers[index])), default=None)
    header = [] if best is None else headers[best]
    if best is None or (missing := [name for name in _REQUIRED if name not in header]):
        lacking = ", ".join(_REQUIRED if best is None else missing)
        raise UserError(f"{path.name} has no column called {lacking}. Its heading row needs {', '.join(_REQUIRED)}.")
    if repeated := next((name for name in header if name and header.count(name) > 1), None):
        raise UserError(f"{path.name} has two columns called {repeated}. Rename one.")
    body = [row for row in rows[best + 1 :] if [_column_name(cell) for cell in row.cells] != header]
    if not body:
        raise UserError(f"{path.name} has a heading row but no trials. Add one row for each trial.")
    trials = [_parse_row(path, header, row) for row in body]
    cut_up = {trial.eeg_file for trial in trials if trial.onset_s}
    for trial, row in zip(trials, body, strict=True):
        if (
            trial.eeg_file in cut_up
            and parse_number(dict(zip(header, row.cells, strict=False)).get("onset", "")) is None
        ):
            raise UserError(f"{trial.place}: onset is missing, though other trials of that file have one. Fill it in.")
    # Two spellings of one song would let it fall on both sides of a split.
    spellings: dict[str, str] = {}
    return [replace(t, stimulus=spellings.setdefault(folded(t.stimulus), " ".join(t.stimulus.split()))) for t in trials]


def _parse_row(path: Path, header: list[str], row: Row) -> IncomingTrial:
    place = f"{path.name}, line {row.line}"
    if any(row.cells[len(header) :]):
        raise UserError(f"{place} has more cells than the heading row. Put quotes around a cell that holds a comma.")
    cells = dict.fromkeys(_REQUIRED + _OPTIONAL, "") | dict(zip(header, row.cells, strict=False))
    for name in _REQUIRED:
        if not cells[name]:
            raise UserError(f"{place}: {name} is empty. Fill it in, or delete the row.")

    def number(name: str, *, may_be_zero: bool = False) -> float | None:
        if folded(cells[name]) in _UNANSWERED:
            return None
        value = parse_number(cells[name])
        if value is None or value < 0 or (value == 0 and not may_be_zero):
            raise UserError(f"{place}: {name} is '{cells[name]}'. Write a positive number with no unit, as in 12.5.")
        return value

    def file(name: str) -> Path:
        found = path.parent / cells[name].replace("\\", "/")
        if not found.is_file():
            raise UserError(f"{place}: there is no file {found}. Paths are relative to the table.")
        return found

    try:
        participant = checked_code(cells["participant"])
        session = checked_code(cells["session"], "session") if cells["session"] else ""
    except UserError as error:
        raise UserError(f"{place}: {error}") from None
    answers: dict[str, Answer] = {
        name: folded(text) if (value := parse_number(text)) is None else value
        for name, text in cells.items()
        if name and name not in _REQUIRED + _OPTIONAL and folded(text) not in _UNANSWERED
    }
    return IncomingTrial(
        place=place,
        participant=participant,
        session=session,
        stimulus=cells["stimulus"],
        eeg_file=file("eeg_file"),
        onset_s=number("onset", may_be_zero=True) or 0.0,
        duration_s=number("duration"),
        audio_file=file("audio_file") if cells["audio_file"] else None,
        onsets_file=file("onsets_file") if cells["onsets_file"] else None,
        rate_hz=number("sampling_rate"),
        labels=tuple(cells["channels"].split()),
        answers=answers,
    )
