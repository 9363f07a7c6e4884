"""The messages of Brain Products' Remote Data Access. Every parser raises ValueError on a malformed one."""

import struct
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import MOST_CHANNELS, Array

GUID = bytes.fromhex("8E45584396C9864CAF4A98BBF6C91450")
START, DATA_16, STOP, DATA_32, IMPEDANCES, INFO = 1, 2, 3, 4, 7, 9
LARGEST_MESSAGE = 16 * 2**20
_HEADER = struct.Struct("<16sII")


@dataclass(frozen=True)
class Layout:
    """The channels and sampling rate of an RDA stream, with each channel's microvolts per count."""

    labels: tuple[str, ...]
    rate_hz: float
    resolutions_uv: tuple[float, ...]


@dataclass(frozen=True)
class Block:
    """One numbered block of samples (n_samples, n_channels), with its triggers as (row, text)."""

    number: int
    samples_uv: Array
    triggers: tuple[tuple[int, str], ...]


def take_message(buffer: bytearray) -> tuple[int, bytes] | None:
    """Remove the first message from the buffer and return its type and body; None until it is whole."""
    if not GUID.startswith(buffer[: len(GUID)]):
        raise ValueError("not an RDA message")
    if len(buffer) < _HEADER.size:
        return None
    _, size, kind = _HEADER.unpack_from(buffer)
    if not _HEADER.size <= size <= LARGEST_MESSAGE:
        raise ValueError("impossible size")
    if len(buffer) < size:
        return None
    body = bytes(buffer[_HEADER.size : size])
    del buffer[:size]
    return kind, body


def _unpack(layout: str, body: bytes, offset: int = 0) -> tuple:
    try:
        return struct.unpack_from(layout, body, offset)
    except struct.error as error:
        raise ValueError("cut short") from error


def parse_layout(kind: int, body: bytes) -> Layout:
    """From a start message, or from an info message, which has a version first and its names in UTF-16."""
    body, encoding = (body, "cp1252") if kind == START else (body[8:], "utf-16-le")
    n_channels, interval_us = _unpack("<Id", body)
    if not (0 < n_channels <= MOST_CHANNELS and 10 <= interval_us <= 1e5):
        raise ValueError("impossible layout")
    resolutions = _unpack(f"<{n_channels}d", body, 12)
    labels = body[12 + 8 * n_channels :].decode(encoding, "replace").split("\0")[:n_channels]
    if len(labels) < n_channels or not all(0 < resolution < 1e9 for resolution in resolutions):
        raise ValueError("impossible channels")
    return Layout(tuple(labels), round(1e6 / interval_us, 6), resolutions)


def parse_block(kind: int, body: bytes, layout: Layout) -> Block:
    """Parse a data message into samples in microvolts and triggers."""
    number, n_points, n_markers = _unpack("<III", body)
    values = np.frombuffer(body, "<f4" if kind == DATA_32 else "<i2", n_points * len(layout.labels), 12)
    offset, triggers = 12 + values.nbytes, []
    for _ in range(n_markers):
        size, row, _, _ = _unpack("<IiIi", body, offset)
        if not 16 <= size <= len(body) - offset:
            raise ValueError("impossible marker")
        words = body[offset + 16 : offset + size].decode(errors="replace").split("\0")[:2]
        triggers.append((row, "/".join(filter(None, words))))
        offset += size
    with np.errstate(over="ignore", invalid="ignore"):
        samples_uv = values.reshape(n_points, len(layout.labels)) * np.array(layout.resolutions_uv, np.float32)
    return Block(number, samples_uv, tuple(triggers))


def parse_impedances(body: bytes) -> dict[str, float]:
    """kOhm by electrode; negative where there is no reading."""
    (count,), offset, found = _unpack("<I", body), 4, {}
    if count > 2 * MOST_CHANNELS:
        raise ValueError("impossible count")
    for _ in range(count):
        _, _, kohm = _unpack("<ffi", body, offset)
        name = body[offset + 12 : offset + 12 + 512]
        length = next((index for index in range(0, len(name), 2) if name[index : index + 2] == b"\0\0"), None)
        if length is None:
            raise ValueError("a name has no end")
        # A bipolar channel comes as NAME+ and NAME-.
        found[name[:length].decode("utf-16-le", "replace").removesuffix("+")] = float(kohm)
        offset += 12 + length + 2
    return found
