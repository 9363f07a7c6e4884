"""A Muse over OSC, from MuseIO, Mind Monitor or Interaxon's own app."""

import json
import math
import re
from collections import deque
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np
from pythonosc.osc_message import OscMessage, ParseError

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.stream import GAP_S, Channel, Chunk, ContactReading, Marker, StreamInfo
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.backlog import Backlog
from eeglab_desktop.sources.osc_rate import MUSE_RATES_HZ, PaceCheck, odd_rate_warning, rate_from_pace
from eeglab_desktop.sources.osc_sensors import SENSOR_PATHS, OscSensors, sensor_samples
from eeglab_desktop.sources.osc_transport import OneSender, OscListener, Packet, messages_in
from eeglab_desktop.sources.source import NotYet
from eeglab_desktop.system.advice import firewall_advice

_ELECTRODES_2014, _ELECTRODES = ("TP9", "Fp1", "Fp2", "TP10"), ("TP9", "AF7", "AF8", "TP10")
_MOST_CHANNELS = 16
_MOST_WAITING, _FEWEST_TO_KEEP = 20_000, 24
_SAME_BURST_S, _SAME_BURST_IN_BACKLOG_S = 0.002, 0.02
_LARGE_READ, _REST_OF_BACKLOG_S = 200, 0.5
_TIME_TO_SWAP_S = 5.0  # after so long a silence, another headset may be sending
_WANTED = re.compile(
    rb"[^\0]*/(eeg|acc|gyro|ppg|optics|dropped_samples|quantization|horseshoe|batt|config|Marker/\d+)\0+,[fidhs]*\0"
)


@dataclass
class _Burst:
    """Samples that came together, and what was said beside them. `is_restart` if they may be another headset's."""

    first_arrival: float
    arrival: float
    rows: list[list[float]] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)
    sensors: dict[str, list[list[float]]] = field(default_factory=dict)
    is_restart: bool = False


def _without_timestamp(values: list[Any]) -> list[Any]:
    """MuseIO's --osc-timestamp appends Unix seconds and microseconds."""
    has_one = len(values) >= 5 and all(isinstance(value, int) for value in values[-2:]) and values[-2] > 10**8
    return values[:-2] if has_one else values


class OscSource:
    """Receives a Muse's EEG and its other sensors over OSC.

    `osc://HOST:PORT?rate=256`. Without `rate`, it comes from MuseIO's own word or from the pace of the samples.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        parsed = Address.parse(address, ("rate",))
        self._host, self._port = parsed.host_and_port(5000)
        self._rate_hz = parsed.number("rate", 50, 20_000)
        self._rate_tells_model = self._rate_hz is None
        self._rate_before_hz: float | None = None
        self._backlog, self._sensors = Backlog(), OscSensors()
        self._backlog_until = -math.inf
        self._last_sample: tuple[float, tuple[str, int] | None] | None = None  # its arrival and its sender
        self._n_packets = self._n_samples = self._dropped = 0
        self._clock = clock
        self._listener: OscListener | None = None
        self._senders = OneSender()
        self._bursts: deque[_Burst] = deque()
        self._eeg_path = ""
        self._width = 0
        self._electrodes = _ELECTRODES
        self._is_museio = False
        self._lost = 0
        self._told: set[str] = set()
        self._pace_check: PaceCheck | None = None
        self._warnings: list[str] = []

    def open(self) -> StreamInfo:
        self._receive(0.05)
        while self._rate_hz is None and len(self._bursts) > _MOST_WAITING:
            self._bursts.popleft()
        if not self._eeg_path:
            raise NotYet(f"No EEG has arrived on UDP port {self._port}. {self._advice()}")
        if self._rate_hz is None:
            self._rate_hz = self._measure_rate()
            self._pace_check = PaceCheck(self._rate_hz)
        self._rate_before_hz = self._rate_hz
        self._rate_tells_model &= self._rate_hz in MUSE_RATES_HZ
        self._electrodes = _ELECTRODES_2014 if self._rate_hz in (220, 500) else _ELECTRODES
        extra = [Channel(f"AUX{number}", "aux") for number in range(1, self._width - 3)]
        channels = (*(Channel(name) for name in self._electrodes), *extra)
        return StreamInfo("Muse", channels, self._rate_hz, stamped=False)

    def _advice(self) -> str:
        if self._host == "localhost" or self._host.startswith("127."):
            return (
                f"For Mind Monitor, tick 'Take data from a phone on the network' (osc://0.0.0.0:{self._port}). "
                f"For MuseIO, add --osc osc.udp://127.0.0.1:{self._port}."
            )
        return (
            f"In Mind Monitor, set the target to this computer's address and port {self._port}, then turn OSC "
            f"streaming on. {firewall_advice()}"
        )

    def _measure_rate(self) -> float:
        filled = [burst for burst in self._bursts if burst.rows]
        bursts = [*filled[:1], *takewhile(lambda burst: not burst.is_restart, filled[1:])]
        arrivals = np.array([burst.arrival for burst in bursts])
        counts = np.cumsum([len(burst.rows) for burst in bursts])
        if rate_hz := rate_from_pace(counts, arrivals, is_museio=self._is_museio, before_hz=self._rate_before_hz):
            if rate_hz not in MUSE_RATES_HZ:
                self._warnings.append(odd_rate_warning(rate_hz))
            return rate_hz
        has_stopped = bool(bursts) and (len(bursts) < len(filled) or self._clock.now() - arrivals[-1] > 1)
        if has_stopped and self._rate_before_hz:
            return self._rate_before_hz
        if has_stopped and counts[-1] >= _FEWEST_TO_KEEP:
            self._rate_tells_model = False
            # The sender stopped before its pace showed. The reader corrects this guess if it proves wrong.
            usual_hz = 220.0 if self._is_museio else 256.0
            self._warnings.append(f"The sampling rate could not be measured, and is taken to be {usual_hz:g} Hz.")
            return usual_hz
        raise NotYet(
            f"EEG is arriving on port {self._port}, but too little of it to tell its rate. In Mind Monitor, send raw "
            "EEG at the full rate; or state the rate, as in osc://127.0.0.1:5000?rate=256."
        )

    def read(self, timeout_s: float) -> Chunk | None:
        if not self._bursts:
            self._receive(timeout_s)
        if not self._bursts:
            return None
        if self._bursts[0].is_restart:
            self._bursts[0].is_restart, self._rate_hz = False, None
            raise NotYet("The Muse is back, and its sampling rate is being checked.")
        burst = self._bursts.popleft()
        with np.errstate(over="ignore"):
            samples = np.array(burst.rows, np.float32).reshape(len(burst.rows), self._width)
        if grades := burst.extras.pop("grades", None):
            burst.extras["contact"] = ContactReading("grade", dict(zip(self._electrodes, grades, strict=True)))
        is_2014_model = self._electrodes == _ELECTRODES_2014
        sensors = tuple(sensor_samples(path, rows, is_2014_model=is_2014_model) for path, rows in burst.sensors.items())
        if self._pace_check and burst.rows:
            self._warnings.append(self._pace_check.see(len(burst.rows) + burst.extras.get("lost", 0), burst.arrival))
        warnings, self._warnings = (*filter(None, self._warnings), *self._backlog.take_warnings()), []
        return Chunk(samples, burst.arrival, warnings=warnings, sensors=sensors, **burst.extras)

    def close(self) -> None:
        self._bursts.clear()
        self._backlog, self._last_sample, self._lost, self._dropped = Backlog(), None, 0, 0
        if self._rate_tells_model:
            self._rate_hz, self._is_museio = None, False
        if self._listener:
            self._listener.close()
            self._listener = None

    def _receive(self, timeout_s: float) -> None:
        self._listener = self._listener or OscListener(self._host, self._port, self._clock)
        packets = self._listener.receive(timeout_s)
        self._backlog.note_read(self._clock.now(), timeout_s, self._rate_hz)
        for packet in self._senders.admit(packets, self._clock.now()):
            self._n_packets += 1
            self._dropped += packet.dropped
            try:
                for content in messages_in(packet.content):
                    self._take(content, packet)
            except ValueError:
                self._count_malformed(packet.arrival)
        # UDP's backlog is read at once. Part of TCP's waits at the sender, and follows in further large pieces.
        if self._listener.has_connection and len(packets) > _LARGE_READ:
            self._backlog_until = self._clock.now() + _REST_OF_BACKLOG_S
        if self._clock.now() > self._backlog_until:
            self._backlog.end()
        if self._senders.ignored:
            self._tell(f"A second sender ({self._senders.ignored}) uses port {self._port}. Its data is ignored.")

    def _burst(self, arrival: float, *, fresh: bool = False) -> _Burst:
        longest_s = _SAME_BURST_IN_BACKLOG_S if self._backlog.is_waiting else _SAME_BURST_S
        if fresh or not self._bursts or not 0 <= arrival - self._bursts[-1].first_arrival <= longest_s:
            self._bursts.append(_Burst(arrival, arrival))
        return self._bursts[-1]

    def _count_malformed(self, arrival: float) -> None:
        extras = self._burst(arrival).extras
        extras["malformed"] = extras.get("malformed", 0) + 1

    def _tell(self, notice: str) -> None:
        if notice not in self._told and len(self._told) < 20:
            self._told.add(notice)
            self._burst(self._clock.now(), fresh=True).extras["notice"] = notice

    def _take(self, content: bytes, packet: Packet) -> None:
        match = _WANTED.match(content)
        # In a backlog, all else is dated by the EEG that came just before it.
        arrival = self._last_sample[0] if self._backlog.is_waiting and self._last_sample else packet.arrival
        if not match:
            if marker := re.match(rb"[^\0]*(/Marker/\d+)\0", content):  # whatever its arguments
                self._mark(marker[1].decode(), arrival)
            elif not re.match(rb"[ -~]+\0+,", content) or re.match(rb"[^\0]*/eeg\0", content):
                self._count_malformed(arrival)
            return
        try:
            message = OscMessage(content)
            # python-osc pads a cut-off number with zeros, which would pass for a sample.
            if len(content) % 4 or len(content) < match.end() + 4 * len(message.params):
                raise ValueError("cut short")
            if match[1] == b"eeg":
                self._take_sample(message.address, _without_timestamp(message.params), packet)
            else:
                self._handle(match[1].decode(), message.address, message.params, arrival)
        except (ParseError, ValueError, TypeError, IndexError, KeyError, OverflowError, RecursionError):
            self._count_malformed(arrival)

    def _handle(self, kind: str, path: str, values: list[Any], arrival: float) -> None:
        if kind.startswith("Marker"):
            self._mark(f"/{kind}", arrival)
        elif not path.startswith(self._eeg_path.removesuffix("/eeg")):
            return  # another headset's, behind another prefix
        elif kind in SENSOR_PATHS:
            if self._eeg_path and path == self._eeg_path.removesuffix("eeg") + kind:
                row = self._sensors.row(kind, _without_timestamp(values))
                self._burst(arrival).sensors.setdefault(kind, []).append(row)
        elif kind == "dropped_samples":
            if path.endswith("/eeg/dropped_samples") and 0 <= values[0] < 2**16:  # the accelerometer has one too
                self._lost += int(values[0])
        elif kind == "quantization":
            self._is_museio = True
        elif kind == "horseshoe":
            self._burst(arrival).extras["grades"] = [{1: 0, 2: 1}.get(round(values[i]), 2) for i in range(4)]
        elif kind == "batt":
            percent = values[0] / 100 if values[0] > 100 else values[0]
            if 0 <= percent <= 100:
                self._burst(arrival).extras["battery_percent"] = float(percent)
        elif kind == "config":
            self._take_config(json.loads(values[0]))

    def _mark(self, text: str, arrival: float) -> None:
        extras = self._burst(arrival).extras
        extras["markers"] = (*extras.get("markers", ()), Marker(arrival, text))

    def _take_config(self, config: dict[str, Any]) -> None:
        if self._rate_hz is None and 50 <= config["eeg_output_frequency_hz"] <= 20_000:
            self._rate_hz = float(config["eeg_output_frequency_hz"])

    def _take_sample(self, path: str, values: list[Any], packet: Packet) -> None:
        if not 4 <= len(values) <= _MOST_CHANNELS or any(isinstance(value, str) for value in values):
            raise ValueError("not a sample")
        if not self._eeg_path:
            self._eeg_path, self._width = path, len(values)
        if path != self._eeg_path:
            self._tell(f"EEG also arrives under {path}. Only {self._eeg_path} is recorded.")
            return
        if len(values) != self._width:
            self._tell(
                f"The Muse now sends {len(values)} channels, not {self._width}. Its four EEG channels are recorded as "
                "before; connect again to change the extra ones."
            )
        arrival = packet.arrival if packet.is_stamped else self._backlog.arrival(self._lost + 1, packet.arrival)
        last_arrival, last_sender = self._last_sample or (arrival, packet.sender)
        self._last_sample, silence_s = (arrival, packet.sender), arrival - last_arrival
        self._n_samples += 1
        may_be_swapped = packet.sender != last_sender or (silence_s > _TIME_TO_SWAP_S and not self._dropped)
        is_restart = may_be_swapped and self._rate_tells_model and self._rate_before_hz is not None
        burst = self._burst(arrival, fresh=is_restart or self._lost + self._dropped > 0)
        burst.is_restart |= is_restart
        self._count_dropped(silence_s)
        if self._lost:
            burst.extras["lost"], self._lost = self._lost, 0
        burst.rows.append((values + [math.nan] * self._width)[: self._width])
        burst.arrival = arrival

    def _count_dropped(self, silence_s: float) -> None:
        """The system counts dropped packets. They are samples if the sender sends nothing else; or the clock tells."""
        dropped, self._dropped = self._dropped, 0
        is_all_eeg = self._n_packets == self._n_samples and not self._senders.ignored
        if is_all_eeg and self._rate_hz and dropped <= (silence_s + GAP_S) * self._rate_hz:
            self._lost += dropped
