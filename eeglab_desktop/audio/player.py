"""Playing clips, and knowing when their sound leaves the device."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.audio.stream_clock import SteadyTimes, StreamClock
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.system.sound_route import RouteWatcher

_STOP_FADE_S = 0.05
# Generous, since the callback shares the interpreter with the plots. Onsets come from the DAC time and stay exact.
_LATENCY_S = 0.2
_BLOCK_FRAMES = 1024
_STALLED_S = 2.0
_CLOCK_DRIFT, _REPORTS_WANDER_S = 2e-4, 0.05


class NoSoundDevice(UserError):
    """The sound device cannot be opened, or has stopped."""


@dataclass
class Playback:
    """One playing of a clip. The player fills in `onset` and `end`, on the one clock, a little before they happen.

    `dry_s` is how much longer it took than its sound lasts. That shows a dropout even where no underrun is reported.
    """

    clip: Clip
    onset: float | None = None
    end: float | None = None
    onset_from: str = ""
    underruns: int = 0
    dry_s: float = 0.0
    frames_sent: int = 0
    stop_at_frame: int | None = None
    fade_s: float = _STOP_FADE_S


class Player(Protocol):
    """Plays one clip at a time, and reports when its sound begins and ends."""

    name: str
    rate_hz: int
    silent: bool

    @property
    def moved(self) -> str:
        """An alarm once the system has sent the sound elsewhere, after which nothing more is played; else empty."""

    def play(self, clip: Clip) -> Playback:
        """Start a clip in place of any other. Returns at once."""

    def stop(self, playback: Playback, fade_s: float = _STOP_FADE_S) -> None:
        """Fade a clip out."""

    def is_alive(self) -> bool:
        """False once the device has stopped taking sound, or the sound has moved."""

    def close(self) -> None:
        """Let go of the device."""


def require_audible(player: Player, then: str = "try again") -> None:
    """Refuse a silent player where somebody has to hear the sound. `then` ends the advice."""
    if player.silent:
        raise NoSoundDevice(f"No sound device could be opened. Plug in headphones or speakers, and {then}.")


def play_to_end(player: Player, clock: Clock, clip: Clip) -> float:
    """Blocks until the clip has been heard, and returns its onset."""
    playback = player.play(clip)
    while playback.onset is None or playback.end is None or clock.now() < playback.end:
        if not player.is_alive():
            raise NoSoundDevice("The sound device has stopped or changed. Plug it in again, and try once more.")
        clock.sleep(0.02)
    return playback.onset


class SilentPlayer:
    """Keeps time and makes no sound. Only a simulated participant may be given one."""

    name = "none (silent)"
    rate_hz = 22050
    silent = True
    moved = ""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def play(self, clip: Clip) -> Playback:
        now = self._clock.now()
        return Playback(clip, now, now + clip.duration_s, "silent")

    def stop(self, playback: Playback, fade_s: float = 0.0) -> None:
        playback.end = min(playback.end or np.inf, self._clock.now() + fade_s)

    def is_alive(self) -> bool:
        return True

    def close(self) -> None:
        pass


def fresh_portaudio() -> Any:
    """The sounddevice module, having looked for devices anew. No stream may be open: this would close it."""
    try:
        import sounddevice

        # PortAudio lists devices only when it starts, and these calls are sounddevice's only way to start it again.
        sounddevice._terminate()
        sounddevice._initialize()
    except Exception as error:  # OSError without the library, or sounddevice's own error without a sound server
        raise NoSoundDevice(f"Sound cannot be played ({error}). On Linux, install libportaudio2.") from error
    return sounddevice


def output_devices() -> list[str]:
    """Names that `DevicePlayer` takes. Windows lists one device under several host APIs, so each names its own."""
    try:
        import sounddevice

        apis, devices = sounddevice.query_hostapis(), sounddevice.query_devices()
    except Exception:  # opening a player says what is wrong
        return []
    return [
        f"{device['name']}, {apis[device['hostapi']]['name']}" for device in devices if device["max_output_channels"]
    ]


def _best_default(sounddevice: Any) -> int | None:
    """On Windows PortAudio's own default goes through MME, whose reports of time are the coarsest."""
    apis = (api for api in sounddevice.query_hostapis() if "WASAPI" in api["name"])
    return next((api["default_output_device"] for api in apis if api["default_output_device"] >= 0), None)


class DevicePlayer:
    """One PortAudio stream that stays open and plays silence between clips, so its timing is settled at each onset.

    `device_name` is PortAudio's. `name` adds where the system sends that device's sound, if it says.
    `delays_ms` holds, by name, how much later than PortAudio says the sound was measured to leave.
    """

    silent = False

    def __init__(self, clock: Clock, device: str | None = None, delays_ms: Mapping[str, float] | None = None) -> None:
        self._clock = clock
        self._playback: Playback | None = None
        self._stream_clock, self._steady = StreamClock(), SteadyTimes()
        self._last_callback = clock.now()
        self._frames_since_start = 0
        self._delay_s = 0.0
        sounddevice = fresh_portaudio()
        try:
            found = sounddevice.query_devices(_best_default(sounddevice) if device is None else device, "output")
            self.device_name = f"{found['name']}, {sounddevice.query_hostapis(found['hostapi'])['name']}"
            self.rate_hz = int(found["default_samplerate"])
            self._stream = sounddevice.OutputStream(
                samplerate=self.rate_hz,
                blocksize=_BLOCK_FRAMES,
                device=found["index"],
                channels=min(2, found["max_output_channels"]),
                dtype="float32",
                latency=_LATENCY_S,
                callback=self._fill,
            )
            self._latency_s = float(self._stream.latency)
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            raise NoSoundDevice(
                f"No sound device could be opened ({error}). Plug in headphones or speakers, and try again."
            ) from error
        self._routes = RouteWatcher(found["name"], is_default=device is None)
        route = self._routes.route
        adds_to_name = route and route.name != found["name"]
        self.name = f"{route.name} via {self.device_name}" if route and adds_to_name else self.device_name
        self._delay_s = (self.delay_among(delays_ms or {}) or 0.0) / 1000

    def delay_among(self, delays_ms: Mapping[str, float]) -> float | None:
        """This device's delay. One that was stored without a route is taken to be for the present route."""
        return delays_ms.get(self.name, delays_ms.get(self.device_name))

    @property
    def moved(self) -> str:
        before, now = self._routes.route, self._routes.moved_to
        if not before or not now:
            return ""
        return (
            f"The sound has moved from {before.name} to {now.name}, and was stopped. Put that right, or accept it, "
            "then continue: a trial that was under way starts over."
        )

    def play(self, clip: Clip) -> Playback:
        self._steady.refit()
        self._playback = Playback(clip)
        return self._playback

    def stop(self, playback: Playback, fade_s: float = _STOP_FADE_S) -> None:
        if playback is self._playback and playback.end is not None:
            self._playback = None  # lets go of the clip
        elif playback.stop_at_frame is None:
            playback.fade_s = fade_s
            playback.stop_at_frame = playback.frames_sent + _BLOCK_FRAMES + round(fade_s * self.rate_hz)

    def is_alive(self) -> bool:
        return self._clock.now() - self._last_callback < _STALLED_S and not self._routes.moved_to

    def close(self) -> None:
        self._routes.stop()
        self._stream.close(ignore_errors=True)

    def _fill(self, out: Array, n_frames: int, timing: Any, status: Any) -> None:
        """PortAudio's callback: it only copies, and notes times."""
        self._last_callback = now = self._clock.now()
        dac_time = self._stream_clock.convert(now, timing.currentTime, timing.outputBufferDacTime)
        played_s = self._frames_since_start / self.rate_hz
        leaves_at = self._delay_s + self._steady.correct(
            played_s, dac_time or now + self._latency_s, status.output_underflow
        )
        out.fill(0)
        self._frames_since_start += n_frames
        playback = self._playback
        # While the device's buffer first fills, the times that it reports are wrong.
        if playback is None or playback.end is not None or self._frames_since_start < self.rate_hz // 2:
            return
        if self._routes.moved_to:
            return
        if playback.onset is None:
            playback.onset_from, playback.onset = "DAC time" if dac_time else "stream latency", leaves_at
        elif status.output_underflow:
            playback.underruns += 1
        first, stop_at = playback.frames_sent, playback.stop_at_frame
        last = len(playback.clip.samples) if stop_at is None else min(stop_at, len(playback.clip.samples))
        n_copied = max(0, min(n_frames, last - first))
        block = playback.clip.samples[first : first + n_copied]
        out[:n_copied] = block if out.shape[1] == 2 else block.mean(axis=1, keepdims=True)
        if stop_at is not None:
            frames_left = stop_at - np.arange(first, first + n_copied)
            out[:n_copied] *= np.minimum(1, frames_left / (playback.fade_s * self.rate_hz))[:, None]
        playback.frames_sent += n_copied
        if playback.frames_sent >= last:
            sound_s = first / self.rate_hz
            late_s = leaves_at - playback.onset - sound_s
            playback.dry_s = round(late_s, 2) if late_s > _REPORTS_WANDER_S + _CLOCK_DRIFT * sound_s else 0.0
            playback.end = leaves_at + n_copied / self.rate_hz
