"""A running session as the experimenter sees and steers it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from PySide6.QtWidgets import QWidget

from eeglab_desktop.experiment.plan import typed_answer
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.gui.widgets.basics import (
    Text,
    button,
    clock_time,
    column,
    disable_because,
    line_edit,
    progress_bar,
    row,
)
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.station.simulated_answers import simulated_answer
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.target import as_text

_DOING = {"fixation": "Next", "playing": "Playing", "question": "Asking about", "pause": "After", "paused": "Paused at"}


class RunPanel(QWidget):
    def __init__(self, station: Station, reporting: Callable[[], AbstractContextManager[None]]) -> None:
        super().__init__()
        self._station, self._reporting = station, reporting
        self._shown: tuple[Step | None, float] = (None, 0.0)
        self.headline, self._time_left = Text(role="title"), Text(role="muted", wrap=False)
        self._bar, self._waveform = progress_bar(), WaveformPlot()
        self._waveform.setMaximumHeight(150)
        self._hint = Text(role="warning", optional=True)
        self.view = ParticipantView()
        self.views: list[ParticipantView] = []
        self.add_view(self.view)
        self.pause_button = button("Pause", self._pause, tip="A trial that is under way starts over afterwards.")
        self.skip_button = button("Skip", lambda: self._steer(Runner.skip), tip="Go on without this song or question.")
        self.repeat_button = button("Repeat", lambda: self._steer(Runner.repeat), tip="Run the current trial again.")
        self.bad_button = button(
            "Mark bad", lambda: self._steer(Runner.mark_bad), tip="Leave this trial out of models."
        )
        self.end_button = button("End session", self._end, tip="Everything so far is kept.")
        self.note = line_edit("Note", "A timed note: type, then Enter")
        self.note.returnPressed.connect(self._add_note)
        self._steering = (self.pause_button, self.skip_button, self.repeat_button, self.bad_button)
        self.setLayout(
            column(
                row((self.headline, 1), self._time_left),
                self._bar,
                (self._waveform, 1),
                self._hint,
                (self.view, 3),
                row(*self._steering, (self.note, 1), self.end_button),
            )
        )

    def add_view(self, view: ParticipantView) -> None:
        """The last visible view gets the keyboard when a question comes."""
        self.views.append(view)
        view.answered.connect(self._answer)
        view.typed.connect(lambda step, text: self._answer(step, typed_answer(step.question, text)))
        view.page_turned.connect(lambda step, agreed: self._steer(lambda runner: runner.turn_page(step, agreed)))
        view.replay_wanted.connect(lambda: self._steer(Runner.replay))

    def _steer(self, command: Callable[[Runner], None]) -> None:
        with self._reporting(), self._station.command() as runner:
            command(runner)

    def _answer(self, step: Step, value: Answer) -> None:
        self._steer(lambda runner: runner.answer(step, value, self._shown[1]))

    def _pause(self) -> None:
        self._steer(lambda runner: self._station.resume_playing() if runner.step.phase == "paused" else runner.pause())

    def _end(self) -> None:
        with self._reporting():
            self._station.end_session()

    def _add_note(self) -> None:
        self._station.add_note(self.note.text())
        self.note.clear()

    def show_to_participant(self, runner: Runner) -> None:
        """Called whichever tab is open, since the participant's screen must not wait for the experimenter."""
        step = runner.step
        asking = [view for view in self.views if view.show_step(runner.plan, step)]
        if step is not self._shown[0]:
            self._shown = (step, self._station.clock.now())
            if asking and not self.note.hasFocus():
                next((view for view in reversed(asking) if view.isVisible()), self.view).take_keyboard()

    def refresh(self, runner: Runner | None) -> None:
        """`runner` is None while EEG alone is recorded, or nothing."""
        station = self._station
        idle = "" if station.recording else "No session is running."
        for widget in self._steering:
            disable_because(widget, idle or ("" if runner else "Only EEG is being recorded."))
        for control in (self.note, self.end_button):
            disable_because(control, idle)
        if not runner or idle:
            self.headline.say("No session is running" if idle else "Recording")
            self._time_left.say("")
            self._hint.say("")
            self._bar.setValue(0)
            self._waveform.show_outline(None)
            return
        step, plan = runner.step, runner.plan
        item, left_s = plan.items[step.index], runner.remaining_s()
        track = runner.follower.track if runner.follower else None
        stimulus = track.stimulus if track else step.stimulus or item.stimulus
        doing = f"{_DOING.get(step.phase, 'Now')}: {stimulus}" if stimulus else item.block or item.kind
        self.headline.say(
            "Finishing" if step.phase == "done" else f"{step.index + 1} of {len(plan.items)} \N{MIDDLE DOT} {doing}"
        )
        self._time_left.say(f"About {clock_time(left_s)} left")
        self._bar.setValue(round(1000 * (1 - left_s / max(plan.expected_s(), 1))))
        self.pause_button.setText("Continue" if step.phase == "paused" else "Pause")
        self.bad_button.setText("Unmark" if runner.current_trial in runner.progress.bad_trials else "Mark bad")
        disable_because(self.skip_button, "" if runner.can_skip else "Consent cannot be skipped.")
        disable_because(self.repeat_button, "" if runner.can_repeat else "There is no trial to repeat now.")
        disable_because(self.bad_button, "" if runner.current_trial else "There has been no trial yet.")
        if step.playback and step.playback.onset is not None:
            self._waveform.show_outline(step.playback.clip.outline, station.clock.now() - step.playback.onset)
        elif step.phase != "question":
            self._waveform.show_outline(None)
        self._hint.say(self._hint_for(runner, step))

    def _hint_for(self, runner: Runner, step: Step) -> str:
        station = self._station
        hints = []
        if step.phase == "fixation" and station.alarms():
            hints.append("No trial starts while EEG is missing or cannot be written.")
        if runner.follower and not runner.follower.track:
            hints.append("Press play in the music player. Skip ends the listening, and goes on to the questions.")
        if step.playback and step.playback.underruns:
            hints.append(
                f"The sound has stuttered {step.playback.underruns} times in this trial. Consider repeating it."
            )
        if station.player and station.player.silent:
            hints.append("There is no sound device, so the songs play silently.")
        if station.simulated and step.question:
            answer = simulated_answer(station.simulated, step.question, step.stimulus)
            hints.append(f"The simulated participant says: {as_text(answer)}.")
        return " ".join(hints)
