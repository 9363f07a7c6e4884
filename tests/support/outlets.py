"""LSL outlets that stand in for headsets."""

import threading
import time

import numpy as np
import pylsl


def make_outlet(name, channels, rate_hz, kind="EEG", source_id="", value_format="float32", chunk_size=0):
    """`channels` is a count, or a list of (label, type, unit)."""
    count = channels if isinstance(channels, int) else len(channels)
    info = pylsl.StreamInfo(name, kind, count, rate_hz, value_format, source_id)
    if not isinstance(channels, int):
        parent = info.desc().append_child("channels")
        for described in channels:
            node = parent.append_child("channel")
            for key, value in zip(("label", "type", "unit"), described, strict=True):
                node.append_child_value(key, value)
    return pylsl.StreamOutlet(info, chunk_size)


class Outlet:
    """Streams in real time while it is entered, from when someone listens. `rows` turns sample numbers into samples."""

    def __init__(self, name, channels, rate_hz=256, rows=None, clock=pylsl.local_clock, first=0, **details):
        self.outlet = make_outlet(name, channels, rate_hz, **details)
        width = self.outlet.channel_count
        self._rows = rows or (lambda numbers: np.tile(numbers[:, None], width))
        self._rate_hz, self._clock, self.next_number = rate_hz, clock, first
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        time.sleep(0.2)  # lets the last chunk leave
        del self.outlet

    def _run(self):
        while not self.outlet.have_consumers():
            if self._stopping.wait(0.01):
                return
        self.started, first, size = self._clock(), self.next_number, max(12, int(self._rate_hz) // 50)
        while not self._stopping.wait(
            self.started + (self.next_number + size - 1 - first) / self._rate_hz - self._clock()
        ):
            numbers = self.next_number + np.arange(size)
            self._push(self._rows(numbers).astype(float).tolist(), self.started + (numbers - first) / self._rate_hz)
            self.next_number += size

    def _push(self, rows, stamps):
        self.outlet.push_chunk(rows, stamps[-1])


class MuseLsl(Outlet):
    """Like `muselsl stream`, it pushes one sample at a time, and stamps each on the Unix clock."""

    def __init__(self, rows):
        channels = [(label, "EEG", "microvolts") for label in ("TP9", "AF7", "AF8", "TP10", "Right AUX")]
        super().__init__("Muse", channels, rows=rows, clock=time.time, source_id="Muse00", chunk_size=12)

    def _push(self, rows, stamps):
        for row, stamp in zip(rows, stamps, strict=True):
            self.outlet.push_sample(row, stamp)
