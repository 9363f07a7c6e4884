"""Where this program's sound comes out, which the system can change without telling PortAudio."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from eeglab_desktop.system import sound_route_macos, sound_route_windows

_LOOK_EVERY_S, _FIRST_LOOK_S = 0.25, 3.0
_MOST_FIRST_LOOKS = 8
_WINDOWS_DEFAULTS = ("Microsoft Sound Mapper", "Primary Sound Driver")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Volume:
    """The system's volume, as its own slider shows it. `percent` has one number, or one for each channel.

    `own_percent` is the further slider that a sound server keeps for this program.
    """

    percent: tuple[float, ...]
    muted: bool
    own_percent: float | None = None

    @classmethod
    def of(cls, shares: list[float], muted: bool, own_share: float | None = None) -> "Volume":
        """From settings between 0 and 1."""
        own_percent = None if own_share is None else round(100 * own_share, 1)
        return cls(tuple(round(100 * share, 1) for share in shares), muted, own_percent)

    @property
    def is_silent(self) -> bool:
        """Whether nothing can be heard."""
        return self.muted or not any(self.percent) or self.own_percent == 0


@dataclass(frozen=True)
class Route:
    """A device and its socket. `id` tells routes apart, and `name` is for people."""

    id: str
    name: str
    volume: Volume | None = field(default=None, compare=False)


@dataclass(frozen=True)
class ServerChannels:
    """The positions of our stream's channels, and of the device's. A sound server mixes them unless they are alike."""

    stream: tuple[str, ...]
    device: tuple[str, ...]


def _pulse_stream_and_sink() -> tuple[Any, Any] | None:
    """This process's newest stream, and where it goes. PipeWire answers through its PulseAudio service."""
    import pulsectl

    def is_ours(thing: pulsectl.PulseObject) -> bool:
        return thing.proplist.get("application.process.id") == str(os.getpid())

    with pulsectl.Pulse("eeglab-desktop", connect=False) as pulse:
        pulse.connect(autospawn=False)  # with a timeout, pulsectl waits all of it
        clients = {client.index for client in pulse.client_list() if is_ours(client)}
        streams = [stream for stream in pulse.sink_input_list() if stream.client in clients or is_ours(stream)]
        if not streams:  # the sound goes straight to a card
            return None
        newest = max(streams, key=lambda stream: stream.index)
        return newest, pulse.sink_info(newest.sink)


def server_channels() -> ServerChannels | None:
    """What a Linux sound server does with our newest stream; None if there is none that says."""
    try:
        found = _pulse_stream_and_sink() if sys.platform == "linux" else None
    except Exception as error:  # a missing library or sound server
        _log.debug("No sound server names its channels: %s", error)
        return None
    return ServerChannels(tuple(found[0].channel_list), tuple(found[1].channel_list)) if found else None


def _pulse_route() -> Route | None:
    if not (found := _pulse_stream_and_sink()):
        return None
    stream, sink = found
    volume = Volume.of(sink.volume.values, bool(sink.mute or stream.mute), stream.volume.value_flat)
    if port := sink.port_active:
        return Route(f"{sink.name}/{port.name}", f"{sink.description} ({port.description})", volume)
    return Route(sink.name, sink.description, volume)


def _default_route(system: Any) -> Route:
    """`system` is the module for Windows or for macOS."""
    volume = None
    with contextlib.suppress(OSError):  # a device with a knob of its own may have no volume to ask for
        volume = Volume.of(*system.default_volume())
    route_id, name = system.default_output()
    return Route(route_id, name, volume)


def current_route() -> Route | None:
    """On Linux, where our stream goes; on Windows and macOS, the default output. None if the system does not say."""
    try:
        if sys.platform == "win32":
            return _default_route(sound_route_windows)
        return _default_route(sound_route_macos) if sys.platform == "darwin" else _pulse_route()
    except Exception as error:  # a missing library or sound server must not keep the sound from playing
        _log.debug("The system does not say where the sound goes: %s", error)
        return None


class RouteWatcher:
    """Asks the system a few times a second, on a thread of its own. Make it once the stream is open.

    `route` is where the sound went at first, if that is known. `moved_to` is set once it goes elsewhere.
    `volume` is the one that was last seen there.
    """

    def __init__(self, device: str, is_default: bool, look: Callable[[], Route | None] = current_route) -> None:
        self.route: Route | None = None
        self.moved_to: Route | None = None
        self.volume: Volume | None = None
        self._device, self._look = device, look
        self._always_applies = sys.platform == "linux" or is_default or device.startswith(_WINDOWS_DEFAULTS)
        self._has_looked, self._stopping = threading.Event(), threading.Event()
        threading.Thread(target=self._run, name="sound route", daemon=True).start()
        self._has_looked.wait(_FIRST_LOOK_S)

    def _run(self) -> None:
        first = self._look()
        # The default output says nothing about another device that was chosen by name.
        applies = self._always_applies or (first is not None and first.name.startswith(self._device))
        self.route = first if applies else None
        self.volume = self.route.volume if self.route else None
        self._has_looked.set()
        n_looks = 1
        while applies and not self.moved_to and not self._stopping.wait(_LOOK_EVERY_S):
            if not self.route and n_looks >= _MOST_FIRST_LOOKS:
                return  # there is no sound server to ask, and searching for its library is slow
            now, n_looks = self._look(), n_looks + 1
            self.route = self.route or now
            if now and self.route and now.id != self.route.id:
                self.moved_to = now
            else:
                self.volume = now.volume if now else None

    def stop(self) -> None:
        """Ask the thread to end. Never waits."""
        self._stopping.set()
