"""Reading the sensors of a part. They are read whole, and only when they are asked for."""

import contextlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.stream import Array, Channel, SensorInfo, SensorSamples
from eeglab_desktop.study.xdf.chunks import chunk_places
from eeglab_desktop.study.xdf.layout import FIRST_SENSOR, SAMPLES, STREAM_HEADER, VALUE_TYPES, row_of
from eeglab_desktop.study.xdf.torn import open_whole


def read_sensors(path: Path) -> tuple[tuple[SensorSamples, ...], list[str]]:
    """A part's sensors with their times on the session's clock, and a warning if some of it is damaged."""
    streams: dict[int, tuple[SensorInfo, np.dtype]] = {}
    found: dict[SensorInfo, list[Array]] = {}
    n_damaged = 0
    with open_whole(path) as file:
        for tag, start, length in chunk_places(file):
            if tag not in (STREAM_HEADER, SAMPLES):
                continue
            file.seek(start)
            if (number := int.from_bytes(file.read(4), "little")) < FIRST_SENSOR or length < 4:
                continue
            content = file.read(length - 4)
            if tag == STREAM_HEADER:
                with contextlib.suppress(ValueError, LookupError, ElementTree.ParseError):  # its samples are counted
                    streams[number] = _parse_header(content)
            elif number in streams and len(rows := _sound_rows(content, streams[number][1], file.read(1))):
                found.setdefault(streams[number][0], []).append(rows)
            else:
                n_damaged += 1
    sensors = tuple(
        SensorSamples(info, *(np.concatenate([rows[field] for rows in pieces]) for field in ("values", "time")))
        for info, pieces in found.items()
    )
    warning = f"{path.name} is damaged: {n_damaged} pieces of its sensors' signals were left out."
    return sensors, [warning] if n_damaged else []


def _parse_header(content: bytes) -> tuple[SensorInfo, np.dtype]:
    root = ElementTree.fromstring(content)
    channels = tuple(
        Channel(node.findtext("label", ""), "aux", node.findtext("unit", ""))
        for node in root.iterfind("desc/channels/channel")
    )
    rate_hz = float(root.findtext("nominal_srate", ""))
    if not (channels and 0 <= rate_hz < np.inf):
        raise ValueError("the header is impossible")
    info = SensorInfo(root.findtext("name", ""), root.findtext("type", ""), channels, rate_hz)
    return info, row_of(len(channels), VALUE_TYPES[root.findtext("channel_format", "")])


def _sound_rows(content: bytes, row_type: np.dtype, next_byte: bytes) -> Array:
    """A chunk's rows, or none if any is damaged. No chunk begins with a zero, so one there shows a run of zeros."""
    is_zeroed = content.endswith(b"\0") and next_byte == b"\0"
    if len(content) < 5 or int.from_bytes(content[1:5], "little") * row_type.itemsize != len(content) - 5 or is_zeroed:
        return np.empty(0, row_type)
    rows = np.frombuffer(content, row_type, offset=5)
    return rows if (rows["stamp_size"] == 8).all() and np.isfinite(rows["time"]).all() else rows[:0]
