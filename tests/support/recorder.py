"""A stand-in for BrainVision Recorder's RDA server."""

import socket
import struct

import numpy as np

GUID = bytes([0x8E, 0x45, 0x58, 0x43, 0x96, 0xC9, 0x86, 0x4C, 0xAF, 0x4A, 0x98, 0xBB, 0xF6, 0xC9, 0x14, 0x50])


def message(kind, body=b""):
    return GUID + struct.pack("<II", 24 + len(body), kind) + body


def _layout(names, rate_hz, resolution, encoding):
    numbers = struct.pack(f"<Id{len(names)}d", len(names), 1e6 / rate_hz, *[resolution] * len(names))
    return numbers + "".join(f"{name}\0" for name in names).encode(encoding)


def start(names, rate_hz=500, resolution=0.5):
    return message(1, _layout(names, rate_hz, resolution, "cp1252"))


def info(names, rate_hz=500):
    units = ("µV\0" * len(names)).encode("utf-16-le")
    return message(9, struct.pack("<d", 2.0) + _layout(names, rate_hz, 1.0, "utf-16-le") + units)


def started(names, **details):
    """What PyCorder sends when Monitor is pressed: its set-up, its new state, and the start. Blocks count from 1."""
    return info(names) + message(5, struct.pack("<i", 1)) + start(names, **details)


def data(number, values, markers=(), value_type="<f4"):
    body = struct.pack("<III", number, len(values), len(markers)) + np.asarray(values, value_type).tobytes()
    for row, kind, description in markers:
        words = f"{kind}\0{description}\0".encode()
        body += struct.pack("<IiIi", 16 + len(words), row, 0, -1) + words
    return message(4 if value_type == "<f4" else 2, body)


def impedances(kohm):
    entries = (struct.pack("<ffi", 0, 0, value) + f"{name}\0".encode("utf-16-le") for name, value in kohm.items())
    return message(7, struct.pack("<I", len(kohm)) + b"".join(entries))


class RdaServer:
    def __enter__(self):
        self._server, self.client = socket.create_server(("127.0.0.1", 0)), None
        self._server.settimeout(30)
        self.address = f"rda://127.0.0.1:{self._server.getsockname()[1]}"
        return self

    def accept(self):
        """Drops the client that it has, waits for the next, and greets it as PyCorder does."""
        if self.client:
            self.client.close()
        self.client = self._server.accept()[0]
        self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send(message(100_000, bytes(18)), message(10_000))

    def send(self, *messages):
        self.client.sendall(b"".join(messages))

    def __exit__(self, *_):
        for opened in filter(None, (self.client, self._server)):
            opened.close()
