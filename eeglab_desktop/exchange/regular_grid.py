"""A recording on an even grid, for formats and libraries that have no timestamps."""

from typing import Any

import numpy as np

from eeglab_desktop.core.stream import Array, Recording, StreamInfo, gap_rows
from eeglab_desktop.study.breaks import BREAK, BREAKS

GAP = "BAD_gap"
BREAK_TEXTS = (BREAK, "EDGE boundary")  # MNE's filters do not run across the second


def mne_info(stream: StreamInfo) -> Any:
    """MNE's `Info` with the stream's rate, its channels and their kinds, and those that are bad."""
    import mne

    kinds = ["misc" if channel.kind == "aux" else channel.kind for channel in stream.channels]
    info = mne.create_info([channel.name for channel in stream.channels], stream.rate_hz, kinds)
    info["bads"] = [channel.name for channel in stream.channels if channel.bad]
    return info


class RegularRecording:
    """A recording whose samples are evenly spaced in time.

    `samples` has rows of NaN where there were gaps; `gaps` holds each one's onset and duration. `breaks` holds the
    times of pauses that take no time.
    """

    def __init__(self, recording: Recording) -> None:
        self.info, self._times = recording.info, recording.times
        rate_hz, after = self.info.rate_hz, gap_rows(recording.times, recording.info.rate_hz)
        missing = np.zeros(len(self._times), int)
        missing[after] = np.round((self._times[after] - self._times[after - 1]) * rate_hz) - 1
        self._rows = np.arange(len(self._times)) + np.cumsum(missing)
        self.samples = np.full((len(self._rows) + missing.sum(), len(self.info.channels)), np.nan, np.float32)
        self.samples[self._rows] = recording.samples
        self.gaps = [(float(self._rows[row - 1] + 1) / rate_hz, float(missing[row]) / rate_hz) for row in after]
        self.markers = [(self.seconds(m.time), m.text) for m in recording.markers if m.origin != BREAKS]
        self.breaks = [self.seconds(marker.time) for marker in recording.markers if marker.origin == BREAKS]

    def seconds(self, time: float) -> float:
        """A time of the recording as seconds on the grid. It keeps its place among the samples, whatever the drift."""
        return float(self.all_seconds(np.array(time)))

    def all_seconds(self, times: Array) -> Array:
        """The same for an array of times."""
        inside = np.clip(times, self._times[0], self._times[-1])
        return np.interp(inside, self._times, self._rows) / self.info.rate_hz + (times - inside)

    def to_mne(self) -> Any:
        """The recording as MNE's `Raw`, with EEG in volts."""
        import mne

        channels, info = self.info.channels, mne_info(self.info)
        volts = self.samples.T * np.array([[1.0 if channel.kind == "aux" else 1e-6] for channel in channels])
        notes = [*((onset, length, GAP) for onset, length in self.gaps), *((t, 0.0, text) for t, text in self.markers)]
        notes += [(time, 0.0, text) for time in self.breaks for text in BREAK_TEXTS]
        raw = mne.io.RawArray(volts, info, verbose="error")
        return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error") if notes else raw
