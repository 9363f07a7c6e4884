"""Known headsets, each with three lines on how to start it."""

from dataclasses import dataclass
from typing import Literal

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.plugins import load_class, plugins


@dataclass(frozen=True)
class Preset:
    """A known headset: its address, the steps that start it, and its reference and ground electrodes.

    Each of its `models` is a title and the target that it has in the address. A `link` brings fields of its own.
    """

    title: str
    address: str
    steps: tuple[str, ...]
    reference: str = ""
    ground: str = ""
    models: tuple[tuple[str, str], ...] = ()
    link: Literal["", "phone", "bluetooth"] = ""


_PICK_THE_STREAM = "Press Look again here, choose the stream that is found, and press Connect."

PRESETS = (
    Preset(
        "Muse with Mind Monitor (phone)",
        "osc://127.0.0.1:5000",
        (
            "Put the phone on the same network as this computer, and tick the box below.",
            "In Mind Monitor's settings, enter the address and port that appear here.",
            "Press Connect here, and the OSC streaming button in Mind Monitor.",
        ),
        "Fpz",
        link="phone",
    ),
    Preset(
        "Muse over Bluetooth",
        "brainflow://",
        (
            "Switch the Muse on, turn on this computer's Bluetooth, and close apps that use the Muse.",
            "Choose the model. Muses cannot be listed: the first that answers is taken, unless you give its name.",
            "Press Connect. This way has not been tried on a real Muse.",
        ),
        "Fpz",
        models=(
            ("Muse 2", "muse_2"),
            ("Muse S", "muse_s"),
            ("Muse S Athena", "muse_s_athena"),
            ("Muse 2016", "muse_2016"),
        ),
        link="bluetooth",
    ),
    Preset(
        "Muse 2014 with MuseIO",
        "osc://127.0.0.1:5000",
        (
            "Pair the Muse with this computer over Bluetooth.",
            "Press Connect here.",
            "Run: muse-io --osc osc.udp://127.0.0.1:5000",
        ),
        "Fpz",
    ),
    Preset(
        "Muse with muse-lsl or BlueMuse",
        "lsl://Muse",
        ("Switch the Muse on.", "Run muselsl stream, or press Start Streaming in BlueMuse.", _PICK_THE_STREAM),
        "Fpz",
    ),
    Preset(
        "Emotiv EPOC with EmotivPRO",
        "lsl://EmotivDataStream-EEG",
        (
            "Wet the sensors, and connect the headset in EmotivPRO.",
            "In its Lab Streaming Layer settings, start the outlets EEG and Contact-Quality.",
            "Press Connect here.",
        ),
        "CMS",
        "DRL",
    ),
    Preset(
        "actiCHamp with BrainVision Recorder",
        "rda://127.0.0.1:51244",
        (
            "In Recorder's preferences, turn on Remote Data Access.",
            "If Recorder runs on another computer, put that computer's name in the address below.",
            "Press Monitor in Recorder. Its impedance check shows in the Signal tab.",
        ),
        "FCz",
    ),
    Preset(
        "OpenBCI and other BrainFlow boards",
        "brainflow:",
        (
            "Plug in the dongle, switch the board on, and close the OpenBCI GUI.",
            "Press Look again here, and choose the port that is found.",
            "For any other board, type its BrainFlow name in the address, as in brainflow://unicorn.",
        ),
    ),
    Preset(
        "Any LSL stream (actiCHamp and others)",
        "lsl://",
        ("Start the device's LSL connector.", "Check that no firewall blocks it.", _PICK_THE_STREAM),
    ),
    Preset(
        "A recorded file",
        "replay:",
        (
            "Choose a recording: XDF, EDF, BrainVision, EEGLAB, FIF, or a headset's CSV.",
            "It plays once, at the pace at which it was recorded.",
            "Use it to try a model, or the program, without a headset.",
        ),
    ),
    Preset(
        "Simulated participant",
        "sim:muse",
        (
            "Needs no hardware. It hears the songs, and has a taste of its own.",
            "Choose the headset that it wears, and press Connect.",
            "It is easier to read than a real head: do not judge a method by it.",
        ),
        models=(
            ("Muse, 4 channels", "muse"),
            ("Emotiv, 14 channels", "emotiv"),
            ("A cap of 19 channels", "lab19"),
            ("A cap of 64 channels", "lab64"),
        ),
    ),
)


def known_presets() -> list[Preset]:
    """Return the known headsets, with those of plug-ins, whose classes may have a `title`, `address` and `steps`."""
    found = list(PRESETS)
    for scheme, where in plugins("sources").items():
        try:
            source = load_class(where, None)
            steps = tuple(getattr(source, "steps", ("Press Connect.",)))
            found.append(Preset(getattr(source, "title", scheme), getattr(source, "address", f"{scheme}:"), steps))
        except UserError as error:
            found.append(Preset(f"{scheme} (broken)", f"{scheme}:", (str(error),)))
    return found
