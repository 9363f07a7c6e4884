"""Appending to a part, in whole chunks."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import cast
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.append_file import AppendFile
from eeglab_desktop.core.stream import Array, Chunk, SensorInfo, StreamInfo
from eeglab_desktop.study.xdf.layout import (
    ARRIVAL_ROW,
    ARRIVALS,
    BOUNDARY,
    BOUNDARY_MARK,
    CLOCK_OFFSET,
    FILE_HEADER,
    FIRST_SENSOR,
    MAGIC,
    MARKERS,
    SAMPLES,
    SIGNAL,
    STREAM_FOOTER,
    STREAM_HEADER,
    VALUE_TYPES,
    WRITER,
    row_of,
)

_BOUNDARY_EVERY_S = 10.0
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# This keeps pyxdf from smoothing short gaps away. The capital matters: MATLAB's load_xdf knows only "true", for which
# it starts a search that grows with the square of the recording's length, and leaves `effective_srate` unset.
_KEEP_STAMPS = {"can_drop_samples": "True"}
_FORMATS = {np.dtype(value_type): name for name, value_type in VALUE_TYPES.items()}

_SensorStreams = dict[tuple[SensorInfo, str], int]  # each stream's number, by its sensor and its format


def encode_length(value: int) -> bytes:
    """A length or a count as XDF stores it."""
    return struct.pack("<BI", 4, value)


def encode_chunk(tag: int, content: bytes, stream: int | None = None) -> bytes:
    """One chunk, with its length and its tag."""
    content = content if stream is None else struct.pack("<I", stream) + content
    return encode_length(len(content) + 2) + struct.pack("<H", tag) + content


def _rows_chunk(stream: int, row_type: np.dtype, times: Array, values: Array) -> bytes:
    rows = np.empty(len(times), row_type)
    rows["stamp_size"], rows["time"], rows["values"] = 8, times, values
    return encode_chunk(SAMPLES, encode_length(len(rows)) + rows.tobytes(), stream)


def encode_xml(fields: dict[str, object]) -> bytes:
    """The XML of a header or a footer."""

    def fill(parent: ElementTree.Element, content: dict[str, object]) -> None:
        for key, value in content.items():
            for item in value if isinstance(value, list) else [value]:
                child = ElementTree.SubElement(parent, key)
                if isinstance(item, dict):
                    fill(child, item)
                else:
                    child.text = _NOT_XML.sub("\ufffd", str(item).lower() if isinstance(item, bool) else str(item))

    root = ElementTree.Element("info")
    fill(root, fields)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _stream_header(
    stream: int, name: str, kind: str, value_format: str, rate_hz: float, channels: list[dict], **extra: object
) -> bytes:
    fields = {"name": name, "type": kind, "channel_count": len(channels), "nominal_srate": float(rate_hz)}
    description = {"channels": {"channel": channels}, **extra}
    header = encode_chunk(
        STREAM_HEADER, encode_xml({**fields, "channel_format": value_format, "desc": description}), stream
    )
    # Everything is on one clock already; readers warn about a stream that does not say so.
    return header + encode_chunk(CLOCK_OFFSET, struct.pack("<dd", 0, 0), stream)


def _marker_header(stream: int, name: str) -> bytes:
    return _stream_header(stream, name, "Markers", "string", 0, [{"label": "text"}])


def _sensor_chunks(chunks: Sequence[Chunk], streams: _SensorStreams) -> bytes:
    """The sensors' samples in the format in which they came. A new sensor gets a header, and a number in `streams`."""
    pieces: dict[tuple[SensorInfo, str], list[tuple[Array, Array]]] = {}
    for sensor in (sensor for chunk in chunks for sensor in chunk.sensors):
        if len(sensor.samples) and sensor.times is not None:
            value_format = _FORMATS.get(sensor.samples.dtype, "double64")
            pieces.setdefault((sensor.info, value_format), []).append((sensor.times, sensor.samples))
    record = b""
    for key, found in pieces.items():
        info, value_format = key
        if key not in streams:
            streams[key] = FIRST_SENSOR + len(streams)
            channels = [{"label": channel.name, "unit": channel.unit} for channel in info.channels]
            record += _stream_header(
                streams[key], info.name, info.kind, value_format, info.rate_hz, channels, synchronization=_KEEP_STAMPS
            )
        times, values = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        record += _rows_chunk(streams[key], row_of(len(info.channels), VALUE_TYPES[value_format]), times, values)
    return record


class PartWriter:
    """Appends samples, markers and sensors to one XDF file.

    `delay_s` is the headset's own delay, already taken off the sample times but not off the arrival times.
    """

    def __init__(self, path: Path, info: StreamInfo, delay_s: float = 0.0) -> None:
        self.file = AppendFile(path)
        self.n_samples = 0
        self._info = info
        self._row_type = row_of(len(info.channels), "<f4")
        self._marker_streams = {"": MARKERS}
        self._sensor_streams: _SensorStreams = {}
        self._span: tuple[float, float] | None = None
        self._last_boundary = -np.inf
        self._dropped = 0
        channels = [
            {"label": c.name, "type": c.kind.upper(), "unit": "microvolts" if c.unit == "uV" else c.unit, "bad": c.bad}
            | ({"place": {"x": c.place[0], "y": c.place[1]}} if c.place else {})
            for c in info.channels
        ]
        header = MAGIC + encode_chunk(FILE_HEADER, encode_xml({"version": "1.0", "writer": WRITER}))
        header += _stream_header(
            SIGNAL,
            info.name,
            "EEG",
            "float32",
            info.rate_hz,
            channels,
            synchronization=_KEEP_STAMPS,
            acquisition={"simulated": info.simulated, "stamped": info.stamped, "delay_s": delay_s},
        )
        header += _marker_header(MARKERS, f"{WRITER} markers")
        if not info.stamped:
            labels = [{"label": "samples_in_packet"}, {"label": "samples_lost_before"}]
            header += _stream_header(ARRIVALS, f"{WRITER} arrivals", "Timing", "double64", 0, labels)
        self.file.append(header, sync=True)

    def write(self, chunks: Sequence[Chunk], *, sync: bool = False) -> None:
        """Append chunks that have their times, in one call to the system."""
        record, streams = b"", dict(self._marker_streams)
        filled = [chunk for chunk in chunks if len(chunk.samples)]
        n_new = sum(len(chunk.samples) for chunk in filled)
        if filled:
            times = np.concatenate([cast(Array, chunk.times) for chunk in filled])
            if not self._info.stamped:  # first, so that no sample is ever stored without its arrival
                sizes = np.array([(len(chunk.samples), chunk.lost) for chunk in filled])
                sizes[0, 1] += self._dropped
                record += _rows_chunk(ARRIVALS, ARRIVAL_ROW, np.array([chunk.arrival for chunk in filled]), sizes)
            record += _rows_chunk(SIGNAL, self._row_type, times, np.concatenate([chunk.samples for chunk in filled]))
            self._span = (self._span[0] if self._span else float(times[0]), float(times[-1]))
            if times[-1] - self._last_boundary >= _BOUNDARY_EVERY_S:
                record += encode_chunk(BOUNDARY, BOUNDARY_MARK)
                self._last_boundary = times[-1]
        for marker in (marker for chunk in chunks for marker in chunk.markers):
            if marker.origin not in streams:
                streams[marker.origin] = ARRIVALS + len(streams)
                record += _marker_header(streams[marker.origin], marker.origin)
            text = marker.text.encode(errors="replace")
            row = struct.pack("<Bd", 8, marker.time) + encode_length(len(text)) + text
            record += encode_chunk(SAMPLES, encode_length(1) + row, streams[marker.origin])
        sensor_streams = dict(self._sensor_streams)
        record += _sensor_chunks(chunks, sensor_streams)
        if not self.file.append(record, sync=sync, n_samples=n_new):
            self._dropped += n_new
            return
        self._marker_streams, self._sensor_streams = streams, sensor_streams
        if n_new:
            self.n_samples, self._dropped = self.n_samples + n_new, 0

    def close(self) -> None:
        """Write the footer, if there were samples, and close the file."""
        if self._span:
            footer = {"first_timestamp": self._span[0], "last_timestamp": self._span[1], "sample_count": self.n_samples}
            self.file.append(encode_chunk(STREAM_FOOTER, encode_xml(dict(footer)), SIGNAL))
        self.file.close()
