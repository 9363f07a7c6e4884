"""The world that a runner acts on: sound, the recording, other equipment, and whoever listens in."""

from concurrent.futures import Future, ThreadPoolExecutor

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.audio.external import Command, ExternalPlayer, PlayerWatcher, Sighting
from eeglab_desktop.audio.library import Clip, decode
from eeglab_desktop.audio.mpris import MprisPlayer
from eeglab_desktop.audio.onsets import onsets_of
from eeglab_desktop.audio.player import Playback, Player
from eeglab_desktop.audio.spotify import SpotifyPlayer
from eeglab_desktop.audio.tones import chime
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.live_session import LiveSession
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.recording import SessionRecording
from eeglab_desktop.study.journal import Event
from eeglab_desktop.system.memory import return_free_memory


def external_player(settings: Settings) -> ExternalPlayer:
    """The way to follow another program's music that the settings name."""
    return MprisPlayer() if settings.external_player == "mpris" else SpotifyPlayer(settings.spotify_client_id)


class RecordingStage:
    """Opens the equipment at once, so that what is missing shows before a session exists; `recording` is set then."""

    recording: SessionRecording

    def __init__(
        self, plan: Plan, reader: Reader, player: Player, settings: Settings, live: LiveSession | None
    ) -> None:
        self.clock, self.player = reader.clock, player
        self._plan, self._reader, self._live = plan, reader, live
        self._is_simulation = isinstance(self.clock, ManualClock)
        self._external = external_player(settings) if any(item.kind == "follow" for item in plan.items) else None
        self._watcher: PlayerWatcher | None = None
        uses_triggers = settings.trigger_port and not self._is_simulation
        self._triggers = TriggerBox(settings.trigger_port, self.clock) if uses_triggers else None
        self._decoder = ThreadPoolExecutor(1, "decoder")
        self._simulated = reader.source if isinstance(reader.source, SimulatedParticipant) else None
        self._onsets: dict[tuple[str, float], Array] = {}

    def load(self, item: Item) -> Future[Clip]:
        """Decode an item's sound in the background."""
        loading = self._decoder.submit(self._decode, item)
        if self._is_simulation:  # waits, or the simulation would not be repeatable
            loading.exception()
        return loading

    def _decode(self, item: Item) -> Clip:
        # Nobody hears a simulation, and matching loudness would take most of its time.
        loudness_lufs = None if self._is_simulation else self._plan.loudness_lufs
        clip = decode(self._plan.song(item), self.player.rate_hz, item.start_s, loudness_lufs)
        if self._simulated or (self._live and self._live.decodes_onsets):
            self._onsets[clip.sha256, clip.start_s] = onsets_of(clip)
        if not self._is_simulation:
            return_free_memory()  # decoding a song leaves about 100 MB behind
        return clip

    def log(self, event: Event) -> None:
        """Write a journal event, and pass it on to the trigger box, the live session and the simulator."""
        if self._triggers and event["event"] == "trial_start" and not event.get("coarse"):
            self._triggers.send_at(event["trial"], event["time"], self.recording.log)
        self.recording.log(event)
        if self._live:
            self._live.handle_event(event)
        if self._simulated and event["event"] in ("trial_start", "trial_end"):
            self._simulated.close_eyes(event.get("labels", {}).get("eyes") == "closed")

    def can_record(self) -> bool:
        """Whether EEG is arriving and the disk takes it."""
        return self._reader.health().state == "streaming" and not self.recording.recorder.disk_problem

    def external_player(self) -> Sighting | None:
        """What the external player was last seen to play. The first call starts watching it."""
        if self._external and not self._watcher:
            self._watcher = PlayerWatcher(self._external, self.clock)
        return self._watcher.latest if self._watcher else None

    def tell_external_player(self, command: Command) -> None:
        """Send a command to the player that is being watched."""
        if self._watcher:
            self._watcher.tell(command)

    def chime(self) -> None:
        """Play the tone that ends a rest."""
        self.player.play(chime(self.player.rate_hz))

    def sound_changed(self, playback: Playback) -> None:
        """Tell the simulator and the models when the song begins and ends."""
        clip, onset = playback.clip, playback.onset
        if onset is None:
            return
        if self._simulated:
            onset_times = onset + self._onsets[clip.sha256, clip.start_s]
            self._simulated.hear(clip.song.stimulus, onset_times, playback.end or onset + clip.duration_s)
        if self._live:
            self._live.follow_song(onset, playback.end)
            if self._live.decodes_onsets and self._live.songs:
                self._live.songs[-1].true_onsets = onset + self._onsets[clip.sha256, clip.start_s]

    def problems(self, following: bool) -> list[str]:
        """What is wrong with the trigger box and the external player; empty texts if nothing is."""
        sighting = self._watcher.latest if self._watcher and following else None
        refusal = self._watcher.refusal if self._watcher else ""
        return [self._triggers.problem if self._triggers else "", sighting.problem if sighting else "", refusal]

    def close(self) -> None:
        """Stop the decoder and the watcher, and close the trigger box."""
        self._decoder.shutdown(wait=False, cancel_futures=True)
        if self._watcher:
            self._watcher.stop()
        if self._triggers:
            self._triggers.close()
