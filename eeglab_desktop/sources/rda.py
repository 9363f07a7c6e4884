"""BrainVision Recorder and PyCorder, over Remote Data Access."""

import socket

import numpy as np

from eeglab_desktop.core.channels import canonical_name, channels_from_labels
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Chunk, ContactReading, StreamInfo
from eeglab_desktop.sources import rda_messages as rda
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.backlog import Backlog
from eeglab_desktop.sources.source import NotYet

_NO_SAMPLES = np.empty((0, 0), np.float32)
_DEAD_S = 5.0  # a pulled cable closes nothing; a server that is alive sends keep-alives
_MOST_LOST_BLOCKS = 100_000
_MOST_BYTES = 2**18


class RdaSource:
    """Reads EEG from Brain Products' Remote Data Access.

    `rda://HOST:PORT`. Port 51244 carries 32-bit floats, and 51234 16-bit integers.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        self._host, self._port = Address.parse(address, ()).host_and_port(51244)
        self._clock = clock
        self._socket: socket.socket | None = None
        self._buffer = bytearray()
        self._arrival = 0.0
        self._layout: rda.Layout | None = None
        self._announced: rda.Layout | None = None
        self._last_block: int | None = None
        self._first: Chunk | None = None
        self._backlog, self._has_more = Backlog(), False
        self._n_blocks = self._n_samples = 0

    def open(self) -> StreamInfo:
        """Ready with the first EEG or impedances, since the layout can change as long as Recorder is idle."""
        if not self._socket:
            try:
                self._socket = socket.create_connection((self._host, self._port), timeout=1.0)
            except (OSError, UnicodeError):
                self._clock.sleep(0.2)
                raise NotYet(
                    f"Nothing answers at {self._host}:{self._port}. Start BrainVision Recorder, and turn on Remote "
                    "Data Access in its preferences."
                ) from None
            self._arrival = self._clock.now()
        chunk = self._first or self._next(0.05)
        if not self._layout or not chunk or not (len(chunk.samples) or chunk.contact):
            raise NotYet("Recorder is connected, but sends no EEG. Press its Monitor button.")
        self._first, self._announced = chunk, self._layout
        return StreamInfo("BrainVision RDA", channels_from_labels(self._layout.labels), self._layout.rate_hz, False)

    def read(self, timeout_s: float) -> Chunk | None:
        chunk, self._first = self._first or self._next(timeout_s), None
        if chunk and len(chunk.samples) and self._layout != self._announced:
            self._first = chunk
            raise NotYet("Recorder's workspace has changed.")
        return chunk

    def _next(self, timeout_s: float) -> Chunk | None:
        asked = self._clock.now()
        try:
            message = rda.take_message(self._buffer)
            if not message:
                self._receive(timeout_s)
                message = rda.take_message(self._buffer)
        except TimeoutError:
            if asked - self._arrival < _DEAD_S:
                return None
            self.close()
            raise NotYet("Recorder sends nothing. Press its Monitor button, and check the network cable.") from None
        except OSError:
            self.close()
            raise NotYet("Recorder has closed the connection. Start it again.") from None
        except ValueError:
            self.close()
            self._clock.sleep(0.2)
            raise NotYet(f"What comes from port {self._port} is not RDA. Recorder uses 51244 or 51234.") from None
        try:
            return self._interpret(*message) if message else None
        except ValueError as error:
            if message and message[0] == rda.START:
                self._layout = None
                raise UserError(f"Recorder's set-up cannot be used ({error}). Check its workspace.") from error
            return Chunk(_NO_SAMPLES, self._arrival, malformed=1)

    def _receive(self, timeout_s: float) -> None:
        assert self._socket
        if not self._has_more:
            self._backlog.end()
        self._socket.settimeout(max(timeout_s, 0.001))
        self._has_more = False
        try:
            received = self._socket.recv(_MOST_BYTES)
        finally:
            self._backlog.note_read(self._clock.now(), timeout_s, self._layout.rate_hz if self._layout else None)
        if not received:
            raise ConnectionResetError
        self._buffer += received
        self._arrival, self._has_more = self._clock.now(), len(received) == _MOST_BYTES

    def _interpret(self, kind: int, body: bytes) -> Chunk | None:
        if kind in (rda.START, rda.INFO):
            if kind == rda.START or self._last_block is None:
                self._layout, self._last_block = rda.parse_layout(kind, body), None
                self._backlog, self._n_blocks, self._n_samples = Backlog(), 0, 0
        elif kind == rda.STOP:
            self._last_block = None
        elif kind == rda.IMPEDANCES:
            kohm = {canonical_name(name): value for name, value in rda.parse_impedances(body).items()}
            return Chunk(_NO_SAMPLES, self._arrival, contact=ContactReading("impedance", kohm), measuring=True)
        elif kind in (rda.DATA_16, rda.DATA_32) and self._layout:
            block = rda.parse_block(kind, body, self._layout)
            ahead = 1 if self._last_block is None else block.number - self._last_block
            self._last_block = block.number
            if ahead == 0:
                return Chunk(_NO_SAMPLES, self._arrival, repeated=len(block.samples_uv))
            return self._chunk(block, ahead - 1 if 0 < ahead <= _MOST_LOST_BLOCKS else 0)
        return None

    def _chunk(self, block: rda.Block, n_lost_blocks: int) -> Chunk:
        """PyCorder's blocks vary in size, and it drops the newest when a client does not read."""
        self._n_blocks, self._n_samples = self._n_blocks + 1, self._n_samples + len(block.samples_uv)
        if lost := round(n_lost_blocks * self._n_samples / self._n_blocks):
            self._backlog.end()
        arrival = self._backlog.arrival(lost + len(block.samples_uv), self._arrival)
        warnings = self._backlog.take_warnings()
        return Chunk(block.samples_uv, arrival, lost=lost, triggers=block.triggers, warnings=warnings)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = self._layout = self._last_block = self._first = None
        self._buffer.clear()
