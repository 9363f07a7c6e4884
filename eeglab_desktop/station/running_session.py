"""One session from its start to its end: the recording, the runner of its plan, and its live predictions."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator

from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.repeats import SpoiltTrial
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.experiment.tracing import TraceRecorder
from eeglab_desktop.station.equipment import Equipment
from eeglab_desktop.station.feedback_session import FeedbackSession
from eeglab_desktop.station.headset import Headset
from eeglab_desktop.station.live_session import LiveSession
from eeglab_desktop.station.plan_run import PlanRun
from eeglab_desktop.station.presses import Presses
from eeglab_desktop.station.recording import Recorded, SessionRecording
from eeglab_desktop.station.running_average import RunningAverage
from eeglab_desktop.station.session_setup import SessionSetup
from eeglab_desktop.station.snapshots import ItemOutcome, RunSnapshot, SessionSnapshot
from eeglab_desktop.station.stage import RecordingStage
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.study.session import Session


class RunningSession:
    """Making one starts it. After `end` it can still be read, and a shuffler's decision can still be undone.

    `run` is None without a plan, and `live` without a model. The station holds its `lock` when it starts, ticks or
    ends a session. The commands take that lock themselves, so any thread may send them.
    """

    def __init__(
        self,
        open_session: Callable[[], Session],
        setup: SessionSetup,
        *,
        headset: Headset,
        equipment: Equipment,
        settings: Settings,
        lock: threading.RLock,
    ) -> None:
        """`open_session` is called only when all the equipment has opened, so a fault leaves no empty session."""
        assert headset.reader
        self._reader, self._clock = headset.reader, headset.reader.clock
        self._equipment, self._lock = equipment, lock
        self._real_time = not isinstance(self._clock, ManualClock)
        self.run: PlanRun | None = None
        self.live: LiveSession | None = None
        self.recorded: Recorded | None = None
        plan, stage = setup.plan, None
        feedback = FeedbackSession(setup.feedback, plan, self._reader) if plan and setup.feedback else None
        with contextlib.ExitStack() as undo:
            if setup.live:
                self.live = LiveSession(setup.live, self._reader, plan)
                undo.callback(self.live.close)
            if plan:
                player = equipment.open_player() if plan.needs_sound else SilentPlayer(self._clock)
                stage = RecordingStage(plan, self._reader, player, settings, self.live)
                undo.callback(stage.close)
                if self._real_time:
                    equipment.open_marker_outlet()
            self.average = RunningAverage(self._reader, plan, stage.sent_codes if stage else None)
            undo.callback(self.average.stop)
            session = open_session()
            chunks = headset.subscribe()
            undo.callback(self._reader.unsubscribe, chunks)
            self.recording = SessionRecording(
                session, self._reader, chunks, equipment.marker_outlet, settings.copy_folder
            )
            undo.callback(self._abandon)
            self._begin(setup)
            if stage:
                stage.recording = self.recording
                self.run = PlanRun(setup, stage, feedback, headset, settings)
            undo.pop_all()
        self.is_running = True

    def _abandon(self) -> None:
        if self.recording.close("interrupted").is_held:
            self.recording.settle(give_up=True)

    def _begin(self, setup: SessionSetup) -> None:
        for event in setup.saved_checks:
            self.recording.log(event)
        self.recording.check_contact_once()
        if self.live:
            self.live.begin(self.recording, real_time=self._real_time)
        if self._real_time:
            self.average.start()

    @property
    def runner(self) -> Runner | None:
        """What runs the plan."""
        return self.run.runner if self.run else None

    @property
    def traces(self) -> TraceRecorder | None:
        """What takes the moves of a continuous rating, from any thread."""
        return self.run.traces if self.run else None

    @property
    def presses(self) -> Presses | None:
        """What takes the participant's presses, from any thread."""
        return self.run.presses if self.run else None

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
        if not self.run:
            return False
        self.run.tick(simulator_answers=simulator_answers)
        if self.live:
            self.live.tick(self.run.runner)
        if simulator_answers:
            self.run.answer_as_simulator()
        return self.run.is_over and not self.recording.recorder.disk_problem  # else it waits for room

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
        if self.run:
            ending = self.run.stop(ending)
        if self.live:
            self.live.close()
        if self.run:
            self.run.close()
        try:
            self.recorded = self.recording.close(ending)
        finally:
            self.is_running = False
        return self.recorded

    # What the window reads.

    def snapshot(self) -> SessionSnapshot:
        """The session as it is now."""
        run = RunSnapshot.of(self.run.runner, self._clock.now(), self.run.clean_meter.latest) if self.run else None
        return SessionSnapshot(self.is_running, self.live is not None, self.recording.started, run)

    def outcomes(self) -> tuple[ItemOutcome, ...]:
        """One for each item of the plan. This is not part of the snapshot, since it changes only with the step."""
        if not (runner := self.runner):
            return ()
        return tuple(ItemOutcome.of(runner.plan, runner.progress, index) for index in range(len(runner.plan.items)))

    def alarms(self) -> list[str]:
        """What is wrong with the disk, the plan or the equipment. What is in order gives an empty text."""
        return [self.recording.disk_warning(), *(self.run.alarms() if self.run else ())]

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

    def choose_repeats(self, step: Step, chosen: Iterable[SpoiltTrial]) -> None:
        """Repeat these of the spoilt trials that `step` offers, which may be none."""
        with self.held_still() as runner:
            runner.choose_repeats(step, chosen)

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
            assert self.run and self.run.stage
            if runner.plan.needs_sound:
                self.run.stage.player = self._equipment.open_player()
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
            if self.is_running and self.run:
                self.run.presentation.note_screens(onset, report)

    def add_note(self, text: str) -> None:
        """Write a timed note to the journal and the markers."""
        with self._lock:
            if self.is_running and text.strip():
                self._log("note", text=text.strip())
