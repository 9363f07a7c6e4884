"""Text recordings as headsets' own programs write them. Each reader returns None for a file that is not its own."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglab_desktop.core.channels import canonical_name, channels_from_labels, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sample_times import fit_times
from eeglab_desktop.core.stream import Array, Marker, Recording, StreamInfo
from eeglab_desktop.core.tables import Row, parse_number
from eeglab_desktop.exchange.formats.csv_cells import holds_samples, numbers_in, whole_rows

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_CYTON = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"]
# By the number of columns: the board's channel names, and the rates that it can have.
_BRAINFLOW: dict[int, tuple[Sequence[str], tuple[int, ...]]] = {
    7: (_MUSE, (256,)),
    8: (_MUSE, (256,)),
    15: ([""] * 4, (200,)),
    24: (_CYTON[:8], (250,)),
    32: (_CYTON, (125, 250)),
}
_UNIX_TIME = 1e9


def _recording(
    path: Path,
    labels: Sequence[str],
    samples: Array,
    rate_hz: float,
    arrivals: Array | None,
    marks: list[tuple[int, str]],
) -> Recording:
    """These programs stamp a sample when it reaches them, so the stamps are fitted like any arrivals."""
    counts = np.arange(len(samples))
    times = counts / rate_hz
    if arrivals is not None and len(samples) > 1 and np.isfinite(arrivals).all():
        arrivals = np.maximum.accumulate(arrivals - arrivals[0])
        ends = np.flatnonzero(np.diff(arrivals, append=np.inf) > 0)
        if np.median(np.diff(ends, prepend=-1)) < rate_hz / 2 and arrivals[-1] > times[-1] / 2:  # not rounded away
            times = fit_times(ends, arrivals[ends], counts, rate_hz)
    markers = tuple(Marker(float(times[min(row, len(times) - 1)]), text) for row, text in marks if len(times))
    return Recording(
        StreamInfo(path.name, channels_from_labels(labels), float(rate_hz)), samples.astype(np.float32), times, markers
    )


def _likeliest_rate(arrivals: Array, rates_hz: Sequence[int]) -> int:
    """The first, unless the file is long enough to tell."""
    steps = np.diff(arrivals)
    span_s = float(steps[np.abs(steps) < 0.5].sum())
    return rates_hz[0] if span_s < 1.5 else min(rates_hz, key=lambda rate: abs(rate - len(steps) / span_s))


def _codes(values: Array) -> list[tuple[int, str]]:
    return [(int(row), f"{values[row]:g}") for row in np.flatnonzero(np.nan_to_num(values))]


def _heading(rows: list[Row], pattern: str) -> int | None:
    return next((n for n, row in enumerate(rows[:20]) if any(re.fullmatch(pattern, c, re.I) for c in row.cells)), None)


def _clock_seconds(text: str) -> float:
    """From a date and time, or from the minutes and seconds that a spreadsheet leaves of them."""
    match = re.search(r"(\d+):(\d+(?:[.,]\d+)?)\D*$", text)
    return 60 * int(match[1]) + float(match[2].replace(",", ".")) if match else np.nan


def read_mind_monitor(path: Path, rows: list[Row]) -> Recording | None:
    """Read a Muse recording that Mind Monitor saved."""
    if (top := _heading(rows, "(RAW|Delta)_TP9")) is None:
        return None
    header = [cell.upper() for cell in rows[top].cells]
    advice = "In Mind Monitor's settings, set Recording Interval to Constant, and record again."
    if not all(f"RAW_{name}" in header for name in _MUSE):
        raise UserError(f"{path.name} has no raw EEG columns. {advice}")
    columns, body, marks = [header.index(f"RAW_{name}") for name in _MUSE], list[Row](), []
    for row in rows[top + 1 :]:
        if len(row.cells) > max(columns) and any(row.cells[column] for column in columns):
            body.append(row)
        marks += [(len(body), cell) for cell in row.cells if "/Marker/" in cell]
    stamp = header.index("TIMESTAMP") if "TIMESTAMP" in header else 0
    seconds = np.array([_clock_seconds(row.cells[stamp]) for row in body])
    if 0 < np.isnan(seconds).sum() < len(body):
        raise UserError(f"{path.name}, line {body[np.isnan(seconds).argmax()].line} has no time. Mend or delete it.")
    arrivals = np.unwrap(seconds, period=3600)
    if len(body) > 1 and np.mean(np.diff(arrivals) > 0.4) > 0.01:
        raise UserError(f"{path.name} holds about one row a second, which is not continuous EEG. {advice}")
    return _recording(
        path, _MUSE, numbers_in(path, body, columns), _likeliest_rate(arrivals, (256, 220)), arrivals, marks
    )


def read_muse_player(path: Path, rows: list[Row]) -> Recording | None:
    """Read a Muse recording that MusePlayer saved, with an OSC message in each row."""
    if not any(len(row.cells) > 1 and "/muse/" in row.cells[1] for row in rows[:5]):
        return None
    body, marks, stated = list[Row](), [], None
    for row in rows:
        kind = "".join(row.cells[1:2]).rpartition("/muse/")[2]
        if kind == "eeg" and len(row.cells) >= 6:
            body.append(row)
        elif kind == "annotation":
            marks.append((len(body), "".join(row.cells[2:3]).strip("'")))
        elif kind == "config":
            stated = stated or re.search(r"eeg_output_frequency_hz\W+([1-9]\d+)", " ".join(row.cells))
    if not body:
        raise UserError(f"{path.name} has no /muse/eeg rows. Convert it again without filtering those out.")
    values = numbers_in(path, body, (0, 2, 3, 4, 5))
    rate_hz = int(stated[1]) if stated else _likeliest_rate(values[:, 0], (220, 256, 500))
    labels = _MUSE if rate_hz == 256 else ("TP9", "Fp1", "Fp2", "TP10")
    return _recording(path, labels, values[:, 1:], rate_hz, values[:, 0], marks)


def read_emotiv(path: Path, rows: list[Row]) -> Recording | None:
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
    body = whole_rows(
        [row for row in rows[(top or 0) + 1 :] if len(row.cells) > max(columns) and row.cells[columns[0]]]
    )
    lowered = [label.lower() for label in header]
    extras = {
        name: numbers_in(path, body, [lowered.index(name)])[:, 0]
        for name in ("timestamp", "markervalueint", "marker")
        if name in lowered
    }
    marks = _codes(extras.get("markervalueint", extras.get("marker", np.zeros(0))))
    labels = [header[column] for column in columns]
    return _recording(path, labels, numbers_in(path, body, columns), int(stated[1]), extras.get("timestamp"), marks)


def read_openbci(path: Path, rows: list[Row]) -> Recording | None:
    """Read a recording that the OpenBCI GUI saved."""
    comments = " ".join(cell for row in rows[:20] if row.cells[0].startswith("%") for cell in row.cells)
    if not (stated := re.search(r"Sample Rate = ([1-9]\d*)", comments, re.I)):
        return None
    top = _heading(rows, "EXG Channel 0")
    header = [] if top is None else [cell.lower() for cell in rows[top].cells]
    body = whole_rows([row for row in rows[0 if top is None else top + 1 :] if not row.cells[0].startswith("%")])
    if not body:
        raise UserError(f"{path.name} holds no samples. Record again.")
    # The oldest files do not say: after the index and the channels come three more columns, and up to two times.
    fitting = next((count for count in (16, 8) if count + 4 <= len(body[0].cells)), 4)
    counted = re.search(r"Number of channels = (\d{1,2})\b", comments, re.I)
    named = sorted(
        (c for c, label in enumerate(header) if label.startswith("exg")), key=lambda c: header[c][-2:].strip().zfill(2)
    )
    columns = named or list(range(1, 1 + (int(counted[1]) if counted else fitting)))
    stamps = [c for c, cell in enumerate(body[0].cells) if c not in columns and (parse_number(cell) or 0) > _UNIX_TIME]
    arrivals = numbers_in(path, body, stamps[:1])[:, 0] if stamps else None
    if arrivals is not None and arrivals[0] > 1000 * _UNIX_TIME:
        arrivals /= 1000
    marked = [column for column, label in enumerate(header) if label.startswith("marker")]
    marks = _codes(numbers_in(path, body, marked[:1])[:, 0]) if marked else []
    index = header.index("sample index") if "sample index" in header else 0
    samples = numbers_in(path, body, [index, *columns])[:, 1:]  # a row with no index is no sample
    return _recording(path, [""] * len(columns), samples, int(stated[1]), arrivals, marks)


def read_brainflow(path: Path, rows: list[Row]) -> Recording | None:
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
    labels, rates_hz = _BRAINFLOW[width]
    values = numbers_in(path, whole_rows(rows), [*range(1, len(labels) + 1), width - 2, width - 1])
    if width == 32:  # the Daisy's counter steps by two; the synthetic board, whose names differ, steps by one
        steps = np.diff(numbers_in(path, rows[:50], [0])[:, 0])
        labels, rates_hz = (labels, rates_hz[:1]) if len(steps) and np.median(steps) == 2 else ([""] * 16, rates_hz[1:])
    return _recording(path, labels, values[:, :-2], rates_hz[0], values[:, -2], _codes(values[:, -1]))


DEVICE_READERS = (read_mind_monitor, read_muse_player, read_emotiv, read_openbci, read_brainflow)
