"""Any LSL stream, with the habits of muse-lsl, BlueMuse, EmotivPRO and the actiCHamp connector."""

import contextlib
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
import pylsl

from eeglab_desktop.core.channels import canonical_name, position
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import SeveralStreams
from eeglab_desktop.core.event_codes import code_onsets
from eeglab_desktop.core.lsl_header import describe_signal
from eeglab_desktop.core.stream import Array, Chunk, ContactReading, StreamInfo
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.counters import Counter
from eeglab_desktop.sources.lsl_streams import (
    FOREIGN_CLOCK_S,
    LSL_FAILURES,
    ClockCorrection,
    address_of,
    find_streams,
    header_of,
    is_eeg,
    is_signal,
)
from eeglab_desktop.sources.source import NotYet

_LOOK_AROUND_S = 0.6
_QUIET_S = 1.0
_FLOOD_VALUES_PER_S, _FLOOD_EVERY_S = 1e6, 0.1  # so fast a stream is taken in larger pieces, which costs less
_ENOUGH_TO_JUDGE_S = 0.25
_MUSE_PACKET = 12
_EXACT_IN_FLOAT32 = 2**24


class LslSource:
    """Reads EEG from an LSL stream.

    `lsl://NAME?id=SOURCE_ID`. The id is needed only when two streams share the name.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        parsed = Address.parse(address, ("id",))
        if not parsed.target:
            found = find_streams(_LOOK_AROUND_S)
            choices = "; ".join(f"{stream.address} ({stream.description})" for stream in found) or "none"
            raise SeveralStreams(
                f"lsl:// needs a stream's name, as in lsl://Muse. Found: {choices}.",
                tuple(stream.address for stream in found),
            )
        self._name, self._id = parsed.target, parsed.options.get("id")
        self._clock = clock
        self._resolver: Any = None
        self._inlet: Any = None
        self._contact: _EmotivContact | None = None
        self._tried: set[str] = set()
        self._origin: tuple[str, str] | None = None
        self._chunks: deque[Chunk] = deque()
        self._factors: Array | None = None

    def open(self) -> StreamInfo:
        if self._resolver is None:
            self._resolver = pylsl.ContinuousResolver(forget_after=2.0)
            self._clock.sleep(_LOOK_AROUND_S)  # long enough for a second stream of the same name to answer too
        try:
            if self._inlet is None or self._newcomers():
                self._connect(self._choose())
            if self._factors is None and self._header.may_hold_counts:
                self._clock.sleep(_ENOUGH_TO_JUDGE_S)
            samples, stamps = self._pull(0.2)
        except LSL_FAILURES:
            self._inlet = None
            raise NotYet(f"The LSL stream '{self._name}' does not answer. Check the firewall on both sides.") from None
        if not len(stamps):
            raise NotYet(f"The LSL stream '{self._name}' is there but sends nothing. Start streaming in its program.")
        self._stamped = bool((abs(stamps + self._correction.seconds() - self._clock.now()) < FOREIGN_CLOCK_S).any())
        warnings = self._describe(samples) if self._factors is None else []
        if not self._stamped:
            warnings.append(
                f"The timestamps of {self._name} are not on LSL's clock, so its samples were timed by their arrival."
            )
        self._queue(samples, stamps)
        self._chunks[0] = replace(self._chunks[0], warnings=tuple(warnings))
        return replace(self._info, stamped=self._stamped)

    def _describe(self, samples: Array) -> list[str]:
        """Settle the channels and their factors, for which the first samples may be needed. Returns warnings."""
        self._info, self._factors, warnings = describe_signal(self._header, samples)
        self._is_scaled = bool((self._factors != 1).any())
        names = [channel.name.lower() for channel in self._info.channels]
        self._counter_column = next((names.index(n) for n in ("samplecounter", "counter") if n in names), None)
        if not self._header.is_eeg:
            kind = f"is of type {self._header.kind}" if self._header.kind else "states no type"
            warnings.append(f"{self._name} {kind}, not EEG. Check in the Connect tab which channels are electrodes.")
        return warnings

    def _candidates(self) -> list[Any]:
        named = [stream for stream in self._resolver.results() if stream.name() == self._name]
        if self._origin:  # after a restart, only the same device will do: the room next door may use the same name
            named = [s for s in named if s.hostname() == self._origin[0] and self._origin[1] in ("", s.source_id())]
        elif self._id:
            named = [stream for stream in named if self._id in (stream.source_id(), stream.uid())]
        return [stream for stream in named if is_eeg(stream)] or [stream for stream in named if is_signal(stream)]

    def _newcomers(self) -> list[Any]:
        return [stream for stream in self._candidates() if stream.uid() not in self._tried]

    def _choose(self) -> Any:
        found = self._newcomers() or self._candidates()
        if len(found) > 1 and not self._origin:
            addresses = tuple(address_of(stream, found) for stream in found)
            choices = " or ".join(f"{address} (on {s.hostname()})" for address, s in zip(addresses, found, strict=True))
            raise SeveralStreams(
                f"{len(found)} LSL streams are called '{self._name}'. Choose one: {choices}.", addresses
            )
        if found:
            return found[0]
        self._clock.sleep(0.05)
        if any(stream.name() == self._name and not is_signal(stream) for stream in self._resolver.results()):
            raise NotYet(f"The LSL stream '{self._name}' carries markers or has no fixed rate. Choose the EEG stream.")
        others = ", ".join(sorted({stream.name() for stream in self._resolver.results()})) or "none"
        raise NotYet(f"No LSL stream is called '{self._name}'. Start it in the headset's program. Found: {others}.")

    def _connect(self, stream: Any) -> None:
        self._tried.update(other.uid() for other in self._candidates())
        self._inlet = pylsl.StreamInlet(stream, max_buflen=120, recover=True, as_numpy=True)
        self._room: Array | None = None
        self._inlet.open_stream(timeout=2.0)
        self._correction = ClockCorrection(self._inlet)
        self._header, self._factors = replace(header_of(self._inlet, 2.0), name=self._name), None
        self._origin = (stream.hostname(), stream.source_id())
        self._counter = Counter()
        self._trigger_codes = dict.fromkeys(self._header.trigger_columns, 0.0)
        self._last_data = self._clock.now()

    def _pull(self, timeout_s: float) -> tuple[Array, Array]:
        rate_hz, n_channels = self._header.rate_hz, len(self._header.columns)
        if self._room is None:  # or pylsl clears a second's worth of memory for every pull
            self._room = np.empty((max(1024, int(rate_hz)), n_channels), self._inlet.np_dtype)
        if rate_hz * n_channels > _FLOOD_VALUES_PER_S:
            self._clock.sleep(_FLOOD_EVERY_S)
        samples, stamps = self._inlet.pull_chunk(timeout_s, len(self._room), self._room, min_samples=1)
        return samples, stamps

    def read(self, timeout_s: float) -> Chunk | None:
        if not self._chunks:
            try:
                samples, stamps = self._pull(timeout_s)
            except LSL_FAILURES:
                self._inlet = None
                raise NotYet(f"The LSL stream '{self._name}' has gone. Start it again in its program.") from None
            if len(stamps):
                self._queue(samples, stamps)
            elif self._clock.now() - self._last_data > _QUIET_S:
                self._counter.forget()
                if self._newcomers():  # one that LSL's own recovery will not match, such as other channels
                    raise NotYet(f"The LSL stream '{self._name}' was started anew.")
        return self._with_triggers(self._chunks.popleft()) if self._chunks else None

    def _with_triggers(self, chunk: Chunk) -> Chunk:
        triggers = []
        for column, last in self._trigger_codes.items():
            codes = np.append(last, chunk.samples[:, column])
            triggers += code_onsets(codes[1:], last)
            self._trigger_codes[column] = codes[-1]
        return replace(chunk, triggers=tuple(triggers))

    def _queue(self, samples: Array, stamps: Array) -> None:
        self._last_data = now = self._clock.now()
        times = stamps + self._correction.seconds() if self._stamped else None
        values = (samples * self._factors if self._is_scaled else samples).astype(np.float32)
        if self._name == "Muse":
            _mark_missing_packets(values, list(self._info.eeg_columns.values()))
        counts = None if self._counter_column is None else samples[:, self._counter_column]
        if counts is None or (samples.dtype == np.float32 and counts.max() >= _EXACT_IN_FLOAT32):
            self._chunks.append(Chunk(values, now, times))
        elif np.ptp(counts) == 0 and (len(counts) > 2 or counts[0] == 0):
            self._chunks.append(Chunk(values, now, times))  # a counter that stands still is not counting
        else:
            self._chunks.extend(self._counter.split(counts, values, now, times))
        if self._name.startswith("EmotivDataStream"):
            self._contact = self._contact or _EmotivContact(self._resolver, str(self._origin and self._origin[0]))
            self._chunks[-1] = replace(self._chunks[-1], **self._contact.latest(now))

    def close(self) -> None:
        self._inlet = self._resolver = self._contact = None


def _mark_missing_packets(samples: Array, columns: list[int]) -> None:
    """muse-lsl fills a channel's lost Bluetooth packet with zeros; NaN says what they are."""
    for column in columns if len(samples) >= _MUSE_PACKET else []:
        zero = samples[:, column] == 0
        for start in np.flatnonzero(np.lib.stride_tricks.sliding_window_view(zero, _MUSE_PACKET).all(axis=1)):
            samples[start : start + _MUSE_PACKET, column] = np.nan


class _EmotivContact:
    """EmotivPRO's second stream, which grades each sensor from 0 (none) to 4 (good)."""

    def __init__(self, resolver: Any, hostname: str) -> None:
        self._resolver, self._hostname = resolver, hostname
        self._inlet: Any = None
        self._uid = ""
        self._next_look = 0.0

    def latest(self, now: float) -> dict[str, Any]:
        if now < self._next_look:
            return {}
        self._next_look = now + 0.5
        for stream in self._resolver.results():
            wanted = stream.name() == "EmotivDataStream-Contact-Quality" and stream.hostname() == self._hostname
            if wanted and stream.uid() != self._uid:
                self._inlet, self._uid = pylsl.StreamInlet(stream, max_buflen=10, recover=False), stream.uid()
                break
        with contextlib.suppress(*LSL_FAILURES):
            if self._inlet and (rows := self._inlet.pull_chunk(0.0)[0]):
                labels = [canonical_name(column.label) for column in header_of(self._inlet, 0.0).columns]
                values = dict(zip(labels, rows[-1], strict=True))
                grades = {name: 0 if v >= 4 else 1 if v >= 2 else 2 for name, v in values.items() if position(name)}
                return {"contact": ContactReading("grade", grades), "battery_percent": values.get("BatteryPercent")}
        return {}
