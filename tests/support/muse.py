"""A stand-in for MuseIO and Mind Monitor."""

import socket
import struct
import sys
import threading
import time

import numpy as np
from pythonosc.osc_message_builder import OscMessageBuilder


def message(path, *values):
    builder = OscMessageBuilder(path)
    for value in values:
        builder.add_arg(value)
    return builder.build().dgram


def bundle(*contents, unix_time=0):
    tag = struct.pack(">II", int(unix_time) + 2_208_988_800, 0)
    return b"#bundle\0" + tag + b"".join(struct.pack(">I", len(content)) + content for content in contents)


def counting(number):
    """A sample whose first channel is its own number, so that a lost or repeated one cannot hide."""
    return [float(number), *(800 + 10 * np.random.default_rng(number).standard_normal(3))]


def mind_monitor(number):
    """The packets that go with one sample. Each message has a bundle of its own, dated by the phone.

    A Muse sends its motion in threes and its pulse in sixes. Their first channels count, as the EEG's does.
    """
    messages = [message("/muse/eeg", *counting(number), 800.0)]
    for path, rate_hz, size, rest in (("acc", 52, 3, 1.0), ("gyro", 52, 3, 0.0), ("ppg", 64, 6, 2e5)):
        first, stop = (each * rate_hz // 256 // size * size for each in (number, number + 1))
        messages += [message(f"/muse/{path}", count / 1024, 0.0, rest) for count in range(first, stop)]
    if number % 26 == 25:
        messages += [message("/muse/elements/horseshoe", *[1.0] * 4), message("/muse/elements/alpha_absolute", 0.5)]
    return [bundle(content, unix_time=time.time()) for content in messages]


class MuseSender:
    """Sends bursts of 12 samples in real time while it is entered. `packets` turns a sample's number into packets."""

    def __init__(self, port, rate_hz=256, sample=counting, packets=None, first=0, count=None, tcp=False):
        self.next_number, self._end = first, np.inf if count is None else first + count
        self._rate_hz, self._tcp, self._address = rate_hz, tcp, ("127.0.0.1", port)
        self._packets = packets or (lambda number: [message("/muse/eeg", *sample(number))])
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._socket = socket.create_connection(self._address) if self._tcp else socket.socket(type=socket.SOCK_DGRAM)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._socket.close()

    def join(self):
        self._thread.join()

    def send(self, packet):
        if self._tcp:
            self._socket.sendall(struct.pack(">I", len(packet)) + packet)
        else:
            self._socket.sendto(packet, self._address)

    def _run(self):
        self.started, first = time.monotonic(), self.next_number
        while self.next_number < self._end:
            numbers = range(self.next_number, int(min(self.next_number + 12, self._end)))
            packets = [packet for number in numbers for packet in self._packets(number)]
            if self._stopping.wait(self.started + (numbers[-1] - first) / self._rate_hz - time.monotonic()):
                return
            for packet in packets:
                self.send(packet)
            self.next_number = numbers[-1] + 1
            self.sent()

    def sent(self):
        """Called after each burst."""


if __name__ == "__main__":  # PORT FIRST: sends until killed, and prints how far it has got and when it began
    with MuseSender(int(sys.argv[1]), first=int(sys.argv[2])) as sender:
        sender.sent = lambda: print(sender.next_number, sender.started, flush=True)
        sender.join()
