"""What flows from a source. Values that cross threads are frozen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
ChannelKind = Literal["eeg", "eog", "aux"]
Place = tuple[float, float]  # seen from above: x to the right, y to the nose, Fpz and T8 on the unit circle

MICROVOLTS_PER_UNIT = {"uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}

MOST_CHANNELS = 1024

# A longer step between two samples is a gap. Shorter losses are counted, but windows may span them.
GAP_S = 0.1
# The origin of markers that belong to a sample, and move with it when sample times are refitted.
DEVICE = "device triggers"


@dataclass(frozen=True)
class Channel:
    """One column of a signal. `bad` marks an electrode that is to be left out, and `place` comes from a montage."""

    name: str
    kind: ChannelKind = "eeg"
    unit: str = "uV"
    bad: bool = False
    place: Place | None = None


@dataclass(frozen=True)
class StreamInfo:
    """The name, channels and sampling rate of a signal.

    `stamped` is false when the device gives no usable timestamps, so that times come from arrivals.
    """

    name: str
    channels: tuple[Channel, ...]
    rate_hz: float
    stamped: bool = True
    simulated: bool = False

    @property
    def eeg_columns(self) -> dict[str, int]:
        """The column of each EEG channel, by name."""
        return dict(self._eeg_columns)

    @cached_property
    def _eeg_columns(self) -> dict[str, int]:
        return {channel.name: column for column, channel in enumerate(self.channels) if channel.kind == "eeg"}

    @property
    def good_columns(self) -> dict[str, int]:
        """The same without the channels that are marked bad."""
        return {name: column for name, column in self.eeg_columns.items() if not self.channels[column].bad}

    def in_microvolts(self) -> tuple["StreamInfo", Array]:
        """This stream with its electrodes in microvolts, and the factor that takes each column there."""
        factors = [1.0 if c.kind == "aux" else MICROVOLTS_PER_UNIT[c.unit] for c in self.channels]
        channels = tuple(c if c.kind == "aux" else replace(c, unit="uV") for c in self.channels)
        return replace(self, channels=channels), np.array(factors, np.float32)


@dataclass(frozen=True)
class Marker:
    """A text that marks a moment in a recording, at `time` in seconds.

    `origin` names the other program's stream that it came from, or is DEVICE; it is empty for our own.
    A file's reader gives the `row` of a marker that belongs to a sample, and the gate then gives it that sample's time.
    """

    time: float
    text: str
    origin: str = ""
    row: int | None = None
    by_arrival: bool = False  # the sender's own stamp was of no use


@dataclass(frozen=True)
class ContactReading:
    """What a device says of its electrodes: kOhm, or its own grades mapped to 0 good, 1 fair, 2 bad."""

    kind: Literal["impedance", "grade"]
    values: Mapping[str, float]
    age_s: float = 0.0


@dataclass(frozen=True)
class SensorInfo:
    """A stream that is recorded beside the EEG at a rate of its own, such as a headset's motion or a heart monitor.

    `name` tells it from the session's other sensors. `kind` is its type in LSL and XDF, such as ACC, GYRO, PPG or ECG.
    Its values stay in their channels' own units. `rate_hz` is zero when samples come at irregular times.
    """

    name: str
    kind: str
    channels: tuple[Channel, ...]
    rate_hz: float


@dataclass(frozen=True)
class SensorSamples:
    """Samples of one sensor, as (n_samples, n_channels). A source that has no timestamps leaves `times` out.

    A file's reader gives the `rows` of the EEG instead, where a sensor's values stand in the same rows.
    """

    info: SensorInfo
    samples: Array
    times: Array | None = None
    rows: Array | None = None

    def part(self, chosen: Array | slice) -> "SensorSamples":
        """Some of the samples, which must have their times."""
        assert self.times is not None
        return SensorSamples(self.info, self.samples[chosen], self.times[chosen])


@dataclass(frozen=True)
class Chunk:
    """Whatever one read brought; `samples` is (n_samples, n_channels) and may have no rows.

    `lost` counts samples that the protocol says are missing just before the first row. `triggers` are markers that
    belong to a row, for sources whose rows have no time yet. `measuring` says that the device checks impedances
    and so sends no EEG. `notice` is a sentence for the experimenter. `warnings` say what the source mended or
    assumed, and are kept with the session. `sensors` holds what came from the device's other sensors.
    """

    samples: Array
    arrival: float
    times: Array | None = None
    lost: int = 0
    repeated: int = 0
    reordered: int = 0
    malformed: int = 0
    markers: tuple[Marker, ...] = ()
    triggers: tuple[tuple[int, str], ...] = ()
    contact: ContactReading | None = None
    battery_percent: float | None = None
    measuring: bool = False
    notice: str = ""
    warnings: tuple[str, ...] = ()
    sensors: tuple[SensorSamples, ...] = ()


@dataclass(frozen=True)
class Recording:
    """A stretch of signal: `samples` is (n_samples, n_channels) with EEG in microvolts, `times` ascends.

    `breaks` holds the row of each sample that follows a pause which takes no time in `times`. `warnings` has a sentence
    for everything that was left out, mended or assumed in reading it. On the way from a file's reader to the gate,
    `times` may be the file's raw stamps, bad ones and all.
    """

    info: StreamInfo
    samples: Array
    times: Array
    markers: tuple[Marker, ...] = ()
    breaks: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    began: float | None = None  # when it was recorded, in seconds since 1970, if its file says so
    rate_is_stated: bool = True  # false if the file's reader worked the rate out from the times
    sensors: tuple[SensorSamples, ...] = ()  # on the clock of `times`

    def with_warnings(self, *warnings: str) -> "Recording":
        """The same recording, with these sentences added."""
        return replace(self, warnings=self.warnings + warnings)

    def shifted(self, seconds: float) -> "Recording":
        """The same recording, with samples, markers and sensors later by `seconds`."""
        markers = tuple(replace(marker, time=marker.time + seconds) for marker in self.markers)
        sensors = tuple(s if s.times is None else replace(s, times=s.times + seconds) for s in self.sensors)
        return replace(self, times=self.times + seconds, markers=markers, sensors=sensors)


def gap_rows(times: Array, rate_hz: float) -> Array:
    """Return the index of each sample that follows a gap, for `times` (n_samples,) in seconds."""
    return (times[1:] - times[:-1] > GAP_S + 1 / rate_hz).nonzero()[0] + 1
