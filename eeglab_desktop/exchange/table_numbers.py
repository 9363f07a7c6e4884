"""The numbers of a trial table as people type them. What is certain is converted, and the rest is named."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from eeglab_desktop.core.tables import Row, parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.table_columns import ANSWER, TIMES, UNANSWERED, Column, unit_named, words_of
from eeglab_desktop.exchange.trial_checks import name_some
from eeglab_desktop.exchange.workbook import Sheet

NUMERIC_ROLES = (ANSWER, *TIMES, "sampling_rate")

_DASH_AS_MINUS = re.compile(r"^[\u2010-\u2015\u2212-] ?(?=[\d.,]+$)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CLOCK_WITH_A_DOT = re.compile(r"\d+[.,][0-5]\d")
# A scale's denominators, which a time signature such as 3/4 does not have.
_SHARE = re.compile(r"\d+([.,]\d+)? ?(%|(/|of|out of) ?(5|6|7|9|10|100))")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{{4}}|\d\d?(-|\. ?){_MONTH}|{_MONTH}[- ]\d\d")
_DATE_HEADING = re.compile(r"dat[eu]|day|time|when|birth|born|dob|record|release|session|visit|tested|fecha")
_MISSING_CODE = re.compile(r"-9|-?(9+[789]|77+|88+|666+)")


@dataclass(frozen=True)
class Cells:
    """One column's cells, and where the user finds each, such as `line 2`."""

    column: Column
    texts: list[str]
    places: Sequence[str]

    def name(self, indices: Sequence[int]) -> str:
        """Such as `'4/5' (line 2), '?' (line 3)`."""
        return name_some([f"'{self.texts[index][:30]}' ({self.places[index]})" for index in indices])


def settle_numbers(numeric: Mapping[int, Cells], sheet: Sheet, body: list[Row]) -> tuple[dict[int, Cells], list[str]]:
    """These columns, by their index, written as `parse_number` reads them, and the doubts that are left."""
    settled = {n: replace(cells, texts=list(map(plain_number, cells.texts))) for n, cells in numeric.items()}
    marks, doubts = _decimal_marks([text for cells in settled.values() for text in cells.texts]), []
    for index, cells in settled.items():
        texts, left = _settle_thousands(cells, marks, sheet.delimiter)
        doubts += [f"the column '{cells.column.heading}' {doubt}" for doubt in left]
        units = [sheet.units.get((row.line, index)) if cells.column.role in TIMES else None for row in body]
        texts = [_in_columns_unit(t, unit, cells.column) if unit else t for t, unit in zip(texts, units, strict=True)]
        settled[index] = replace(cells, texts=texts)
    return settled, doubts


def lacks_heading(index: int, heading: str, texts: Sequence[str]) -> bool:
    """Whether a column has cells and no heading. The row numbers that pandas and R write first need none."""
    return not heading and any(texts) and not (index == 0 and all(text.isdecimal() for text in texts))


def _decimal_marks(texts: Sequence[str]) -> set[str]:
    """The marks that these cells use for decimals beyond doubt."""
    sure = (text for text in texts if not _EITHER_WAY.fullmatch(text) and parse_number(text) is not None)
    return {mark for text in sure for mark in ".," if mark in text}


def plain_number(text: str) -> str:
    """The cell with a hyphen for its minus, and without thousands marks that can be nothing else."""
    text = _DASH_AS_MINUS.sub("-", text)
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped and not _EITHER_WAY.fullmatch(text) else text


def _in_columns_unit(text: str, shown_unit: str, column: Column) -> str:
    """A time whose number format shows a unit. One that is unknown, or not the heading's, stays to be refused."""
    unit = unit_named(shown_unit)
    if unit not in ("s", "ms", "min") or column.unit not in ("", unit):
        return f"{text} {shown_unit}"
    return text if column.unit else f"{Column('', column.role, unit).number(text):.15g}"


def _settle_thousands(cells: Cells, marks_of_table: set[str], delimiter: str) -> tuple[list[str], list[str]]:
    """The cells with each 1,250 or 1.250 read as the table's other numbers suggest, and the doubts that are left.

    A workbook has no `delimiter`, and its points are always decimal.
    """
    texts, doubts, own = list(cells.texts), [], _decimal_marks(cells.texts)
    shown = own or marks_of_table or {",": {"."}, ";": {",", "."}}.get(delimiter, set())
    is_large = "ms" in map(unit_named, words_of(cells.column.heading)) or any(
        len(text) == 3 and text.isdecimal() for text in texts
    )
    for mark in (mark for mark in ".," if own != {mark}):
        found = [n for n, text in enumerate(texts) if (match := _EITHER_WAY.fullmatch(text)) and match[1] == mark]
        is_usual_point = mark == "." and delimiter != ";"
        is_thousands = bool(shown) and mark not in shown and not is_usual_point
        if is_usual_point:
            is_sure = not delimiter or shown != {","}
        else:
            is_sure = mark in shown and not is_large and (len(shown) == 1 or (delimiter == ";" and not own))
        if not found or is_sure:
            continue
        for index in found if is_thousands else ():
            texts[index] = texts[index].replace(mark, "")
        doubts.append(
            f"has {cells.name(found)}, where '{mark}' may mark thousands or decimals. The first was read as "
            f"{parse_number(texts[found[0]]):g}. Write numbers with no thousands mark, and check these."
        )
    return texts, doubts


def odd_times(cells: Cells) -> Iterator[str]:
    """The rest of a sentence about a column in which 2.15 stands among times such as 1:30."""
    dotted = [index for index, text in enumerate(cells.texts) if _CLOCK_WITH_A_DOT.fullmatch(text)]
    if dotted and any(":" in text for text in cells.texts):
        yield f"has {cells.name(dotted)} among times with a colon. If these are minutes and seconds, use a colon too."


def odd_answers(cells: Cells) -> Iterator[str]:
    """The rest of a sentence for each kind of cell that does not belong in a column of numbers."""
    given = {n: folded(text) for n, text in enumerate(cells.texts) if folded(text) not in UNANSWERED}
    numbers = {n: value for n, text in given.items() if (value := parse_number(text)) is not None}
    dates = [n for n, text in given.items() if _DATE.fullmatch(text)]
    if dates and not _DATE_HEADING.search(folded(cells.column.heading)):
        yield (
            f"has dates: {cells.name(dates)}. A spreadsheet makes a date of a typed 4/5 or 4.5. If they were numbers, "
            "type them again; if not, put the word date in the heading."
        )
    words = [n for n, text in given.items() if n not in numbers and n not in dates and not text.startswith("#")]
    n_shares = sum(bool(_SHARE.fullmatch(given[n])) for n in words)
    if words and 2 * (len(numbers) + n_shares) >= len(given):
        yield (
            f"looks like numbers, but has {cells.name(words)}, kept as text. Write a plain number in each, or leave "
            "it empty if there was no answer."
        )
    codes = [n for n, value in numbers.items() if _MISSING_CODE.fullmatch(f"{value:g}")]
    if rest := [numbers[n] for n in numbers.keys() - codes]:
        low, high = min(rest), max(rest)
        if far := [n for n in codes if abs(numbers[n]) > 5 * max(-low, high) or numbers[n] < 0 <= low]:
            yield (
                f"has {cells.name(far)} among answers of {low:g} to {high:g}, kept as numbers. If they stand for no "
                "answer, empty those cells."
            )
