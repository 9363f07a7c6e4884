"""OSC packets from one sender, over UDP or over MuseIO's length-prefixed TCP."""

import contextlib
import errno
import select
import socket
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.system.sockets import prepare_for_stalls, receive_datagram

LARGEST_PACKET = 2**16
_MOST_AT_ONCE, _MOST_BYTES_AT_ONCE = 2**17, 2**24  # enough for all that waited through a stall
_MOST_HELD = 2**15
_HANDOVER_S = 0.3
_DEEPEST_BUNDLE = 8


@dataclass(frozen=True)
class Packet:
    """One OSC packet, with its arrival time in seconds and its sender's host and port.

    Unless `is_stamped` by the system, the arrival is when it was read. `dropped` counts the packets, of any kind and
    sender, for which the system had no room just before this one.
    """

    content: bytes
    arrival: float
    sender: tuple[str, int]
    is_stamped: bool = False
    dropped: int = 0


def messages_in(content: bytes, depth: int = 0) -> Iterator[bytes]:
    """The messages of a packet, in order. A bundle's date is ignored: a phone's clock must not hold EEG back."""
    if not content.startswith(b"#bundle\0"):
        yield content
        return
    offset = 16
    while offset < len(content):
        size = int.from_bytes(content[offset : offset + 4], "big")
        if depth >= _DEEPEST_BUNDLE or offset + 4 + size > len(content):
            raise ValueError("malformed bundle")
        yield from messages_in(content[offset + 4 : offset + 4 + size], depth + 1)
        offset += 4 + size


class OscListener:
    """Listens for UDP and, where the port is free for it, for TCP, which is MuseIO's default."""

    def __init__(self, host: str, port: int, clock: Clock) -> None:
        self._clock = clock
        self._streams: dict[socket.socket, tuple[tuple[str, int], bytearray]] = {}
        self._udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._udp.bind((host, port))
        except (OSError, UnicodeError, TypeError) as error:
            self._udp.close()
            if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
                raise UserError(
                    f"UDP port {port} is in use or reserved. Close the other program that listens there (MuseLab, or a "
                    "second copy of this one), or choose another port both here and in the sender."
                ) from error
            raise UserError(
                f"{host} is not an address of this computer. Use 127.0.0.1, or its network address."
            ) from error
        self._udp.setblocking(False)
        prepare_for_stalls(self._udp)
        self._last_arrival, self._n_dropped = clock.now(), 0
        self._servers: list[socket.socket] = []
        with contextlib.suppress(OSError):  # macOS keeps TCP port 5000 for itself
            self._servers.append(socket.create_server((host, port)))
            self._servers[0].setblocking(False)

    @property
    def has_connection(self) -> bool:
        """Whether a sender is connected by TCP."""
        return bool(self._streams)

    def receive(self, timeout_s: float) -> list[Packet]:
        """The packets that have arrived, after waiting up to `timeout_s` for any."""
        packets: list[Packet] = []
        for ready in select.select([self._udp, *self._servers, *self._streams], [], [], timeout_s)[0]:
            with contextlib.suppress(OSError):  # nothing more to read, or Windows reporting an old failed send
                if ready is self._udp:
                    n_bytes = 0
                    while len(packets) < _MOST_AT_ONCE and n_bytes < _MOST_BYTES_AT_ONCE:
                        packets.append(self._read_datagram())
                        n_bytes += len(packets[-1].content)
                elif ready in self._servers:
                    connection, sender = ready.accept()
                    connection.setblocking(False)
                    self._streams[connection] = (sender, bytearray())
                    if len(self._streams) > 8:
                        self._drop(next(iter(self._streams)))
                elif ready in self._streams:
                    packets += self._read_stream(ready)
        return packets

    def _read_datagram(self) -> Packet:
        datagram = receive_datagram(self._udp, LARGEST_PACKET)
        unix_now = time.time()  # first, so that a pause between the two clocks can only make a packet seem late
        arrival = now = self._clock.now()
        if datagram.unix_time is not None:  # the limits hold when the computer's date is set meanwhile
            arrival = min(now, max(self._last_arrival, now - (unix_now - datagram.unix_time)))
        dropped = max(0, datagram.n_dropped - self._n_dropped)
        self._last_arrival, self._n_dropped = arrival, datagram.n_dropped
        return Packet(datagram.content, arrival, datagram.sender, datagram.unix_time is not None, dropped)

    def _read_stream(self, connection: socket.socket) -> Iterator[Packet]:
        sender, buffer = self._streams[connection]
        try:
            received = connection.recv(_MOST_BYTES_AT_ONCE // 16)
        except ConnectionError:
            received = b""
        buffer += received
        now = self._clock.now()
        while len(buffer) >= 4 and len(buffer) >= 4 + (size := int.from_bytes(buffer[:4], "big")):
            yield Packet(bytes(buffer[4 : 4 + size]), now, sender)
            del buffer[: 4 + size]
        # After an impossible length there is no finding the next packet; the sender has to connect anew.
        if not received or int.from_bytes(buffer[:4], "big") > LARGEST_PACKET:
            self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        del self._streams[connection]
        connection.close()

    def close(self) -> None:
        """Close every socket."""
        for opened in (self._udp, *self._servers, *self._streams):
            opened.close()


class OneSender:
    """Keeps to the computer or phone that sent EEG first, so that two heads are never mixed.

    A restarted program sends from a new port. Its packets wait a moment, and are taken if the old port stays quiet.
    """

    def __init__(self) -> None:
        self.sender: tuple[str, int] | None = None
        self.ignored: str = ""
        self._waiting: deque[Packet] = deque(maxlen=_MOST_HELD)

    def admit(self, packets: list[Packet], now: float) -> list[Packet]:
        """The packets of the one sender that is being followed."""
        admitted = []
        for packet in packets:
            is_eeg = b"/eeg\0" in packet.content
            if self.sender is None and is_eeg:
                self.sender = packet.sender
            if self.sender is None or packet.sender == self.sender:
                admitted.append(packet)
                if self._waiting and is_eeg:
                    self.ignored = "{}:{}".format(*self._waiting[0].sender)
                    self._waiting.clear()
            elif packet.sender[0] != self.sender[0]:
                self.ignored = packet.sender[0]
            elif is_eeg:
                self._waiting.append(packet)
            else:
                admitted.append(packet)
        now = packets[-1].arrival if packets else now
        if self._waiting and now - self._waiting[0].arrival > _HANDOVER_S:
            self.sender = self._waiting[-1].sender
            admitted += self._waiting
            self._waiting.clear()
        return admitted
