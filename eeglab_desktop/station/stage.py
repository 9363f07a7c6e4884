"""The world that a runner acts on: sound, the recording, other equipment, and whoever listens in."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.audio.external import Command, ExternalPlayer, PlayerWatcher, Sighting
from eeglab_desktop.audio.library import Clip, decode
from eeglab_desktop.audio.mpris import MprisPlayer
from eeglab_desktop.audio.onsets import onsets_of
from eeglab_desktop.audio.player import DevicePlayer, Playback, Player, sound_fields, timing_cautions
from eeglab_desktop.audio.spotify import SpotifyPlayer
from eeglab_desktop.audio.tones import chime
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.losses import EEG_LOST, NOTABLE_LOSS_S, SOUND_BROKE_OFF
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.eeg_coverage import EegCoverage
from eeglab_desktop.station.event_markers import EventMarkers
from eeglab_desktop.station.feedback_setup import with_second_sound
from eeglab_desktop.station.live_session import LiveSession
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.recording import SessionRecording
from eeglab_desktop.station.simulated_hearing import deviants_s, heard_onsets_s
from eeglab_desktop.station.trigger_codes import crowding_warnings, has_own_codes
from eeglab_desktop.study.journal import Event
from eeglab_desktop.system.memory import return_free_memory


def external_player(settings: Settings) -> ExternalPlayer:
    """The way to follow another program's music that the settings name."""
    return MprisPlayer() if settings.external_player == "mpris" else SpotifyPlayer(settings.spotify_client_id)


def _describe_loss(end: Event) -> str:
    """What a trial lost, from its `trial_end` line; empty if it is whole, or was given up anyway."""
    losses = [f"{end['lost_s']:g} s of its EEG did not arrive"] if end.get("lost_s") else []
    losses += [f"its sound ran dry for {end['dry_s']:g} s"] if end.get("dry_s") else []
    if not losses or end["outcome"] not in ("complete", EEG_LOST, SOUND_BROKE_OFF):
        return ""
    verdict = "still counts" if end["outcome"] == "complete" else "does not count, and needs another try"
    return f"Trial {end['trial']} {verdict}: {' and '.join(losses)}."


class RecordingStage:
    """Opens the equipment at once, so that what is missing shows before a session exists; `recording` is set then."""

    recording: SessionRecording

    def __init__(
        self, plan: Plan, reader: Reader, player: Player, settings: Settings, live: LiveSession | None
    ) -> None:
        self.clock, self._player, self._settings = reader.clock, player, settings
        self.eeg = EegCoverage(reader)
        self._trial_ends: dict[int, Event] = {}
        self._loss_alarm = ""
        self._sound_moves: list[str] = []
        self._plan, self._reader, self._live = plan, reader, live
        self._is_simulation = isinstance(self.clock, ManualClock)
        self._external = external_player(settings) if any(item.kind == "follow" for item in plan.items) else None
        self._watcher: PlayerWatcher | None = None
        uses_triggers = settings.trigger_port and not self._is_simulation
        self._triggers = TriggerBox(settings.trigger_port, settings.trigger_baud, self.clock) if uses_triggers else None
        self.sent_codes = self._triggers.sent if self._triggers else None
        self._decoder = ThreadPoolExecutor(1, "decoder")
        self._simulated = reader.source if isinstance(reader.source, SimulatedParticipant) else None
        self._onsets: dict[object, Array] = {}  # in seconds into each clip
        self._has_own_codes = has_own_codes(plan)
        self._trial_starts: list[Event] = []
        self._event_markers: EventMarkers | None = None
        self._with_stray_codes: list[int] = []
        self._trigger_reports: deque[Event] = deque()

    @property
    def player(self) -> Player:
        """What plays the clips. The journal is told of each new one."""
        return self._player

    @player.setter
    def player(self, player: Player) -> None:
        before, self._player = self._player, player
        if player is not before:
            fields = sound_fields(player, self._settings.sound_delays_ms)
            self.log({"event": "sound", "time": self.clock.now(), **fields})
        if player.name != before.name:
            self._sound_moves.append(f"The sound device changed in mid-session, from {before.name} to {player.name}.")

    def load(self, item: Item) -> Future[Clip]:
        """Decode an item's sound in the background."""
        loading = self._decoder.submit(self._decode, item)
        if self._is_simulation:  # waits, or the simulation would not be repeatable
            loading.exception()
        return loading

    def _decode(self, item: Item) -> Clip:
        # Nobody hears a simulation, and matching loudness would take most of its time.
        loudness_lufs = None if self._is_simulation else self._plan.loudness_lufs
        needs_onsets = self._simulated or (self._live and self._live.decodes_onsets)
        if item.timeline:
            mix = Mix(self._plan, item, self.player.rate_hz, heard=not (self._is_simulation or self.player.silent))
            clip = mix.clip()
            if needs_onsets:
                self._onsets[item.timeline.sounds] = heard_onsets_s(item.timeline, mix)
            del mix
        else:
            clip = decode(self._plan.song(item), self.player.rate_hz, item.start_s, loudness_lufs)
            if needs_onsets:
                self._onsets[clip.sha256, clip.start_s] = onsets_of(clip)
        clip = with_second_sound(clip, self._plan, item, loudness_lufs)
        if not self._is_simulation:
            return_free_memory()  # decoding a song leaves about 100 MB behind
        return clip

    def log(self, event: Event) -> None:
        """Write a journal event, and pass it on to the trigger box, the live session and the simulator."""
        if event["event"] == "trial_start":
            self._trial_starts.append(event)
            self._trigger_trial(event)
        elif (
            event["event"] == "trial_end" and self._event_markers and event["trial"] == self._trial_starts[-1]["trial"]
        ):
            self._event_markers.finish(event["time"])
            self._with_stray_codes += [event["trial"]] if self._event_markers.has_stray_codes() else []
            self._event_markers = None
        elif event["event"] == "press" and self._triggers and event.get("code"):
            self._triggers.send_soon(event["trial"], event["time"], self._trigger_reports.append, event["code"])
        self.recording.log(event)
        if event["event"] == "trial_end":
            self._log_triggers()
        if event["event"] in ("trial_end", "trial_loss"):
            self._note_loss(event)
        if self._live:
            self._live.handle_event(self._at_span(event))
        if self._simulated and event["event"] in ("trial_start", "trial_end"):
            self._simulated.close_eyes(event.get("labels", {}).get("eyes") == "closed")

    def _trigger_trial(self, start: Event) -> None:
        """The codes of a trial with a timeline or an onset code follow its sound, by its `EventMarkers`."""
        item = self._plan.items[start["item"]]
        is_wanted = (item.code and not item.timeline and not item.onset_code) or not self._has_own_codes
        if self._triggers and is_wanted and not start.get("coarse"):
            self._triggers.send_at(start["trial"], start["time"], self.recording.log, item.code)

    def _log_triggers(self) -> None:
        """One line for all the codes since the last, since each line waits for the disk."""
        if sent := [self._trigger_reports.popleft() for _ in range(len(self._trigger_reports))]:
            self.recording.log({"event": "triggers", "time": self.clock.now(), "sent": sent})

    def _at_span(self, event: Event) -> Event:
        """A trial's start or end as models see it: that of its stimulus."""
        start = self._trial_starts[-1] if self._trial_starts else {}
        if event["event"] not in ("trial_start", "trial_end") or event["trial"] != start.get("trial"):
            return event
        first_s, last_s = start.get("span_s", (0.0, float("inf")))
        return event | {"time": min(max(event["time"], start["time"] + first_s), start["time"] + last_s)}

    def tick(self) -> None:
        """Mark the events that have sounded. Call this often."""
        if self._event_markers:
            self._event_markers.tick(self.clock.now())
            if self._event_markers.follows_card and isinstance(self.player, DevicePlayer):
                self.player.follow_clock()

    def _note_loss(self, event: Event) -> None:
        end = self._trial_ends[event["trial"]] = self._trial_ends.get(event["trial"], {}) | event
        self._loss_alarm = _describe_loss(end) if end["outcome"] in (EEG_LOST, SOUND_BROKE_OFF) else ""
        if not self._loss_alarm and (text := _describe_loss(end)):
            self._reader.notices.append(text)

    def warnings(self) -> list[str]:
        """Sentences to keep with the session: what its trials lost, and how its equipment changed."""
        ends = self._trial_ends.items()
        counted = [(trial, end) for trial, end in ends if end["outcome"] == "complete"]
        trials = {
            "lost their EEG, and do not count": [trial for trial, end in ends if end["outcome"] == EEG_LOST],
            "lost their sound, and do not count": [trial for trial, end in ends if end["outcome"] == SOUND_BROKE_OFF],
            "count, but lack some EEG": [trial for trial, end in counted if end.get("lost_s", 0) > NOTABLE_LOSS_S],
            "count, but their sound stuttered": [
                trial for trial, end in counted if end.get("dry_s", 0) > NOTABLE_LOSS_S
            ],
            "sent no trigger, or not all": self._triggers.missed if self._triggers else [],
            "had a dropout that parted a trigger code from its sound": self._with_stray_codes,
            "would have clipped, and were played softer": [s["trial"] for s in self._trial_starts if "lowered_db" in s],
        }
        part = self.recording.session.part_path(self.recording.part).name
        cautions = timing_cautions(self.player, self._settings.sound_delays_ms)
        if self._triggers:
            items = [self._plan.items[start["item"]] for start in self._trial_starts]
            cautions += crowding_warnings(items, [start.get("onsets") for start in self._trial_starts])
        return [*self._sound_moves, *cautions] + [
            f"These trials of {part} {what}: {', '.join(map(str, numbers))}."
            for what, numbers in trials.items()
            if numbers
        ]

    def can_record(self) -> bool:
        """Whether the EEG and every required stream are arriving, and the disk takes them."""
        is_arriving = self._reader.health().state == "streaming" and not self._reader.sensors.missing()
        return is_arriving and not self.recording.recorder.disk_problem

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
        """Begin marking the trial's events, and tell the simulator and the models when the song begins and ends."""
        clip, onset = playback.clip, playback.onset
        if onset is None:
            return
        start = self._trial_starts[-1]
        item = self._plan.items[start["item"]]
        timeline, end = item.timeline, playback.end or onset + clip.duration_s
        key = timeline.sounds if timeline else (clip.sha256, clip.start_s)
        if (timeline or clip.onsets_s or item.onset_code) and not self._event_markers:
            outputs = (
                self.recording.mark,
                self._triggers if timeline or item.onset_code else None,
                self._trigger_reports,
            )
            self._event_markers = EventMarkers(start["trial"], item, playback, *outputs)
            self._event_markers.tick(min(end, self.clock.now()))
        if self._simulated:
            deviant_times = onset + deviants_s(timeline) if timeline else None
            self._simulated.hear(clip.song.stimulus, onset + self._onsets[key], end, deviant_times)
        if self._live:
            if timeline:
                self._live.follow_song(onset + timeline.span_s[0], min(end, onset + timeline.span_s[1]))
            else:
                self._live.follow_song(onset, playback.end)
            if self._live.decodes_onsets and self._live.songs:
                self._live.songs[-1].true_onsets = onset + self._onsets[key]

    def problems(self, following: bool) -> list[str]:
        """What is wrong with the last trial, the trigger box and the external player; empty texts if nothing is."""
        sighting = self._watcher.latest if self._watcher and following else None
        refusal = self._watcher.refusal if self._watcher else ""
        trigger_problem = self._triggers.problem if self._triggers else ""
        return [self._loss_alarm, trigger_problem, sighting.problem if sighting else "", refusal]

    def close(self) -> None:
        """Stop the decoder and the watcher, and close the trigger box."""
        self._decoder.shutdown(wait=False, cancel_futures=True)
        if self._watcher:
            self._watcher.stop()
        if self._triggers:
            self._triggers.close()
            self._log_triggers()
