"""Playing clips, and knowing when their sound leaves the device."""

import contextlib
from array import array
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Any, Protocol

import numpy as np

from eeglab_desktop.audio.crossfade import crossfaded, glide
from eeglab_desktop.audio.devices import BLOCK_FRAMES, open_output
from eeglab_desktop.audio.devices import NoSoundDevice as NoSoundDevice
from eeglab_desktop.audio.devices import output_devices as output_devices
from eeglab_desktop.audio.disk_samples import DiskSamples, ReadAhead
from eeglab_desktop.audio.library import Clip
from eeglab_desktop.audio.pulse_output import pulse_frames, write_pulses
from eeglab_desktop.audio.stream_clock import EarliestTimes, SteadyTimes, StreamClock, UnderrunDetector
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.stream import Array
from eeglab_desktop.system.sound_route import RouteWatcher, Volume

_STOP_FADE_S = 0.05
_STALLED_S = 2.0
_CLOCK_DRIFT, _REPORTS_WANDER_S = 2e-4, 0.05
_STEADIED_OVER, _SLIP_S, _REFIT_EVERY_S = 49, 0.015, 5.0


@dataclass
class Playback:
    """One playing of a clip. The player fills in `onset` and `end`, on the one clock, a little before they happen.

    `dry_s` is how far its sound has fallen behind. That shows a dropout even where no underrun is reported.
    `pulse_frames` are those of the clip's frames at which a pulse begins. Feedback sets `level`, from 0 to 1, which a
    bar shows. If the clip has a second sound, the `mix` between the two glides after it.

    For each buffer, `buffers_s` has its place in the clip, and `buffers_late_s` how much later it left than the onset
    and the nominal rate would have it.

    A clip on disk comes through `read_ahead`. `starved_frames` of silence were played while that was behind.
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
    pulse_frames: tuple[int, ...] = ()
    level: float = 0.5
    mix: float = 0.5
    buffers_s: "array[float]" = field(default_factory=lambda: array("d"))
    buffers_late_s: "array[float]" = field(default_factory=lambda: array("d"))
    read_ahead: ReadAhead | None = None
    starved_frames: int = 0

    def has_sent(self, sound_s: float) -> bool:
        """Whether that moment of the clip has gone to the device, after which its time no longer changes."""
        return not self.buffers_s or self.frames_sent > min(sound_s * self.clip.rate_hz, len(self.clip.samples) - 1)

    def late_at(self, sound_s: float) -> float:
        """How far the sound card's clock, and any dropout, have moved that moment of the clip."""
        if not (stop := bisect_right(self.buffers_s, sound_s)):
            return 0.0
        recent = self.buffers_late_s[max(0, stop - _STEADIED_OVER) : stop]
        # Single reports wander, but those from before a dropout say nothing about the sound after it.
        return round(median(late_s for late_s in recent if abs(late_s - recent[-1]) < _SLIP_S), 6)

    def time_at(self, sound_s: float) -> float:
        """When that moment of the clip leaves the device. The onset must be known."""
        assert self.onset is not None
        return self.onset + sound_s + self.late_at(sound_s)

    @property
    def pulses_s(self) -> tuple[float, ...]:
        """Seconds from the onset to each pulse's rising edge; empty without a pulse channel."""
        return tuple(round(frame / self.clip.rate_hz, 6) for frame in self.pulse_frames)

    def next_block(self, n_frames: int) -> Array | None:
        """The (n_frames, 2) samples that follow those which were sent; None if they are still on the disk."""
        clip, first = self.clip, self.frames_sent
        block = self.read_ahead.take(first, n_frames) if self.read_ahead else clip.samples[first : first + n_frames]
        if clip.second is None or block is None:
            return block
        before, self.mix = self.mix, glide(self.mix, self.level, n_frames / clip.rate_hz)
        return crossfaded(block, first, clip.second, before, self.mix)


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


def sound_fields(player: Player, delays_ms: Mapping[str, float]) -> dict[str, Any]:
    """What a session's journal keeps about its sound device."""
    fields = {"device": player.name, "delay_ms": delays_ms.get(player.name)}
    if isinstance(player, DevicePlayer):
        fields |= {key: getattr(player, key) for key in ("host_api", "rate_hz", "mode", "pulse_channel")}
    return fields


def system_volume(player: Player) -> Volume | None:
    """The volume that is set for the player's device; None where the system does not tell."""
    return player.volume if isinstance(player, DevicePlayer) else None


def timing_cautions(player: Player, delays_ms: Mapping[str, float]) -> list[str]:
    """Why the times that this device reports may be far off."""
    if not isinstance(player, DevicePlayer):
        return []
    if player.host_api.endswith(("MME", "DirectSound", "WDM-KS")):
        return [f"{player.name} times sound coarsely: choose its WASAPI entry."]
    if player.mode == "exclusive" and "WASAPI" in player.host_api and player.delay_among(delays_ms) is None:
        return [
            f"{player.name} may report its sound a whole buffer (0.2 s) off. Measure it with doctor --latency, "
            "or record pulses."
        ]
    return []


class DevicePlayer:
    """One PortAudio stream that stays open and plays silence between clips, so its timing is settled at each onset.

    `device_name` is PortAudio's. `name` adds where the system sends that device's sound, if it says.
    `delays_ms` holds, by name, how much later than PortAudio says the sound was measured to leave.
    `pulse_channel` counts from 1. If it is 2, the music is mixed to mono on channel 1.
    """

    silent = False

    def __init__(
        self,
        clock: Clock,
        device: str | None = None,
        delays_ms: Mapping[str, float] | None = None,
        pulse_channel: int | None = None,
        exclusive: bool = False,
    ) -> None:
        self._clock, self.pulse_channel = clock, pulse_channel
        self._playback: Playback | None = None
        self._last_callback = clock.now()
        self._frames_since_start = 0
        self._delay_s, self._refitted = 0.0, clock.now()
        output = open_output(device, exclusive, pulse_channel, self._fill)
        self._stream, self.device_name, self.host_api = output.stream, output.name, output.host_api
        self.mode = "exclusive" if output.exclusive else "shared"
        self.rate_hz, self._latency_s = round(self._stream.samplerate), float(self._stream.latency)
        self._is_mono = self._stream.channels == 1 or pulse_channel == 2
        is_wasapi = "WASAPI" in output.host_api
        self._stream_clock, self._underruns = StreamClock(may_be_due_now=is_wasapi), UnderrunDetector()
        self._earliest, self._steady = EarliestTimes() if is_wasapi else None, SteadyTimes()
        output.start()
        self._routes = RouteWatcher(output.device, is_default=device is None)
        route = self._routes.route
        adds_to_name = route and route.name != output.device
        self.name = f"{route.name} via {self.device_name}" if route and adds_to_name else self.device_name
        self._delay_s = (self.delay_among(delays_ms or {}) or 0.0) / 1000

    @classmethod
    def from_settings(cls, clock: Clock, settings: Settings, corrected: bool = True) -> "DevicePlayer":
        """The device as it is set up under Equipment. Its measured delay is added to its times if `corrected`.

        Pulses go only where they first went, since the system's next choice may be somebody's headphones.
        """
        delays_ms = settings.sound_delays_ms if corrected else None
        player = cls(clock, settings.sound_device, delays_ms, settings.pulse_channel, settings.sound_exclusive)
        if settings.pulse_channel and settings.pulse_device != player.name:
            with contextlib.ExitStack() as undo:
                undo.callback(player.close)
                if settings.pulse_device:
                    raise UserError(
                        f"The pulses were set up for {settings.pulse_device}, but would now go to {player.name}, "
                        "where they might be heard. Plug the first in again, or choose the pulses anew under Equipment."
                    )
                settings.update(pulse_device=player.name)
                undo.pop_all()
        return player

    def delay_among(self, delays_ms: Mapping[str, float]) -> float | None:
        """This device's delay. One that was stored without a route is taken to be for the present route."""
        return delays_ms.get(self.name, delays_ms.get(self.device_name))

    @property
    def volume(self) -> Volume | None:
        """The system's volume for this device, if it tells."""
        return self._routes.volume

    @property
    def moved(self) -> str:
        before, now = self._routes.route, self._routes.moved_to
        if not before or not now:
            return ""
        return (
            f"The sound has moved from {before.name} to {now.name}, and was stopped. Put that right, or accept it, "
            "then continue: a trial that was under way starts over."
        )

    def follow_clock(self) -> None:
        """Call this often during a long sound, so that its times keep following the sound card's rate."""
        if (now := self._clock.now()) - self._refitted >= _REFIT_EVERY_S:
            self._refitted = now
            self._steady.refit()

    def play(self, clip: Clip) -> Playback:
        self._steady.refit()
        frames = pulse_frames(clip.pulses_s, self.rate_hz, len(clip.samples)) if self.pulse_channel else ()
        read_ahead = ReadAhead(clip.samples) if isinstance(clip.samples, DiskSamples) else None
        self._playback = playback = Playback(clip, pulse_frames=frames, read_ahead=read_ahead)
        if read_ahead:
            read_ahead.start(lambda: self._playback is playback and playback.end is None)
        return playback

    def stop(self, playback: Playback, fade_s: float = _STOP_FADE_S) -> None:
        if playback is self._playback and playback.end is not None:
            self._playback = None  # lets go of the clip
        elif playback.stop_at_frame is None:
            playback.fade_s = fade_s
            playback.stop_at_frame = playback.frames_sent + BLOCK_FRAMES + round(fade_s * self.rate_hz)

    def is_alive(self) -> bool:
        return self._clock.now() - self._last_callback < _STALLED_S and not self._routes.moved_to

    def close(self) -> None:
        self._routes.stop()
        self._stream.close(ignore_errors=True)
        self._playback = None

    def _fill(self, out: Array, n_frames: int, timing: Any, status: Any) -> None:
        """PortAudio's callback: it only copies or mixes, and notes times."""
        self._last_callback = now = self._clock.now()
        dac_time = self._stream_clock.convert(now, timing.currentTime, timing.outputBufferDacTime)
        played_s = self._frames_since_start / self.rate_hz
        underrun = self._underruns.is_underrun(
            played_s, timing.currentTime, timing.outputBufferDacTime, status.output_underflow
        )
        slipped, reported = underrun or status.output_underflow, dac_time or now + self._latency_s
        if self._earliest:
            reported = self._earliest.correct(played_s, reported, slipped)
        leaves_at = self._delay_s + self._steady.correct(played_s, reported, slipped)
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
        elif underrun:
            playback.underruns += 1
        first, stop_at = playback.frames_sent, playback.stop_at_frame
        last = len(playback.clip.samples) if stop_at is None else min(stop_at, len(playback.clip.samples))
        n_copied = max(0, min(n_frames, last - first))
        if (block := playback.next_block(n_copied)) is None:  # silence, and the sound goes on later where it stopped
            playback.starved_frames += n_frames
            block, n_copied = out[:0, :2], 0
            last = last if stop_at is None else first  # there is nothing to fade out
        music = out[:n_copied, : 1 if self._is_mono else 2]
        music[:] = block.mean(axis=1, keepdims=True) if self._is_mono else block
        if stop_at is not None:
            frames_left = stop_at - np.arange(first, first + n_copied)
            music *= np.minimum(1, frames_left / (playback.fade_s * self.rate_hz))[:, None]
        if self.pulse_channel:
            write_pulses(out[:n_copied, self.pulse_channel - 1], first, playback.pulse_frames, self.rate_hz)
        sound_s = first / self.rate_hz
        playback.buffers_late_s.append(late_s := leaves_at - playback.onset - sound_s)
        playback.buffers_s.append(sound_s)
        playback.frames_sent += n_copied
        playback.dry_s = round(late_s, 2) if late_s > _REPORTS_WANDER_S + _CLOCK_DRIFT * sound_s else 0.0
        playback.dry_s = max(playback.dry_s, round(playback.starved_frames / self.rate_hz, 2))
        if playback.frames_sent >= last:
            playback.end = leaves_at + n_copied / self.rate_hz
