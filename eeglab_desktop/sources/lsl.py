"""Any LSL stream, with the habits of muse-lsl, BlueMuse, EmotivPRO and the actiCHamp connector."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np
import pylsl

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import SeveralStreams
from eeglab_desktop.core.event_codes import code_onsets
from eeglab_desktop.core.lsl_header import describe_signal
from eeglab_desktop.core.made_up_samples import fills_with_zeros, interpolation_column
from eeglab_desktop.core.stream import Array, Chunk, StreamInfo
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.counters import Counter
from eeglab_desktop.sources.lsl_habits import EmotivContact, InterpolatedSamples, ZeroedPackets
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
from eeglab_desktop.system.advice import firewall_advice

_LOOK_AROUND_S = 0.6
_QUIET_S = 1.0
_FLOOD_VALUES_PER_S, _FLOOD_EVERY_S = 1e6, 0.1  # so fast a stream is taken in larger pieces, which costs less
_ENOUGH_TO_JUDGE_S = 0.25
_END_OF_PACKET_S = 0.2
_EXACT_IN_FLOAT32 = 2**24


class LslSource:
    """Reads EEG from an LSL stream.

    `lsl://NAME?id=SOURCE_ID`. The id is needed only when two streams share the name. `stream` is pylsl's
    description of the stream that was last connected.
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
        self._contact: EmotivContact | None = None
        self.stream: Any = None
        self._zeros: ZeroedPackets | None = None
        self._tried: dict[str, float] = {}  # when each stream was last tried, by its uid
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
            self._clock.sleep(0.05)
            advice = f"Check the firewall on both sides. {firewall_advice()}"
            raise NotYet(f"The LSL stream '{self._name}' does not answer. {advice}") from None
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
        self._zeros = ZeroedPackets(self._info) if fills_with_zeros(self._info) else None
        column = interpolation_column(self._info)
        self._interpolated = None if column is None else InterpolatedSamples(column)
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
            return min(found, key=lambda stream: self._tried.get(stream.uid(), -np.inf))  # each has its turn
        seen = self._resolver.results()
        self._clock.sleep(0.05)
        if any(stream.name() == self._name and not is_signal(stream) for stream in seen):
            raise NotYet(f"The LSL stream '{self._name}' carries markers or has no fixed rate. Choose the EEG stream.")
        if any(stream.name() == self._name for stream in seen):
            raise NotYet(
                f"An LSL stream is called '{self._name}', but it has another id or comes from another computer. "
                "Start the right one, or connect again to take this one."
            )
        others = ", ".join(sorted({stream.name() for stream in seen})) or "none"
        raise NotYet(f"No LSL stream is called '{self._name}'. Start it in the headset's program. Found: {others}.")

    def _connect(self, stream: Any) -> None:
        self._tried = {other.uid(): -np.inf for other in self._candidates()} | self._tried
        self._tried[stream.uid()] = self._clock.now()
        # LSL's own recovery would take any stream of the same id and shape, whatever its channels and its rate.
        self._inlet = pylsl.StreamInlet(stream, max_buflen=120, recover=False, as_numpy=True)
        self._room: Array | None = None
        self._inlet.open_stream(timeout=2.0)
        self._correction = ClockCorrection(self._inlet)
        self._header, self._factors = replace(header_of(self._inlet, 2.0), name=self._name), None
        self.stream, self._origin = stream, (stream.hostname(), stream.source_id())
        self._counter, self._last_count = Counter(), 0.0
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
                if self._zeros and (held := self._zeros.flush()):
                    return held[0]
                self._inlet = None
                raise NotYet(f"The LSL stream '{self._name}' has gone. Start it again in its program.") from None
            if len(stamps):
                self._queue(samples, stamps)
            else:
                self._wait_quietly(self._clock.now() - self._last_data)
        return self._chunks.popleft() if self._chunks else None

    def _wait_quietly(self, quiet_s: float) -> None:
        if self._zeros and quiet_s > _END_OF_PACKET_S:
            self._chunks.extend(self._zeros.flush())
        if quiet_s > _QUIET_S and not self._chunks:
            self._counter.forget()
            if self._newcomers():  # a sender that hangs leaves its old connection open
                raise NotYet(f"The LSL stream '{self._name}' was started anew.")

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
        whole = Chunk(values, now, times)
        for chunk in [self._zeros.push(whole)] if self._zeros else self._split_at_losses(whole, samples):
            marked = self._with_triggers(chunk)
            self._chunks.extend(self._interpolated.split(marked) if self._interpolated else [marked])
        if self._name.startswith("EmotivDataStream"):
            self._contact = self._contact or EmotivContact(self._resolver, str(self._origin and self._origin[0]))
            self._chunks[-1] = replace(self._chunks[-1], **self._contact.latest(now))

    def _split_at_losses(self, chunk: Chunk, raw: Array) -> list[Chunk]:
        counts = None if self._counter_column is None else raw[:, self._counter_column]
        if counts is None or (raw.dtype == np.float32 and counts.max() >= _EXACT_IN_FLOAT32):
            return [chunk]
        if np.ptp(counts) == 0 and (len(counts) > 2 or self._last_count == counts[0] == 0):
            return [chunk]  # a counter that stands still is not counting
        self._last_count = counts[-1]
        return self._counter.split(counts, chunk.samples, chunk.arrival, chunk.times)

    def close(self) -> None:
        self._chunks.clear()  # they may be those of a stream that was refused
        self._inlet = self._resolver = self._contact = None
