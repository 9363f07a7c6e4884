"""BrainVision: a header, a file of samples and a file of markers."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import MOST_CHANNELS, Array, Recording
from eeglab_desktop.exchange.formats.companions import find_companion
from eeglab_desktop.exchange.formats.lab_events import Annotation, with_annotations, with_breaks, with_trigger_channels
from eeglab_desktop.exchange.formats.lab_signals import (
    Signal,
    damaged,
    decode,
    encoding_warnings,
    recording_of,
    stated_date,
)

_NUMBER_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4", "IEEE_FLOAT_64": "f8"}
_Sections = dict[str, dict[str, str]]


def read_brainvision_file(path: Path) -> Recording:
    """Read the recording that a header describes. Each New Segment after the first is a break."""
    sections, _ = _parse(content := path.read_bytes())
    if _ends_within_a_channel(decode(content)):
        raise damaged(path.name, "it is cut short")
    settings = sections["common infos"] | sections["binary infos"] | sections["ascii infos"]
    if settings.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise UserError(f"{path.name} holds spectra or complex numbers, not EEG over time. Export the raw EEG.")
    signals, resolutions = _channels(path, sections["channel infos"], _count(path, settings, "NumberOfChannels"))
    interval_us = _number(settings.get("samplinginterval", ""))
    if not interval_us > 0:
        raise damaged(path.name, "it gives no SamplingInterval")
    values, warnings = _read_samples(path, settings, len(signals))
    with np.errstate(over="ignore", invalid="ignore"):
        recording = recording_of(path.name, signals, values * resolutions, round(1e6 / interval_us, 6))
    annotations, marker_warnings = _read_markers(path, settings.get("markerfile", ""), recording.info.rate_hz)
    recording = with_trigger_channels(with_annotations(recording, annotations))
    recording = replace(recording, began=_first_date(path, settings.get("markerfile", "")))
    is_segmented = settings.get("segmentationtype", "").upper() in ("MARKERBASED", "FIXTIME")
    segment = _count(path, settings, "SegmentDataPoints") if is_segmented else 0
    cuts = range(segment, len(values), segment) if segment else ()
    return with_breaks(recording, annotations, cuts).with_warnings(*warnings, *marker_warnings)


def _parse(content: bytes) -> tuple[_Sections, int]:
    """The entries of each section, with names in lower case, and the number of lines that are no entry."""
    sections: _Sections = defaultdict(dict)
    section, n_unread = "", 0
    for line in (line.strip() for line in re.split(r"[\r\n]+", decode(content))):
        if line.startswith("[") and line.endswith("]"):
            section = line[1:-1].lower()
        elif line and not line.startswith(";") and section not in ("", "comment"):
            key, equals, value = line.partition("=")
            if equals and key.strip().lower() not in sections[section]:
                sections[section][key.strip().lower()] = value.strip()
            else:
                n_unread += 1
    return sections, n_unread


def _ends_within_a_channel(header: str) -> bool:
    """A channel's line that is cut off would pass for one that leaves its scale to the defaults."""
    before, last = ["", "", *header.rstrip("\0").split("\n")][-2:]
    unit_before, last_unit = (_fields(line, 4)[3].strip() for line in (before, last))
    return last.startswith("Ch") and unit_before.endswith("V") and not last_unit


def _fields(entry: str, count: int) -> list[str]:
    """An entry's first `count` fields. A comma within one is written as a backslash and a 1."""
    return [field.replace(r"\1", ",") for field in [*entry.split(","), *[""] * count][:count]]


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _count(path: Path, settings: dict[str, str], name: str) -> int:
    """A whole number of the header, or zero if it is left out."""
    number = _number(settings.get(name.lower()) or "0")
    if not (0 <= number < 2**53 and number.is_integer()):
        raise damaged(path.name, f"its {name} is not a whole number")
    return int(number)


def _channels(path: Path, entries: dict[str, str], n_channels: int) -> tuple[list[Signal], Array]:
    """The signals, and the units for each stored step. The format's defaults are microvolts, and one."""
    if not 0 < n_channels <= MOST_CHANNELS or set(entries) != {f"ch{n + 1}" for n in range(n_channels)}:
        raise damaged(path.name, f"it states {n_channels} channels, but does not describe just those")
    signals, resolutions = [], []
    for number in range(1, n_channels + 1):
        label, _, resolution, unit, rest = _fields(entries[f"ch{number}"], 5)
        if resolution.isdecimal() and unit.isdecimal():  # written with a decimal comma
            resolution, unit = f"{resolution}.{unit}", rest
        if not abs(step := _number(resolution.strip() or "1")) > 0:
            raise damaged(path.name, f"the resolution of {label} is '{resolution}'")
        signals.append(Signal(label, unit.strip() or "uV"))
        resolutions.append(step)
    return signals, np.array(resolutions)


def _read_samples(path: Path, settings: dict[str, str], n_channels: int) -> tuple[Array, list[str]]:
    """The stored numbers as (n_samples, n_channels), and warnings."""
    stated = settings.get("datafile", "")
    file, warnings = find_companion(path, stated, (".eeg", ".dat"))
    if file is None:
        raise UserError(f"The samples of {path.name} are in {stated or 'an .eeg file'}. Put that file beside it.")
    orientation = settings.get("dataorientation", "MULTIPLEXED").upper()
    if orientation not in ("MULTIPLEXED", "VECTORIZED"):
        raise damaged(path.name, f"its DataOrientation is '{orientation}'")
    is_text = settings.get("dataformat", "").upper() == "ASCII"
    numbers = _text_numbers(path, file, settings) if is_text else _binary_numbers(path, file, settings)
    n_samples, n_spare = divmod(len(numbers), n_channels)
    n_stated = _count(path, settings, "DataPoints")
    fits = not n_spare and n_stated in (0, n_samples)
    if orientation == "VECTORIZED":  # one whole channel after another, so a wrong length would mix them up
        if not fits:
            raise damaged(file.name, f"it is cut short, or does not have the length that {path.name} states")
        return numbers.reshape(n_channels, n_samples).T, warnings
    if not fits:
        warnings.append(
            f"{file.name} is cut short, or does not have the length that {path.name} states. "
            f"The {n_samples} samples that it holds were read."
        )
    return numbers[: n_samples * n_channels].reshape(n_samples, n_channels), warnings


def _binary_numbers(path: Path, file: Path, settings: dict[str, str]) -> Array:
    name = settings.get("binaryformat", "").upper()
    if name not in _NUMBER_TYPES:
        raise damaged(path.name, f"its BinaryFormat is '{name}'")
    if _count(path, settings, "ChannelOffset") or _count(path, settings, "SegmentHeaderSize"):
        raise UserError(f"{file.name} has headers among its samples. Export it again as plain binary data.")
    is_big_endian = settings.get("usebigendianorder", "").upper() == "YES" and "INT" in name
    number_type = np.dtype((">" if is_big_endian else "<") + _NUMBER_TYPES[name])
    start = min(_count(path, settings, "DataOffset"), file.stat().st_size)
    n_bytes = max(0, file.stat().st_size - start - _count(path, settings, "TrailerSize"))
    return np.fromfile(file, number_type, n_bytes // number_type.itemsize, offset=start)


def _text_numbers(path: Path, file: Path, settings: dict[str, str]) -> Array:
    n_lines, n_columns = _count(path, settings, "SkipLines"), _count(path, settings, "SkipColumns")
    text = decode(file.read_bytes()).replace(",", "." if settings.get("decimalsymbol") == "," else " ")
    rows = [line.replace(";", " ").split()[n_columns:] for line in text.splitlines()[n_lines:] if line.strip()]
    if len({len(row) for row in rows[:-1]}) > 1:
        raise damaged(file.name, "its lines do not all hold as many numbers")
    try:
        return np.concatenate([np.array(row, float) for row in rows])
    except ValueError:
        raise damaged(file.name, "it holds something other than numbers") from None


def _first_date(path: Path, stated: str) -> float | None:
    """The date in the marker file's first New Segment."""
    file, _ = find_companion(path, stated, (".vmrk",))
    found = re.search(r"=New Segment(?:,[^,\n]*){4},(\d{14})", decode(file.read_bytes())) if file else None
    return stated_date(found[1], "%Y%m%d%H%M%S") if found else None


def _read_markers(path: Path, stated: str, rate_hz: float) -> tuple[list[Annotation], list[str]]:
    file, warnings = find_companion(path, stated, (".vmrk",))
    if file is None:
        lost = f"{stated} is not beside {path.name}, so its markers, and any pauses in the recording, are missing."
        return [], [lost] if stated else []
    sections, n_unread = _parse(content := file.read_bytes())
    if "marker infos" not in sections and "[marker infos]" not in decode(content).lower():
        warnings.append(f"{file.name} holds no list of markers, so they, and any pauses, are missing.")
    annotations = []
    for entry in sections["marker infos"].values():
        kind, description, point, length = _fields(entry, 4)
        if not (0 <= _number(point) < 2**53 and _number(length or "0") >= 0):
            n_unread += 1
        elif kind != "New Segment" or _number(point) > 1:  # the first only marks the start of the file
            onset_s = max(0.0, _number(point) - 1) / rate_hz
            annotations.append(Annotation(onset_s, f"{kind}/{description}", _number(length or "0") / rate_hz))
    if n_unread:
        warnings.append(f"{n_unread} lines of {file.name} are damaged, and were left out.")
    return sorted(annotations, key=lambda note: note.onset_s), warnings + encoding_warnings(file.name, content)
