"""A stand-in for an OpenBCI Cyton behind a pseudo-terminal, for BrainFlow's real driver to talk to."""

import os
import re
import select
import struct
import threading
import time

import numpy as np


class Cyton:
    """Channel n reads 10 n microvolts, plus the test current's voltage over `kohm[n]` while that is switched on.

    As in the firmware, only every tenth packet has the accelerometer's values, and the others have zeros.
    """

    def __init__(self, kohm, skipped=()):
        self._kohm, self._skipped = np.array(kohm), skipped
        self.gains, self.driven = np.full(8, 24), np.zeros(8, bool)
        self._started = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._ours, self._theirs = os.openpty()
        self.port = os.ttyname(self._theirs)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def _obey(self, commands):
        for command in re.findall(r"x.{7}X|z...Z|.", commands):
            if command in "vd":
                os.write(self._ours, b"OpenBCI V3$$$")
            elif command in "bs":
                self._started, self._number = time.monotonic() if command == "b" else None, 0
            elif command[0] == "x":
                self.gains[int(command[1]) - 1] = (1, 2, 4, 6, 8, 12, 24)[int(command[3])]
            elif command[0] == "z":
                self.driven[int(command[1]) - 1] = command[3] == "1"

    def _run(self):
        while not self._stopping.is_set():
            if select.select([self._ours], [], [], 0.004)[0]:
                self._obey(os.read(self._ours, 100).decode())
            while self._started and self._number < (time.monotonic() - self._started) * 250:
                drive = self.driven * 6e-3 * (1000 * self._kohm + 2200) * np.sin(2 * np.pi * 31.25 * self._number / 250)
                counts = (10 * np.arange(1, 9) + drive) * self.gains * (2**23 - 1) / 4.5e6
                values = b"".join(round(count).to_bytes(3, "big", signed=True) for count in counts)
                gravity = struct.pack(">3h", 160, -320, 8000) if self._number % 10 == 0 else bytes(6)
                if self._number not in self._skipped:
                    os.write(self._ours, bytes([0xA0, self._number % 256]) + values + gravity + b"\xc0")
                self._number += 1
