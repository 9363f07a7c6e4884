"""Checks of what the program needs from this computer, each with how to mend it."""

import contextlib
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eeglab_desktop.app.recording import free_bytes
from eeglab_desktop.audio.loopback import measure_sound_delay
from eeglab_desktop.audio.player import DevicePlayer
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.settings import Settings

_AN_HOUR_OF_64_CHANNELS = 2.5e9
_STEADY_MS = 2.0


def run_checks(checks: dict[str, Callable[[], str]]) -> dict[str, Any]:
    """Each check returns what it found, or raises what is wrong."""
    results = []
    for name, check in checks.items():
        try:
            results.append({"name": name, "ok": True, "message": check()})
        except (UserError, OSError) as error:
            results.append({"name": name, "ok": False, "message": explain(error)})
    return {"ok": all(result["ok"] for result in results), "checks": results}


def check_audio(settings: Settings) -> str:
    with contextlib.closing(DevicePlayer(LslClock(), settings.sound_device)) as player:
        delay_ms = settings.sound_delays_ms.get(player.name)
    measured = "has not been measured (see --latency)" if delay_ms is None else f"is {delay_ms:g} ms, and is corrected"
    return f"{player.name} plays at {player.rate_hz} Hz. Its unreported delay {measured}."


def check_lsl() -> str:
    LslClock()
    import pylsl

    name = f"eeglab-desktop doctor {uuid.uuid4().hex[:8]}"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", 1, 1, "float32", name))
    if not pylsl.resolve_byprop("name", outlet.get_info().name(), timeout=3):
        raise UserError("LSL cannot find a stream of its own. Allow this program through the firewall.")
    return "LSL finds streams on this computer."


def check_disk(folder: Path) -> str:
    tempfile.TemporaryFile(dir=folder).close()
    if (free := free_bytes(folder)) < _AN_HOUR_OF_64_CHANNELS:
        raise UserError(f"{folder} has {free / 1e9:.1f} GB free; an hour of 64 channels takes 2.5 GB. Free some space.")
    return f"{folder} can be written, and has {free / 1e9:.0f} GB free."


def store_sound_delay(settings: Settings, input_device: str | None) -> str:
    clock = LslClock()
    with contextlib.closing(DevicePlayer(clock, settings.sound_device)) as player:
        delay_ms, spread_ms = measure_sound_delay(player, clock, input_device)
    if spread_ms > _STEADY_MS:
        raise UserError(
            f"The delay of {player.name} wanders by {spread_ms:.1f} ms, so none was stored. Use a wired device, "
            "and on Windows its WASAPI entry."
        )
    settings.update(sound_delays_ms={**settings.sound_delays_ms, player.name: round(delay_ms, 2)})
    return f"{player.name} is {delay_ms:.2f} ms later than it says (SD {spread_ms:.2f} ms). Markers now allow for that."
