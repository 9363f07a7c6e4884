"""The session's signal in blocks of 2 s: its level so far, for recentring, and how clean it has been of late."""

from collections import deque

import numpy as np

from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.calibration.model import BadWindow, Model, judge
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.session_levels import BLOCK_S, level_bands, level_of

_RECENT_BLOCKS = 5
_BLOCKS_TO_TELL = 10
_FAR_DEVIATIONS = 3.0
_MOST_BEHIND_BLOCKS = 8  # a model too slow to keep up loses blocks, and not ever more time


class SessionLevels:
    """Blocks are counted from each song's first sample, as in calibration."""

    def __init__(self, model: Model, ring: RingBuffer, columns: list[int]) -> None:
        self._model, self._ring, self._columns = model, ring, columns
        self._next_row = 0
        self.so_far: tuple[Array, int] | None = None
        self._faults: deque[str] = deque(maxlen=_RECENT_BLOCKS)

    def restart_at(self, row: int) -> None:
        """Count blocks from this row of the ring, where a song begins."""
        self._next_row = row

    def take_up_to(self, stop: int, rate_hz: float) -> None:
        """Measure every whole block that ends by row `stop` of the ring."""
        size, usual, channels = round(BLOCK_S * rate_hz), self._model.usual, self._model.method.channels
        self._next_row += max(0, (stop - self._next_row) // size - _MOST_BEHIND_BLOCKS) * size
        while self._next_row + size <= stop:
            block = self._ring.between(self._next_row, self._next_row + size, self._columns)
            self._next_row += size
            if len(block.times) < size:
                continue
            limits_uv = usual.limits_uv if usual else np.full(len(channels), np.inf)
            try:
                spectrum = judge(block.samples.T, block.times, rate_hz, channels, limits_uv, self._model.cleaning)
            except BadWindow as fault:
                self._faults.append(str(fault))
                continue
            self._faults.append("")
            if usual:
                level = level_of(spectrum, level_bands(self._model.method.rate_hz))
                total, n_blocks = self.so_far or (0, 0)
                self.so_far = (total + level, n_blocks + 1)

    def quality(self) -> tuple[float, str] | None:
        """The clean share of the last ten seconds, and the newest fault in them."""
        if not (faults := self._faults.copy()):
            return None
        return faults.count("") / len(faults), next(filter(None, reversed(faults)), "")

    def warning(self) -> str:
        """Empty unless today's signal lies far from the calibration's."""
        usual, so_far, faults = self._model.usual, self.so_far, self._faults.copy()
        advice = "Check the headset's fit and contacts, or rate some songs and calibrate again."
        if len(faults) == _RECENT_BLOCKS and all(fault.endswith("too large") for fault in faults):
            return f"Today's signal is far larger than the calibration's ({faults[-1]}). {advice}"
        if not usual or not so_far or so_far[1] < _BLOCKS_TO_TELL:
            return ""
        distances = zip(self._model.method.channels, usual.distances(*so_far), strict=True)
        far = [name for name, distance in distances if distance > _FAR_DEVIATIONS]
        return f"Today's signal lies far from the calibration's at {', '.join(far[:6])}. {advice}" if far else ""
