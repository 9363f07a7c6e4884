"""Playing clips, and knowing when their sound leaves the device."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

_STOP_FADE_S = 0.05
# Generous, since the callback shares the interpreter with the plots. Onsets come from the DAC time and stay exact.
_LATENCY_S = 0.2
_BLOCK_FRAMES = 1024
_STALLED_S = 2.0


class NoSoundDevice(UserError):
    pass


@dataclass
class Playback:
    """One playing of a clip. The player fills in `onset` and `end`, on the one clock, a little before they happen."""

    clip: Clip
    onset: float | None = None
    end: float | None = None
    onset_from: str = ""
    underruns: int = 0
    frames_sent: int = 0
    stop_at_frame: int | None = None


class Player(Protocol):
    name: str
    rate_hz: int
    silent: bool

    def play(self, clip: Clip) -> Playback: ...
    def stop(self, playback: Playback) -> None: ...
    def is_alive(self) -> bool: ...
    def close(self) -> None: ...


def play_to_end(player: Player, clock: Clock, clip: Clip) -> float:
    """Blocks until the clip has been heard, and returns its onset."""
    playback = player.play(clip)
    while playback.onset is None or playback.end is None or clock.now() < playback.end:
        if not player.is_alive():
            raise NoSoundDevice("The sound device has stopped. Plug it in again, and try once more.")
        clock.sleep(0.02)
    return playback.onset


class SilentPlayer:
    """Keeps time and makes no sound. Only a simulated participant may be given one."""

    name = "none (silent)"
    rate_hz = 22050
    silent = True

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def play(self, clip: Clip) -> Playback:
        now = self._clock.now()
        return Playback(clip, now, now + clip.duration_s, "silent")

    def stop(self, playback: Playback) -> None:
        playback.end = min(playback.end or np.inf, self._clock.now())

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


class DevicePlayer:
    """One PortAudio stream that stays open and plays silence between clips, so its timing is settled at each onset."""

    silent = False

    def __init__(self, clock: Clock, device: str | None = None) -> None:
        self._clock = clock
        self._playback: Playback | None = None
        self._clock_offsets: deque[float] = deque(maxlen=100)
        self._last_callback = clock.now()
        self._frames_since_start = 0
        sounddevice = fresh_portaudio()
        try:
            found = sounddevice.query_devices(device, "output")
            self.name, self.rate_hz = str(found["name"]), int(found["default_samplerate"])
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

    def play(self, clip: Clip) -> Playback:
        self._playback = Playback(clip)
        return self._playback

    def stop(self, playback: Playback) -> None:
        if playback.stop_at_frame is None:
            playback.stop_at_frame = playback.frames_sent + _BLOCK_FRAMES + round(_STOP_FADE_S * self.rate_hz)

    def is_alive(self) -> bool:
        return self._clock.now() - self._last_callback < _STALLED_S

    def close(self) -> None:
        self._stream.close(ignore_errors=True)

    def _fill(self, out: Array, n_frames: int, timing: Any, status: Any) -> None:
        """PortAudio's callback: it only copies, and notes times."""
        self._last_callback = now = self._clock.now()
        leaves_at, method = self._dac_time(now, timing)
        out.fill(0)
        self._frames_since_start += n_frames
        playback = self._playback
        # While the device's buffer first fills, the times that it reports are wrong.
        if playback is None or playback.end is not None or self._frames_since_start < self.rate_hz // 2:
            return
        if playback.onset is None:
            playback.onset_from, playback.onset = method, leaves_at
        elif status.output_underflow:
            playback.underruns += 1
        first, stop_at = playback.frames_sent, playback.stop_at_frame
        last = len(playback.clip.samples) if stop_at is None else min(stop_at, len(playback.clip.samples))
        n_copied = max(0, min(n_frames, last - first))
        block = playback.clip.samples[first : first + n_copied]
        out[:n_copied] = block if out.shape[1] == 2 else block.mean(axis=1, keepdims=True)
        if stop_at is not None:
            frames_left = stop_at - np.arange(first, first + n_copied)
            out[:n_copied] *= np.minimum(1, frames_left / (_STOP_FADE_S * self.rate_hz))[:, None]
        playback.frames_sent += n_copied
        if playback.frames_sent >= last:
            playback.end = leaves_at + n_copied / self.rate_hz

    def _dac_time(self, now: float, timing: Any) -> tuple[float, str]:
        """When this buffer's first frame leaves the device, on our clock."""
        if not timing.currentTime or not 0 < timing.outputBufferDacTime - timing.currentTime < _STALLED_S:
            return now + self._latency_s, "stream latency"  # some host APIs report zeros throughout
        # Waiting for the interpreter can only make `now` late, so the smallest difference is the true one.
        offset = now - timing.currentTime
        if self._clock_offsets and offset - self._clock_offsets[-1] > _STALLED_S / 4:
            self._clock_offsets.clear()  # PortAudio's clock was set back
        self._clock_offsets.append(offset)
        return timing.outputBufferDacTime + min(self._clock_offsets), "DAC time"
