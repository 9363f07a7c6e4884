"""The streams of another recorder's XDF file, as they are stored.

pyxdf is not used: it passes over damage in silence, and does not tell where in the file a sample lay.
"""

import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eeglab_desktop.core.lsl_header import Header, parse_header
from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.xdf.chunks import DAMAGED, Place, chunk_places, damage_warnings
from eeglab_desktop.study.xdf.layout import CLOCK_OFFSET, SAMPLES, STREAM_FOOTER, STREAM_HEADER, VALUE_TYPES


@dataclass
class Stream:
    """One stream's samples, in the pieces in which they were stored, and the measurements of its clock.

    `places` says where in the file each piece lay, which tells roughly when it reached the recorder. Each of `offsets`
    is such a place, a time on the sender's clock, and what to add to that for the recorder's clock.
    """

    header: Header
    stamps: list[Array] = field(default_factory=list)
    values: list[Array] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    last_stamp: float = np.nan

    @property
    def n_samples(self) -> int:
        """The number of samples in all pieces."""
        return sum(len(stamps) for stamps in self.stamps)

    @property
    def sample_places(self) -> Array:
        """Where in the file each sample's piece lay, as (n_samples,)."""
        return np.repeat(self.places, [len(stamps) for stamps in self.stamps])


def read_streams(path: Path) -> tuple[list[Stream], list[str]]:
    """The file's streams, and warnings about what could not be read."""
    streams: dict[int, Stream] = {}
    damaged: list[Place] = []
    with path.open("rb") as file:
        places = list(chunk_places(file))
        for place, following in zip(places, [*places[1:], None], strict=False):
            file.seek(place.start)
            try:
                content = file.read(place.length) if place.tag != DAMAGED else b""
                if following and following.tag == DAMAGED and content.endswith(b"\0") and file.read(1) == b"\0":
                    raise ValueError("a stretch of zeros begins inside the chunk")
                _add_chunk(streams, place, content)
            except (ValueError, LookupError, struct.error):
                damaged.append(place)
                for stream in streams.values():  # a stamp that was left out can no longer be counted on from the last
                    stream.last_stamp = np.nan
        return list(streams.values()), damage_warnings(path.name, damaged, file.seek(0, 2))


def _add_chunk(streams: dict[int, Stream], place: Place, content: bytes) -> None:
    number = int.from_bytes(content[:4], "little")
    if place.tag == STREAM_HEADER:
        if number in streams:
            raise ValueError("a stream is described twice")
        streams[number] = Stream(parse_header(content[4:]))
    elif place.tag == CLOCK_OFFSET:
        time, offset_s = struct.unpack("<dd", content[4:])
        streams[number].offsets.append((place.start, time, offset_s))
    elif place.tag == SAMPLES:
        stream = streams[number]
        stamps, values = _parse_samples(content, stream.header)
        if len(stamps):
            stream.stamps.append(_with_deduced(stamps, stream))
            stream.values.append(values)
            stream.places.append(place.start)
            stream.last_stamp = float(stream.stamps[-1][-1])
    elif not 0 < place.tag <= STREAM_FOOTER or (len(content) != 16 and b"<" not in content[:8]):
        raise ValueError("the chunk is no header, footer or boundary")


def _length_at(content: bytes, offset: int) -> tuple[int, int]:
    """A number of variable width, and the offset after it."""
    if (width := content[offset]) not in (1, 4, 8):
        raise ValueError("a length has no width")
    return int.from_bytes(content[offset + 1 : offset + 1 + width], "little"), offset + 1 + width


def _parse_samples(content: bytes, header: Header) -> tuple[np.ma.MaskedArray, Array]:
    """A chunk's stamps (n_samples,), masked where they were left out, and its values (n_samples, n_channels)."""
    (count, offset), n_channels = _length_at(content, 4), len(header.columns)
    is_text = header.value_format == "string"
    row = np.dtype((VALUE_TYPES["int8" if is_text else header.value_format], (n_channels,)))
    if count * (1 + row.itemsize) > len(content):
        raise ValueError("the chunk is too short for its samples")
    if not is_text and len(content) - offset == count * (9 + row.itemsize):
        rows = np.frombuffer(content, [("width", "u1"), ("stamp", "<f8"), ("values", row)], offset=offset)
        if (rows["width"] == 8).all():
            return np.ma.array(rows["stamp"]), rows["values"]
    stamps, is_left_out, pieces = np.zeros(count), np.ones(count, bool), []
    for sample in range(count):
        if content[offset] == 8:
            stamps[sample], is_left_out[sample] = struct.unpack_from("<d", content, offset + 1)[0], False
        elif content[offset]:
            raise ValueError("a stamp has an impossible width")
        offset += 1 + content[offset]
        for _ in range(n_channels if is_text else 1):
            size, offset = _length_at(content, offset) if is_text else (row.itemsize, offset)
            pieces.append(content[offset : offset + size])
            offset += size
    if offset != len(content):
        raise ValueError("the samples do not fill the chunk")
    values = np.array(pieces, object) if is_text else np.frombuffer(b"".join(pieces), row.base)
    return np.ma.array(stamps, mask=is_left_out), values.reshape(count, n_channels)


def _with_deduced(stamps: np.ma.MaskedArray, stream: Stream) -> Array:
    """A writer may leave out a stamp that is one period after the last."""
    known = np.append(stream.last_stamp, stamps.data)
    rows = np.arange(len(known))
    stamped = np.maximum.accumulate(np.where(np.append(False, np.ma.getmaskarray(stamps)), 0, rows))
    period_s = 1 / stream.header.rate_hz if stream.header.rate_hz else 0.0
    with np.errstate(invalid="ignore"):
        return (known[stamped] + (rows - stamped) * period_s)[1:]
