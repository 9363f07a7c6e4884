"""The connected headset: its reader, and the markers and sensors of other programs that are recorded with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from queue import SimpleQueue
from typing import TYPE_CHECKING

from eeglab_desktop.acquisition.contact import ContactCheck, check_contact
from eeglab_desktop.acquisition.display import SpectrumView, spectrum_view
from eeglab_desktop.acquisition.marker_streams import MarkerStreams
from eeglab_desktop.acquisition.reader import Health, Reader
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.sensors import SensorSnapshot
from eeglab_desktop.core.clock import Clock, ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk, Marker, StreamInfo
from eeglab_desktop.sources.registry import make_source
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.sources.source import ImpedanceMeter

if TYPE_CHECKING:  # it loads LSL, which most starts do not need
    from eeglab_desktop.acquisition.further_streams import FurtherStreams

_WITHOUT_A_LAB = ("sim:", "replay:")  # other programs' markers have nothing to do with these


@dataclass(frozen=True)
class StreamSnapshot:
    """An open stream at one moment. `native_info` is what the device says, and `info` has the set-up applied.

    The samples are not copied: plots read them from `ring`, which is made to be read from any thread.
    """

    info: StreamInfo
    native_info: StreamInfo
    rate_hz: float
    ring: RingBuffer
    markers: tuple[Marker, ...]
    can_measure_impedance: bool


@dataclass(frozen=True)
class HeadsetSnapshot:
    """The headset at one moment. `stream` is None until the source has opened.

    `marker_counts` says how many markers each of the other programs has sent.
    """

    setup: DeviceSetup
    health: Health
    stream: StreamSnapshot | None
    marker_counts: Mapping[str, int]
    notices: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    sensors: tuple[SensorSnapshot, ...] = ()


class Headset:
    """Owns the connection. Connect and disconnect through the station, which refuses both during a session."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.reader: Reader | None = None
        self.marker_streams: MarkerStreams | None = None
        self._further_streams: FurtherStreams | None = None
        self._early_chunks: SimpleQueue[Chunk] | None = None

    def connect(self, setup: DeviceSetup, *, keep_from_start: bool) -> Reader:
        """Start reading a source. With `keep_from_start`, its chunks are kept for the next `subscribe`."""
        reader = Reader(make_source(setup.source, self._clock), self._clock, setup)
        self._early_chunks = reader.subscribe() if keep_from_start else None
        if isinstance(self._clock, ManualClock):
            reader.pump(0.0)
        else:
            if setup.also or setup.source.lower().startswith("lsl:"):
                from eeglab_desktop.acquisition.further_streams import FurtherStreams

                self._further_streams = FurtherStreams(reader)
            reader.start()
        self.reader = reader
        if not setup.source.lower().startswith(_WITHOUT_A_LAB):
            is_sensor = self._further_streams.is_sensor if self._further_streams else lambda _: False
            self.marker_streams = MarkerStreams(reader.mark, reader.warnings.add, is_sensor)
        return reader

    def disconnect(self) -> None:
        """Stop reading EEG, markers and sensors."""
        reader, self.reader = self.reader, None
        if reader:
            reader.stop()
        if self.marker_streams:
            self.marker_streams.stop()
            self.marker_streams = None
        if self._further_streams:
            self._further_streams.stop()
            self._further_streams = None

    def subscribe(self) -> SimpleQueue[Chunk]:
        """The chunks for a new recording: those that were kept since connecting, if any, and all that follow."""
        assert self.reader
        chunks, self._early_chunks = self._early_chunks or self.reader.subscribe(), None
        return chunks

    @property
    def open_reader(self) -> Reader | None:
        """The reader, once its stream has opened."""
        reader = self.reader
        return reader if reader and reader.is_open else None

    @property
    def simulated(self) -> SimulatedParticipant | None:
        """The simulated participant, if that is the source."""
        reader = self.reader
        return reader.source if reader and isinstance(reader.source, SimulatedParticipant) else None

    def why_no_eeg(self) -> str:
        """Empty once the first sample has arrived, and while every required stream sends."""
        reader = self.open_reader
        if not reader:
            return "Connect a headset in the Connect tab."
        return "The headset has sent no EEG yet." if reader.first_arrival is None else reader.sensors.missing()

    def _impedance_meter(self) -> ImpedanceMeter | None:
        reader = self.open_reader
        source = reader.source if reader else None
        return source if isinstance(source, ImpedanceMeter) and source.can_measure_impedance else None

    def measure_impedance(self) -> None:
        """Ask the device to measure its impedances, if it can. It sends no EEG meanwhile."""
        if meter := self._impedance_meter():
            meter.measure_impedance()

    def check_contact(self) -> ContactCheck | None:
        """Grade the electrodes; None without an open stream. Too slow for the window's own thread."""
        reader = self.open_reader
        return check_contact(reader) if reader else None

    def spectrum(self) -> SpectrumView | None:
        """The spectrum of the last seconds; None without enough EEG. Too slow for the window's own thread."""
        reader = self.open_reader
        return spectrum_view(reader) if reader else None

    def snapshot(self) -> HeadsetSnapshot | None:
        """None while nothing is connected."""
        reader, marker_streams = self.reader, self.marker_streams
        if not reader:
            return None
        health, stream = reader.health(), None  # in this order, so that a health of "streaming" comes with a stream
        if reader.is_open:
            stream = StreamSnapshot(
                info=reader.info,
                native_info=reader.native_info,
                rate_hz=reader.tally.rate_hz,
                ring=reader.ring,
                markers=tuple(reader.markers),
                can_measure_impedance=self._impedance_meter() is not None,
            )
        marker_counts = dict(marker_streams.counts) if marker_streams else {}
        notices, sensors = tuple(reader.notices), reader.sensors.snapshot()
        return HeadsetSnapshot(reader.setup, health, stream, marker_counts, notices, reader.warnings.current, sensors)
