"""Hearing our own output through a cable, to find out when sound really leaves the device."""

from typing import Any

import numpy as np

from eeglab_desktop.audio.devices import open_input
from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import Player, play_to_end
from eeglab_desktop.audio.stream_clock import StreamClock
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

_SWEEP_S, _CLIP_S = 0.02, 0.4
_EARLIEST_S = -0.12
_LIKENESS = 0.5


def sweep(rate_hz: int) -> Array:
    """A short chirp. It matches itself at one lag only, which a tone does not."""
    t = np.arange(round(_SWEEP_S * rate_hz)) / rate_hz
    return 0.5 * np.sin(2 * np.pi * (500 * t + 7500 / (2 * _SWEEP_S) * t**2)) * np.hanning(len(t))


class Listener:
    """Records an input on our clock while it is entered. Make it after the player, whose start would close it."""

    def __init__(self, clock: Clock, rate_hz: int, device: str | None = None) -> None:
        self._clock, self._rate_hz, self._stream_clock = clock, rate_hz, StreamClock()
        self._blocks: list[tuple[float, Array]] = []
        self._stream, self._is_wasapi = open_input(device, rate_hz, self._keep)
        self._latency_s = float(self._stream.latency)

    def __enter__(self) -> "Listener":
        self._stream.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close(ignore_errors=True)

    def _keep(self, block: Array, n_frames: int, timing: Any, status: Any) -> None:
        now = self._clock.now()
        captured = timing.inputBufferAdcTime
        if self._is_wasapi:  # PortAudio 19.7.0 adds the sound's age where later versions subtract it
            captured = timing.currentTime - abs(captured - timing.currentTime)
        adc_time = self._stream_clock.convert(now, timing.currentTime, captured)
        self._blocks.append((adc_time or now - self._latency_s, block[:, 0].copy()))

    def delay_after(self, onset: float, sound: Array | None = None) -> float | None:
        """Seconds from a stamped onset to the sweep, or other `sound`, that was heard for it; None when none was."""
        from scipy.signal import correlate

        near = [(time, block) for time, block in self._blocks if _EARLIEST_S - 0.03 < time - onset < _CLIP_S - 0.05]
        heard = np.concatenate([np.zeros(0), *(block for _, block in near)])
        template = sweep(self._rate_hz) if sound is None else sound
        if len(heard) < len(template):
            return None
        match = np.abs(correlate(heard, template, "valid"))
        best = int(match.argmax())
        if (
            match[best]
            <= _LIKENESS * np.linalg.norm(template) * np.linalg.norm(heard[best : best + len(template)]) + 1e-4
        ):
            return None
        firsts = np.cumsum([0, *(len(block) for _, block in near[:-1])]) / self._rate_hz
        start = float(np.median([time for time, _ in near] - firsts))
        return start + best / self._rate_hz - onset


def measure_sound_delay(player: Player, clock: Clock, input_device: str | None, count: int = 20) -> tuple[float, float]:
    """The median and the standard deviation, in milliseconds, of how much later than its stamp a sound is heard."""
    sound = sweep(player.rate_hz)
    clip = synthetic_clip(np.pad(sound, (0, round(_CLIP_S * player.rate_hz) - len(sound))), player.rate_hz)
    with Listener(clock, player.rate_hz, input_device) as listener:
        clock.sleep(1.0)
        onsets = [play_to_end(player, clock, clip) for _ in range(count)]
        clock.sleep(0.3)
    delays = [delay for onset in onsets if (delay := listener.delay_after(onset)) is not None]
    if len(delays) < 0.8 * count:
        raise UserError(
            f"Only {len(delays)} of {count} test sounds came back. Join the sound output to the input with a cable, "
            "turn both up, and try again."
        )
    return 1000 * float(np.median(delays)), 1000 * float(np.std(delays))
