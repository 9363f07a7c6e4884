"""Known headsets, each with three lines on how to start it."""

from dataclasses import dataclass

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.plugins import load_class, plugins


@dataclass(frozen=True)
class Preset:
    """A known headset: its address, the steps that start it, and its reference and ground electrodes."""

    title: str
    address: str
    steps: tuple[str, ...]
    reference: str = ""
    ground: str = ""


_PICK_THE_STREAM = "Press Find LSL streams here, pick the EEG stream, and connect."

PRESETS = (
    Preset(
        "Muse with Mind Monitor (phone)",
        "osc://127.0.0.1:5000",
        (
            "Put the phone on the same network as this computer, and tick the box below.",
            "In Mind Monitor's settings, enter the address and port that appear here.",
            "Connect the Muse in Mind Monitor, and press its OSC streaming button.",
        ),
        "Fpz",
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
            "If Recorder runs on another computer, put its address in the source below.",
            "Press Monitor in Recorder. Its impedance check shows in the Signal tab.",
        ),
        "FCz",
    ),
    Preset(
        "OpenBCI and other BrainFlow boards",
        "brainflow://cyton?serial_port=COM3",
        (
            "Plug in the dongle, switch the board on, and close the OpenBCI GUI.",
            "Below, name the board (cyton, cyton_daisy, ganglion, muse_2) and the dongle's port.",
            "Connect, then name the channels under Set-up as they are wired.",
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
            "It can also wear sim:emotiv, sim:lab19 or sim:lab64.",
            "It is easier to read than a real head: do not judge a method by it.",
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
