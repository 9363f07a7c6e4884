"""What the operating system knows of a UDP packet: when it arrived, and how many were dropped before it.

Linux tells both, macOS the first, and Windows neither.
"""

import contextlib
import socket
import struct
import sys
from dataclasses import dataclass

_BUFFER_SIZES = (2**24, 2**22, 2**20)
# Python has no names for these: the option that asks for arrival times, and the type and layout of its answer.
_ARRIVAL = {"linux": (29, 29, "@ll"), "darwin": (0x400, 2, "@li")}.get(sys.platform)
_DROPS = {"linux": 40}.get(sys.platform)  # SO_RXQ_OVFL


@dataclass(frozen=True)
class Datagram:
    """A UDP packet. `unix_time` is its arrival, if known. `n_dropped` counts from when the socket was opened."""

    content: bytes
    sender: tuple[str, int]
    unix_time: float | None = None
    n_dropped: int = 0


def prepare_for_stalls(udp: socket.socket) -> None:
    """Ask for room to keep packets while the program is held up, and for their arrival times."""
    for size in _BUFFER_SIZES:  # Linux grants what it allows, and macOS refuses what is too much
        with contextlib.suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
            break
    for option in (_ARRIVAL and _ARRIVAL[0], _DROPS):
        if option:
            with contextlib.suppress(OSError):
                udp.setsockopt(socket.SOL_SOCKET, option, 1)


def receive_datagram(udp: socket.socket, largest: int) -> Datagram:
    """The next packet. Raises OSError as `recvfrom` does."""
    if sys.platform == "win32" or not _ARRIVAL:
        return Datagram(*udp.recvfrom(largest))
    content, notes, _, sender = udp.recvmsg(largest, 128)
    unix_time, n_dropped = None, 0
    for level, kind, note in notes:
        if level == socket.SOL_SOCKET and kind == _ARRIVAL[1]:
            seconds, microseconds = struct.unpack_from(_ARRIVAL[2], note)
            unix_time = seconds + microseconds / 1e6
        elif level == socket.SOL_SOCKET and kind == _DROPS:
            (n_dropped,) = struct.unpack_from("@I", note)
    return Datagram(content, sender, unix_time, n_dropped)
