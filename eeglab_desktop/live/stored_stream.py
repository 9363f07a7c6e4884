"""A stored recording that a predictor can read as it reads a headset."""

import numpy as np

from eeglab_desktop.acquisition.reader import SILENCE_S, Health
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.study.breaks import gaps_for_breaks
from eeglab_desktop.study.xdf import Part

_PIECE_S, _MARGIN_S = 120.0, 1.0


class StoredStream:
    """A part's samples from `start` up to `end`, which enter the `ring` as `advance_to` moves the `clock` on."""

    def __init__(self, part: Part, start: float, end: float) -> None:
        self.info, self.tally, self.clock = part.info, Tally(part.info.rate_hz), ManualClock(start)
        self.ring = RingBuffer(1, len(part.info.channels))
        self._part, self._end = part, end
        self._read_until = self._newest = start
        self._samples, self._times = np.empty((0, len(part.info.channels)), np.float32), np.empty(0)

    def keep_in_memory(self, seconds: float) -> None:
        """From now on the ring holds this much."""
        self.ring.grow(round(seconds * self.info.rate_hz))

    def health(self) -> Health:
        """Silent where the recording has a long gap, as the headset was then."""
        return Health("silent" if self.clock.now() - self._newest >= SILENCE_S else "streaming")

    def advance_to(self, time: float) -> None:
        """Pass on the samples up to the one that is nearest to this time."""
        self.clock.sleep(max(0.0, time - self.clock.now()))
        limit = time + 0.5 / self.info.rate_hz
        while True:
            if stop := int(np.searchsorted(self._times, limit)):
                self.ring.write(self._samples[:stop], self._times[:stop])
                self._newest = float(self._times[stop - 1])
                self._samples, self._times = self._samples[stop:], self._times[stop:]
            if self._read_until >= min(limit, self._end):
                return
            self._read_piece()

    def _read_piece(self) -> None:
        """A break in the recording becomes a gap, so that no window spans it."""
        start, end = self._read_until, min(self._read_until + _PIECE_S, self._end)
        recording = self._part.read(start - _MARGIN_S, end + _MARGIN_S)
        is_kept = (recording.times >= start) & (recording.times < end)
        for gap_start, gap_end in gaps_for_breaks(recording):
            is_kept &= (recording.times < gap_start) | (recording.times >= gap_end)
        self._samples, self._times, self._read_until = recording.samples[is_kept], recording.times[is_kept], end
