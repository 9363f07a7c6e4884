"""Sensors, or any other values over time, as BIDS physiological recordings.

Such a file has one row for each step of a fixed rate, and its start counts from the EEG's first sample. Rows without a
sample hold n/a. A last column gives each sample's exact time.
"""

import gzip
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglab_desktop.core.files import write_json
from eeglab_desktop.core.sample_times import smooth_stamps
from eeglab_desktop.core.stream import Array, SensorSamples
from eeglab_desktop.exchange.regular_grid import RegularRecording

_TIME = "sample_time"
_ROWS_AT_ONCE = 2**16
_LONGEST_OVERHANG_S = 600.0  # a stamp this far outside the EEG would fill the file with empty rows


@dataclass(frozen=True)
class _Grid:
    """`samples` (n_rows,) holds the index of each row's sample, or -1."""

    start_s: float
    rate_hz: float
    samples: Array
    description: str


def write_physio(folder: Path, run: str, regular: RegularRecording, sensors: Sequence[SensorSamples]) -> list[str]:
    """Write a file for each series of timed values, beside the EEG of its run. Returns warnings.

    The times are on the clock of the recording that `regular` was made from.
    """
    warnings: list[str] = []
    length_s = len(regular.samples) / regular.info.rate_hz
    for label, sensor in zip(_unique_labels([each.info.name for each in sensors]), sensors, strict=True):
        assert sensor.times is not None
        seconds = regular.all_seconds(sensor.times)
        near = np.flatnonzero((seconds > -_LONGEST_OVERHANG_S) & (seconds < length_s + _LONGEST_OVERHANG_S))
        notes = []
        if n_far := len(seconds) - len(near):
            notes.append(f"{n_far} samples of {sensor.info.name} lie over ten minutes from the EEG, and were left out.")
        if len(near):
            near = near[np.argsort(seconds[near], kind="stable")]
            placed = SensorSamples(sensor.info, sensor.samples[near], seconds[near])
            notes = _write(folder / f"{run}_recording-{label}_physio", placed, regular.info.rate_hz, notes)
        warnings += notes
    return warnings


def _unique_labels(names: list[str], forbidden: str = "[^A-Za-z0-9]", taken: tuple[str, ...] = ()) -> list[str]:
    """The names as BIDS allows them, numbered where they would be the same."""
    labels: list[str] = []
    for name in names:
        plain, used = re.sub(forbidden, "", name.replace(" ", "_"))[:40] or "x", {x.lower() for x in (*labels, *taken)}
        candidates = (plain, *(f"{plain}{number}" for number in range(2, len(used) + 2)))
        labels.append(next(label for label in candidates if label.lower() not in used))
    return labels


def _write(stem: Path, sensor: SensorSamples, eeg_hz: float, notes: list[str]) -> list[str]:
    info, seconds = sensor.info, sensor.times
    assert seconds is not None
    grid = _regular_grid(seconds, info.rate_hz) if info.rate_hz else None
    grid = grid or _fine_grid(seconds, eeg_hz)
    columns = _unique_labels([channel.name for channel in info.channels], r"[^A-Za-z0-9_]", (_TIME,))
    with gzip.open(f"{stem}.tsv.gz", "wt", compresslevel=4, encoding="ascii", newline="") as file:
        empty = "\t".join(["n/a"] * (len(columns) + 1)) + "\n"
        for first in range(0, len(grid.samples), _ROWS_AT_ONCE):
            indices = grid.samples[first : first + _ROWS_AT_ONCE]
            values = sensor.samples[indices[indices >= 0]]
            cells = np.where(np.isfinite(values), values.astype(str), "n/a").tolist()
            times = seconds[indices[indices >= 0]].tolist()
            lines = ("\t".join([*row, f"{time:.6f}\n"]) for row, time in zip(cells, times, strict=True))
            file.write("".join(next(lines) if index >= 0 else empty for index in indices.tolist()))
    sidecar: dict[str, object] = {"SamplingFrequency": grid.rate_hz, "StartTime": grid.start_s}
    sidecar |= {"Columns": [*columns, _TIME], "Sensor": info.name, "SensorType": info.kind or "n/a"}
    sidecar |= {"NominalSamplingFrequency": info.rate_hz or "n/a", "Sampling": grid.description}
    sidecar[_TIME] = {"Description": "When the sample was taken, counted from the EEG's first sample.", "Units": "s"}
    described = {
        column: {"LongName": channel.name, "Description": f"{channel.name} of {info.name}."}
        | ({"Units": channel.unit} if channel.unit else {})
        for column, channel in zip(columns, info.channels, strict=True)
    }
    write_json(Path(f"{stem}.json"), described | sidecar | ({"Warnings": notes} if notes else {}))
    return notes


def _grid(start_s: float, rate_hz: float, rows: Array, description: str) -> _Grid:
    samples = np.full(rows[-1] + 1, -1)
    samples[rows] = np.arange(len(rows))
    return _Grid(start_s, rate_hz, samples, description)


def _regular_grid(seconds: Array, stated_hz: float) -> _Grid | None:
    """The sensor's own rate as the EEG's clock sees it; None if that puts a sample over a row from its time."""
    smooth, rate_hz = smooth_stamps(seconds, stated_hz) if len(seconds) > 2 else seconds, stated_hz
    steps_s = np.diff(smooth)
    if len(unbroken_s := steps_s[steps_s < 1.5 * np.median(steps_s)] if len(steps_s) else steps_s):
        rate_hz = 1 / float(unbroken_s.mean())
    rows = _own_rows(np.round((smooth - smooth[0]) * rate_hz))
    offsets_s = smooth - rows / rate_hz
    if np.ptp(offsets_s) * rate_hz > 1.5 or np.ptp(np.percentile(smooth - seconds, [1, 99])) > 0.25:
        return None
    return _grid(float(np.median(offsets_s)), rate_hz, rows, "Each row is one sample. Rows of n/a are gaps.")


def _fine_grid(seconds: Array, eeg_hz: float) -> _Grid:
    """The EEG's own rows, or a multiple of their rate for a sensor that needs more. No value is made up."""
    n_in_a_second = int((np.searchsorted(seconds, seconds + 1) - np.arange(len(seconds))).max())
    rate_hz = eeg_hz * int(np.ceil(2 * n_in_a_second / eeg_hz))
    rows = _own_rows(np.round(seconds * rate_hz))
    description = "The samples came at uneven times. Each stands in the nearest free row, and the other rows hold n/a."
    return _grid(float(rows[0] / rate_hz), rate_hz, rows - rows[0], description)


def _own_rows(wanted: Array) -> Array:
    """Ascending rows (n_samples,), with a sample moved on where its row is taken."""
    counts = np.arange(len(wanted))
    return np.maximum.accumulate(wanted.astype(np.int64) - counts) + counts
