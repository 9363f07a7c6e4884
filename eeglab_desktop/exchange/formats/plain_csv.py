"""Recordings as text: muse-lsl's CSV, and plain tables with a row for each sample and a column for each channel."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.channels import canonical_name, microvolts_per, position, with_unique_names
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import MOST_CHANNELS, Array, Channel, Recording
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.exchange.formats.column_headings import Heading, read_heading, seconds_in
from eeglab_desktop.exchange.formats.csv_cells import (
    cell_value,
    cells_in,
    event_text,
    events_in,
    holds_samples,
    is_clock_time,
    numbers_in,
    refuse_thousands_separators,
    times_in,
)
from eeglab_desktop.exchange.formats.headset_csv import DEVICE_READERS
from eeglab_desktop.exchange.formats.row_index import Rows
from eeglab_desktop.exchange.formats.text_rows import (
    MOST_TITLE_ROWS,
    Body,
    as_recording,
    find_body,
    is_comment,
    split_rows,
)
from eeglab_desktop.exchange.formats.time_column import Timing, timing_of

_GIVE_RATE = "Give the rate in the trial table's sampling_rate column, or with --sampling-rate."
_GIVE_NAMES = "in the trial table's channels column, or with --channels."
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|srate|sfreq|fs)\W+(?:hz\W+)?([1-9]\d+(?:\.\d+)?)(?![\d,]\d)", re.I
)
_STATED_UNIT = re.compile(r"\bunits?\b[\s:=]+(?:EEG / )?([\w-]+)", re.I)
_STATED_STEP = re.compile(
    r"\b(?:resolution|scal(?:e|ing)(?:[ _]?factor)?|lsb|units?)[\s:=]+(\d*[.,]?\d+(?:e[-+]?\d+)?) ?(\w*v(?:olts?)?)\b",
    re.I,
)


def read_text_file(path: Path, rate_hz: float | None, labels: Sequence[str]) -> Recording:
    """Read a text recording in a headset's own layout, or else as a plain table with a row for each sample."""
    with path.open("rb") as file:
        rows, warnings = split_rows(path, file)
        recording = next(filter(None, (read(path, rows) for read in DEVICE_READERS)), None)
        return (recording or _read_table(path, rows, rate_hz, labels)).with_warnings(*warnings)


def _read_table(path: Path, rows: Rows, rate_hz: float | None, labels: Sequence[str]) -> Recording:
    first = _first_sample(path, rows)
    titles = "\n".join(" ".join(row.cells) for row in rows[:first])
    warnings: list[str] = []
    headings = _with_roles_settled(_headings(path, rows, first, labels, titles), rows[first:], labels, warnings)
    headings = _with_units_settled(headings, titles, warnings)
    signal, event_columns = _columns(headings, "eeg"), _columns(headings, "events", "states")
    if not signal:
        raise UserError(f"{path.name} has no column of raw EEG. Choose the file with the raw signal.")
    body = find_body(
        path,
        rows,
        first,
        signal,
        lambda row: any(event_text(cells_in([row], c)[0]) for c in _columns(headings, "events")),
    )
    event_columns += _late_marker_column(path, body.rows, headings, warnings)

    marks = []
    for column in event_columns:
        events = _events(body, column, column < len(headings) and headings[column].role == "states")
        if len(events) > 50 + len(body.rows) / 5:
            if column >= len(headings):
                raise UserError(f"{path.name} has a last column with no heading. Add one to the row of headings.")
            warnings.append(f"The column {headings[column].name} changes all the time, so it was not read as events.")
            headings[column] = replace(headings[column], role="aux")
        else:
            marks += events
    channels, samples = _signals(path, body.rows, headings, warnings)
    stated_hz = next((h.rate_hz for h in headings if h.rate_hz), None)
    if stated_hz is None and (stated := _STATED_RATE.search(titles)):
        stated_hz = float(stated[1])
    timing = _timing(path, body.rows, headings, rate_hz or stated_hz)
    recording = as_recording(path, body, channels, samples, timing.rate_hz, timing.stamps, marks)
    if rate_hz and stated_hz and rate_hz != stated_hz:
        warnings.append(f"{path.name} states a sampling rate of {stated_hz:g} Hz, but {rate_hz:g} Hz was given for it.")
    breaks = tuple(sorted({*recording.breaks, *timing.breaks}))
    recording = replace(recording, breaks=breaks, rate_is_stated=bool(rate_hz or stated_hz))
    return recording.with_warnings(*warnings, *timing.warnings)


def _columns(headings: list[Heading], *roles: str) -> list[int]:
    return [column for column, heading in enumerate(headings) if heading.role in roles]


def _first_sample(path: Path, rows: Rows) -> int:
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        is_numbering = len(row.cells) > 2 and [c for c in row.cells if c] == list(
            map(str, range(sum(map(bool, row.cells))))
        )
        # pandas numbers the columns that have no names.
        if holds_samples(row) and not is_comment(row) and not (is_numbering and index == 0):
            return index
    refuse_thousands_separators(path, rows[:MOST_TITLE_ROWS])
    raise UserError(f"{path.name} holds no table of numbers. Export raw EEG with one row for each sample.")


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _headings(path: Path, rows: Rows, first: int, labels: Sequence[str], titles: str) -> list[Heading]:
    """The headings. Titles may stand above their row, and units below it."""
    sample = [row for row in rows[first : first + 50] if holds_samples(row)]
    widths = sorted(_width(row.cells) for row in sample)
    width = widths[len(widths) // 2]
    if width > 2 * MOST_CHANNELS:
        raise UserError(f"{path.name} has over {MOST_CHANNELS} channels. In a table, each row must be one sample.")
    above = [_without_comment_mark(row.cells) for row in rows[:first]][::-1]
    units = next((cells for cells in above if _is_units_row(cells)), [])
    names = max(
        (cells for cells in above if cells is not units),
        key=lambda cells: (_count_known(cells), len(cells) >= width),
        default=[],
    )
    if len(names) == width - 1 and _count_known(names):
        # R gives its row numbers no heading. Else the last column may be markers, which came after the headings.
        numbers = np.array([parse_number(row.cells[0]) for row in sample], float)
        is_numbered = len(numbers) > 2 and (np.diff(numbers) == 1).all() and read_heading(names[0]).role != "aux"
        names, units = (["", *names], ["", *units]) if is_numbered else (names, units)
    elif len(names) < width or (len(labels) == width and not _count_known(names)):
        names = list(labels)
        if not width <= len(names) <= max(len(row.cells) for row in sample):
            raise UserError(
                f"{path.name} has {width} columns and no row of channel names, and {len(names)} names were given. "
                f"Name each column {_GIVE_NAMES}"
            )
    stated = next((unit for unit in _STATED_UNIT.findall(titles) if microvolts_per(unit)), "")
    units = [*units, *[""] * len(names)]
    headings = [read_heading(name, unit or stated) for name, unit in zip(names, units, strict=False)]
    if headings[0].role in ("unused", "unknown", "aux") and is_clock_time(sample[0].cells[0]):
        headings[0] = Heading(headings[0].name, "time")
    return headings


def _with_units_settled(headings: list[Heading], titles: str, warnings: list[str]) -> list[Heading]:
    """Electrodes with no unit of voltage count in the steps that a title states, or else in microvolts."""
    bare = [column for column in _columns(headings, "eeg", "eog") if headings[column].factor is None]
    step = _STATED_STEP.search(titles)
    factor = microvolts_per(step[1].replace(",", ".") + step[2]) if step else None
    if bare and step and factor:
        if factor != 1:
            warnings.append(
                f"The file says '{step[0]}', so its values were multiplied by {factor:g} to give microvolts. If they "
                "were microvolts already, add the line '# Unit: uV' above the headings."
            )
        return [replace(h, factor=factor) if column in bare else h for column, h in enumerate(headings)]
    if odd := [f"{h.name} ({h.odd_unit})" for h in headings if h.odd_unit and h.role != "time"]:
        warnings.append(f"These units are unknown, and were taken for microvolts: {', '.join(odd[:8])}.")
    return headings


def _without_comment_mark(cells: list[str]) -> list[str]:
    """NumPy puts `# ` before its headings."""
    return [cells[0].lstrip("#% "), *cells[1 : _width(cells)]]


def _is_units_row(cells: list[str]) -> bool:
    is_names = any(position(canonical_name(cell)) for cell in cells)
    return not is_names and sum(bool(microvolts_per(c) or seconds_in(c)) for c in cells) > sum(map(bool, cells)) / 2


def _count_known(names: list[str]) -> int:
    return sum(read_heading(name).role in ("eeg", "time") for name in names)


def _with_roles_settled(
    headings: list[Heading], rows: Rows, labels: Sequence[str], warnings: list[str]
) -> list[Heading]:
    """A column of unknown name is EEG, unless it counts or holds words, or other columns are named as electrodes."""
    named = {canonical_name(read_heading(label).name) for label in labels}
    has_electrodes = any(position(canonical_name(heading.name)) for heading in headings)
    sample = [row for row in rows[:200] if holds_samples(row)]
    settled, doubtful = list(headings), []
    for column in _columns(headings, "unknown"):
        name, values = headings[column].name, [cell_value(cell) for cell in cells_in(sample, column)]
        numbers = np.array(values, float)
        counts = len(numbers) > 20 and np.mean(np.diff(numbers) == 1) > 0.9
        is_eeg = not (labels or has_electrodes or counts or np.isnan(numbers).mean() > 0.9)
        is_eeg = is_eeg or canonical_name(name) in named or (not labels and headings[column].factor is not None)
        settled[column] = replace(headings[column], role="eeg" if is_eeg else "aux")
        if not is_eeg and not labels and values.count(None) < len(values) / 2:
            doubtful.append(name)
    if doubtful:
        warnings.append(
            f"These columns were not taken for EEG: {', '.join(doubtful[:8])}. If they are, name them {_GIVE_NAMES}"
        )
    return settled


def _late_marker_column(path: Path, rows: Rows, headings: list[Heading], warnings: list[str]) -> list[int]:
    """The column after the last heading, if there is one. muse-lsl adds it when the first marker comes."""
    column, found = len(headings), []
    for row in rows[rows.widths > column]:
        if any(extra := row.cells[column:]):
            if any(extra[1:]) or headings[-1].role == "events" or (parse_number(extra[0]) or 0) % 1:
                raise UserError(f"{path.name}, line {row.line} has more cells than there are columns. Mend that line.")
            found = [column]
    if found:
        warnings.append("The last column has no heading. It was taken for markers.")
    return found


def _events(body: Body, column: int, holds_states: bool) -> list[tuple[int, str]]:
    events = events_in(body.rows, column)
    if holds_states:  # zero is a class like any other, unless it is the silence between brief marks
        is_zero = np.array([cell in ("0", "0.0", "0,0") for cell in cells_in(body.rows, column)], int)
        if is_zero.mean() < 0.95:
            events += [(int(row), "0") for row in np.flatnonzero(np.diff(is_zero, prepend=0) > 0)]
        return events
    return events + [(index, text) for index, row in body.between if (text := event_text(cells_in([row], column)[0]))]


def _signals(path: Path, rows: Rows, headings: list[Heading], warnings: list[str]) -> tuple[tuple[Channel, ...], Array]:
    """The channels, and their samples (n_samples, n_channels) with electrodes in microvolts."""
    kept = _columns(headings, "eeg", "eog", "aux")
    try:
        values = numbers_in(path, rows, kept)
    except UserError:  # words are a fault only among the electrodes
        words = [
            c for c in _columns(headings, "aux") if any(cell_value(cell) is None for cell in set(cells_in(rows, c)))
        ]
        kept = [column for column in kept if column not in words]
        values = numbers_in(path, rows, kept)
        names = ", ".join(headings[column].name for column in words[:8])
        warnings.append(
            f"These columns hold words, and were left out: {names}. Head a column 'marker' to get its events."
        )
    channels = []
    for place, heading in enumerate(headings[column] for column in kept):
        if heading.factor and heading.role != "aux":
            with np.errstate(over="ignore"):
                values[:, place] *= heading.factor
        name = canonical_name(heading.name)
        channels.append(
            Channel(name, "aux", "")
            if heading.role == "aux"
            else Channel(name, "eog" if heading.role == "eog" else "eeg")
        )
    return with_unique_names(channels), values


def _timing(path: Path, rows: Rows, headings: list[Heading], rate_hz: float | None) -> Timing:
    """From the first column of times that shows a rate."""
    columns, faults = _columns(headings, "time"), []
    for column in columns:
        try:
            values, is_clock = times_in(path, rows, column)
        except UserError as error:  # such as a column of dates beside one of times
            faults.append(error)
            continue
        unit_s, odd_unit = (1.0, "") if is_clock else (headings[column].factor, headings[column].odd_unit)
        if timing := timing_of(values, unit_s, rate_hz, odd_unit):
            return timing
    if faults and len(faults) == len(columns) and (rate_hz is None or headings[columns[0]].name.lower() != "date"):
        raise faults[0]
    if rate_hz is None and not columns:
        raise UserError(f"{path.name} has no time column, so its sampling rate is unknown. {_GIVE_RATE}")
    if rate_hz is None:
        raise UserError(
            f"The time column of {path.name} does not show a sampling rate that raw EEG could have. {_GIVE_RATE}"
        )
    unused = (
        f"The time column does not show the rate, so samples were counted at {rate_hz:g} Hz. A pause would go unseen."
    )
    return Timing(None, rate_hz, (unused,) if columns else ())
