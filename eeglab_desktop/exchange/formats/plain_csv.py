"""Recordings as text: muse-lsl's CSV, and plain tables of microvolts with a column for each channel."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.channels import canonical_name, channels_from_labels, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sample_times import measured_rate, smooth_stamps
from eeglab_desktop.core.stream import Array, Marker, Recording, StreamInfo
from eeglab_desktop.core.tables import read_rows
from eeglab_desktop.exchange.formats.csv_cells import cell_value, holds_samples, numbers_in, whole_rows
from eeglab_desktop.exchange.formats.headset_csv import DEVICE_READERS

_TIME_COLUMN = re.compile(r"time(stamps?)?( ?\(s\)|_s)?", re.IGNORECASE)
_MARKER_COLUMN = re.compile(r"markers?\d*", re.IGNORECASE)
_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 2500, 5000)
_RATE_RANGE_HZ = (50, 50_000)
_GIVE_RATE = "Give the rate in the trial table's sampling_rate column, or with --sampling-rate."


def read_text_file(path: Path, rate_hz: float | None, labels: Sequence[str]) -> Recording:
    """Read a text recording in a headset's own layout, or else as a plain table with a row for each sample."""
    rows = read_rows(path)
    for read in DEVICE_READERS:
        if recording := read(path, rows):
            return recording
    first = next((index for index, row in enumerate(rows[:50]) if holds_samples(row)), None)
    if first is None:
        raise UserError(f"{path.name} holds no table of numbers. Export raw EEG with one row for each sample.")
    body = whole_rows(rows[first:])
    width = max(len(_without_trailing_blanks(row.cells)) for row in body[:50])
    # Titles may stand above the heading row, and units below it.
    headings = [_without_trailing_blanks(row.cells) for row in reversed(rows[:first])]
    header = max(headings, key=_count_electrodes, default=[])
    if len(header) < width:
        header = list(labels)
        if len(header) != width:
            raise UserError(
                f"{path.name} has {width} columns and no row of channel names, and {len(header)} names were given. "
                "Name each column in the trial table's channels column, or with --channels."
            )
    if too_long := next((row for row in body if any(row.cells[len(header) :])), None):
        raise UserError(f"{path.name}, line {too_long.line} has more cells than there are columns. Mend that line.")
    columns = list(range(len(header)))
    if _count_electrodes(header):  # then a column of words can safely be passed over
        needed = [_count_electrodes([label]) or _TIME_COLUMN.fullmatch(label) for label in header]
        columns = [c for c in columns if needed[c] or cell_value("".join(body[0].cells[c : c + 1])) is not None]
    header, values = [header[column] for column in columns], numbers_in(path, body, columns)

    time_column = next((column for column, label in enumerate(header) if _TIME_COLUMN.fullmatch(label)), None)
    if time_column is None:
        if rate_hz is None:
            raise UserError(f"{path.name} has no time column, so its sampling rate is unknown. {_GIVE_RATE}")
        times = np.arange(len(values)) / rate_hz
    else:
        times, rate_hz = _times(path, values[:, time_column], rate_hz)

    marker_columns = [column for column, label in enumerate(header) if _MARKER_COLUMN.fullmatch(label)]
    markers = tuple(
        Marker(float(times[row]), f"{values[row, column]:g}")
        for column in marker_columns
        for row in np.flatnonzero(np.nan_to_num(values[:, column]))
    )
    # A spreadsheet's row numbers come under an empty heading.
    kept = [c for c, label in enumerate(header) if label and c != time_column and c not in marker_columns]
    channels = channels_from_labels(header[column] for column in kept)
    if labels or any(position(channel.name) for channel in channels):
        named = {canonical_name(label) for label in labels}
        channels = tuple(
            c if c.kind != "eeg" or c.name in named or position(c.name) else replace(c, kind="aux", unit="")
            for c in channels
        )
    return Recording(StreamInfo(path.name, channels, rate_hz), values[:, kept].astype(np.float32), times, markers)


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _count_electrodes(labels: list[str]) -> int:
    return sum(position(canonical_name(label)) is not None for label in labels)


def _times(path: Path, stamps: Array, rate_hz: float | None) -> tuple[Array, float]:
    """Smooth times from a column of seconds, and the rate that they show."""
    measured_hz = measured_rate(stamps) if np.isfinite(stamps).all() else None
    if measured_hz is not None:
        # The first figure is coarse, since stamps are rounded and jittery; this one spans the file, less its gaps.
        steady = np.diff(stamps)[np.abs(np.diff(stamps)) < 50 / measured_hz]
        measured_hz = len(steady) / steady.sum() if steady.sum() > 0 else None
    plausible = measured_hz is not None and _RATE_RANGE_HZ[0] <= measured_hz <= _RATE_RANGE_HZ[1]
    if measured_hz is None or not plausible:
        if rate_hz is not None:
            return np.arange(len(stamps)) / rate_hz, rate_hz
        raise UserError(
            f"The time column of {path.name} does not show a sampling rate that raw EEG could have, read as seconds. "
            + _GIVE_RATE
        )
    usual_hz = min(_USUAL_RATES_HZ, key=lambda rate: abs(rate - measured_hz))
    rate_hz = rate_hz or (float(usual_hz) if abs(usual_hz / measured_hz - 1) < 0.01 else round(measured_hz, 2))
    return smooth_stamps(stamps, rate_hz), rate_hz
