"""Checks of what the program needs from this computer, each with how to mend it."""

import contextlib
import socket
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eeglab_desktop.audio.loopback import measure_sound_delay
from eeglab_desktop.audio.player import DevicePlayer, Player, require_audible, timing_cautions
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.packages import check_packages
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.sources.address import Address
from eeglab_desktop.station.recording import free_bytes
from eeglab_desktop.system.temporary import temporary_file

_AN_HOUR_OF_64_CHANNELS = 2.5e9
_STEADY_MS = 2.0
_USUAL_OSC_PORT = 5000
TITLES = {
    "audio": "Sound",
    "lsl": "LSL",
    "ports": "Ports",
    "disk": "Disk",
    "packages": "Packages",
    "display": "Display",
}


def usual_checks(settings: Settings, folder: Path) -> dict[str, Callable[[], str]]:
    """All but the display's, which only the window's package can make."""
    return {
        "audio": lambda: check_audio(settings),
        "lsl": check_lsl,
        "ports": lambda: check_ports(settings),
        "disk": lambda: check_disk(folder),
        "packages": check_packages,
    }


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
    """Open the sound device, and describe it."""
    with contextlib.closing(DevicePlayer.from_settings(LslClock(), settings)) as player:
        return describe_player(player, settings)


def describe_player(player: Player, settings: Settings) -> str:
    """An open device's name, rate and measured delay. A silent player is refused."""
    require_audible(player, then="check again")
    delay_ms = player.delay_among(settings.sound_delays_ms) if isinstance(player, DevicePlayer) else None
    measured = (
        "has not been measured (doctor --latency does)" if delay_ms is None else f"is {delay_ms:g} ms, and is corrected"
    )
    description = f"{player.name} plays at {player.rate_hz} Hz. Its unreported delay {measured}."
    if isinstance(player, DevicePlayer) and player.pulse_channel:
        description += f" Pulses go out on channel {player.pulse_channel}."
    return " ".join([description, *timing_cautions(player, settings.sound_delays_ms)])


def _osc_ports(settings: Settings) -> set[int]:
    ports = set()
    for source in settings.setups:
        if source.startswith("osc://"):
            without_options = source.partition("?")[0]
            with contextlib.suppress(UserError):  # connecting says what is wrong with an address
                ports.add(Address.parse(without_options, ()).host_and_port(_USUAL_OSC_PORT)[1])
    return ports


def check_ports(settings: Settings) -> str:
    """Those on which a Muse's OSC would arrive. They are only claimed for a moment, on loopback."""
    ports = sorted(_osc_ports(settings) or {_USUAL_OSC_PORT})
    for port in ports:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError as error:
                raise UserError(
                    f"UDP port {port} is taken. Close the other program, or use another port here and in the headset's."
                ) from error
    return f"UDP {', '.join(map(str, ports))} is free for a Muse. A phone must also be let through the firewall."


def check_lsl() -> str:
    """Offer an LSL stream, and look for it."""
    LslClock()
    import pylsl

    name = f"eeglab-desktop doctor {uuid.uuid4().hex[:8]}"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Test", 1, 1, "float32", name))
    if not pylsl.resolve_byprop("name", outlet.get_info().name(), timeout=3):
        raise UserError("LSL cannot find a stream of its own. Allow this program through the firewall.")
    return "LSL finds streams on this computer."


def check_disk(folder: Path) -> str:
    """The folder must take a file, and have room for an hour's recording."""
    temporary_file(folder).close()
    if (free := free_bytes(folder)) < _AN_HOUR_OF_64_CHANNELS:
        raise UserError(f"{folder} has {free / 1e9:.1f} GB free; an hour of 64 channels takes 2.5 GB. Free some space.")
    return f"{folder} can be written, and has {free / 1e9:.0f} GB free."


def store_sound_delay(settings: Settings, input_device: str | None) -> str:
    """Measure the sound's unreported delay through a loopback cable, and save it if it is steady."""
    clock = LslClock()
    with contextlib.closing(DevicePlayer.from_settings(clock, settings, corrected=False)) as player:
        delay_ms, spread_ms = measure_sound_delay(player, clock, input_device)
    if spread_ms > _STEADY_MS:
        raise UserError(
            f"The delay of {player.name} wanders by {spread_ms:.1f} ms, so none was stored. Use a wired device, "
            "and on Windows its WASAPI entry."
        )
    others = {name: delay for name, delay in settings.sound_delays_ms.items() if name != player.device_name}
    settings.update(sound_delays_ms={**others, player.name: round(delay_ms, 2)})
    return f"{player.name} is {delay_ms:.2f} ms later than it says (SD {spread_ms:.2f} ms). Markers now allow for that."
