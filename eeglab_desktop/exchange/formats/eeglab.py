"""EEGLAB: a MATLAB file, with the samples in it or in an .fdt file beside it."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.stream import Array, Recording
from eeglab_desktop.exchange.formats.companions import find_companion
from eeglab_desktop.exchange.formats.lab_events import Annotation, with_annotations, with_breaks, with_trigger_channels
from eeglab_desktop.exchange.formats.lab_signals import Signal, as_epochs, damaged, recording_of, stated_kind

_FIELDS = ("data", "srate", "nbchan", "pnts", "trials", "chanlocs", "event")
_BOUNDARIES = ("boundary", "-99")  # the second is for data sets whose events are numbers, as ERPLAB's are


def read_eeglab_file(path: Path) -> Recording:
    """Read a data set, which is in microvolts. Boundary events are breaks, and epochs are laid a second apart."""
    fields = _load(path)
    n_channels, n_times, n_epochs = (_number(fields.get(name, 1)) for name in ("nbchan", "pnts", "trials"))
    if not all(count >= 1 and count.is_integer() for count in (n_channels, n_times, n_epochs)):
        raise damaged(path.name, "it does not say how many channels and samples it has")
    values, notes = _read_samples(path, fields["data"], int(n_channels), int(n_times * n_epochs))
    recording = recording_of(path.name, _signals(path, fields, int(n_channels)), values, _number(fields["srate"]))

    rate_hz = recording.info.rate_hz
    events = [(_number(latency), _text(kind)) for latency, kind in _rows(fields.get("event"), "latency", "type")]
    timed = sorted((latency, text) for latency, text in events if math.isfinite(latency))
    if len(timed) < len(events):
        notes.append(f"{len(events) - len(timed)} events in {path.name} have no time, and were left out.")
    # Latencies count samples from 1, and a boundary lies halfway between two.
    annotations = [Annotation(max(0.0, t - 1) / rate_hz if t >= 0 else t / rate_hz, text) for t, text in timed]
    cuts = [math.ceil(latency - 1) for latency, text in timed if text.lower() in _BOUNDARIES]
    recording = with_trigger_channels(with_annotations(recording, annotations)).with_warnings(*notes)
    if n_epochs > 1:
        return with_breaks(as_epochs(recording, int(n_times)), [], cuts)
    return with_breaks(recording, [note for note in annotations if note.text.lower() not in _BOUNDARIES], cuts)


def _load(path: Path) -> dict[str, Any]:
    """The data set's fields, which older versions keep inside one variable, EEG."""
    read_mat = require("pymatreader").read_mat
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about MATLAB objects in fields that are not needed
            found = read_mat(path, variable_names=["EEG", *_FIELDS])
    except Exception as error:  # SciPy and h5py raise many kinds
        raise damaged(path.name, "it is cut short or damaged, or is no MATLAB file") from error
    fields = found.get("EEG", found)
    if not isinstance(fields, dict) or not {"data", "srate", "nbchan", "pnts"} <= set(fields):
        raise UserError(f"{path.name} is a MATLAB file, but no whole EEGLAB data set. Save it from EEGLAB as .set.")
    return fields


def _number(value: Any) -> float:
    try:
        return float(np.asarray(value).item())
    except (TypeError, ValueError):
        return math.nan


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return "" if math.isnan(number := _number(value)) else f"{number:.15g}"


def _rows(structures: Any, *names: str) -> list[tuple[Any, ...]]:
    """Some fields of each element of a MATLAB structure array, which comes as columns, or bare if there is one."""
    if isinstance(structures, list):
        return [tuple(each.get(name) for name in names) for each in structures if isinstance(each, dict)]
    if not isinstance(structures, dict):
        return []
    columns = [structures.get(name, []) for name in names]
    cells = [list(c) if isinstance(c, list) or np.ndim(c) else [c] for c in columns]
    return [tuple(c[row] if row < len(c) else None for c in cells) for row in range(max(map(len, cells)))]


def _signals(path: Path, fields: dict[str, Any], n_channels: int) -> list[Signal]:
    described = _rows(fields.get("chanlocs"), "labels", "type") or [("", "")] * n_channels
    if len(described) != n_channels:
        raise damaged(path.name, f"it has {n_channels} channels, but names {len(described)}")
    return [Signal(_text(label), "uV", stated_kind(_text(kind))) for label, kind in described]


def _read_samples(path: Path, data: Any, n_channels: int, n_samples: int) -> tuple[Array, list[str]]:
    """The microvolts as (n_samples, n_channels), epoch after epoch, and warnings."""
    if not isinstance(data, str):
        values = np.asarray(data)
        is_whole = values.dtype.kind in "fiu" and values.size == n_channels * n_samples
        if not is_whole or (n_channels > 1 and values.shape[0] != n_channels):
            raise damaged(path.name, f"its data are not the {n_channels} channels of {n_samples} samples it states")
        return values.reshape(n_channels, n_samples, order="F").T, []
    file, notes = find_companion(path, data, (".fdt",))
    if file is None:
        raise UserError(f"The samples of {path.name} are in {data}. Put that file beside it.")
    numbers = np.fromfile(file, "<f4", file.stat().st_size // 4)
    is_by_channel = file.suffix.lower() == ".dat"  # the oldest layout: one whole channel after another
    if len(numbers) > n_channels * n_samples or len(numbers) < n_channels * (n_samples if is_by_channel else 1):
        raise damaged(file.name, f"it does not have the length that {path.name} states")
    if is_by_channel:
        return numbers.reshape(n_channels, n_samples).T, notes
    if (n_found := len(numbers) // n_channels) < n_samples:
        notes.append(f"{file.name} is cut short. Of its {n_samples} samples, the first {n_found} were read.")
    return numbers[: n_found * n_channels].reshape(n_found, n_channels), notes
