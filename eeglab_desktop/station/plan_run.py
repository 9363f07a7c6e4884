"""All that a session has only when it runs a plan: the runner, and what follows it from trial to trial."""

from collections.abc import Callable

from eeglab_desktop.audio.player import sound_fields, system_volume
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.losses import dry_sound_alarm
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.repeats import RepeatOffer
from eeglab_desktop.experiment.runner import Runner
from eeglab_desktop.experiment.tracing import TraceRecorder
from eeglab_desktop.station.clean_meter import CleanMeter
from eeglab_desktop.station.feedback_session import FeedbackSession
from eeglab_desktop.station.headset import Headset
from eeglab_desktop.station.later_songs import LaterSongCheck
from eeglab_desktop.station.presentation import PresentationLog
from eeglab_desktop.station.presses import Presses
from eeglab_desktop.station.session_setup import SessionSetup
from eeglab_desktop.station.simulated_answers import answer_as
from eeglab_desktop.station.simulated_presses import SimulatedPresses
from eeglab_desktop.station.simulated_traces import slide_as
from eeglab_desktop.station.stage import RecordingStage

_TAIL_S = 0.6  # EEG from the last trial's end is still on its way


class PlanRun:
    """Making one starts the plan, on a stage whose recording has begun. Call its methods under the station's lock."""

    def __init__(
        self,
        setup: SessionSetup,
        stage: RecordingStage,
        feedback: FeedbackSession | None,
        headset: Headset,
        settings: Settings,
    ) -> None:
        plan, reader, recording = setup.plan, headset.reader, stage.recording
        assert plan and reader
        self.stage: RecordingStage | None = stage  # None once the run is closed, so that its sounds are let go
        self._recording, self._feedback, self._clock = recording, feedback, reader.clock
        self._simulated, self._simulated_presses = headset.simulated, SimulatedPresses()
        self._real_time = not isinstance(self._clock, ManualClock)
        lost_streams: Callable[[], set[str]] = headset.marker_streams.lost if headset.marker_streams else set
        self._log("sound", **sound_fields(stage.player, settings.sound_delays_ms))
        self.traces = TraceRecorder(plan, self._clock, recording.events, recording.log)
        self.presses = Presses(plan, reader, recording.events, stage.log, lost_streams)
        self.presentation = PresentationLog(plan, recording.events, self._log)
        self.clean_meter = CleanMeter(reader, recording.events)
        offer = RepeatOffer(plan, "never" if setup.live else setup.repeats, self.clean_meter.is_measuring)
        self.runner = Runner(plan, stage, PlanProgress(plan, recording.events.copy()), offer)
        if feedback:
            feedback.begin(recording)
        self._later_songs = LaterSongCheck(plan, self.runner.progress) if self._real_time else None
        if self._real_time:
            self.clean_meter.start()

    def _log(self, event: str, **fields: object) -> None:
        self._recording.log({"event": event, "time": self._clock.now(), **fields})

    def tick(self, *, simulator_answers: bool) -> None:
        """Move the plan on. With `simulator_answers`, a simulated participant presses and slides by itself."""
        runner, stage, simulated = self.runner, self.stage, self._simulated
        assert stage
        if runner.plan.needs_sound:
            self.presentation.note_volume(system_volume(stage.player), self._clock.now())
        if not self._real_time:
            self.clean_meter.tick()
        for line in self.clean_meter.due():
            self._recording.log(line)
            runner.progress.apply(line)
        runner.tick()
        presses_itself = simulator_answers and simulated is not None
        for event in self._simulated_presses.due(runner, self._clock.now()) if presses_itself else ():
            self.presses.take(event)
        self.presses.tick(is_simulated=presses_itself)
        stage.tick()
        self.traces.write(runner.step)
        if simulated:
            slide_as(simulated, runner, self.traces, self._clock.now(), by_itself=simulator_answers)
        if self._feedback:
            self._feedback.tick(runner)

    def answer_as_simulator(self) -> None:
        """Have a simulated participant answer the question, or turn the page."""
        if self._simulated:
            answer_as(self._simulated, self.runner)

    @property
    def is_over(self) -> bool:
        """Whether the plan has ended, and its last EEG has had time to come."""
        return self.runner.step.phase == "done" and self._clock.now() - self.runner.step.since > _TAIL_S

    def alarms(self) -> list[str]:
        """What is wrong with the plan or its equipment. What is in order gives an empty text."""
        step, stage = self.runner.step, self.stage
        alarms = [self.presses.alarm, self._feedback.problem if self._feedback else ""]
        if stage:
            alarms += [step.problem, dry_sound_alarm(step.playback.dry_s) if step.playback else ""]
            alarms += stage.problems(step.phase == "follow")
            alarms += self.presentation.alarms(self._clock.now())
            alarms += [self._later_songs.alarm] if self._later_songs else []
        return alarms

    def stop(self, ending: str) -> str:
        """Stop the plan, and write its last lines. Returns the ending: a plan that was over already keeps its own."""
        if self._later_songs:
            self._later_songs.stop()
        for line in self.clean_meter.close():
            self._recording.log(line)
        self.runner.stop(ending)
        self.traces.write(self.runner.step)
        self._recording.add_warnings(self.presses.close())
        if self._feedback:
            self._recording.add_warnings(self._feedback.close())
        return self.runner.ending

    def close(self) -> None:
        """Let go of the equipment, and leave the run's warnings with the recording."""
        if stage := self.stage:
            stage.close()
            self._recording.add_warnings(stage.warnings())
        if not self._simulated:
            self._recording.add_warnings(self.presentation.unshown_warnings())
        if self.clean_meter.problem:
            self._recording.add_warnings([self.clean_meter.problem])
        self.stage = None
