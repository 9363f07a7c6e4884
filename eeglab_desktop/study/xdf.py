"""One part of a session as an XDF file: written append-only, read without loading it whole.

A part holds the signal, the markers and, for sources without timestamps, when each packet arrived.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, cast
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import AppendFile
from eeglab_desktop.core.sample_times import fit_times, measured_rate, rate_to_use, smooth_stamps
from eeglab_desktop.core.stream import DEVICE, Array, Channel, ChannelKind, Chunk, Marker, Recording, StreamInfo

MAGIC = b"XDF:"
WRITER = "eeglab-desktop"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_SIGNAL, _MARKERS, _ARRIVALS = 1, 2, 3  # markers of other origins get the numbers after these
_BOUNDARY_MARK = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
_BOUNDARY_EVERY_S = 10.0
_ROUNDING_S = 1e-7  # a time that names a sample must find that sample, whichever way it was rounded
_LONG_VALUES, _MARGIN_S = 50_000_000, 45.0
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _row_type(n_channels: int, value_type: str) -> np.dtype:
    return np.dtype([("stamp_size", "u1"), ("time", "<f8"), ("values", value_type, (n_channels,))])


_ARRIVAL_ROW = _row_type(2, "<f8")


def _length(value: int) -> bytes:
    return struct.pack("<BI", 4, value)


def _chunk(tag: int, content: bytes, stream: int | None = None) -> bytes:
    content = content if stream is None else struct.pack("<I", stream) + content
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _rows_chunk(stream: int, row_type: np.dtype, times: Array, values: Array) -> bytes:
    rows = np.empty(len(times), row_type)
    rows["stamp_size"], rows["time"], rows["values"] = 8, times, values
    return _chunk(_SAMPLES, _length(len(rows)) + rows.tobytes(), stream)


def _xml(fields: dict[str, object]) -> bytes:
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
    header = _chunk(_STREAM_HEADER, _xml({**fields, "channel_format": value_format, "desc": description}), stream)
    # Everything is on one clock already; readers warn about a stream that does not say so.
    return header + _chunk(_CLOCK_OFFSET, struct.pack("<dd", 0, 0), stream)


def _marker_header(stream: int, name: str) -> bytes:
    return _stream_header(stream, name, "Markers", "string", 0, [{"label": "text"}])


class PartWriter:
    """`delay_s` is the headset's own delay, already taken off the sample times but not off the arrival times."""

    def __init__(self, path: Path, info: StreamInfo, delay_s: float = 0.0) -> None:
        self.file = AppendFile(path)
        self.n_samples = 0
        self._info = info
        self._row_type = _row_type(len(info.channels), "<f4")
        self._marker_streams = {"": _MARKERS}
        self._span: tuple[float, float] | None = None
        self._last_boundary = -np.inf
        self._dropped = 0
        channels = [
            {"label": c.name, "type": c.kind.upper(), "unit": "microvolts" if c.unit == "uV" else c.unit, "bad": c.bad}
            for c in info.channels
        ]
        header = MAGIC + _chunk(_FILE_HEADER, _xml({"version": "1.0", "writer": WRITER}))
        header += _stream_header(
            _SIGNAL,
            info.name,
            "EEG",
            "float32",
            info.rate_hz,
            channels,
            synchronization={"can_drop_samples": True},  # or readers smooth short gaps away
            acquisition={"simulated": info.simulated, "stamped": info.stamped, "delay_s": delay_s},
        )
        header += _marker_header(_MARKERS, f"{WRITER} markers")
        if not info.stamped:
            labels = [{"label": "samples_in_packet"}, {"label": "samples_lost_before"}]
            header += _stream_header(_ARRIVALS, f"{WRITER} arrivals", "Timing", "double64", 0, labels)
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
                record += _rows_chunk(_ARRIVALS, _ARRIVAL_ROW, np.array([chunk.arrival for chunk in filled]), sizes)
            record += _rows_chunk(_SIGNAL, self._row_type, times, np.concatenate([chunk.samples for chunk in filled]))
            self._span = (self._span[0] if self._span else float(times[0]), float(times[-1]))
            if times[-1] - self._last_boundary >= _BOUNDARY_EVERY_S:
                record += _chunk(_BOUNDARY, _BOUNDARY_MARK)
                self._last_boundary = times[-1]
        for marker in (marker for chunk in chunks for marker in chunk.markers):
            if marker.origin not in streams:
                streams[marker.origin] = _ARRIVALS + len(streams)
                record += _marker_header(streams[marker.origin], marker.origin)
            text = marker.text.encode(errors="replace")
            row = struct.pack("<Bd", 8, marker.time) + _length(len(text)) + text
            record += _chunk(_SAMPLES, _length(1) + row, streams[marker.origin])
        if not self.file.append(record, sync=sync):
            self._dropped += n_new
            return
        self._marker_streams = streams
        if n_new:
            self.n_samples, self._dropped = self.n_samples + n_new, 0

    def close(self) -> None:
        if self._span:
            footer = {"first_timestamp": self._span[0], "last_timestamp": self._span[1], "sample_count": self.n_samples}
            self.file.append(_chunk(_STREAM_FOOTER, _xml(dict(footer)), _SIGNAL))
        self.file.close()


def _whole_chunks(file: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """The tag, content offset and content size of each chunk, up to the first torn one."""
    size = file.seek(0, 2)
    offset = len(MAGIC)
    while offset < size:
        file.seek(offset)
        head = file.read(11)
        if head[0] not in (1, 4, 8):
            return
        start = offset + 1 + head[0] + 2
        length = int.from_bytes(head[1 : 1 + head[0]], "little") - 2
        if length < 0 or start + length > size:
            return
        yield int.from_bytes(head[1 + head[0] : 3 + head[0]], "little"), start, length
        offset = start + length


def whole_length(path: Path) -> int:
    """How many bytes of any XDF file are complete chunks."""
    with path.open("rb") as file:
        return max((start + length for _, start, length in _whole_chunks(file)), default=len(MAGIC))


def is_part(path: Path) -> bool:
    with path.open("rb") as file:
        return f"<writer>{WRITER}</writer>".encode() in file.read(200)


class Part:
    """A part's markers and the places of its chunks. Samples and their times stay on disk until they are asked for.

    Times are fitted to the whole part; in a long one, to the stretch that is read and 45 s on either side.
    """

    info: StreamInfo
    n_samples: int
    _row_type: np.dtype

    def __init__(self, path: Path) -> None:
        self.path = path
        self._offsets: list[int] = []
        self._markers: list[Marker] = []
        try:
            with path.open("rb") as file:
                self._scan(file)
            self._stated_hz = self.info.rate_hz
        except (ValueError, TypeError, AttributeError, struct.error, ElementTree.ParseError) as error:
            raise UserError(f"{path} is damaged ({error}). Restore it from a copy.") from error
        self._is_long = self.n_samples * len(self.info.channels) > _LONG_VALUES
        if self.n_samples > 10 * self._stated_hz:
            self.info = replace(self.info, rate_hz=rate_to_use(self._stated_hz, self._measured_rate()))

    def _scan(self, file: BinaryIO) -> None:
        sizes, first_stamps, arrivals, origins = [0], [], [np.empty(0, _ARRIVAL_ROW)], {_MARKERS: ""}
        for tag, start, length in _whole_chunks(file):
            if tag not in (_STREAM_HEADER, _SAMPLES):
                continue
            file.seek(start)
            content = file.read(min(length, 18))
            stream = int.from_bytes(content[:4], "little")
            if tag == _SAMPLES and stream == _SIGNAL:
                n_rows, spare = divmod(length - 9, self._row_type.itemsize)
                if spare:
                    raise ValueError("a chunk holds a part of a sample")
                self._offsets.append(start + 9)
                sizes.append(n_rows)
                first_stamps.append(struct.unpack_from("<d", content, 10)[0])
                continue
            content += file.read(length - len(content))
            if tag == _STREAM_HEADER and stream == _SIGNAL:
                self.info, self._delay_s = _parse_header(content[4:])
                self._row_type = _row_type(len(self.info.channels), "<f4")
            elif tag == _STREAM_HEADER and stream > _ARRIVALS:
                origins[stream] = ElementTree.fromstring(content[4:]).findtext("name", "")
            elif tag == _SAMPLES and stream == _ARRIVALS:
                arrivals.append(np.frombuffer(content, _ARRIVAL_ROW, offset=9))
            elif tag == _SAMPLES and stream in origins:
                (time,) = struct.unpack_from("<d", content, 10)
                self._markers.append(Marker(time, content[23:].decode(errors="replace"), origins[stream]))
        self._first_rows, self._first_stamps = np.cumsum(sizes), np.array(first_stamps)
        self._packets, self.n_samples = np.concatenate(arrivals), int(self._first_rows[-1])
        self._packet_stops = np.cumsum(self._packets["values"][:, 0]).astype(np.int64)

    def _measured_rate(self) -> float | None:
        if not self._is_long or len(self._first_stamps) < 64:
            return measured_rate(self.times)
        rates_hz = np.diff(self._first_rows[:-1:8]) / np.maximum(np.diff(self._first_stamps[::8]), 1e-9)
        return float(np.median(rates_hz))

    def _column(self, field: str, first: int, stop: int) -> Array:
        found = np.empty((stop - first, *self._row_type[field].shape), self._row_type[field].base)
        with self.path.open("rb", buffering=0) as file:
            row = first
            while row < stop:
                index = int(np.searchsorted(self._first_rows, row, "right")) - 1
                count = min(stop, int(self._first_rows[index + 1])) - row
                file.seek(self._offsets[index] + (row - int(self._first_rows[index])) * self._row_type.itemsize)
                found[row - first : row - first + count] = np.fromfile(file, self._row_type, count)[field]
                row += count
        return found

    def samples(self, first: int, stop: int) -> Array:
        return self._column("values", first, stop)

    def _fit(self, first: int, stop: int) -> tuple[Array, tuple[Marker, ...]]:
        """These rows' times, and the markers with the device's own moved along with their samples."""
        stamps = self._column("time", first, stop)
        if len(self._packets) and len(stamps):
            begin, end = np.searchsorted(self._packet_stops, [first + 1, stop])
            skipped = first - (self._packet_stops[begin - 1] if begin else 0)
            times = _refit(self._packets[begin : end + 1], self._stated_hz)[skipped:][: len(stamps)] - self._delay_s
        else:
            times = smooth_stamps(stamps, self._stated_hz)
        earliest, latest = stamps[0] if first else -np.inf, stamps[-1] if stop < self.n_samples else np.inf
        return times, tuple(
            replace(marker, time=float(np.interp(marker.time, stamps, times))) if marker.origin == DEVICE else marker
            for marker in self._markers
            if earliest <= marker.time <= latest
        )

    @cached_property
    def _whole(self) -> tuple[Array, tuple[Marker, ...]]:
        return self._fit(0, self.n_samples)

    @property
    def times(self) -> Array:
        return self._whole[0]

    @property
    def markers(self) -> tuple[Marker, ...]:
        return self._whole[1]

    def read(self, start_time: float = -np.inf, end_time: float = np.inf) -> Recording:
        if self._is_long:
            before, after = np.searchsorted(self._first_stamps, [start_time - _MARGIN_S, end_time + _MARGIN_S])
            offset = int(self._first_rows[max(0, before - 1)])
            times, markers = self._fit(offset, int(self._first_rows[max(1, after)]))
        else:
            offset, (times, markers) = 0, self._whole
        first, last = (int(row) for row in np.searchsorted(times, [start_time - _ROUNDING_S, end_time - _ROUNDING_S]))
        inside = tuple(marker for marker in markers if start_time <= marker.time < end_time)
        return Recording(self.info, self.samples(offset + first, offset + last), times[first:last], inside)


def _parse_header(content: bytes) -> tuple[StreamInfo, float]:
    root = ElementTree.fromstring(content)
    channels = tuple(
        Channel(
            node.findtext("label", ""),
            cast(ChannelKind, node.findtext("type", "").lower()),
            node.findtext("unit", "").replace("microvolts", "uV"),
            node.findtext("bad") == "true",
        )
        for node in root.iterfind("desc/channels/channel")
    )
    info = StreamInfo(
        root.findtext("name", ""),
        channels,
        float(root.findtext("nominal_srate", "")),
        stamped=root.findtext("desc/acquisition/stamped") == "true",
        simulated=root.findtext("desc/acquisition/simulated") == "true",
    )
    return info, float(root.findtext("desc/acquisition/delay_s", ""))


def _refit(packets: Array, rate_hz: float) -> Array:
    """Sample times from all arrivals, later ones included, which the live fit could not know."""
    sizes, lost = packets["values"].astype(np.int64).T
    sample_counts = np.arange(sizes.sum()) + np.repeat(np.cumsum(lost), sizes)
    return fit_times(sample_counts[np.cumsum(sizes) - 1], packets["time"], sample_counts, rate_hz)
