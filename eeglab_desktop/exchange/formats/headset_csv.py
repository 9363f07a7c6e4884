"""Text recordings as headsets' own programs write them. Each reader returns None for a file that is not its own."""

import re
from bisect import bisect
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglab_desktop.core.channels import canonical_name, channels_from_labels, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Recording
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.exchange.formats.csv_cells import events_in, holds_samples, is_clock_time, numbers_in, times_in
from eeglab_desktop.exchange.formats.mind_monitor_sensors import with_muse_sensors
from eeglab_desktop.exchange.formats.row_index import Rows
from eeglab_desktop.exchange.formats.text_rows import Body, as_recording, find_body, is_comment
from eeglab_desktop.exchange.formats.time_column import is_coarse

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_CYTON = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"]
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
# By the number of columns: the board's channel names, the column of the first, and the rates that it can have.
_BRAINFLOW: dict[int, tuple[Sequence[str], int, tuple[int, ...]]] = {
    7: (_MUSE, 1, (256,)),
    8: (_MUSE, 1, (256,)),
    15: ([""] * 4, 1, (200,)),
    19: (_UNICORN, 0, (250,)),
    24: (_CYTON[:8], 1, (250, 1000)),
    32: (_CYTON, 1, (125, 250)),
    35: ([""] * 32, 1, (512,)),
}
_UNIX_TIME = 1e9


def _recording(
    path: Path,
    body: Body,
    labels: Sequence[str],
    samples: Array,
    rate_hz: float,
    arrivals: Array | None,
    marks: list[tuple[int, str]],
) -> Recording:
    """These programs stamp a sample when it reaches them. A spreadsheet may have rounded the stamps away."""
    if arrivals is not None and is_coarse(arrivals):
        arrivals = None
        body.warnings.append(
            f"The times are too coarse, so samples were counted at {rate_hz:g} Hz. A pause would go unseen."
        )
    return as_recording(path, body, channels_from_labels(labels), samples, rate_hz, arrivals, marks)


def _likeliest_rate(arrivals: Array, rates_hz: Sequence[int]) -> int:
    """The first, unless the file is long enough to tell."""
    steps = np.diff(arrivals)
    span_s = float(steps[np.abs(steps) < 0.5].sum())
    return rates_hz[0] if span_s < 1.5 else min(rates_hz, key=lambda rate: abs(rate - len(steps) / span_s))


def _heading(rows: Rows, pattern: str) -> int | None:
    return next((n for n, row in enumerate(rows[:20]) if any(re.fullmatch(pattern, c, re.I) for c in row.cells)), None)


def read_mind_monitor(path: Path, rows: Rows) -> Recording | None:
    """Read a Muse recording that Mind Monitor saved."""
    if (top := _heading(rows, "(RAW|Delta)[_ ]TP9")) is None:
        return None
    header = [re.sub("(?<=RAW) ", "_", cell.upper()).replace(" ", "") for cell in rows[top].cells]
    advice = "In Mind Monitor's settings, set Recording Interval to Constant, and record again."
    if not all(f"RAW_{name}" in header for name in _MUSE):
        raise UserError(f"{path.name} has no raw EEG columns. {advice}")
    columns = [header.index(f"RAW_{name}") for name in _MUSE]
    body = find_body(path, rows, top + 1, columns)
    marked = body.rows.containing("/Marker/")
    marked = marked[body.rows[marked].widths >= len(header)]
    events = [*body.between, *zip((marked + 1).tolist(), body.rows[marked], strict=True)]
    marks = [(index, cell) for index, row in events for cell in row.cells if "/Marker/" in cell]
    arrivals = times_in(path, body.rows, header.index("TIMESTAMP"))[0] if "TIMESTAMP" in header else np.zeros(0)
    if len(arrivals) > 1 and np.mean(np.diff(arrivals) > 0.4) > 0.01:
        raise UserError(f"{path.name} holds about one row a second, which is not continuous EEG. {advice}")
    samples, rate_hz = numbers_in(path, body.rows, columns), _likeliest_rate(arrivals, (256, 220))
    recording = _recording(path, body, _MUSE, samples, rate_hz, arrivals, marks)
    return with_muse_sensors(recording, path, rows[top].cells, body.rows)


def read_muse_player(path: Path, rows: Rows) -> Recording | None:
    """Read a Muse recording that MusePlayer saved, with an OSC message in each row."""
    if not any(len(row.cells) > 1 and "/muse/" in row.cells[1] for row in rows[:5]):
        return None
    eeg_rows, marks, stated = list[int](), [], None
    for index, row in enumerate(rows):
        kind = "".join(row.cells[1:2]).rpartition("/muse/")[2]
        if kind == "eeg":
            eeg_rows.append(index)
        elif kind == "annotation":
            marks.append((row.line, "".join(row.cells[2:3]).strip("'")))
        elif kind == "config":
            stated = stated or re.search(r"eeg_output_frequency_hz\W+([1-9]\d+)", " ".join(row.cells))
    if not eeg_rows:
        raise UserError(f"{path.name} has no /muse/eeg rows. Convert it again without filtering those out.")
    body = find_body(path, rows[np.array(eeg_rows)], 0, (2, 3, 4, 5))
    marks = [(bisect(body.rows, line, key=lambda row: row.line), text) for line, text in marks]
    values = numbers_in(path, body.rows, (0, 2, 3, 4, 5))
    rate_hz = int(stated[1]) if stated else _likeliest_rate(values[:, 0], (220, 256, 500))
    labels = _MUSE if rate_hz == 256 else ("TP9", "Fp1", "Fp2", "TP10")
    return _recording(path, body, labels, values[:, 1:], rate_hz, values[:, 0], marks)


def read_emotiv(path: Path, rows: Rows) -> Recording | None:
    """Read an Emotiv recording. EmotivPRO and TestBench both begin with a line of `key:value` pairs."""
    pairs = ",".join(cell for row in rows[:3] if not holds_samples(row) for cell in row.cells)
    stated = re.search(r"sampling(?: rate)?\s*:\s*(?:eeg_)?([1-9]\d*)", pairs, re.I)
    top, listed = _heading(rows, r"(EEG|POW|PM|MOT|CQ)\.\w.*"), re.search(r"labels\s*:([^,]*)", pairs, re.I)
    if not re.search(r"sampling(?: rate)?\s*:", pairs, re.I) or (top is None and not listed):
        return None
    header = rows[top].cells if top is not None else listed[1].split() if listed else []
    columns = [column for column, label in enumerate(header) if position(canonical_name(label))]
    if not columns or not stated:
        raise UserError(f"{path.name} has no EEG columns. Export it again from EmotivPRO with EEG ticked.")
    body, lowered = (
        find_body(path, rows, (top or 0) + 1, columns),
        [re.sub("[ _]", "", label.lower()) for label in header],
    )
    arrivals = numbers_in(path, body.rows, [lowered.index("timestamp")])[:, 0] if "timestamp" in lowered else None
    marked = [
        lowered.index(name)
        for name in ("markervalueint", "marker", "markerhardware", "eeg.markerhardware")
        if name in lowered
    ]
    marks = [event for column in marked for event in events_in(body.rows, column)]
    labels = [header[column] for column in columns]
    return _recording(path, body, labels, numbers_in(path, body.rows, columns), int(stated[1]), arrivals, marks)


def read_openbci(path: Path, rows: Rows) -> Recording | None:
    """Read a recording that the OpenBCI GUI saved."""
    comments = " ".join(cell for row in rows[:20] if row.cells[0].startswith("%") for cell in row.cells)
    if not (stated := re.search(r"Sample Rate = ([1-9]\d*)", comments, re.I)):
        return None
    top = _heading(rows, "EXG Channel 0")
    header = [] if top is None else [cell.lower() for cell in rows[top].cells]
    first = next((n for n, row in enumerate(rows) if n > (top or -1) and not is_comment(row)), None)
    if first is None:
        raise UserError(f"{path.name} holds no samples. Record again.")
    cells = rows[first].cells
    # The oldest files do not say: after the index and the channels come three more columns, and up to two times.
    fitting = next((count for count in (16, 8) if count + 4 <= len(cells)), 4)
    counted = re.search(r"Number of channels = ([1-9]\d?)\b", comments, re.I)
    named = sorted(
        (c for c, label in enumerate(header) if label.startswith("exg")), key=lambda c: header[c][-2:].strip().zfill(2)
    )
    columns = named or list(range(1, 1 + (int(counted[1]) if counted else fitting)))
    body = find_body(path, rows, first, columns)
    stamps = [c for c, cell in enumerate(cells) if c not in columns and (parse_number(cell) or 0) > _UNIX_TIME]
    stamps += [c for c, cell in enumerate(cells) if is_clock_time(cell)]
    arrivals = times_in(path, body.rows, stamps[0])[0] if stamps else None
    if arrivals is not None and np.nanmedian(arrivals) > 1000 * _UNIX_TIME:
        arrivals /= 1000
    marks = [event for c, label in enumerate(header) if label.startswith("marker") for event in events_in(body.rows, c)]
    index = header.index("sample index") if "sample index" in header else 0
    samples = numbers_in(path, body.rows, [index, *columns])[:, 1:]  # a row with no index is no sample
    return _recording(path, body, [""] * len(columns), samples, int(stated[1]), arrivals, marks)


def read_brainflow(path: Path, rows: Rows) -> Recording | None:
    """Read a recording that BrainFlow saved.

    It has no header: the number of columns tells the board, and the last two are Unix time and markers.
    """
    width = len(rows[0].cells) - (rows[0].cells[-1] == "") if rows else 0
    if (
        width not in _BRAINFLOW
        or not holds_samples(rows[0])
        or (parse_number(rows[0].cells[width - 2]) or 0) < _UNIX_TIME
    ):
        return None
    labels, start, rates_hz = _BRAINFLOW[width]
    columns = range(start, start + len(labels))
    body = find_body(path, rows, 0, [*columns, width - 2])
    values = numbers_in(path, body.rows, [*columns, width - 2])
    if width == 32:  # the Daisy's counter steps by two; the synthetic board, whose names differ, steps by one
        steps = np.diff(numbers_in(path, body.rows[:50], [0])[:, 0])
        labels, rates_hz = (labels, rates_hz[:1]) if len(steps) and np.median(steps) == 2 else ([""] * 16, rates_hz[1:])
    if labels == _MUSE and _likeliest_rate(values[:, -1], (256, 250)) == 250:
        body.warnings.append(
            "The columns are a Muse's, but the rate is nearer 250 Hz than 256. If this is a BrainBit, an Enophone or "
            "an Explore, the electrodes' names are wrong: give the file a row of headings."
        )
    rate_hz = _likeliest_rate(values[:, -1], rates_hz)
    return _recording(path, body, labels, values[:, :-1], rate_hz, values[:, -1], events_in(body.rows, width - 1))


DEVICE_READERS = (read_mind_monitor, read_muse_player, read_emotiv, read_openbci, read_brainflow)
