"""The reader: takes chunks from a source, gives them times, and hands them to the recorder and the ring buffer."""

import logging
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Literal

import numpy as np

from eeglab_desktop.acquisition.live_stamps import LiveStamps
from eeglab_desktop.acquisition.live_times import LiveTimes
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.sensors import Sensors
from eeglab_desktop.acquisition.stream_warnings import StreamWarnings
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import (
    DEVICE,
    MOST_CHANNELS,
    Array,
    Chunk,
    ContactReading,
    Marker,
    SensorSamples,
    StreamInfo,
)
from eeglab_desktop.sources.source import Ended, NotYet, Source

RING_S = 120.0
SILENCE_S = 2.0
_CONTACT_STALE_S = {"grade": 5.0, "impedance": 900.0}
_MOST_VALUES_PER_S = 2e6
_MOST_RING_VALUES = 2**25
_SMALL_RING_VALUES, _SHORT_RING_S = 2**22, 35.0  # a fast stream keeps only what the plots need, until a model asks
_RETRY_S = 0.25
_BEHIND_S, _LONGEST_CATCH_UP_S = 0.5, 10.0
_LONGEST_STOP_S = 5.0  # a Bluetooth search cannot be interrupted; its thread then ends by itself

_log = logging.getLogger(__name__)

State = Literal["starting", "waiting", "streaming", "measuring", "silent", "ended", "failed"]


@dataclass(frozen=True)
class Health:
    """The state of the connection to a source.

    `message` explains every state but streaming. `lost_is_estimate` is true when the clock had to tell.
    """

    state: State
    message: str = ""
    rate_hz: float | None = None
    n_samples: int = 0
    lost: int = 0
    lost_is_estimate: bool = False
    repeated: int = 0
    reordered: int = 0
    malformed: int = 0
    battery_percent: float | None = None


def _time_of(row: int, times: Array, rate_hz: float) -> float:
    """A trigger may name a row just outside its own chunk."""
    inside = min(max(row, 0), len(times) - 1)
    return float(times[inside] + np.clip((row - inside) / rate_hz, -1, 1))


def _difference(old: StreamInfo, new: StreamInfo) -> str:
    """The first thing in which a stream differs from what it was."""
    n_old, n_new = len(old.channels), len(new.channels)
    if (n_old, old.rate_hz) != (n_new, new.rate_hz):
        return f"{n_new} channels at {new.rate_hz:g} Hz, where it had {n_old} at {old.rate_hz:g} Hz"
    for number, (was, now) in enumerate(zip(old.channels, new.channels, strict=True), 1):
        if was.name != now.name:
            return f"channel {number} is {now.name}, where it was {was.name}"
    return "its channels have other units or types"


class Reader:
    """Reads a source and passes its chunks on with their sample times.

    `start` runs `pump` on a thread; a simulation may call `pump` itself instead.

    `info`, `ring` and `tally` exist once `is_open`.
    """

    info: StreamInfo
    native_info: StreamInfo
    ring: RingBuffer
    tally: Tally

    def __init__(self, source: Source, clock: Clock, setup: DeviceSetup) -> None:
        self.source, self.setup, self.clock = source, setup, clock
        self.is_open = False
        self.first_arrival: float | None = None
        self.markers: deque[Marker] = deque(maxlen=500)
        self.notices: deque[str] = deque(maxlen=20)
        self.warnings = StreamWarnings(self.notices.append)
        self.sensors = Sensors(setup, clock, self._publish, self.warnings.add)
        self.warnings.of_sensors = self.sensors.warnings
        self._state: State = "starting"
        self._message = self._refusal = ""
        self._connected = False
        self._last_measuring = -np.inf
        self._read_until, self._least_lag_s = clock.now(), np.inf
        self._contact: tuple[float, ContactReading] | None = None
        self._battery_percent: float | None = None
        self._subscribers: tuple[SimpleQueue[Chunk], ...] = ()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Begin reading on a thread."""
        self._thread = threading.Thread(target=self._run, name="reader", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Pass on what is still held back, and close the source."""
        if self._subscribers:
            self._catch_up()
        self._stopping.set()
        if self._thread:
            self._thread.join(_LONGEST_STOP_S)
        else:
            self._finish()

    def subscribe(self) -> SimpleQueue[Chunk]:
        """A queue that gets every chunk from now on, in microvolts and with its times."""
        queue: SimpleQueue[Chunk] = SimpleQueue()
        self._subscribers += (queue,)
        return queue

    def unsubscribe(self, queue: SimpleQueue[Chunk]) -> None:
        """Put no more chunks into a queue from `subscribe`."""
        self._catch_up()
        self._subscribers = tuple(other for other in self._subscribers if other is not queue)

    def _catch_up(self) -> None:
        """Just after a stall, wait until the samples that queued up meanwhile have been passed on."""
        until, deadline = self.clock.now() - _BEHIND_S, time.monotonic() + _LONGEST_CATCH_UP_S
        while self._thread and self._thread.is_alive() and self._connected and self._read_until < until:
            if time.monotonic() > deadline:
                return
            time.sleep(0.01)

    def keep_in_memory(self, seconds: float) -> None:
        """From now on the ring holds this much of the open stream, as far as its limits allow."""
        self.ring.grow(self._ring_rows(seconds))

    def _ring_rows(self, seconds: float) -> int:
        native = self.native_info
        return min(round(min(seconds, RING_S) * native.rate_hz), _MOST_RING_VALUES // len(native.channels))

    def mark(self, marker: Marker) -> None:
        """Add a marker to the stream, from any thread."""
        self._publish(Chunk(np.empty((0, 0)), marker.time, markers=(marker,)))

    def record(self, values: SensorSamples) -> None:
        """Have timed values of this program's own recorded beside the EEG, from any thread."""
        self._publish(Chunk(np.empty((0, 0)), self.clock.now(), sensors=(values,)))

    def contact(self) -> ContactReading | None:
        """What the device last said of its electrodes. Grades come all the time; impedances only during a check."""
        if not self._contact:
            return None
        time, reading = self._contact
        age_s = self.clock.now() - time
        return replace(reading, age_s=age_s) if age_s < _CONTACT_STALE_S[reading.kind] else None

    def health(self) -> Health:
        """The connection's state now, with its counts of samples."""
        state, message = self._state, self._message
        if not self.is_open:
            return Health(state, message)
        if state == "streaming" and self._last_measuring > max(self._last_arrival, self.clock.now() - SILENCE_S):
            state, message = "measuring", "The device is measuring impedances, and sends no EEG meanwhile."
        if state == "streaming" and (silent_s := self.clock.now() - self._last_arrival) >= SILENCE_S:
            advice = self._refusal or message or "Check the headset's battery, and that its program is still sending."
            state, message = "silent", f"No EEG for {silent_s:.0f} s. {advice}"
        tally, lost = self.tally, self.tally.lost
        return Health(
            state,
            "" if state == "streaming" else message,
            tally.measured_rate_hz,
            tally.n_samples,
            lost,
            lost > tally.counted_lost,
            tally.repeated,
            tally.reordered,
            tally.malformed,
            self._battery_percent,
        )

    def _run(self) -> None:
        while not self._stopping.is_set() and self._state not in ("ended", "failed"):
            self.pump(0.05)
        self._finish()

    def _finish(self) -> None:
        if self.is_open:
            self._publish_timed(self._live_times.release(np.inf))
            self.warnings.check_signal(self.ring, self.info, self.tally, is_last=True)
        self.sensors.release(is_last=True)
        self.source.close()

    def pump(self, timeout_s: float) -> None:
        """One step. Once a stream has been open, no failure ends it: the reader keeps trying to get it back."""
        try:
            self.sensors.release()
            if not self._connected:
                self._open()
            asked = self.clock.now()
            if chunk := self.source.read(timeout_s):
                self._take(self.sensors.take_from(chunk))
            else:
                self._publish_timed(self._live_times.release(self.clock.now()))
            if not chunk or chunk.measuring:
                self._read_until = asked
        except Ended:
            self._state, self._message = "ended", "The replayed file has ended. Connect again to start it over."
        except NotYet as reason:
            self._connected, self._message = False, str(reason)
            if self.is_open:
                self._publish_timed(self._live_times.release(self.clock.now()))
            else:
                self._state = "waiting"
        except Exception as error:
            if not isinstance(error, UserError | OSError):
                _log.exception("The source failed")
            self._connected, self._message = False, explain(error)
            if self.is_open:
                self.source.close()
                self._stopping.wait(_RETRY_S)
            else:
                self._state = "failed"

    def _open(self) -> None:
        native = self.source.open()
        if self.first_arrival is not None:
            if (native.channels, native.rate_hz) != (self.native_info.channels, self.native_info.rate_hz):
                self._refusal = (
                    f"The stream came back changed: {_difference(self.native_info, native)}. It is not being "
                    "recorded. Set the device back, or end the session and connect again."
                )
                raise UserError(self._refusal)
        elif native.rate_hz * len(native.channels) > _MOST_VALUES_PER_S or len(native.channels) > MOST_CHANNELS:
            raise UserError(
                f"{native.name} sends over {MOST_CHANNELS} channels or two million values a second. Send less."
            )
        else:
            self.native_info = native
            self.info, self._factors = self.setup.applied_to(native).in_microvolts()
            kept_s = max(_SHORT_RING_S, _SMALL_RING_VALUES / (native.rate_hz * len(native.channels)))
            self.ring = RingBuffer(self._ring_rows(kept_s), len(native.channels))
            self.tally = Tally(native.rate_hz)
            self._live_times = LiveTimes(native.rate_hz)
            self._live_stamps = LiveStamps(self.warnings.add)
            self._last_arrival = self.clock.now()
            self.is_open, self._state = True, "streaming"
        self._connected, self._message, self._refusal = True, "", ""

    def _take(self, chunk: Chunk) -> None:
        if chunk.measuring:
            self._last_measuring = self.clock.now()
        if chunk.contact:
            self._contact = (self.clock.now(), chunk.contact)
        if chunk.battery_percent is not None:
            self._battery_percent = chunk.battery_percent
        if chunk.notice:
            self.notices.append(chunk.notice)
        for warning in chunk.warnings:
            self.warnings.add(warning)
        if not len(chunk.samples):
            self.tally.add(chunk)
            self._publish(chunk)
            return
        self._last_arrival = chunk.arrival
        if self.first_arrival is None:
            self.first_arrival = chunk.arrival
        with np.errstate(over="ignore", invalid="ignore"):
            chunk = replace(chunk, samples=chunk.samples * self._factors)
        if self.info.stamped and chunk.times is not None:
            times = self._live_stamps.checked(chunk.times, chunk.arrival, self.tally.rate_hz)
            self._publish_timed([replace(chunk, times=times)])
        else:
            self._publish_timed(self._live_times.push(chunk))
        self.warnings.check_signal(self.ring, self.info, self.tally)

    def _publish_timed(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            assert chunk.times is not None
            times: Array = np.maximum.accumulate(np.maximum(chunk.times - self.setup.delay_s, self.tally.last_time))
            triggers = tuple(
                Marker(_time_of(row, times, self.tally.rate_hz), text, DEVICE) for row, text in chunk.triggers
            )
            timed = replace(chunk, times=times, markers=chunk.markers + triggers, triggers=())
            self._publish(timed)
            self.ring.write(timed.samples, times)
            self.tally.add(timed)
            self._least_lag_s = min(self._least_lag_s, self.clock.now() - times[-1])
            self._read_until = times[-1] + self._least_lag_s

    def _publish(self, chunk: Chunk) -> None:
        for queue in self._subscribers:
            queue.put(chunk)
        self.markers.extend(chunk.markers)
