"""Finding sound devices, and opening one in the mode and with the channels that were asked for."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.system.sound_drivers import enable_asio
from eeglab_desktop.system.sound_route import server_channels

BLOCK_FRAMES = 1024
# Generous, since the callback shares the interpreter with the plots. Onsets come from the DAC time and stay exact.
_LATENCY_S = 0.2
_HOST_API_SUFFIX = re.compile(r",? (Windows )?(MME|DirectSound|WASAPI|WDM-KS|ASIO)$", re.IGNORECASE)


class NoSoundDevice(UserError):
    """The sound device cannot be opened, or has stopped."""


def _import_sounddevice() -> Any:
    """ASIO must be asked for: listing its devices loads every such driver, and a bad one takes the program down."""
    if "sounddevice" not in sys.modules and Settings.load().sound_asio:
        enable_asio()
    import sounddevice

    return sounddevice


def fresh_portaudio() -> Any:
    """The sounddevice module, having looked for devices anew. No stream may be open: this would close it."""
    try:
        sounddevice = _import_sounddevice()
        # PortAudio lists devices only when it starts, and these calls are sounddevice's only way to start it again.
        sounddevice._terminate()
        sounddevice._initialize()
    except Exception as error:  # OSError without the library, or sounddevice's own error without a sound server
        raise NoSoundDevice(f"Sound cannot be played ({error}). On Linux, install libportaudio2.") from error
    return sounddevice


def output_devices() -> list[str]:
    """Names that `DevicePlayer` takes. Windows lists one device under several host APIs, so each names its own."""
    try:
        sounddevice = _import_sounddevice()
        apis, devices = sounddevice.query_hostapis(), sounddevice.query_devices()
    except Exception:  # opening a player says what is wrong
        return []
    return [
        f"{device['name']}, {apis[device['hostapi']]['name']}" for device in devices if device["max_output_channels"]
    ]


def best_default(sounddevice: Any, kind: str) -> int | None:
    """The default "input" or "output". On Windows PortAudio's own goes through MME, whose times are the coarsest."""
    defaults = (api[f"default_{kind}_device"] for api in sounddevice.query_hostapis() if "WASAPI" in api["name"])
    return next((index for index in defaults if index >= 0), None)


@dataclass(frozen=True)
class Output:
    """An output stream that has not been started. `device` and `host_api` are PortAudio's names."""

    stream: Any
    device: str
    host_api: str
    exclusive: bool

    @property
    def name(self) -> str:
        """Tells devices apart, and the modes of one device, since each has a delay of its own."""
        return f"{self.device}, {self.host_api}{' (exclusive)' if self.exclusive and 'WASAPI' in self.host_api else ''}"

    def start(self) -> None:
        """From now on the callback is called."""
        import sounddevice

        try:
            self.stream.start()
        except sounddevice.PortAudioError as error:
            self.stream.close(ignore_errors=True)
            raise NoSoundDevice(f"{self.name} does not start ({error}). Plug it in again, and try again.") from error


def open_output(
    device: str | None, exclusive: bool, pulse_channel: int | None, callback: Callable[..., None]
) -> Output:
    """Open a device, or the default one. What it cannot do is refused, and never replaced by something else."""
    sounddevice = fresh_portaudio()
    if device and device.endswith(", ASIO") and all(api["name"] != "ASIO" for api in sounddevice.query_hostapis()):
        raise NoSoundDevice(
            f"{device} needs ASIO, which is not loaded. On Windows, have ASIO devices listed under Equipment and "
            "start the program again; or choose another device."
        )
    try:
        found = sounddevice.query_devices(best_default(sounddevice, "output") if device is None else device, "output")
        host_api = sounddevice.query_hostapis(found["hostapi"])["name"]
        name = f"{found['name']}, {host_api}"
        is_direct = host_api in ("ASIO", "Windows WDM-KS") or "(hw:" in found["name"]
        if exclusive and not is_direct and "WASAPI" not in host_api:
            raise UserError(
                f"{name} has no exclusive mode. Under Equipment, choose the device's WASAPI entry, or share it."
            )
        extra = sounddevice.WasapiSettings(exclusive=True) if exclusive and not is_direct else None

        def open_stream(n_channels: int) -> Any:
            options = {"dtype": "float32", "latency": _LATENCY_S, "extra_settings": extra, "callback": callback}
            rate_hz = int(found["default_samplerate"])
            try:
                return sounddevice.OutputStream(rate_hz, BLOCK_FRAMES, found["index"], n_channels, **options)
            except sounddevice.PortAudioError as error:
                if not extra:
                    raise
                raise UserError(
                    f"{name} refuses exclusive mode ({error}). Close other programs that play sound, and allow "
                    "exclusive control in the device's properties in Windows; or share the device, under Equipment."
                ) from error

        n_channels = found["max_output_channels"]
        if pulse_channel is None:
            stream = open_stream(min(2, n_channels))
        elif exclusive or is_direct or host_api == "Core Audio":
            _require_channel(name, n_channels, pulse_channel)
            stream = open_stream(2 if pulse_channel == 2 else n_channels)  # a card may take only its own count
        else:
            stream = _open_unmixed(name, pulse_channel, open_stream)
    except (sounddevice.PortAudioError, ValueError) as error:
        raise NoSoundDevice(
            f"No sound device could be opened ({error}). Plug in headphones or speakers, and try again."
        ) from error
    return Output(stream, found["name"], host_api, exclusive or is_direct)


def open_input(device: str | None, rate_hz: int, callback: Callable[..., None]) -> tuple[Any, bool]:
    """A mono input stream that has not been started, and whether it is WASAPI's.

    On Windows it always is, since MME and WDM-KS report no times and ASIO serves one stream only.
    """
    sounddevice = _import_sounddevice()
    is_wasapi = any("WASAPI" in api["name"] for api in sounddevice.query_hostapis())
    chosen: int | str | None = device
    if is_wasapi and device is None:
        chosen = best_default(sounddevice, "input")
    if is_wasapi and chosen is not None and not isinstance(chosen, int):
        chosen = f"{_HOST_API_SUFFIX.sub('', chosen)} Windows WASAPI"
    try:
        if is_wasapi and chosen is None:
            raise ValueError("WASAPI has no input")
        # WASAPI's times can be mended only for whole packets; and the input may run at another rate than the output.
        block, extra = (0, sounddevice.WasapiSettings(auto_convert=True)) if is_wasapi else (BLOCK_FRAMES, None)
        return sounddevice.InputStream(rate_hz, block, chosen, 1, "float32", 0.1, extra, callback), is_wasapi
    except (sounddevice.PortAudioError, ValueError) as error:
        raise NoSoundDevice(f"No sound input could be opened ({error}). Plug the cable into a line-in.") from error


def _require_channel(name: str, n_channels: int, pulse_channel: int) -> None:
    if pulse_channel > n_channels:
        raise UserError(
            f"{name} has no channel {pulse_channel} for the pulses: it has {n_channels}. "
            "Under Equipment, choose another device or channel."
        )


def _open_unmixed(name: str, pulse_channel: int, open_stream: Callable[[int], Any]) -> Any:
    """A system's mixer takes any channels, and folds them into those it has. So it must say that it will not."""
    probe = open_stream(2)
    channels = server_channels()
    probe.close()
    if channels:
        _require_channel(name, len(channels.device), pulse_channel)
        stream = open_stream(len(channels.device))
        if (channels := server_channels()) and channels.stream == channels.device:
            return stream
        stream.close()
    raise UserError(
        f"The system may mix the pulses into the music on {name}. Under Equipment, choose exclusive mode or an ASIO "
        "device on Windows, or the card's own (hw) entry on Linux; or send no pulses."
    )
