"""A recording, played back at its own pace as if a headset were sending it."""

from collections import deque
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.stream import Chunk, Recording, StreamInfo
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.sources.source import Ended

_STEP_S = 0.04


class ReplaySource:
    """The source `replay:FILE`, which sends a recording in real time."""

    _recording: Recording

    def __init__(self, address: str, clock: Clock) -> None:
        self._path = Path(address.partition(":")[2]).expanduser()
        self._clock = clock
        self._next_row = 0

    def open(self) -> StreamInfo:
        recording = read_recording(self._path)
        self._recording = recording.shifted(self._clock.now())
        self._warnings = recording.warnings
        self._markers = deque(sorted(self._recording.markers, key=lambda marker: marker.time))
        return replace(recording.info, stamped=True)

    def read(self, timeout_s: float) -> Chunk | None:
        if self._next_row == len(self._recording.times):
            raise Ended
        self._clock.sleep(min(timeout_s, _STEP_S))
        now = self._clock.now()
        rows = slice(self._next_row, int(np.searchsorted(self._recording.times, now, "right")))
        self._next_row = rows.stop
        markers = []
        while self._markers and self._markers[0].time <= now:
            markers.append(self._markers.popleft())
        chunk = Chunk(self._recording.samples[rows], now, self._recording.times[rows], markers=tuple(markers))
        warnings, self._warnings = self._warnings, ()
        return replace(chunk, warnings=warnings)

    def close(self) -> None:
        pass
