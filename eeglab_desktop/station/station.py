"""The experimenter's desk: one study, one headset, one session at a time. The window and the commands both sit here."""

from __future__ import annotations

import contextlib
import gc
import logging
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING

from eeglab_desktop.acquisition.marker_streams import MarkerStreams
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.audio.player import DevicePlayer, NoSoundDevice, Player, SilentPlayer, play_to_end
from eeglab_desktop.audio.tones import volume_sample
from eeglab_desktop.core.clock import Clock, LslClock, ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS, Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.sources.registry import make_source
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.sources.source import ImpedanceMeter
from eeglab_desktop.station.after_session import Afterwards
from eeglab_desktop.station.headset_delay import measure_headset_delay
from eeglab_desktop.station.marker_outputs import MarkerOutlet
from eeglab_desktop.station.recording import Recorded, SessionRecording, contact_event
from eeglab_desktop.station.simulated_answers import answer_as
from eeglab_desktop.station.unfinished_sessions import Unfinished
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:  # these load when a session starts, which keeps them out of the program's own start
    from eeglab_desktop.station.live_session import HeardSong, LiveSession
    from eeglab_desktop.station.live_setup import LiveSetup
    from eeglab_desktop.station.stage import RecordingStage

_TICK_S, _IDLE_TICK_S = 0.01, 0.25
_TAIL_S = 0.6  # EEG from the last trial's end is still on its way
_WITHOUT_A_LAB = ("sim:", "replay:")  # other programs' markers have nothing to do with these
_log = logging.getLogger(__name__)


class Station:
    """On a `ManualClock` nothing runs by itself and nothing is heard: `advance` moves the simulation on."""

    def __init__(self, settings: Settings, clock: Clock | None = None) -> None:
        self.settings, self.clock = settings, clock or LslClock()
        self.study: Study | None = None
        self.participant: str | None = None
        self.reader: Reader | None = None
        self.marker_streams: MarkerStreams | None = None
        self.recording: SessionRecording | None = None
        self.runner: Runner | None = None
        self.live: LiveSession | None = None
        self.last_recorded: Recorded | None = None
        self.player: Player | None = None
        self.afterwards: Afterwards | None = None
        self.simulator_answers = False
        self._real_time = not isinstance(self.clock, ManualClock)
        self._stage: RecordingStage | None = None
        self._early_chunks: SimpleQueue[Chunk] | None = None
        self._outlet: MarkerOutlet | None = None
        self._testing = ""
        self._saved_checks: list[Event] = []
        self._lock = threading.RLock()
        self._closing, self._woken = False, threading.Event()
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        if self._real_time:
            self._thread.start()

    def choose(self, study: Study, participant: str | None) -> None:
        self._require_idle()
        before, self.participant = self.participant, study.add_participant(participant) if participant else None
        self.study, self.last_recorded, self.runner, self.live = study, None, None, None
        if before not in (None, self.participant):  # another head
            self._saved_checks = []

    def withdraw(self, participant: str) -> None:
        self._require_idle()
        if self.afterwards:
            self.afterwards.wait()
        if self.study:
            self.study.withdraw(participant)
            self.choose(self.study, None if participant == self.participant else self.participant)

    def models(self) -> list[Path]:
        """The participant's, the newest first."""
        return self.study.models(self.participant) if self.study and self.participant else []

    def connect(self, setup: DeviceSetup, *, keep_from_start: bool = False) -> Reader:
        """Returns at once; the reader's health says how it goes. With `keep_from_start`, the next recording begins with
        the stream's very first sample."""
        self.disconnect()
        reader = Reader(make_source(setup.source, self.clock), self.clock, setup)
        self._early_chunks = reader.subscribe() if keep_from_start else None
        reader.start() if self._real_time else reader.pump(0.0)
        self.reader = reader
        if not setup.source.lower().startswith(_WITHOUT_A_LAB):
            self.marker_streams = MarkerStreams(reader.mark)
            self._outlet = self._outlet or MarkerOutlet()  # early, so that other recorders can find it in time
        return reader

    def disconnect(self) -> None:
        self._require_idle()
        reader, self.reader = self.reader, None
        if reader:
            reader.stop()
        if self.marker_streams:
            self.marker_streams.stop()
            self.marker_streams = None
        self._close_player()

    def _require_idle(self) -> None:
        if self.busy:
            raise UserError(self.busy)

    @property
    def busy(self) -> str:
        """Why the headset and the sound device are taken; empty when they are free."""
        return "A session is being recorded. End it first." if self.recording else self._testing

    @contextlib.contextmanager
    def testing(self, what: str) -> Iterator[Player]:
        """The sound device, kept from sessions meanwhile."""
        with self._lock:
            self._require_idle()
            self._testing = f"Wait for {what} to end."
        try:
            yield self.open_player()
        finally:
            self._testing = ""

    def change_settings(self, **changes: object) -> None:
        self._require_idle()
        self.settings.update(**changes)
        self._close_player()

    def test_volume(self) -> None:
        """Blocks for a few seconds."""
        with self.testing("the volume test") as player:
            if player.silent:
                raise NoSoundDevice("No sound device could be opened. Plug in headphones or speakers, and try again.")
            play_to_end(player, self.clock, volume_sample(player.rate_hz, LOUDNESS_LUFS))

    def measure_headset_delay(self) -> float:
        """Blocks for some twenty seconds."""
        with self.testing("the delay measurement") as player:
            if not self.reader:
                raise UserError("Connect the headset first.")
            return measure_headset_delay(self.reader, player)

    @property
    def impedance_meter(self) -> ImpedanceMeter | None:
        source = self.reader.source if self.reader and self.reader.is_open else None
        return source if isinstance(source, ImpedanceMeter) and source.can_measure_impedance else None

    def why_not_ready(self) -> str:
        """What stands in the way of starting a session; empty when nothing does."""
        if self.busy:
            return self.busy
        if not self.study or not self.participant:
            return "Choose a study and a participant in the Connect tab."
        if not self.reader or not self.reader.is_open:
            return "Connect a headset in the Connect tab."
        if self.reader.first_arrival is None:
            return "The headset has sent no EEG yet."
        return ""

    @property
    def simulated(self) -> SimulatedParticipant | None:
        reader = self.reader
        return reader.source if reader and isinstance(reader.source, SimulatedParticipant) else None

    def open_player(self) -> Player:
        """The sound device. Only a simulated participant may go without one."""
        if self.player and self.player.is_alive() and not self.player.silent:
            return self.player
        self._close_player()
        try:
            if not self._real_time:
                raise NoSoundDevice("A simulation that runs faster than real time cannot be heard.")
            self.player = DevicePlayer(self.clock, self.settings.sound_device, self.settings.sound_delays_ms)
        except NoSoundDevice:
            if not self.simulated:
                raise
            self.player = SilentPlayer(self.clock)
        return self.player

    def _close_player(self) -> None:
        if self.player:
            self.player.close()
            self.player = None

    def start_session(self, plan: Plan | None = None, live: LiveSetup | None = None) -> SessionRecording:
        """Record a new session: EEG alone, or with a plan running; with `live`, predictions are made as well."""

        def new_session(study: Study, participant: str, reader: Reader) -> Session:
            session = study.new_session(participant)
            session.describe(
                device={
                    "name": reader.info.name,
                    "rate_hz": reader.info.rate_hz,
                    **reader.setup.model_dump(mode="json"),
                },
                simulated=reader.info.simulated,
                delay_known=reader.setup.delay_ms is not None,
                live=live is not None,
                **(live.description() if live else {}),
                **({"plan": plan.model_dump(mode="json")} if plan else {}),
            )
            return session

        return self._record(new_session, plan, live)

    def resume_session(self, unfinished: Unfinished) -> SessionRecording:
        """Go on where it stopped, in a new part."""

        def old_session(study: Study, participant: str, reader: Reader) -> Session:
            if reader.info.simulated != unfinished.simulated:
                raise UserError("A session cannot mix simulated and real EEG. Connect the headset that it began with.")
            unfinished.session.trim_parts()
            return unfinished.session

        return self._record(old_session, unfinished.plan, None)

    def _record(
        self, get_session: Callable[[Study, str, Reader], Session], plan: Plan | None, setup: LiveSetup | None
    ) -> SessionRecording:
        from eeglab_desktop.station.live_session import LiveSession
        from eeglab_desktop.station.stage import RecordingStage

        with self._lock, contextlib.ExitStack() as undo:
            if reason := self.why_not_ready():
                raise UserError(reason)
            assert self.study and self.participant and self.reader
            reader, stage = self.reader, None
            live = undo.enter_context(contextlib.closing(LiveSession(setup, reader, plan))) if setup else None
            if plan:
                player = self.open_player() if plan.needs_sound else SilentPlayer(self.clock)
                stage = undo.enter_context(
                    contextlib.closing(RecordingStage(plan, reader, player, self.settings, live))
                )
                self._outlet = self._outlet or (MarkerOutlet() if self._real_time else None)
            if self.afterwards:
                self.afterwards.wait()
            session = get_session(self.study, self.participant, reader)
            chunks, self._early_chunks = self._early_chunks or reader.subscribe(), None
            undo.callback(reader.unsubscribe, chunks)
            recording = SessionRecording(session, reader, chunks, self._outlet)
            undo.callback(recording.close, "interrupted")
            for event in self._saved_checks:
                recording.log(event)
            recording.check_contact_once()
            self.runner = None
            if live:
                live.begin(session, recording.log, real_time=self._real_time)
            if plan and stage:
                stage.recording = recording
                delay_ms = self.settings.sound_delays_ms.get(stage.player.name)
                recording.log(
                    {"event": "sound", "time": self.clock.now(), "device": stage.player.name, "delay_ms": delay_ms}
                )
                self.runner = Runner(plan, stage, PlanProgress(plan, session.events()))
            undo.pop_all()
            self.recording, self.live, self._stage = recording, live, stage
            self.last_recorded, self.afterwards, self._saved_checks = None, None, []
            if self._real_time:
                gc.freeze()  # a full collection would walk every imported module, and stall all threads for 0.1 s
                self._woken.set()
                with contextlib.suppress(UserError, OSError):  # only the offer to resume depends on it
                    self.settings.update(last_session=str(session.folder.absolute()))
            return recording

    def end_session(self, ending: str = "stopped") -> Recorded | None:
        with self._lock:
            if self.recording:
                if self.runner:
                    self.runner.stop(ending)
                    ending = self.runner.ending
                if self.live:
                    self.live.close()
                if self._stage:
                    self._stage.close()
                try:
                    self.last_recorded = self.recording.close(ending)
                finally:
                    self.recording = self._stage = None
                    gc.unfreeze()
                wants_check = bool(self.runner and self.runner.plan.signal_check and ending == "finished")
                copy_folder = "" if ending == "consent refused" else self.settings.copy_folder
                self.afterwards = Afterwards(Session(self.last_recorded.folder), copy_folder, wants_check)
            return self.last_recorded

    @contextlib.contextmanager
    def command(self) -> Iterator[Runner]:
        """The runner, held still for one command."""
        with self._lock:
            if not self.runner or not self.recording:
                raise UserError("No session is running.")
            yield self.runner

    def resume_playing(self) -> None:
        """Go on after a pause, on a freshly opened sound device if the old one has gone."""
        with self.command() as runner:
            assert self._stage
            if runner.plan.needs_sound:
                self._stage.player = self.open_player()
            runner.resume()

    def undo_decision(self, song: HeardSong) -> None:
        with self._lock:
            if self.live:
                self.live.undo(song, self.runner if self.recording else None)

    def add_note(self, text: str) -> None:
        with self._lock:
            if self.recording and text.strip():
                self.recording.log({"event": "note", "time": self.clock.now(), "text": text.strip()})

    def save_check(self) -> str:
        """Keep the contacts as they are now with a session, and say with which."""
        with self._lock:
            if not self.reader or not self.reader.is_open:
                raise UserError("Connect a headset first.")
            event = contact_event(self.reader, "saved")
            if self.recording:
                self.recording.log(event)
            elif self.last_recorded:
                Session(self.last_recorded.folder).append([event])
                return "the session that has just ended"
            else:
                self._saved_checks.append(event)
            return "the running session" if self.recording else "the next session"

    def alarms(self) -> list[str]:
        """What the experimenter must see at once, whichever tab is open."""
        reader, recording, runner, stage = self.reader, self.recording, self.runner, self._stage
        health = reader.health() if reader else None
        found = (
            [health.message]
            if health and (health.state == "silent" or (recording and health.state != "streaming"))
            else []
        )
        if recording:
            found += [recording.disk_warning(), runner.step.problem if runner else ""]
            found += stage.problems(runner.step.phase == "follow") if stage and runner else []
        elif self.last_recorded:
            found += [self.last_recorded.problem, self.afterwards.problem if self.afterwards else ""]
        return [alarm for alarm in found if alarm]

    def advance(self, seconds: float) -> None:
        """One step of a simulation on a manual clock."""
        self.clock.sleep(seconds)
        if self.reader:
            self.reader.pump(0.0)
        for predictor in self.live.predictors if self.live and self.recording else ():
            predictor.update()
        self._tick()

    def _run(self) -> None:
        while not self._closing:
            self._woken.wait(_TICK_S if self.runner and self.recording else _IDLE_TICK_S)
            self._woken.clear()
            try:
                self._tick()
            except Exception as error:  # the recording must outlive a fault in the protocol
                _log.exception("The session hit an unexpected error")
                with contextlib.suppress(Exception), self.command() as runner:
                    runner.pause(f"The session hit an unexpected error ({error}). Recording goes on; skip this trial.")

    def _tick(self) -> None:
        with self._lock:
            if self.recording:
                self.recording.check_contact_once()
                if self._real_time and (slept_s := self.recording.sleep_guard.slept_s()):
                    text = f"The computer slept or hung for {slept_s:.0f} s. Turn off its sleep mode, then continue."
                    self.recording.log({"event": "notice", "time": self.clock.now(), "text": text})
                    if self.runner:
                        self.runner.pause(text)
                    elif self.reader:
                        self.reader.notices.append(text)
            if not self.runner or not self.recording:
                return
            self.runner.tick()
            if self.live:
                self.live.tick(self.runner)
            if self.simulator_answers and self.simulated:
                answer_as(self.simulated, self.runner)
            is_over = self.runner.step.phase == "done" and self.clock.now() - self.runner.step.since > _TAIL_S
            if is_over and not self.recording.recorder.disk_problem:  # else it waits for room
                self.end_session()

    def close(self) -> None:
        """A session that is still running can be resumed later."""
        self._closing = True
        self._woken.set()
        if self._real_time:
            self._thread.join()
        self.end_session("interrupted")
        self._testing = ""  # a test that is still running ends with an error, once its device has gone
        self.disconnect()
        self._outlet = None
        if self.afterwards:
            self.afterwards.wait()
