"""The sensors that are recorded beside the EEG: their times, their newest samples, and whether they still send."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.acquisition.live_stamps import LiveStamps
from eeglab_desktop.acquisition.live_times import LiveTimes
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Array, Chunk, SensorInfo, SensorSamples

_SILENCE_S, _IRREGULAR_SILENCE_S = 2.0, 10.0
_FIRST_SAMPLE_S = 5.0  # LSL takes a moment to find a stream
_LOSS_S, _LOSS_SHOWN_S = 0.3, 5.0
_RING_S, _FEWEST_ROWS, _MOST_RING_VALUES = 32, 4096, 2**21


@dataclass(frozen=True)
class SensorSnapshot:
    """A sensor at one moment. Plots read its samples from `ring`."""

    info: SensorInfo
    ring: RingBuffer
    is_silent: bool


class _Sensor:
    """Times one sensor's samples. `source` is the address of a further stream, and empty for the headset's own."""

    def __init__(self, info: SensorInfo, source: str, delay_s: float, warn: Callable[[str], None]) -> None:
        self.info, self.source, self._delay_s = info, source, delay_s
        n_rows = max(_FEWEST_ROWS, round(_RING_S * info.rate_hz))
        self.ring = RingBuffer(min(n_rows, _MOST_RING_VALUES // len(info.channels)), len(info.channels))
        self.silence_s = max(_SILENCE_S, 3 / info.rate_hz) if info.rate_hz else _IRREGULAR_SILENCE_S
        self.last_arrival = self.last_loss = self._last_time = -np.inf
        self.lost_s = 0.0
        self._from_arrivals = LiveTimes(info.rate_hz) if info.rate_hz else None
        self._stamps = LiveStamps(lambda text: warn(f"{info.name}: {text.replace('headset', 'sensor')}"))

    def push(self, sensor: SensorSamples, arrival: float) -> list[SensorSamples]:
        """The samples whose times are now settled."""
        self.last_arrival, samples = arrival, sensor.samples
        if sensor.times is not None and self.info.rate_hz:
            times = self._stamps.checked(sensor.times, arrival, self.info.rate_hz)
        elif self._from_arrivals:
            return self._settled(self._from_arrivals.push(Chunk(samples, arrival)))
        else:
            times = np.full(len(samples), arrival) if sensor.times is None else sensor.times
        return self.release(np.inf) + self._settled([Chunk(samples, arrival, times)])

    def release(self, now: float) -> list[SensorSamples]:
        """The samples without stamps that have been held long enough."""
        chunks = self._from_arrivals.release(now) if self._from_arrivals else []
        return self._settled(chunks) if chunks else []

    def _settled(self, chunks: list[Chunk]) -> list[SensorSamples]:
        settled = []
        for chunk in chunks:
            assert chunk.times is not None
            times: Array = np.maximum.accumulate(np.maximum(chunk.times - self._delay_s, self._last_time))
            before = self._last_time if self.ring.n_written else times[0]
            if self.info.rate_hz and times[-1] - before > _LOSS_S:
                steps_s = np.diff(times, prepend=before)
                if len(holes_s := steps_s[steps_s > _LOSS_S + 1.5 / self.info.rate_hz]):
                    self.lost_s += float(np.sum(holes_s - 1 / self.info.rate_hz))
                    self.last_loss = chunk.arrival
            self._last_time = float(times[-1])
            with np.errstate(over="ignore"):
                self.ring.write(chunk.samples, times)
            settled.append(SensorSamples(self.info, chunk.samples, times))
        return settled


class Sensors:
    """Every sensor of one connection: the headset's own, and the further streams of its set-up. Any thread may call.

    Timed samples go to `publish`, in chunks without EEG. `warn` hears of what was mended or assumed.
    """

    def __init__(
        self, setup: DeviceSetup, clock: Clock, publish: Callable[[Chunk], None], warn: Callable[[str], None]
    ) -> None:
        self._setup, self._clock, self._publish, self._warn = setup, clock, publish, warn
        self._lock = threading.Lock()
        self._all: dict[tuple[str, SensorInfo], _Sensor] = {}
        self._current: dict[tuple[str, str], _Sensor] = {}  # replaced whole, so that it can be read without the lock
        self._advice: dict[str, str] = {}
        self._began, self._ended = clock.now(), np.inf
        self._eeg_since = self._eeg_until = -np.inf

    @property
    def has_any(self) -> bool:
        """Whether a sensor has sent samples."""
        return bool(self._current)

    def take_from(self, chunk: Chunk) -> Chunk:
        """Take the sensors out of a chunk from the headset, and return the rest."""
        if len(chunk.samples):
            if chunk.arrival - self._eeg_until > _SILENCE_S:
                self._eeg_since = chunk.arrival
            self._eeg_until = chunk.arrival
        for sensor in chunk.sensors:
            self.add(sensor, chunk.arrival)
        return replace(chunk, sensors=()) if chunk.sensors else chunk

    def add(self, sensor: SensorSamples, arrival: float, source: str = "", *, of_headset: bool = True) -> None:
        """Take samples that came at `arrival`. The headset's delay is taken off the times of its own sensors."""
        with self._lock:
            if not len(sensor.samples) or self._ended < np.inf:
                return
            if not (known := self._all.get((source, sensor.info))):
                known = self._all[source, sensor.info] = self._new(sensor.info, source, of_headset)
            key = (source, "" if source else sensor.info.name)
            self._send(known.push(sensor, arrival), arrival)
            if self._current.get(key) is not known:
                self._current = self._current | {key: known}

    def _new(self, info: SensorInfo, source: str, of_headset: bool) -> _Sensor:
        """A sensor that comes back changed gets another name, so that no sample lies under a wrong one."""
        taken = {sensor.info.name for sensor in self._all.values()}
        names = (info.name, *(f"{info.name} ({number})" for number in range(2, len(taken) + 2)))
        name = next(name for name in names if name not in taken)
        if (source, "" if source else info.name) in self._current:
            self._warn(f"{info.name} came back with other channels or another rate. It is now recorded as {name}.")
        channels = tuple(replace(channel, kind="aux") for channel in info.channels)
        delay_s = self._setup.delay_s if of_headset else 0.0
        return _Sensor(replace(info, name=name, channels=channels), source, delay_s, self._warn)

    def release(self, *, is_last: bool = False) -> None:
        """Pass on the samples that were held back for their times. After the last call, no more are taken."""
        with self._lock:
            now = self._clock.now()
            for sensor in self._all.values():
                self._send(sensor.release(np.inf if is_last else now), now)
            if is_last:
                self._ended = min(self._ended, now)

    def _send(self, settled: list[SensorSamples], arrival: float) -> None:
        if settled:
            self._publish(Chunk(np.empty((0, 0)), arrival, sensors=tuple(settled)))

    def advise(self, source: str, advice: str) -> None:
        """Note why a further stream cannot be read; an empty text takes that back."""
        self._advice[source] = advice

    @property
    def _now(self) -> float:
        return min(self._clock.now(), self._ended)

    def _is_silent(self, sensor: _Sensor) -> bool:
        return self._now - sensor.last_arrival >= sensor.silence_s

    def _absence(self, source: str) -> str:
        """What is wrong with a further stream, in words that follow its name; empty while it sends."""
        advice = self._advice.get(source) or "Check that its program is sending."
        if not (sensor := self._current.get((source, ""))):
            return f"has sent nothing. {advice}"
        return f"has been silent for {self._now - sensor.last_arrival:.0f} s. {advice}" * self._is_silent(sensor)

    def missing(self) -> str:
        """What is wrong with the first required stream that does not send; empty when all of them do."""
        absences = ((each.source, self._absence(each.source)) for each in self._setup.also if each.required)
        return next((f"The required stream {source} {absence}" for source, absence in absences if absence), "")

    def warnings(self) -> tuple[str, ...]:
        """The sensors that are absent now, or have just lost samples. A session keeps those that it sees."""
        is_due = self._now - self._began > _FIRST_SAMPLE_S or self._ended < np.inf
        found = [
            f"The stream {each.source} {absence}"
            for each in self._setup.also
            if (absence := self._absence(each.source)) and is_due
        ]
        for sensor in self._current.values():
            if sensor.source and self._now - sensor.last_loss < _LOSS_SHOWN_S:
                found.append(f"About {sensor.lost_s:.1f} s of {sensor.info.name} did not arrive.")
            # When the whole headset is silent, the warning about the EEG says it all.
            alone_s = self._eeg_until - max(self._eeg_since, sensor.last_arrival)
            if not sensor.source and sensor.info.rate_hz and alone_s >= sensor.silence_s:
                found.append(f"The headset's sensor {sensor.info.name} was silent for {alone_s:.0f} s.")
        return tuple(found)

    def snapshot(self) -> tuple[SensorSnapshot, ...]:
        """The sensors that have sent samples."""
        return tuple(SensorSnapshot(each.info, each.ring, self._is_silent(each)) for each in self._current.values())
