"""A running session as the experimenter sees and steers it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.experiment.plan import Plan, typed_answer
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.session.rating_screens import RatingOnView
from eeglab_desktop.gui.session.screen_player import ScreenPlayer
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
from eeglab_desktop.gui.widgets.feedback_bar import FeedbackBar
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.station.simulated_answers import simulated_answer
from eeglab_desktop.station.snapshots import RunSnapshot, StationSnapshot
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.target import as_text

if TYPE_CHECKING:  # it loads when a session starts
    from eeglab_desktop.station.running_session import RunningSession

_DOING = {"fixation": "Next", "playing": "Playing", "question": "Asking about", "pause": "After", "paused": "Paused at"}


class RunPanel(QWidget):
    """The current step, a mirror of the participant's screen, and the buttons that steer the session."""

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
        self.ratings: dict[ParticipantView, RatingOnView] = {}
        self.add_view(self.view)
        self.screens = ScreenPlayer(self.views, self._current_step, self)
        self.screens.shown.connect(lambda onset, report: station.require_session().note_screens(onset, report))
        self.pause_button = button("Pause", self._pause, tip="A trial that is under way starts over afterwards.")
        self.skip_button = button("Skip", self._skip, tip="Go on without this song or question.")
        self.repeat_button = button("Repeat", self._repeat, tip="Run the current trial again.")
        self.bad_button = button("Mark bad", self._mark_bad, tip="Leave this trial out of models.")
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
        view.page_turned.connect(self._turn_page)
        view.replay_wanted.connect(self._replay)
        FeedbackBar(view, self._station.clock)
        self.ratings[view] = RatingOnView(view)
        self.ratings[view].control.moved.connect(self._trace)

    def _current_step(self) -> tuple[Plan, Step, Clock] | None:
        runner = self._station.require_session().runner if self._station.is_recording else None
        return (runner.plan, runner.step, self._station.clock) if runner else None

    def _send(self, command: Callable[[RunningSession], None]) -> None:
        with self._reporting():
            command(self._station.require_session())

    def _answer(self, step: Step, value: Answer) -> None:
        self._send(lambda session: session.answer(step, value, self._shown[1]))

    def _trace(self, step: Step, values: tuple[float, ...]) -> None:
        if self._station.is_recording and (traces := self._station.require_session().traces):
            traces.move(step, values)

    def _turn_page(self, step: Step, agreed: bool) -> None:
        self._send(lambda session: session.turn_page(step, agreed))

    def _replay(self) -> None:
        self._send(lambda session: session.replay())

    def _pause(self) -> None:
        self._send(lambda session: session.pause_or_resume())

    def _skip(self) -> None:
        self._send(lambda session: session.skip())

    def _repeat(self) -> None:
        self._send(lambda session: session.repeat())

    def _mark_bad(self) -> None:
        self._send(lambda session: session.mark_bad())

    def _end(self) -> None:
        with self._reporting():
            self._station.end_session()

    def _add_note(self) -> None:
        if self._station.is_recording:
            self._station.require_session().add_note(self.note.text())
        self.note.clear()

    def show_to_participant(self, run: RunSnapshot) -> None:
        """Called whichever tab is open, since the participant's screen must not wait for the experimenter."""
        step = run.step
        asking = [view for view in self.views if view.show_step(run.plan, step)]
        is_mirror = any(view.isVisible() for view in self.views if view is not self.view)
        self.ratings[self.view].control.takes_mouse = not is_mirror
        for view, rating in self.ratings.items():
            if rating.control.response and self._station.is_recording:
                traces = self._station.require_session().traces
                rating.control.show_position(traces.position(step) if traces else None)
                asking.append(view)
        if step is not self._shown[0]:
            self._shown = (step, self._station.clock.now())
            if asking and not self.note.hasFocus():
                next((view for view in reversed(asking) if view.isVisible()), self.view).take_keyboard()
        self.screens.tick()

    def refresh(self, state: StationSnapshot) -> None:
        """Show where the session stands, and enable the buttons that apply."""
        run = state.run
        idle = "" if state.is_recording else "No session is running."
        for widget in self._steering:
            disable_because(widget, idle or ("" if run else "Only EEG is being recorded."))
        for control in (self.note, self.end_button):
            disable_because(control, idle)
        if not run:
            self.headline.say("No session is running" if idle else "Recording")
            self._time_left.say("")
            self._hint.say("")
            self._bar.setValue(0)
            self._waveform.show_outline(None)
            return
        step, plan = run.step, run.plan
        item, left_s = plan.items[step.index], run.remaining_s
        stimulus = run.followed_song or step.stimulus or item.stimulus
        doing = f"{_DOING.get(step.phase, 'Now')}: {stimulus}" if stimulus else item.block or item.kind
        self.headline.say(
            "Finishing" if step.phase == "done" else f"{step.index + 1} of {len(plan.items)} \N{MIDDLE DOT} {doing}"
        )
        self._time_left.say(f"About {clock_time(left_s)} left")
        self._bar.setValue(round(1000 * (1 - left_s / max(plan.expected_s(), 1))))
        self.pause_button.setText("Continue" if step.phase == "paused" else "Pause")
        self.bad_button.setText("Unmark" if run.current_trial in run.bad_trials else "Mark bad")
        disable_because(self.skip_button, "" if run.can_skip else "Consent cannot be skipped.")
        disable_because(self.repeat_button, "" if run.can_repeat else "There is no trial to repeat now.")
        disable_because(self.bad_button, "" if run.current_trial else "There has been no trial yet.")
        if run.clip and run.clip_position_s is not None:
            self._waveform.show_outline(run.clip.outline, run.clip_position_s)
        elif step.phase != "question":
            self._waveform.show_outline(None)
        self._hint.say(self._hint_for(run, state.is_silent))

    def _hint_for(self, run: RunSnapshot, is_silent: bool) -> str:
        step, simulated = run.step, self._station.headset.simulated
        hints = []
        if step.phase == "fixation" and self._station.alarms():
            hints.append("No trial starts while EEG is missing or cannot be written.")
        if run.is_following and run.followed_song is None:
            hints.append("Press play in the music player. Skip ends the listening, and goes on to the questions.")
        if run.underruns:
            hints.append(f"The sound has stuttered {run.underruns} times in this trial. Consider repeating it.")
        if is_silent:
            hints.append("There is no sound device, so the songs play silently.")
        if simulated and step.question:
            answer = simulated_answer(simulated, step.question, step.stimulus)
            hints.append(f"The simulated participant says: {as_text(answer)}.")
        return " ".join(hints)
