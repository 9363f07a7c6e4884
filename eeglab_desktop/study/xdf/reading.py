"""Reading a part without loading it whole."""

import bisect
import contextlib
import struct
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Literal, cast, get_args
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.core.bad_stamps import MendedStamps
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sample_times import fit_times, rate_of, rate_to_use, times_from_stamps
from eeglab_desktop.core.signal_checks import rate_warnings, stamp_warnings
from eeglab_desktop.core.stream import DEVICE, GAP_S, Array, Channel, ChannelKind, Marker, Recording, StreamInfo
from eeglab_desktop.study.xdf.chunks import DAMAGED, Place, chunk_places, damage_warnings, is_own
from eeglab_desktop.study.xdf.layout import (
    ARRIVAL_ROW,
    ARRIVALS,
    FIRST_SENSOR,
    MARKERS,
    SAMPLES,
    SIGNAL,
    STREAM_FOOTER,
    STREAM_HEADER,
    row_of,
)
from eeglab_desktop.study.xdf.torn import open_whole

_ROUNDING_S = 1e-7  # a time that names a sample must find that sample, whichever way it was rounded
_MOST_STREAMS = 2**20  # a higher number is damage
_LONG_VALUES, _MARGIN_S = 50_000_000, 45.0


def is_part(path: Path) -> bool:
    """Tell whether this program wrote the XDF file."""
    with path.open("rb") as file:
        return is_own(file)


class Part:
    """A part's markers and the places of its chunks. Samples and their times stay on disk until they are asked for.

    Times are fitted to the whole part; in a long one, to the stretch that is read and 45 s on either side.
    What is damaged is passed over, and each stretch that is read carries a warning about it.
    `corrected_times` moves our own markers, by their first two words, as in `trial_start/3`. Where many begin alike,
    `delays` holds some times, and by how much a marker at each is to be moved.
    """

    info: StreamInfo
    n_samples: int
    _row_type: np.dtype

    def __init__(self, path: Path, *, check_rate: bool = True) -> None:
        """Without `check_rate`, which takes most of the time, the stated rate stands. That will do to find damage."""
        self.path = path
        self.corrected_times: dict[str, float] = {}
        self.delays: dict[str, tuple[Array, tuple[float, ...]]] = {}
        self._offsets: list[int] = []
        self._markers: list[Marker] = []
        self._has_damaged_rows = False
        try:
            with open_whole(path) as file:
                self._scan(file)
            self._stated_hz = self.info.rate_hz
        except (ValueError, TypeError, AttributeError, LookupError, struct.error, ElementTree.ParseError) as error:
            raise UserError(f"{path} is damaged where it describes its signal. Restore it from a copy.") from error
        self._is_long = self.n_samples * len(self.info.channels) > _LONG_VALUES
        self.info = replace(self.info, rate_hz=self._true_rate() if check_rate else self._stated_hz)
        self._warnings = rate_warnings(self._stated_hz, None, self.info.rate_hz)

    def _scan(self, file: BinaryIO) -> None:
        sizes, first_stamps, arrivals, origins = [0], [], [np.empty(0, ARRIVAL_ROW)], {MARKERS: ""}
        damaged, size = [], file.seek(0, 2)
        for place in chunk_places(file):
            tag, start, length = place
            if tag == DAMAGED and start + length < size and sizes[-1]:  # it may have begun in the rows before
                is_adjacent = self._offsets[-1] + sizes[-1] * self._row_type.itemsize == start
                sizes[-1] = self._count_rows_before_damage(file, sizes[-1]) if is_adjacent else sizes[-1]
            if tag not in (STREAM_HEADER, SAMPLES):
                damaged += [] if 0 < tag <= STREAM_FOOTER else [place]
                continue
            file.seek(start)
            content = file.read(min(length, 18))
            stream = int.from_bytes(content[:4], "little")
            if FIRST_SENSOR <= stream < _MOST_STREAMS:  # `read_sensors` reads these
                continue
            if tag == SAMPLES and stream == SIGNAL and _holds_rows(content, length, self._row_type):
                self._offsets.append(start + 9)
                sizes.append((length - 9) // self._row_type.itemsize)
                first_stamps.append(struct.unpack_from("<d", content, 10)[0])
                continue
            content += file.read(length - len(content))
            if tag == STREAM_HEADER and stream == SIGNAL:
                self.info, self._delay_s = _parse_header(content[4:])
                self._row_type = row_of(len(self.info.channels), "<f4")
            elif tag == STREAM_HEADER and stream > ARRIVALS:
                with contextlib.suppress(ElementTree.ParseError):  # its markers then count as damage
                    origins[stream] = ElementTree.fromstring(content[4:]).findtext("name", "")
            elif tag == SAMPLES and stream == ARRIVALS and _holds_rows(content, length, ARRIVAL_ROW):
                arrivals.append(np.frombuffer(content, ARRIVAL_ROW, offset=9))
            elif tag == SAMPLES and stream in origins and (marker := _parse_marker(content, origins[stream])):
                self._markers.append(marker)
            elif tag == SAMPLES or content[4:5] != b"<":
                damaged.append(place)
        if n_zeroed := self._count_zeroed_rows(file, sizes[-1]):
            sizes[-1] -= n_zeroed
            zeros_start = self._offsets[-1] + sizes[-1] * self._row_type.itemsize
            damaged = [place for place in damaged if place.start < zeros_start]
            damaged.append(Place(DAMAGED, zeros_start, size - zeros_start))
        trimmed_size = self.path.stat().st_size  # an end that was moved to the `.torn` file is no news
        news = [place for place in damaged if place.start < trimmed_size or place.start + place.length < size]
        self._damage = damage_warnings(self.path.name, news, size)
        self._first_rows, self._first_stamps = np.cumsum(sizes), np.array(first_stamps)
        self._packets, self.n_samples = np.concatenate(arrivals), int(self._first_rows[-1])
        # Arrivals are matched to samples by counting, which a hole in either would upset. The stored times then stand.
        has_hole = bool(self._offsets) and any(place.start < self._offsets[-1] for place in damaged)
        self._packets = self._packets[: 0 if has_hole else _count_sound_packets(self._packets, self.n_samples)]
        self._packet_stops = np.cumsum(self._packets["values"][:, 0]).astype(np.int64)

    def _count_rows_before_damage(self, file: BinaryIO, n_rows: int) -> int:
        """How many of the last chunk's rows are surely whole. Bytes that have shifted can look like a row's first."""
        file.seek(self._offsets[-1])
        rows = np.frombuffer(file.read(n_rows * self._row_type.itemsize), self._row_type)
        with np.errstate(invalid="ignore", over="ignore"):
            follows = np.abs(np.diff(rows["time"], prepend=rows["time"][0])) < _MARGIN_S
        return max(0, int(np.argmin(np.append(follows & (rows["stamp_size"] == 8), False))) - 1)

    def _count_zeroed_rows(self, file: BinaryIO, n_rows: int) -> int:
        """How many of the last chunk's rows a power cut has left as zeros, wholly or in part."""
        if not n_rows:
            return 0
        file.seek(self._offsets[-1])
        size = n_rows * self._row_type.itemsize
        content = file.read(size + 1)
        n_zeros = size - len(content.rstrip(b"\0"))
        # True values may be zero too, but a row's first byte never is, nor that of the next chunk.
        is_cut = n_zeros >= self._row_type.itemsize or (n_zeros > 0 and len(content) > size)
        return -(-n_zeros // self._row_type.itemsize) if is_cut else 0

    def _true_rate(self) -> float:
        if not self._is_long or len(self._first_stamps) < 64:
            return rate_of(self.times, self._stated_hz)
        rates_hz = np.diff(self._first_rows[:-1:8]) / np.maximum(np.diff(self._first_stamps[::8]), 1e-9)
        return rate_to_use(self._stated_hz, float(np.nanmedian(rates_hz)))

    def _column(self, field: str, first: int, stop: int, order: Literal["C", "F"] = "C") -> Array:
        found = np.empty((stop - first, *self._row_type[field].shape), self._row_type[field].base, order)
        with open_whole(self.path) as file:
            row = first
            while row < stop:
                index = int(np.searchsorted(self._first_rows, row, "right")) - 1
                count = min(stop, int(self._first_rows[index + 1])) - row
                skipped = row - int(self._first_rows[index])
                found[row - first : row - first + count] = self._rows_of(file, index, skipped, count)[field]
                row += count
        return found

    def _rows_of(self, file: BinaryIO, chunk: int, skipped: int = 0, count: int | None = None) -> Array:
        """A chunk's rows, or some. Two on each side of damage go too: it may begin mid-row, or mimic a row's start."""
        n_rows = int(self._first_rows[chunk + 1] - self._first_rows[chunk])
        count = n_rows if count is None else count
        first, stop = max(0, skipped - 2), min(n_rows, skipped + count + 2)
        file.seek(self._offsets[chunk] + first * self._row_type.itemsize)
        rows = np.frombuffer(file.read((stop - first) * self._row_type.itemsize), self._row_type)
        if (is_damaged := rows["stamp_size"] != 8).any():
            rows, self._has_damaged_rows = rows.copy(), True
            is_near = np.convolve(is_damaged, np.ones(5))[2:-2] > 0
            rows["values"][is_near], rows["stamp_size"][is_near] = np.nan, 0
            rows["time"][is_damaged] = np.nan
        return rows[skipped - first :][:count]

    def whole_rows(self, file: BinaryIO, start: int) -> Array:
        """The undamaged rows, as they are stored, of the signal's chunk whose content begins at byte `start`."""
        chunk = bisect.bisect_left(self._offsets, start)
        if self._offsets[chunk : chunk + 1] != [start + 9]:
            return np.empty(0, self._row_type)
        rows = self._rows_of(file, chunk)
        return rows[rows["stamp_size"] == 8]

    def count_whole_samples(self) -> int:
        """How many samples are not damaged. The part is read through for this."""
        return int((self._column("stamp_size", 0, self.n_samples) == 8).sum())

    def samples(self, first: int, stop: int) -> Array:
        """The rows from `first` up to `stop`, as (n_samples, n_channels)."""
        return self._column("values", first, stop)

    def _fit(self, first: int, stop: int) -> tuple[Array, tuple[Marker, ...], list[str]]:
        """These rows' times, the markers with the device's own moved along with their samples, and what was mended."""
        stamps = self._column("time", first, stop)
        if len(self._packets) and len(stamps):
            begin, end = np.searchsorted(self._packet_stops, [first + 1, stop])
            skipped = first - (self._packet_stops[begin - 1] if begin else 0)
            times = _refit(self._packets[begin : end + 1], self._stated_hz)[skipped:][: len(stamps)] - self._delay_s
            mended = MendedStamps(np.where(np.abs(stamps - times) < _MARGIN_S, stamps, times), np.zeros(0, int))
        else:
            times, mended = times_from_stamps(stamps, self._stated_hz)
        stamps = mended.stamps
        earliest, latest = stamps[0] if first else -np.inf, stamps[-1] if stop < self.n_samples else np.inf
        markers = tuple(
            replace(marker, time=float(np.interp(marker.time, stamps, times))) if marker.origin == DEVICE else marker
            for marker in self._markers
            if earliest <= marker.time <= latest and (len(stamps) or marker.origin != DEVICE)
        )
        return times, markers, stamp_warnings(mended, times - times[:1])

    def _corrected(self, marker: Marker) -> Marker:
        words = "" if marker.origin else "/".join(marker.text.split("/")[:2])
        if words in self.delays:
            return replace(marker, time=marker.time + float(np.interp(marker.time, *self.delays[words])))
        time = self.corrected_times.get(words)
        return marker if time is None else replace(marker, time=time)

    @cached_property
    def _whole(self) -> tuple[Array, tuple[Marker, ...], list[str]]:
        return self._fit(0, self.n_samples)

    @property
    def times(self) -> Array:
        """Every sample's time in seconds, as (n_samples,)."""
        return self._whole[0]

    @property
    def markers(self) -> tuple[Marker, ...]:
        """All markers of the part."""
        return tuple(map(self._corrected, self._whole[1]))

    @property
    def own_markers(self) -> list[Marker]:
        """The markers that this program set, as they were sent, for which no times need to be fitted."""
        return [marker for marker in self._markers if not marker.origin]

    def marker_times(self, origin: str) -> list[float]:
        """The stored times of the markers from one origin."""
        return [marker.time for marker in self._markers if marker.origin == origin]

    def last_stamp(self) -> float:
        """The time that is stored with the last sample."""
        return float(self._column("time", self.n_samples - 1, self.n_samples)[0]) if self.n_samples else -np.inf

    @property
    def damage(self) -> list[str]:
        """What is damaged in the file. In a long part, damage inside a chunk shows only once that is read."""
        rows = f"{self.path.name} is damaged: some samples cannot be read, and count as missing."
        return self._damage + ([rows] if self._has_damaged_rows else [])

    def find_damage(self) -> list[str]:
        """All that is damaged. The part is read through for this."""
        self._column("stamp_size", 0, self.n_samples)
        return self.damage

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is damaged in the part, or was mended. A long part's bad stamps show only when they are read."""
        return (*self.damage, *self._warnings, *([] if self._is_long else self._whole[2]))

    def read(self, start_time: float = -np.inf, end_time: float = np.inf, order: Literal["C", "F"] = "C") -> Recording:
        """The samples and markers between two times, in seconds on the session's clock.

        In the `order` "F", each channel's samples lie together in memory.
        """
        if self._is_long:
            before, after = np.searchsorted(self._first_stamps, [start_time - _MARGIN_S, end_time + _MARGIN_S])
            offset = int(self._first_rows[max(0, before - 1)])
            times, markers, warnings = self._fit(offset, int(self._first_rows[max(1, after)]))
        else:
            offset, (times, markers, warnings) = 0, self._whole
        first, last = (int(row) for row in np.searchsorted(times, [start_time - _ROUNDING_S, end_time - _ROUNDING_S]))
        corrected = map(self._corrected, markers) if self.delays or self.corrected_times else markers
        inside = tuple(marker for marker in corrected if start_time <= marker.time < end_time)
        samples = self._column("values", offset + first, offset + last, order)
        recording = Recording(self.info, samples, times[first:last], inside)
        return recording.with_warnings(*self.damage, *self._warnings, *warnings)


def _holds_rows(head: bytes, length: int, row_type: np.dtype) -> bool:
    """Whether a chunk that begins with `head` is as long as the number of rows that it states."""
    return length > 9 and int.from_bytes(head[5:9], "little") * row_type.itemsize == length - 9


def _parse_marker(content: bytes, origin: str) -> Marker | None:
    if len(content) < 23 or content[18] != 4 or int.from_bytes(content[19:23], "little") != len(content) - 23:
        return None
    (time,) = struct.unpack_from("<d", content, 10)
    return Marker(time, content[23:].decode(errors="replace"), origin) if np.isfinite(time) else None


def _count_sound_packets(packets: Array, n_samples: int) -> int:
    """How many arrivals cover the samples; none, if any of those is damaged."""
    sizes, lost = packets["values"].T
    with np.errstate(invalid="ignore", over="ignore"):
        n_needed = int(np.searchsorted(np.cumsum(sizes), n_samples)) + 1
        is_sound = (sizes >= 1) & (sizes < 2**24) & (sizes % 1 == 0) & (lost >= 0) & (lost < 2**32) & (lost % 1 == 0)
        is_sound &= (np.abs(packets["time"]) < 1e10) & (np.diff(packets["time"], prepend=-np.inf) > -GAP_S)
    return n_needed if n_needed <= len(packets) and is_sound[:n_needed].all() else 0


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
    is_sound = all(channel.kind in get_args(ChannelKind) for channel in channels)
    if not (channels and is_sound and 0 < info.rate_hz < 1e7):
        raise ValueError("the header is impossible")
    return info, float(root.findtext("desc/acquisition/delay_s", ""))


def _refit(packets: Array, rate_hz: float) -> Array:
    """Sample times from all arrivals, later ones included, which the live fit could not know."""
    sizes, lost = packets["values"].astype(np.int64).T
    sample_counts = np.arange(sizes.sum()) + np.repeat(np.cumsum(lost), sizes)
    return fit_times(sample_counts[np.cumsum(sizes) - 1], packets["time"], sample_counts, rate_hz)
