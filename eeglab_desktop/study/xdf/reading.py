"""Reading a part without loading it whole."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, cast
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sample_times import fit_times, measured_rate, rate_to_use, smooth_stamps
from eeglab_desktop.core.stream import DEVICE, Array, Channel, ChannelKind, Marker, Recording, StreamInfo
from eeglab_desktop.study.xdf.layout import (
    ARRIVAL_ROW,
    ARRIVALS,
    MAGIC,
    MARKERS,
    SAMPLES,
    SIGNAL,
    STREAM_HEADER,
    WRITER,
    row_of,
)

_ROUNDING_S = 1e-7  # a time that names a sample must find that sample, whichever way it was rounded
_LONG_VALUES, _MARGIN_S = 50_000_000, 45.0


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
    """Tell whether this program wrote the XDF file."""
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
        sizes, first_stamps, arrivals, origins = [0], [], [np.empty(0, ARRIVAL_ROW)], {MARKERS: ""}
        for tag, start, length in _whole_chunks(file):
            if tag not in (STREAM_HEADER, SAMPLES):
                continue
            file.seek(start)
            content = file.read(min(length, 18))
            stream = int.from_bytes(content[:4], "little")
            if tag == SAMPLES and stream == SIGNAL:
                n_rows, spare = divmod(length - 9, self._row_type.itemsize)
                if spare:
                    raise ValueError("a chunk holds a part of a sample")
                self._offsets.append(start + 9)
                sizes.append(n_rows)
                first_stamps.append(struct.unpack_from("<d", content, 10)[0])
                continue
            content += file.read(length - len(content))
            if tag == STREAM_HEADER and stream == SIGNAL:
                self.info, self._delay_s = _parse_header(content[4:])
                self._row_type = row_of(len(self.info.channels), "<f4")
            elif tag == STREAM_HEADER and stream > ARRIVALS:
                origins[stream] = ElementTree.fromstring(content[4:]).findtext("name", "")
            elif tag == SAMPLES and stream == ARRIVALS:
                arrivals.append(np.frombuffer(content, ARRIVAL_ROW, offset=9))
            elif tag == SAMPLES and stream in origins:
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
        """The rows from `first` up to `stop`, as (n_samples, n_channels)."""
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
        """Every sample's time in seconds, as (n_samples,)."""
        return self._whole[0]

    @property
    def markers(self) -> tuple[Marker, ...]:
        """All markers of the part."""
        return self._whole[1]

    def read(self, start_time: float = -np.inf, end_time: float = np.inf) -> Recording:
        """The samples and markers between two times, in seconds on the session's clock."""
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
            (float(x), float(node.findtext("place/y", ""))) if (x := node.findtext("place/x")) else None,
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
