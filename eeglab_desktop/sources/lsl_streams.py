"""Finding LSL streams, and reading what they say of themselves."""

import contextlib
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pylsl

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.lsl_header import Header, parse_header

# Stamps this far from now are not on LSL's clock: muse-lsl and BlueMuse use Unix time, which LSL cannot correct.
FOREIGN_CLOCK_S = 30.0
LSL_FAILURES = (pylsl.util.TimeoutError, pylsl.util.LostError)


@dataclass(frozen=True)
class FoundStream:
    """An LSL stream on the network, with the address that opens it."""

    address: str
    description: str
    is_eeg: bool = False


def is_signal(stream: Any) -> bool:
    """Tell whether an LSL stream carries numbers at a regular rate."""
    return bool(stream.nominal_srate() > 0 and stream.channel_format() != pylsl.cf_string)


def is_eeg(stream: Any) -> bool:
    """Tell whether an LSL stream is a signal of the type EEG."""
    return is_signal(stream) and stream.type().lower() == "eeg"


def address_of(stream: Any, rivals: list[Any]) -> str:
    """The shortest address that tells this stream from the others of its name."""
    address = f"lsl://{quote(stream.name(), safe=' ():,[]')}"
    twins = [other for other in rivals if other.name() == stream.name() and other.uid() != stream.uid()]
    if not twins:
        return address
    unique = stream.source_id() and all(other.source_id() != stream.source_id() for other in twins)
    return f"{address}?id={quote(stream.source_id() if unique else stream.uid(), safe='')}"


def find_streams(wait_s: float = 1.0) -> list[FoundStream]:
    """Every regularly sampled stream, those of type EEG first."""
    signals = sorted(filter(is_signal, pylsl.resolve_streams(wait_s)), key=lambda s: (not is_eeg(s), s.name()))
    return [
        FoundStream(
            address_of(s, [other for other in signals if is_eeg(other)] if is_eeg(s) else signals),
            f"{s.name()}: {s.type() or 'no type'}, {s.channel_count()} channels at {s.nominal_srate():g} Hz, "
            f"on {s.hostname()}",
            is_eeg(s),
        )
        for s in signals
    ]


def header_of(inlet: Any, timeout_s: float) -> Header:
    """All that an inlet's stream says of itself, in whatever encoding it was sent."""
    described = inlet.info(timeout=timeout_s)
    try:
        content = described.as_xml().encode()
    except UnicodeDecodeError as error:  # pylsl knows only UTF-8
        content = error.object
    try:
        return parse_header(content)
    except ValueError as error:
        raise UserError("The LSL stream's description is damaged. Start it again in its program.") from error


class ClockCorrection:
    """What to add to an inlet's stamps. Asking never blocks: until there is a new figure, the last one stands."""

    def __init__(self, inlet: Any) -> None:
        self._inlet = inlet
        self._seconds = float(inlet.time_correction(timeout=2.0))

    def seconds(self) -> float:
        """What to add to the stream's stamps for our clock. The last value stands when there is no new one."""
        with contextlib.suppress(*LSL_FAILURES):
            self._seconds = float(self._inlet.time_correction(timeout=0.0))
        return self._seconds
