"""Headsets on a manual clock that send through real sockets. Every value names its sample and its electrode."""

import socket
import struct
import time
import uuid
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pylsl

from eeglab_desktop.sources import osc_transport
from eeglab_desktop.system import sockets
from tests.support import free_port, wait_until
from tests.support.outlets import make_outlet

RATE_HZ, PACKET = 256, 12
MUSE = ("TP9", "AF7", "AF8", "TP10")
ELECTRODES = (*MUSE, "O1", "O2", "P3", "P4", "Cz")
_STOCK_BUFFER_BYTES = 212_992  # what Linux grants unless it is told otherwise: about two seconds of a Muse


def encode(numbers, names):
    """(n_samples, n_channels), exact in 32 bits. No value is zero."""
    return (16 * np.asarray(numbers)[:, None] + [1 + ELECTRODES.index(name) for name in names]) / 64


def decode(values):
    """The sample's number and the electrode's place in ELECTRODES, for each value."""
    return np.divmod(np.asarray(values, float) * 64 - 1, 16)


class Sender:
    """Takes samples by a crystal of its own, and sends each dozen a little late. It counts on while it is off."""

    def __init__(self, clock, rng):
        self.clock, self._rng = clock, rng
        self._start, self._period_s = clock.now(), (1 + rng.uniform(-1e-4, 1e-4)) / RATE_HZ
        self.n_taken, self.times_off = 0, 0
        self._plan_packet()

    def time_of(self, numbers):
        return self._start + np.asarray(numbers) * self._period_s

    def _plan_packet(self):
        self.next_due = float(self.time_of(self.n_taken + PACKET - 1)) + min(self._rng.exponential(0.008), 0.04)

    def send_what_is_due(self):
        while self.next_due <= self.clock.now() + 1e-9:
            if not self.times_off:
                self._send(self.n_taken + np.arange(PACKET))
            self.n_taken += PACKET
            self._plan_packet()


class OscSender(Sender):
    """A message for each sample, as Mind Monitor sends them.

    The system stamps packets in real time. With `is_stamped`, as on Linux, its stamps are put on the manual clock.
    Without, as on Windows, neither they nor its count of dropped packets are asked for.
    """

    def __init__(self, clock, rng, stack, *, is_stamped):
        super().__init__(clock, rng)
        self._port, self._arrivals = free_port(), {}
        self.address = f"osc://127.0.0.1:{self._port}"
        self._socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(30)
        if rng.random() < 0.5:
            stack.enter_context(mock.patch.object(sockets, "_BUFFER_SIZES", (_STOCK_BUFFER_BYTES,)))
        if is_stamped:
            stack.enter_context(mock.patch.object(osc_transport, "time", SimpleNamespace(time=clock.now)))
            stack.enter_context(mock.patch.object(osc_transport, "receive_datagram", self._receive))
        else:
            stack.enter_context(mock.patch.multiple(sockets, _ARRIVAL=None, _DROPS=None))

    def _receive(self, udp, largest):
        datagram = sockets.receive_datagram(udp, largest)
        return replace(datagram, unix_time=self._arrivals[datagram.content])

    def _send(self, numbers):
        for row in encode(numbers, MUSE).tolist():
            message = b"/muse/eeg\0\0\0,ffff\0\0\0" + struct.pack(">4f", *row)
            self._arrivals[message] = self.next_due
            self._socket.sendto(message, ("127.0.0.1", self._port))

    def wait_for_delivery(self, _source):
        """A packet to ourselves queues behind the others."""
        self._socket.sendto(b"", self._socket.getsockname())
        self._socket.recv(1)


class LslSender(Sender):
    """A real outlet. Discovery takes real time, so the program's resolver is given the stream once it can be found."""

    def __init__(self, clock, rng, stack):
        super().__init__(clock, rng)
        self._name = f"faults-{uuid.uuid4().hex}"
        self.address = f"lsl://{self._name}"
        stack.enter_context(mock.patch.object(pylsl, "ContinuousResolver", self._resolver))
        stack.callback(self.quit)
        self.start(MUSE)

    def _resolver(self, pred=None, **_):
        return SimpleNamespace(results=lambda: [] if pred else self._found)

    def start(self, names):
        """Offer a stream with these channels, always under the same name and id."""
        self._names, self._n_on_their_way = names, 0
        self._outlet = make_outlet(self._name, [(name, "EEG", "microvolts") for name in names], RATE_HZ, "EEG", "1")
        uid = self._outlet.get_info().uid()
        self._found = wait_until(lambda: pylsl.resolve_byprop("uid", uid, timeout=1))

    def quit(self):
        self._outlet, self._found, self._n_on_their_way = None, [], 0

    def _send(self, numbers):
        if self._outlet:
            self._n_on_their_way += PACKET * self._outlet.have_consumers()
            self._outlet.push_chunk(encode(numbers, self._names).tolist(), self.time_of(numbers).tolist())

    def wait_for_delivery(self, source):
        """An inlet that has only just connected may have missed them, so this gives up in the end."""
        n_sent, self._n_on_their_way = self._n_on_their_way, 0
        deadline = time.monotonic() + 3
        while source._inlet and source._inlet.samples_available() < n_sent and time.monotonic() < deadline:
            time.sleep(0.0002)
