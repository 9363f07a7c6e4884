"""Text tables as spreadsheets and recording programs save them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import UserError

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# Western text has its accents singly. A run of them is another alphabet, and this pair is UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")

# Central European, Baltic and Turkish Windows mostly agree on these letters, and Mac Roman has rare signs there.
_SURE_IN_WINDOWS_1252 = set("áâäçéëíîóôöúüßÄÉÖÜ")


@dataclass(frozen=True)
class Row:
    """The cells of one row, with its line number in the file for error messages."""

    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    """The file's text with `\\n` line ends. The encoding is the one it marks, else UTF-8, else Windows-1252."""
    return decode_text(path.read_bytes(), path)


def decode_text(content: bytes, path: Path) -> str:
    """The same for bytes that were read from `path`."""
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise UserError(f"{path} is not text, or is in an unknown encoding. Save it as UTF-8 and try again.")
    if encoding == "cp1252" and (odd := _NOT_WESTERN.search(content)):
        line = content.count(b"\n", 0, odd.start()) + 1
        raise UserError(f"{path}, line {line} is in an unknown or mixed encoding. Save it as UTF-8 and try again.")
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).rstrip("\x1a")


def _encoding_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if (head := content[:200]).count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def encoding_doubt(path: Path) -> str:
    """A warning with samples, if the file is not Unicode and another code page would give it other letters."""
    content = path.read_bytes()
    if _encoding_of(content) != "cp1252":
        return ""
    samples: dict[str, int] = {}
    for line, text in enumerate(decode_text(content, path).split("\n"), 1):
        for word in re.findall(r"[A-Za-z\x80-\uffff]+", text):
            beyond_ascii = [letter for letter in word if not letter.isascii()]
            if len(beyond_ascii) == len(word) or not _SURE_IN_WINDOWS_1252.issuperset(beyond_ascii):
                samples.setdefault(word[:30], line)
    shown = ", ".join(f"'{word}' (line {line})" for word, line in list(samples.items())[:3])
    return shown and (
        f"{path.name} is not Unicode, and was read as Windows-1252, which gives {shown}. If that is not what you "
        "typed, save it as CSV UTF-8 or .xlsx."
    )


def split_delimiter(text: str) -> tuple[str, str]:
    """The cell separator, and the text with Excel's `sep=` line blanked."""
    if hint := re.match(r'"?sep=(.)"?[ ]*(?=\n)', text):
        return hint[1], text[hint.end() :]
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].split("\n")[:40] if line.strip()]

    def lines_that_agree(mark: str) -> int:
        return max(Counter(line.count(mark) for line in lines if mark in line).values(), default=0)

    # The comma loses a tie, because it may be the decimal mark.
    return max("\t;|,", key=lines_that_agree), text


def read_rows(path: Path) -> list[Row]:
    """The rows that are not empty, with trimmed cells."""
    delimiter, text = split_delimiter(read_text(path))
    lines = io.StringIO(text + "\n\n").readlines()  # a quote that is open in the last row then runs on too
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, first = [], 1
    try:
        for cells in reader:
            if reader.line_num > first:
                _check_quotes(lines[first - 1 : reader.line_num], cells, delimiter)
            rows.append(Row(first, [cell.strip() for cell in cells]))
            first = reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{path}, line {first} has an unclosed quote. Close it, or take it out.") from error
    return [row for row in rows if any(row.cells)]


def _check_quotes(lines: list[str], cells: list[str], delimiter: str) -> None:
    """Raise csv.Error if a row of several lines is no cell with line breaks, but rows that a stray quote swallowed."""
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    if len(cells) > 2 and all(line.count(delimiter) == len(cells) - 1 for line in lines):
        raise csv.Error


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    text = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def read_numbers(path: Path) -> list[float]:
    """A file with one number a line."""
    numbers = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        if (number := parse_number(text)) is not None:
            numbers.append(number)
        elif text.strip():
            raise UserError(f"{path.name}, line {line}: '{text.strip()}' is not a number. Write one number a line.")
    return numbers
