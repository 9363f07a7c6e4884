"""One session from its start to its end: the recording, the runner of its plan, and its live predictions."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence

from eeglab_desktop.audio.player import SilentPlayer, sound_fields, system_volume
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.losses import dry_sound_alarm
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.experiment.tracing import TraceRecorder
from eeglab_desktop.station.equipment import Equipment
from eeglab_desktop.station.feedback_session import FeedbackSession
from eeglab_desktop.station.feedback_setup import FeedbackSetup
from eeglab_desktop.station.headset import Headset
from eeglab_desktop.station.later_songs import LaterSongCheck
from eeglab_desktop.station.live_session import LiveSession
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.presentation import PresentationLog
from eeglab_desktop.station.presses import Presses
from eeglab_desktop.station.recording import Recorded, SessionRecording
from eeglab_desktop.station.running_average import RunningAverage
from eeglab_desktop.station.simulated_answers import answer_as
from eeglab_desktop.station.simulated_presses import SimulatedPresses
from eeglab_desktop.station.simulated_traces import slide_as
from eeglab_desktop.station.snapshots import ItemOutcome, RunSnapshot, SessionSnapshot
from eeglab_desktop.station.stage import RecordingStage
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.study.session import Session

_TAIL_S = 0.6  # EEG from the last trial's end is still on its way


class RunningSession:
    """Making one starts it. After `end` it can still be read, and a shuffler's decision can still be undone.

    `runner` is None without a plan, and `live` without a model. The station holds its `lock` when it starts, ticks or
    ends a session. The commands take that lock themselves, so any thread may send them.
    """

    def __init__(
        self,
        open_session: Callable[[], Session],
        plan: Plan | None,
        live_setup: LiveSetup | None,
        *,
        headset: Headset,
        equipment: Equipment,
        settings: Settings,
        lock: threading.RLock,
        saved_checks: Sequence[Event],
        feedback: FeedbackSetup | None = None,
    ) -> None:
        """`open_session` is called only when all the equipment has opened, so a fault leaves no empty session."""
        assert headset.reader
        self._reader, self._clock = headset.reader, headset.reader.clock
        self._simulated, self._equipment, self._lock = headset.simulated, equipment, lock
        self._lost_streams: Callable[[], set[str]] = headset.marker_streams.lost if headset.marker_streams else set
        self._real_time = not isinstance(self._clock, ManualClock)
        self.runner: Runner | None = None
        self.traces: TraceRecorder | None = None
        self.presses: Presses | None = None
        self._simulated_presses = SimulatedPresses()
        self.live: LiveSession | None = None
        self.recorded: Recorded | None = None
        self._stage: RecordingStage | None = None
        self._later_songs: LaterSongCheck | None = None
        self._presentation: PresentationLog | None = None
        self._feedback = FeedbackSession(feedback, plan, self._reader) if plan and feedback else None
        with contextlib.ExitStack() as undo:
            if live_setup:
                self.live = LiveSession(live_setup, self._reader, plan)
                undo.callback(self.live.close)
            if plan:
                player = equipment.open_player() if plan.needs_sound else SilentPlayer(self._clock)
                self._stage = RecordingStage(plan, self._reader, player, settings, self.live)
                undo.callback(self._stage.close)
                if self._real_time:
                    equipment.open_marker_outlet()
            self.average = RunningAverage(self._reader, plan, self._stage.sent_codes if self._stage else None)
            undo.callback(self.average.stop)
            session = open_session()
            chunks = headset.subscribe()
            undo.callback(self._reader.unsubscribe, chunks)
            self.recording = SessionRecording(
                session, self._reader, chunks, equipment.marker_outlet, settings.copy_folder
            )
            undo.callback(self._abandon)
            self._begin(plan, settings, saved_checks)
            undo.pop_all()
        self.is_running = True

    def _abandon(self) -> None:
        if self.recording.close("interrupted").is_held:
            self.recording.settle(give_up=True)

    def _begin(self, plan: Plan | None, settings: Settings, saved_checks: Sequence[Event]) -> None:
        recording = self.recording
        for event in saved_checks:
            recording.log(event)
        recording.check_contact_once()
        if self.live:
            self.live.begin(recording, real_time=self._real_time)
        if plan and self._stage:
            self._stage.recording = recording
            self._log("sound", **sound_fields(self._stage.player, settings.sound_delays_ms))
            self.traces = TraceRecorder(plan, self._clock, recording.events, recording.log)
            self.presses = Presses(plan, self._reader, recording.events, self._stage.log, self._lost_streams)
            self._presentation = PresentationLog(plan, recording.events, self._log)
            self.runner = Runner(plan, self._stage, PlanProgress(plan, recording.events.copy()))
        if self._feedback:
            self._feedback.begin(recording)
        if self._real_time:
            self.average.start()
            self._later_songs = LaterSongCheck(self.runner.plan, self.runner.progress) if self.runner else None

    def _log(self, event: str, **fields: object) -> None:
        self.recording.log({"event": event, "time": self._clock.now(), **fields})

    def tick(self, *, simulator_answers: bool) -> bool:
        """Move the session on. Returns true when its plan is over and all of it is on disk."""
        self.recording.check_contact_once()
        self.recording.keep_warnings()
        if self._real_time:
            self._notice_sleep()
        else:
            self.average.tick()
        if not self.runner:
            return False
        if self._presentation and self._stage and self.runner.plan.needs_sound:
            self._presentation.note_volume(system_volume(self._stage.player), self._clock.now())
        self.runner.tick()
        self._write_presses(self.runner, is_simulated=simulator_answers and self._simulated is not None)
        if self._stage:
            self._stage.tick()
        self._write_traces()
        if self._simulated and self.traces:
            slide_as(self._simulated, self.runner, self.traces, self._clock.now(), by_itself=simulator_answers)
        if self._feedback:
            self._feedback.tick(self.runner)
        if self.live:
            self.live.tick(self.runner)
        if simulator_answers and self._simulated:
            answer_as(self._simulated, self.runner)
        is_over = self.runner.step.phase == "done" and self._clock.now() - self.runner.step.since > _TAIL_S
        return is_over and not self.recording.recorder.disk_problem  # else it waits for room

    def _write_traces(self) -> None:
        if self.runner and self.traces:
            self.traces.write(self.runner.step)

    def _write_presses(self, runner: Runner, *, is_simulated: bool) -> None:
        assert self.presses
        for event in self._simulated_presses.due(runner, self._clock.now()) if is_simulated else ():
            self.presses.take(event)
        self.presses.tick(is_simulated=is_simulated)

    def _notice_sleep(self) -> None:
        if slept_s := self.recording.sleep_guard.slept_s():
            text = f"The computer slept or hung for {slept_s:.0f} s. Turn off its sleep mode, then continue."
            self._log("notice", text=text)
            if self.runner:
                self.runner.pause(text)
            else:
                self._reader.notices.append(text)

    def end(self, ending: str) -> Recorded:
        """Stop everything and close the files. A plan that was over already keeps its own ending."""
        self.average.stop()
        if self._later_songs:
            self._later_songs.stop()
        if self.runner:
            self.runner.stop(ending)
            ending = self.runner.ending
            self._write_traces()
        if self.presses:
            self.recording.add_warnings(self.presses.close())
        if self._feedback:
            self.recording.add_warnings(self._feedback.close())
        if self.live:
            self.live.close()
        if self._stage:
            self._stage.close()
            self.recording.add_warnings(self._stage.warnings())
        if self._presentation and not self._simulated:
            self.recording.add_warnings(self._presentation.unshown_warnings())
        try:
            self.recorded = self.recording.close(ending)
        finally:
            self.is_running, self._stage = False, None
        return self.recorded

    # What the window reads.

    def snapshot(self) -> SessionSnapshot:
        """The session as it is now."""
        run = RunSnapshot.of(self.runner, self._clock.now()) if self.runner else None
        return SessionSnapshot(self.is_running, self.live is not None, self.recording.started, run)

    def outcomes(self) -> tuple[ItemOutcome, ...]:
        """One for each item of the plan. This is not part of the snapshot, since it changes only with the step."""
        if not self.runner:
            return ()
        progress, outcomes = self.runner.progress, []
        for index, item in enumerate(self.runner.plan.items):
            trials = {None, *progress.complete.get(index if item.about is None else item.about, [])}
            given = dict(progress.answers.get(index, {}))
            answers = tuple(value for (trial, _), value in given.items() if trial in trials and value is not None)
            outcomes.append(ItemOutcome(answers, index in progress.skipped, bool(progress.bad_trials & trials)))
        return tuple(outcomes)

    def alarms(self) -> list[str]:
        """What is wrong with the disk, the plan or the equipment. What is in order gives an empty text."""
        runner, stage = self.runner, self._stage
        alarms = [self.recording.disk_warning(), self.presses.alarm if self.presses else ""]
        if self._feedback:
            alarms.append(self._feedback.problem)
        if runner and stage:
            step = runner.step
            alarms += [step.problem, dry_sound_alarm(step.playback.dry_s) if step.playback else ""]
            alarms += stage.problems(step.phase == "follow")
            alarms += self._presentation.alarms(self._clock.now()) if self._presentation else []
            alarms += [self._later_songs.alarm] if self._later_songs else []
        return alarms

    # What the experimenter and the participant can do.

    @contextlib.contextmanager
    def held_still(self) -> Iterator[Runner]:
        """The runner, which does not move on until the block ends."""
        with self._lock:
            if not self.runner or not self.is_running:
                raise UserError("No session is running.")
            yield self.runner

    def answer(self, step: Step, value: Answer, shown_at: float | None = None) -> None:
        """Answer the question of `step`. The response time counts from `shown_at`, or else from the step's start."""
        with self.held_still() as runner:
            runner.answer(step, value, shown_at)

    def turn_page(self, step: Step, agreed: bool) -> None:
        """Leave the page of `step`. Not agreeing to a consent page ends the session."""
        with self.held_still() as runner:
            runner.turn_page(step, agreed)

    def replay(self) -> None:
        """Play the song that the question is about again."""
        with self.held_still() as runner:
            runner.replay()

    def skip(self) -> None:
        """Go on without the current song or question."""
        with self.held_still() as runner:
            runner.skip()

    def repeat(self) -> None:
        """Run the current trial again."""
        with self.held_still() as runner:
            runner.repeat()

    def mark_bad(self) -> None:
        """Leave the current trial out of models, or take that back."""
        with self.held_still() as runner:
            runner.mark_bad()

    def pause(self, problem: str = "") -> None:
        """Stop the plan, but not the recording. A `problem` is shown as an alarm meanwhile."""
        with self.held_still() as runner:
            runner.pause(problem)

    def resume(self) -> None:
        """Go on after a pause, on a freshly opened sound device if the old one has gone."""
        with self.held_still() as runner:
            assert self._stage
            if runner.plan.needs_sound:
                self._stage.player = self._equipment.open_player()
            runner.resume()

    def pause_or_resume(self) -> None:
        """Whichever applies now."""
        with self.held_still() as runner:
            if runner.step.phase == "paused":
                self.resume()
            else:
                runner.pause()

    def next_song(self) -> None:
        """Go to the next song, here or in the external player. A paused session goes on instead."""
        with self.held_still() as runner:
            if runner.step.phase == "paused":
                self.resume()
            elif runner.follower:
                runner.leave_song()
            else:
                runner.skip()

    def undo_decision(self, trial: int) -> None:
        """Take back what the shuffler decided about the song of that trial."""
        with self._lock:
            if self.live:
                self.live.undo(trial, self.runner if self.is_running else None)

    def note_screens(self, onset: float, report: Event) -> None:
        """Journal how the window painted the screens of the trial that began at `onset`."""
        with self._lock:
            if self.is_running and self._presentation:
                self._presentation.note_screens(onset, report)

    def add_note(self, text: str) -> None:
        """Write a timed note to the journal and the markers."""
        with self._lock:
            if self.is_running and text.strip():
                self._log("note", text=text.strip())
