"""The rows of a text recording: how they split into cells, and which of them are samples."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eeglab_desktop.core.channels import canonical_name, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Channel, Marker, Recording, StreamInfo
from eeglab_desktop.core.tables import Row, decode_text, parse_number
from eeglab_desktop.exchange.formats.csv_cells import cell_value, is_grouped_number
from eeglab_desktop.exchange.formats.row_index import Rows, index_rows, whole_lines

MOST_TITLE_ROWS = 200
_SPACES = " "
# Between spaces, these still make one cell: a quotation, a date with its time, and a name with its unit.
_SPACED_CELL = re.compile(r'"[^"]*"|[\d./-]{8,10} \d+:\S+|(?:(?:Right|Left) (?=AUX))?\S+(?: [(\[][^)\]]*[)\]])?')
_ROWS_COMPARED = 50
_NUMBER_STARTS = "-.0123456789"
_EXCEL_HINT = re.compile(r'"?sep=(.)"? *')
_PLAIN_SEPARATORS = ("\t", ";", "|", ",")


class _NeedsRewriting(Exception):
    """The file's cells cannot be found by looking for one separator."""


def split_rows(path: Path, file: BinaryIO) -> tuple[Rows, list[str]]:
    """The rows that are not empty, and warnings. A line is a row, so a stray quote spoils one.

    `file` is the opened `path`, and must stay open while the rows are used.
    """
    warnings: list[str] = []
    try:
        rows, ends_in_a_line_end = _rows_in_place(file)
    except _NeedsRewriting:
        rows, ends_in_a_line_end = _rewritten_rows(path, warnings)
    if not ends_in_a_line_end and _ends_inside_a_number(rows):
        warnings.append(f"The last line, {rows[-1].line}, breaks off and was left out.")
        rows = rows[:-1]
    return rows, warnings


def _rows_in_place(file: BinaryIO) -> tuple[Rows, bool]:
    """The rows of a file as recording programs write it, and whether its last line is ended."""
    start = file.seek(len(codecs.BOM_UTF8) if file.read(3) == codecs.BOM_UTF8 else 0)
    head = [_require_plain(line).decode().rstrip("\r\n") for line in islice(file, MOST_TITLE_ROWS + 10)]
    if not head or _EXCEL_HINT.fullmatch(head[0]) or (separator := _separator(head)) not in _PLAIN_SEPARATORS:
        raise _NeedsRewriting
    file.seek(start)
    rows = index_rows(file, map(_require_plain, whole_lines(file)), separator)
    file.seek(-1, io.SEEK_END)
    return rows, file.read(1) in b"\r\n"


def _require_plain(lines: bytes) -> bytes:
    """These lines, if they are UTF-8 with usual line ends, and have no quotes or stray marks."""
    if any(mark in lines for mark in (b'"', b"\0", b"\x1a")) or (b"\r" in lines and re.search(rb"\r[^\n]", lines)):
        raise _NeedsRewriting
    if not lines.isascii() and (codecs.BOM_UTF8 in lines or lines.decode(errors="ignore").encode() != lines):
        raise _NeedsRewriting
    return lines


def _rewritten_rows(path: Path, warnings: list[str]) -> tuple[Rows, bool]:
    """The same for any other file. It is copied to memory as UTF-8, with a zero between cells, which no text has."""
    content = path.read_bytes()
    if content.endswith(bytes(8)):
        is_utf16 = content[:200].count(0) > 20 or content.startswith((b"\xff\xfe", b"\xfe\xff"))
        length = len(content.rstrip(b"\0"))
        content = content[: length + (length % 2 if is_utf16 else 0)]
        warnings.append("The file ends in zeros, as after a power cut. It was read as far as the text goes.")
    lines = decode_text(content, path).replace("\ufeff", "").split("\n")  # joined files have several byte order marks
    del content
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        lines[0] = ""
    split = _splitter(hint[1] if hint else _separator(lines))
    copy, ends_in_a_line_end = io.BytesIO(), not lines[-1]
    for index, line in enumerate(lines):
        lines[index] = ""  # or a large file would be in memory twice
        copy.write("\0".join(split(line)).encode() + b"\n")
    copy.seek(0)
    return index_rows(copy, whole_lines(copy), "\0"), ends_in_a_line_end


def _splitter(separator: str) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
        if separator == _SPACES:
            line = re.sub(r"^([#%]) +", r"\1", line) if line.startswith(("#", "%")) else line
            is_plain = not re.search(r'["(\[:A]', line)
            return line.split() if is_plain else [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
        if '"' in line and len(separator) == 1 and len(line) < csv.field_size_limit():
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        return list(map(str.strip, line.split(separator)))

    return split


def _separator(lines: list[str]) -> str:
    """The one that gives most numbers. The comma loses a tie, because it may be the decimal mark."""
    sample = [line[:5000] for line in lines[: MOST_TITLE_ROWS + 10] if line.strip()][-10:]
    # The OpenBCI GUI writes "1, 2,5, 3,75" where the computer's language has decimal commas.
    if any(re.fullmatch(r"\d+(, -?\d+,\d+){2,}(, [\d:.,-]+)*", line) for line in sample):
        return ", "

    def count_numbers(separator: str) -> int:
        cells = (cell for line in sample for cell in _splitter(separator)(line))
        return sum(
            (parse_number(cell) is not None or is_grouped_number(cell)) and "," not in (cell[0], cell[-1])
            for cell in cells
        )

    return max(("\t", ";", "|", _SPACES, ","), key=count_numbers)


def _ends_inside_a_number(rows: Rows) -> bool:
    """Whether the last cell has fewer decimals than the cells above it always have."""
    if len(rows) <= _ROWS_COMPARED:
        return False
    *above, last = (len(row.cells[-1].replace(",", ".").partition(".")[2]) for row in rows[-_ROWS_COMPARED:])
    return last < min(above) and (last == 0 or min(above) == max(above))


@dataclass
class Body:
    """The rows that are samples. The lists below count in those rows, and name the sample that follows.

    `restarts` are where the headings came again, and `holes` where a damaged row was left out. `between` are the rows
    with other cells but no signal, such as a marker's.
    """

    rows: Rows
    restarts: list[int] = field(default_factory=list)
    holes: list[int] = field(default_factory=list)
    between: list[tuple[int, Row]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_body(
    path: Path, rows: Rows, first: int, signal: Sequence[int], is_event: Callable[[Row], bool] = lambda row: True
) -> Body:
    """Sort the rows from `first` on. `signal` are the EEG's columns.

    A row whose signal is blank is a missing sample, unless `is_event` says that it is there for something else.
    """
    titles, rows = {_key(row) for row in rows[:first]}, rows[first:]
    body, skipped, probe, last = Body(rows), [], signal[0], max(signal)
    is_sample = _surely_samples(rows, probe, last)
    doubtful, n_left_out = np.flatnonzero(~is_sample), 0
    for index, row in zip(doubtful.tolist(), rows[doubtful], strict=True):
        cells, n_samples = row.cells, index - n_left_out
        is_whole = len(cells) > last and not (cells[0].startswith(("#", "%")) and is_comment(row))
        filled = [cells[column] for column in signal if column < len(cells) and cells[column]]
        if is_whole and cells[probe][-1:].isdigit() and cells[probe][0] in _NUMBER_STARTS:
            is_sample[index] = True
        elif _key(row) in titles:
            body.restarts.append(n_samples)
        elif is_whole and not filled and is_event(row):
            body.between.append((n_samples, row))
        elif is_whole and (not filled or any(cell_value(cell) is not None for cell in filled)):
            is_sample[index] = True
        elif len(filled) > 1 and all(position(canonical_name(cell)) for cell in filled):
            raise UserError(f"{path.name}, line {row.line} begins a table with other columns. Split the file there.")
        else:
            skipped.append(row.line)
            if is_whole or cell_value(cells[0]) is not None:
                body.holes.append(n_samples)
        n_left_out += not is_sample[index]
    body.rows = rows[is_sample]
    if len(body.rows) > 1 and is_sample[-1]:  # the recorder may have been stopped in the middle of the last row
        cells, shortest = rows[-1].cells, body.rows[-_ROWS_COMPARED:-1].widths.min()
        if len(cells) < shortest or (len(cells) == last + 1 and cells[-1] in "+-."):
            skipped.append(rows[-1].line)
            body.rows = body.rows[:-1]
    if len(body.rows) <= len(skipped):
        raise UserError(f"{path.name} holds no samples, or most rows lack some. Export the raw EEG again.")
    body.restarts = sorted({row for row in body.restarts if 0 < row < len(body.rows)})
    if body.restarts:
        lines = [body.rows[row].line for row in body.restarts]
        body.warnings.append(f"The recording starts anew below repeated headings, which is a break: {_listed(lines)}.")
    if skipped:
        body.warnings.append(f"Rows that hold no whole sample were left out: {len(skipped)} ({_listed(skipped)}).")
    return body


def _surely_samples(rows: Rows, probe: int, last: int) -> Array:
    """Which rows reach the column `last`, are no comment, and have what looks like a number in the column `probe`."""
    is_sure = rows.widths > last
    for place, piece in rows.pieces():
        firsts, probed = piece.columns((0, probe))
        if firsts is None or probed is None:
            is_sure[place] = False
            continue
        letters = probed.view(np.uint8).reshape(len(probed), -1)
        finals = letters[np.arange(len(probed)), np.strings.str_len(probed) - 1]
        initials = firsts.astype("S1").view(np.uint8)
        is_sure[place] &= np.isin(letters[:, 0], list(_NUMBER_STARTS.encode())) & np.isin(finals, list(b"0123456789"))
        is_sure[place] &= ~np.isin(initials, list(b"#%\x1c\x1d\x1e\x1f")) & (initials < 128)  # or after an odd space
    return is_sure


def is_comment(row: Row) -> bool:
    """Whether a row begins with `#` or `%`, and not with a spreadsheet's error such as `#DIV/0!`."""
    return re.match(r"%|#(?![A-Z/0]+[!?]?$)", row.cells[0]) is not None


def _key(row: Row) -> tuple[str, ...]:
    """What two rows of headings have in common. A column of markers may have been added between them."""
    return tuple(cell.lower() for cell in row.cells if cell and not cell.lower().startswith("marker"))


def _listed(lines: list[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{' and others' * (len(lines) > 5)}"


def as_recording(
    path: Path,
    body: Body,
    channels: tuple[Channel, ...],
    samples: Array,
    rate_hz: float,
    stamps: Array | None,
    marks: list[tuple[int, str]],
) -> Recording:
    """Put a recording together from `samples` (n_samples, n_channels), and the row and text of each marker.

    `stamps` (n_samples,) are in seconds, as the file has them. Without them nothing tells how long a hole was, so it
    is a break.
    """
    breaks = body.restarts if stamps is not None else sorted({*body.restarts, *body.holes} - {0, len(samples)})
    times = np.arange(len(samples)) / rate_hz if stamps is None else stamps
    rows = [(min(row, len(times) - 1), text) for row, text in sorted(marks, key=lambda mark: mark[0])]
    markers = tuple(Marker(float(times[row]), text, row=row) for row, text in rows)
    with np.errstate(over="ignore"):
        samples = samples.astype(np.float32)
    samples[np.isinf(samples)] = np.nan
    info = StreamInfo(path.name, channels, float(rate_hz))
    return Recording(info, samples, times, markers, tuple(breaks), tuple(body.warnings))
