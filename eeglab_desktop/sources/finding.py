"""Looking for headsets: LSL streams and serial ports. Nothing is connected to, and no port is opened.

A Muse over Bluetooth is not looked for, since BrainFlow has no way to list devices. It scans only while it connects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.sources.address import option_of, scheme_of, target_of, with_option
from eeglab_desktop.sources.presets import PRESETS, Preset
from eeglab_desktop.sources.serial_ports import SerialPort, list_serial_ports

if TYPE_CHECKING:  # it loads LSL
    from eeglab_desktop.sources.lsl_streams import FoundStream

_SERIAL_BOARDS = (
    ("OpenBCI Cyton, 8 channels", "cyton"),
    ("OpenBCI Cyton with Daisy, 16 channels", "cyton_daisy"),
    ("OpenBCI Ganglion", "ganglion"),
    ("Muse 2 through a BLED112 dongle", "muse_2_bled"),
    ("Muse S through a BLED112 dongle", "muse_s_bled"),
    ("Muse 2016 through a BLED112 dongle", "muse_2016_bled"),
)
# The ids name only a dongle's chip, which other devices have too. The Cyton's is the same with and without a Daisy,
# so that choice is left to the user.
_DONGLES = {
    (0x0403, 0x6015): ("perhaps an OpenBCI Cyton", ""),  # FTDI's FT231X
    (0x2458, 0x0001): ("perhaps an OpenBCI Ganglion", "ganglion"),  # Bluegiga's BLED112
}


@dataclass(frozen=True)
class Found:
    """What one search found. `problems` names each kind of headset that could not be looked for."""

    eeg_streams: tuple[Preset, ...] = ()
    ports: tuple[Preset, ...] = ()
    other_streams: tuple[Preset, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def headsets(self) -> tuple[Preset, ...]:
        """All of them, the likeliest first."""
        return (*self.eeg_streams, *self.ports, *self.other_streams)


def find_headsets(trigger_port: str = "") -> Found:
    """Takes about a second. The port of the trigger box is left out, and so is one with no sign of a device."""
    streams, ports, problems = [], [], []
    try:
        from eeglab_desktop.sources.lsl_streams import find_streams

        streams = find_streams()
    except (UserError, OSError, RuntimeError, UnicodeError) as error:
        problems.append(f"LSL streams could not be looked for ({error}).")
    try:
        ports = [port for port in list_serial_ports() if port.usb_ids or port.description]
    except (OSError, TypeError, ValueError) as error:  # pyserial trips over a device that is unplugged meanwhile
        problems.append(f"The serial ports could not be listed ({error}).")
    ports.sort(key=lambda port: port.usb_ids not in _DONGLES)
    eeg_names = {target_of(stream.address) for stream in streams if stream.is_eeg}
    return Found(
        tuple(_stream_preset(stream) for stream in streams if stream.is_eeg),
        tuple(_port_preset(port) for port in ports if port.device != trigger_port),
        # A stream under the name of an EEG stream is one of that headset's other sensors.
        tuple(_stream_preset(stream) for stream in streams if target_of(stream.address) not in eeg_names),
        tuple(problems),
    )


def _stream_preset(stream: "FoundStream") -> Preset:
    first = "Check that this is your own headset, and not one in another room."
    if not stream.is_eeg:
        first = "This stream does not say that it is EEG. Choose it only if you know that it is."
    steps = (first, "Press Connect.", "Check its channel names and units under Set-up.")
    address = stream.address.partition("?")[0]
    known = next((preset for preset in PRESETS if preset.address == address), Preset("", "", ()))
    return replace(known, title=stream.description, address=stream.address, steps=steps)


def _port_preset(port: SerialPort) -> Preset:
    guess, board = _DONGLES.get(port.usb_ids or (0, 0), (port.description or "a USB device", ""))
    steps = (
        "Switch the board on, and close other programs that use it, such as the OpenBCI GUI.",
        "Choose the model below. The port cannot tell which it is, or whether a Cyton carries a Daisy.",
        "Press Connect, then name the channels under Set-up as they are wired.",
    )
    address = with_option(f"brainflow://{board}", "serial_port", port.device)
    return Preset(f"Port {port.device}: {guess}", address, steps, models=_SERIAL_BOARDS)


def fits(preset: Preset, address: str) -> bool:
    """Whether an address is this headset's, with any of its models and options."""
    scheme = scheme_of(address)
    if scheme != scheme_of(preset.address):
        return False
    if scheme == "lsl":
        return (target_of(address), option_of(address, "id")) == (
            target_of(preset.address),
            option_of(preset.address, "id"),
        )
    if scheme == "brainflow":
        is_model = target_of(address) in ("", *(model for _, model in preset.models))
        is_on_port = option_of(address, "serial_port") == option_of(preset.address, "serial_port")
        return bool(preset.models) and is_model and is_on_port
    return True


def preset_for(address: str, presets: Sequence[Preset]) -> Preset | None:
    """The first that fits the address, or else the one for any device of its kind."""
    general = (preset for preset in presets if preset.address.rstrip("/") == f"{scheme_of(address)}:")
    fitting = (preset for preset in presets if fits(preset, address))
    return next(fitting, None) or next((preset for preset in general if not preset.models), None)


def what_is_missing(address: str) -> str:
    """What has to be chosen before this address can be connected to; empty when nothing has."""
    if not address.strip():
        return "Choose a headset from the list."
    if target_of(address):
        return ""
    return {
        "lsl": "Start the headset's program, press Look again, and choose its stream.",
        "brainflow": "Choose the model." if "//" in address else "Plug in the dongle, press Look again, and choose it.",
        "replay": "Choose a file.",
    }.get(scheme_of(address), "")
