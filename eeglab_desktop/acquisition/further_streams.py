"""LSL streams that are recorded as sensors: those that the set-up names, and the headset's own."""

import contextlib
import logging
import threading
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pylsl

from eeglab_desktop.acquisition.marker_streams import OWN_SOURCE_ID
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sensor_header import describe_sensor
from eeglab_desktop.core.stream import MOST_CHANNELS, Array, SensorSamples
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.lsl import LslSource
from eeglab_desktop.sources.lsl_streams import (
    FOREIGN_CLOCK_S,
    LSL_FAILURES,
    ClockCorrection,
    FoundStream,
    address_of,
    header_of,
    is_signal,
)

_HEADSET_SENSORS = ("ppg", "acc", "accelerometer", "gyro", "gyroscope", "optics", "motion")
_LOOK_AROUND_S = 0.6  # long enough for a second stream of the same name to answer too
_QUIET_S, _RETRY_S, _EARLY_S = 2.0, 0.25, 0.25
_MOST_ROWS = 1024


def checked_address(source: str) -> Address:
    """The address of a further stream: `lsl://NAME`, with `id` or `type` where several streams share the name."""
    if not source.lower().startswith("lsl:") or not (address := Address.parse(source, ("id", "type"))).target:
        raise UserError(f"'{source}' names no LSL stream. Give a further stream by its name, as in lsl://Polar.")
    return address


def find_sensor_streams(wait_s: float = 1.0) -> list[FoundStream]:
    """Every stream of numbers that another program sends, each with the address that tells it from the others."""
    streams = [s for s in pylsl.resolve_streams(wait_s) if _has_numbers(s) and not _is_ours(s)]
    found = []
    for stream in sorted(streams, key=lambda s: (s.name(), s.type())):
        address = address_of(stream, [other for other in streams if other.type() == stream.type()])
        if any(other.name() == stream.name() and other.type() != stream.type() for other in streams):
            address += f"{'&' if '?' in address else '?'}type={quote(stream.type(), safe='')}"
        rate = f"{stream.nominal_srate():g} Hz" if stream.nominal_srate() else "irregular"
        found.append(FoundStream(address, f"{stream.name()}: {stream.type()}, {rate}, on {stream.hostname()}"))
    return found


def _has_numbers(stream: Any) -> bool:
    return bool(stream.channel_format() != pylsl.cf_string)


def _is_ours(stream: Any) -> bool:
    return bool(stream.source_id().startswith(OWN_SOURCE_ID))


def _fits(stream: Any, address: Address) -> bool:
    kind = address.options.get("type", stream.type())
    is_named = stream.name() == address.target and kind.lower() == stream.type().lower()
    return is_named and address.options.get("id") in (None, stream.source_id(), stream.uid())


def _identity(stream: Any) -> tuple[str, str, str, str]:
    """What stays the same when a stream's program is started again."""
    return stream.name(), stream.type(), stream.hostname(), stream.source_id()


def _is_sibling(stream: Any, eeg: Any) -> bool:
    """muse-lsl gives a headset's streams one name and id. BlueMuse and EmotivPRO change the name's last word."""
    if eeg is None or stream.hostname() != eeg.hostname() or not is_signal(stream):
        return False
    if stream.name() == eeg.name():
        return stream.source_id() == eeg.source_id() and stream.type().lower() in _HEADSET_SENSORS
    stem = eeg.name().removesuffix("EEG")
    is_alike = stem != eeg.name() and stem.endswith((" ", "-")) and stream.name().startswith(stem)
    return is_alike and stream.name().removeprefix(stem).lower() in _HEADSET_SENSORS


@dataclass(frozen=True)
class _Choice:
    """A stream to record. `source` is its address in the set-up, or empty for one that nobody had to ask for."""

    stream: Any
    name: str
    source: str
    of_headset: bool


class FurtherStreams:
    """Hands the samples of further streams to a reader's sensors.

    Each stream has a thread of its own, so none can hold up the EEG. One that comes back is described afresh.
    """

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._addresses = {each.source: checked_address(each.source) for each in reader.setup.also}
        self._hosts: dict[str, str] = {}
        self._visible: frozenset[str] = frozenset()
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="further streams", daemon=True)
        self._watcher.start()

    def is_sensor(self, stream: Any) -> bool:
        """Whether the set-up names this stream, which then must not be recorded as markers too."""
        return _has_numbers(stream) and any(_fits(stream, address) for address in self._addresses.values())

    def stop(self) -> None:
        """Stop listening, and wait for the threads."""
        self._stopping.set()
        self._watcher.join()

    def _watch(self) -> None:
        resolver = pylsl.ContinuousResolver(forget_after=2.0)
        listeners: list[tuple[_Choice, threading.Thread]] = []
        self._stopping.wait(_LOOK_AROUND_S)
        while not self._stopping.wait(0.1):
            streams = resolver.results() if self._reader.is_open else []
            self._visible = frozenset(stream.uid() for stream in streams)
            listeners = [(choice, thread) for choice, thread in listeners if thread.is_alive()]
            for choice in self._choices(streams):
                slot = (choice.source, choice.name)
                if not any(slot == (o.source, o.name) or o.stream.uid() == choice.stream.uid() for o, _ in listeners):
                    listeners.append((choice, threading.Thread(target=self._listen, args=(choice,), daemon=True)))
                    listeners[-1][1].start()
        for _, thread in listeners:
            thread.join()

    def _choices(self, streams: list[Any]) -> list[_Choice]:
        eeg = source.stream if isinstance(source := self._reader.source, LslSource) else None
        others = [stream for stream in streams if eeg is None or _identity(stream) != _identity(eeg)]
        choices = []
        for text, address in self._addresses.items() if self._reader.is_open else ():
            if stream := self._the_one(text, [stream for stream in others if _fits(stream, address)]):
                name = f"{stream.name()} {stream.type()}" if "type" in address.options else stream.name()
                choices.append(_Choice(stream, name, text, _is_sibling(stream, eeg)))
        return choices if eeg is None else choices + self._siblings(others, eeg)

    def _siblings(self, streams: list[Any], eeg: Any) -> list[_Choice]:
        choices = []
        siblings = [stream for stream in streams if _is_sibling(stream, eeg) and not self.is_sensor(stream)]
        for stream in siblings:
            rivals = {s.source_id() for s in siblings if (s.name(), s.type()) == (stream.name(), stream.type())}
            if len(rivals) == 1 or stream.source_id() == eeg.source_id():
                choices.append(_Choice(stream, stream.type() or stream.name(), "", of_headset=True))
            elif eeg.source_id() not in rivals:
                self._reader.warnings.add(f"Several streams are called {stream.name()}. Choose this headset's by hand.")
        return choices

    def _the_one(self, source: str, named: list[Any]) -> Any:
        """The stream that an address means, or None with the reason noted."""
        # After a restart, only the same computer will do: the room next door may use the same name.
        numeric = [s for s in named if _has_numbers(s) and self._hosts.get(source) in (None, s.hostname())]
        if len({_identity(stream) for stream in numeric}) == 1:
            self._hosts[source] = numeric[-1].hostname()
            self._reader.sensors.advise(source, "")
            return min(numeric, key=lambda stream: -stream.created_at())  # one that has just gone may still be listed
        if numeric:
            kinds = "; ".join(f"type={s.type()}&id={s.source_id() or s.uid()}" for s in numeric)
            advice = f"Several streams have that name. Add a question mark and one of these to it: {kinds}."
        elif any(not _has_numbers(stream) for stream in named):
            advice = "It carries text, which is recorded as markers without asking."
        else:
            advice = "No such stream is to be found. Start it in its program, and check its name."
        self._reader.sensors.advise(source, advice)
        return None

    def _listen(self, choice: _Choice) -> None:
        try:
            with contextlib.suppress(*LSL_FAILURES):
                self._read(choice)
        except Exception as error:  # a sensor's fault must not end the recording, nor pass unseen
            if not isinstance(error, UserError):
                logging.getLogger(__name__).exception("A further stream failed")
            self._reader.warnings.add(f"{choice.name} could not be read. {error}")
            self._stopping.wait(_QUIET_S)
        self._stopping.wait(_RETRY_S)

    def _read(self, choice: _Choice) -> None:
        if choice.stream.channel_count() > MOST_CHANNELS:
            raise UserError(f"It has over {MOST_CHANNELS} channels. Send fewer.")
        # LSL's own recovery would take any stream of the same shape, whatever its channels and its rate.
        inlet = pylsl.StreamInlet(choice.stream, max_buflen=120, recover=False, as_numpy=True)
        info, factors, warnings = describe_sensor(header_of(inlet, 2.0), choice.name)
        correction = ClockCorrection(inlet)
        inlet.open_stream(timeout=2.0)
        for warning in warnings:
            self._reader.warnings.add(warning)
        last_arrival, is_stamped = self._reader.clock.now(), None
        last_empty = last_arrival  # samples may have waited since then, if the program was held up
        while not self._stopping.is_set():
            asked = self._reader.clock.now()
            values, stamps = inlet.pull_chunk(0.1, _MOST_ROWS, min_samples=1)
            now = self._reader.clock.now()
            if not len(stamps):
                if now - last_arrival > _QUIET_S and choice.stream.uid() not in self._visible:
                    return
                last_empty = asked
                continue
            last_arrival, times = now, np.asarray(stamps) + correction.seconds()
            if is_stamped is None:
                is_stamped = bool((np.abs(times - now) < FOREIGN_CLOCK_S).any())
            samples = np.array(values) if factors is None else values * factors
            sensor = SensorSamples(info, samples, self._usable(times, last_empty, now, choice, is_stamped=is_stamped))
            self._reader.sensors.add(sensor, now, choice.source, of_headset=choice.of_headset)
            last_empty = asked if len(stamps) < _MOST_ROWS else last_empty

    def _usable(self, times: Array, since: float, arrival: float, choice: _Choice, *, is_stamped: bool) -> Array | None:
        """The times to pass on, of samples that came after `since`. A regular stream's are checked later."""
        is_regular = bool(choice.stream.nominal_srate())
        is_near = (times < arrival + _EARLY_S) & (times > since - FOREIGN_CLOCK_S)
        if is_stamped if is_regular else is_near.all():
            return times
        if choice.source:  # the headset's own streams share the clock of its EEG, which has its own warning
            self._reader.warnings.add(
                f"The timestamps of {choice.name} are not on LSL's clock, so its samples were timed by their arrival."
            )
        if is_regular:
            return None
        earlier_s = times[-1] - times  # the sender's own spacing holds, whatever its clock
        by_arrival = arrival - np.where((earlier_s >= 0) & (earlier_s < FOREIGN_CLOCK_S), earlier_s, 0)
        return np.where(is_near, times, by_arrival)
