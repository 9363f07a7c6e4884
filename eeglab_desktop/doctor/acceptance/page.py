"""The result as one page, which names no person and no folder of theirs."""

import contextlib
import getpass
import platform
import re
from pathlib import Path

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.doctor.acceptance.result import Acceptance
from eeglab_desktop.study.personal_paths import hide_personal_paths

_LONGEST_NAME = 90


def without_names(text: str) -> str:
    """A device is often called after its owner or their computer, as in "Ann's headphones"."""
    names = [platform.node().partition(".")[0]]
    with contextlib.suppress(OSError, KeyError, ImportError):  # an account without a name; the last on Windows
        names.append(getpass.getuser())
    with contextlib.suppress(RuntimeError):  # or without a home
        names.append(Path.home().name)
    text = hide_personal_paths(text)
    for name in sorted(filter(None, names), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", "<name>", text, flags=re.IGNORECASE)
    return re.sub(r"\w+(?=['\N{RIGHT SINGLE QUOTATION MARK}]s\b)", "<name>", text)


def describe_equipment(reader: Reader, settings: Settings, sound_device: str) -> dict[str, str]:
    """What was tested. Of the source's address only its kind is given, since the rest may name a computer."""
    info, setup = reader.info, reader.setup
    kind = setup.source.partition(":")[0].lower()
    name = "A replayed file" if kind == "replay" else without_names(info.name)[:_LONGEST_NAME]
    delay = "not measured" if setup.delay_ms is None else f"{setup.delay_ms:g} ms"
    stream = f"{len(info.channels)} channels at {info.rate_hz:g} Hz; own delay {delay}"
    stored_ms = settings.sound_delays_ms.get(sound_device)
    sound = without_names(sound_device)[:_LONGEST_NAME] + (
        "" if stored_ms is None else f"; corrected by {stored_ms:g} ms"
    )
    box = f"{without_names(settings.trigger_port)[:_LONGEST_NAME]} at {settings.trigger_baud:,} baud"
    return {
        "Headset": f"{name} ({kind}); {stream}",
        "Sound": sound + (f"; pulses on channel {settings.pulse_channel}" if settings.pulse_channel else ""),
        "Trigger box": box if settings.trigger_port else "none",
        "Computer": f"{platform.platform()}; Python {platform.python_version()}",
    }


def save_page(result: Acceptance, path: Path) -> Path:
    """Write the self-contained HTML page."""
    from eeglab_desktop.reports.page import render

    write_atomically(path, render("acceptance", ("pylsl", "sounddevice"), result=result))
    return path
