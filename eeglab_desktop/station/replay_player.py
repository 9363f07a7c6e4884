"""Playing, pausing and seeking in a replayed passage, with its sound in step."""

import contextlib
from dataclasses import replace

from eeglab_desktop.audio.disk_samples import LONGEST_IN_MEMORY_S
from eeglab_desktop.audio.player import Playback, Player, SilentPlayer
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.live.outputs import LslOutput, OscOutput, Output
from eeglab_desktop.station.live_session import OSC_ADDRESSES
from eeglab_desktop.station.replay import Replayed
from eeglab_desktop.station.station import Station

_NO_DEVICE = "No sound device could be opened, so the replay is silent."


class ReplayPlayer:
    """`position_s` follows the sound as it leaves the device, or else the clock. Call `tick` often.

    While it plays, it has the station's equipment reserved, so it cannot start during a session, nor a session during
    it. `why_silent` is empty when there is sound.
    """

    def __init__(self, station: Station) -> None:
        self._station, self._clock = station, station.clock
        self.replayed: Replayed | None = None
        self.position_s, self.is_playing, self.why_silent = 0.0, False, ""
        self._reservation, self._open_outputs = contextlib.ExitStack(), contextlib.ExitStack()
        self._outputs: list[Output] = []
        self._destinations = ("", "")
        self._player: Player = SilentPlayer(self._clock)
        self._playback: Playback | None = None
        self._from_s = self._began = 0.0

    def sound_rate_hz(self) -> int:
        """The rate at which a passage's sound must be decoded. This pauses, and opens the sound device."""
        self.pause()
        with self._station.equipment.reserved("the replay"):
            return self._open_player().rate_hz

    def _open_player(self) -> Player:
        try:
            return self._station.equipment.open_player()
        except UserError:
            return SilentPlayer(self._clock)

    def load(self, replayed: Replayed | None) -> None:
        """Stand at the start of this passage."""
        self.pause()
        self.replayed, self.position_s, self.why_silent = replayed, 0.0, replayed.why_silent if replayed else ""

    def play(self, lsl_name: str = "", osc_destination: str = "") -> None:
        """Go on from here, or start again at the end. Predictions go only to the outputs that are named."""
        if not (replayed := self.replayed) or self.is_playing:
            return
        with contextlib.ExitStack() as reservation:
            reservation.enter_context(self._station.equipment.reserved("the replay"))
            self._send_to(replayed, lsl_name, osc_destination)
            if replayed.clip:
                self._player = self._open_player()
                self.why_silent = _NO_DEVICE if self._player.silent else ""
                if not self.why_silent and self._player.rate_hz != replayed.clip.rate_hz:
                    raise UserError("The sound device has changed. Choose another trial, and then this one again.")
            if self.position_s >= replayed.passage.duration_s:
                self.position_s = 0.0
            self._start_here(replayed)
            self._reservation, self.is_playing = reservation.pop_all(), True

    def _send_to(self, replayed: Replayed, lsl_name: str, osc_destination: str) -> None:
        """Outputs stay open between trials, so that a receiver need not find them again."""
        if (lsl_name, osc_destination) == self._destinations:
            return
        self._close_outputs()
        outputs, target = list[Output](), replayed.model.target
        if osc_destination:
            outputs.append(OscOutput(osc_destination, OSC_ADDRESSES[0], target))
            self._open_outputs.callback(outputs[-1].close)
        if lsl_name:
            outputs.append(LslOutput(lsl_name, target))
            self._open_outputs.callback(outputs[-1].close)
        self._outputs, self._destinations = outputs, (lsl_name, osc_destination)

    def _close_outputs(self) -> None:
        self._open_outputs.close()
        self._outputs, self._destinations = [], ("", "")

    def _start_here(self, replayed: Replayed) -> None:
        """A long sound lies on disk, and is played a piece at a time. Timing pulses are never sent."""
        self._stop_sound()
        self._from_s, self._began = self.position_s, self._clock.now()
        if (clip := replayed.clip) and not self.why_silent:
            first = round(self.position_s * clip.rate_hz)
            if len(samples := clip.samples[first : first + round(LONGEST_IN_MEMORY_S * clip.rate_hz)]):
                self._playback = self._player.play(replace(clip, samples=samples, pulses_s=()))

    def _stop_sound(self) -> None:
        if self._playback:
            self._player.stop(self._playback)
            self._playback = None

    def pause(self) -> None:
        """Stop where it is, and free the equipment."""
        self._stop_sound()
        self._reservation.close()
        self.is_playing = False

    def seek(self, position_s: float) -> None:
        """Jump to this second of the passage. The predictions that are jumped over are not sent."""
        if replayed := self.replayed:
            self.position_s = min(max(position_s, 0.0), replayed.passage.duration_s)
            if self.is_playing:
                self._start_here(replayed)

    def tick(self) -> None:
        """Move on, and send the predictions that have come due. Raises UserError if the sound device is lost."""
        if not (self.is_playing and (replayed := self.replayed)):
            return
        now, playback, before_s = self._clock.now(), self._playback, self.position_s
        if playback and not self._player.is_alive():
            self.pause()
            raise UserError("The sound device has stopped or changed, so the replay is paused. Press Play to go on.")
        if playback and playback.end is not None and now >= playback.end:
            reached_s = self._from_s + playback.clip.duration_s
        elif playback:
            heard_s = 0.0 if playback.onset is None else now - playback.onset
            reached_s = self._from_s + heard_s - playback.late_at(heard_s)
        else:
            reached_s = self._from_s + now - self._began
        self.position_s = min(max(before_s, reached_s), replayed.passage.duration_s)
        shift_s = now - replayed.passage.start - self.position_s  # from the session's clock to today's
        for made in replayed.predictions[replayed.n_made_by(before_s) : replayed.n_made_by(self.position_s)]:
            for output in self._outputs:
                output.send(replace(made, time=made.time + shift_s))
        if self.position_s >= replayed.passage.duration_s:
            self.pause()
        elif playback and playback.end is not None and now >= playback.end:
            self._start_here(replayed)

    def close(self) -> None:
        """Let go of the passage and the outputs."""
        self.load(None)
        self._close_outputs()
