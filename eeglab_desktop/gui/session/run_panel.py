"""A running session as the experimenter sees and steers it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.acquisition.contact import ContactCheck
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.experiment.plan import Plan, typed_answer
from eeglab_desktop.experiment.repeats import SpoiltTrial
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.session.average_view import AverageView, is_worth_showing
from eeglab_desktop.gui.session.eeg_cards import ContactCard, TracesCard, TrialCard
from eeglab_desktop.gui.session.rating_screens import RatingOnView
from eeglab_desktop.gui.session.repeat_offer import RepeatOfferCard
from eeglab_desktop.gui.session.screen_player import ScreenPlayer
from eeglab_desktop.gui.session.step_table import StepTable
from eeglab_desktop.gui.widgets.basics import (
    Text,
    button,
    card,
    clock_time,
    column,
    disable_because,
    line_edit,
    panel,
    progress_bar,
    row,
)
from eeglab_desktop.gui.widgets.feedback_bar import FeedbackBar
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.station.simulated_answers import simulated_answer
from eeglab_desktop.station.snapshots import RunSnapshot, StationSnapshot
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.target import as_text

if TYPE_CHECKING:  # it loads when a session starts
    from eeglab_desktop.station.running_session import RunningSession

_DOING = {"fixation": "Next", "playing": "Playing", "question": "Asking about", "pause": "After", "paused": "Paused at"}
_MIRROR_WIDTH, _MIRROR_HEIGHT, _CONTACT_WIDTH = 400, 225, 264
_LOWEST_MIRROR = 170  # it makes room for alarms on a small screen
_LARGEST = 2**24 - 1  # Qt's word for no limit


class RunPanel(QWidget):
    """The EEG, the current step, a small mirror of the participant's screen, and the buttons that steer the session."""

    full_screen_wanted = Signal()

    def __init__(self, station: Station, reporting: Callable[[], AbstractContextManager[None]]) -> None:
        super().__init__()
        self._station, self._reporting = station, reporting
        self._shown: tuple[Step | None, float] = (None, 0.0)
        self._listed: object = None
        self._was_drawn = False
        self.headline, self.time_left = Text(role="title", wrap=False), Text(wrap=False)
        self.headline.setMinimumWidth(100)
        self._bar = progress_bar()
        self.view = ParticipantView()
        self.view.setMinimumSize(_MIRROR_WIDTH, _LOWEST_MIRROR)
        self.views: list[ParticipantView] = []
        self.ratings: dict[ParticipantView, RatingOnView] = {}
        self.add_view(self.view)
        self.screens = ScreenPlayer(self.views, self._current_step, self)
        self.screens.shown.connect(lambda onset, report: station.require_session().note_screens(onset, report))
        cards = row((self._make_eeg_cards(), 1), self._make_mirror_card())
        self.setLayout(column(row((self.headline, 1), self.time_left), self._bar, (cards, 1), self._make_buttons()))
        self._enlarge(False)

    def _make_eeg_cards(self) -> QWidget:
        self.eeg, self.contacts, self.trial = TracesCard(), ContactCard(), TrialCard()
        self.average, self.offer = AverageView(), RepeatOfferCard()
        self.offer.chosen.connect(self._choose_repeats)
        self._average_card = card("", self.average)
        beside = panel(column((self.contacts, 1), self.trial))
        beside.setFixedWidth(_CONTACT_WIDTH)
        self._eeg_cards = panel(row((column((self.eeg, 1), (self._average_card, 1), (self.offer, 1)), 1), beside))
        for widget in (self._average_card, self.offer):
            widget.hide()
        return self._eeg_cards

    def _make_mirror_card(self) -> QWidget:
        self.enlarge_button = button("", lambda: self._enlarge(not self._eeg_cards.isHidden()))
        self.screen_button = button("Full screen", self.full_screen_wanted.emit, tip="Esc closes it.")
        for each in (self.enlarge_button, self.screen_button):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not take the participant's keys
        self._hint, self.steps = Text(role="warning", optional=True), StepTable()
        heading = row(Text("Participant", "title", wrap=False), None, self.enlarge_button, self.screen_button)
        self._mirror_card = card("", heading, (self.view, 3), self._hint, (self.steps, 1))
        return self._mirror_card

    def _make_buttons(self) -> QWidget:
        self.pause_button = button("Pause", self._pause, tip="A trial that is under way starts over afterwards.")
        self.skip_button = button("Skip", self._skip, tip="Go on without this song or question.")
        self.repeat_button = button("Repeat", self._repeat, tip="Run the current trial again.")
        self.bad_button = button("Mark bad", self._mark_bad, tip="Leave this trial out of models.")
        self.end_button = button("End session", self._end, tip="Everything so far is kept.")
        self.note = line_edit("Note", "A timed note: type, then Enter")
        self.note.returnPressed.connect(self._add_note)
        self._steering = (self.pause_button, self.skip_button, self.repeat_button, self.bad_button)
        return panel(row(*self._steering, (self.note, 1), self.end_button))

    def _enlarge(self, is_large: bool) -> None:
        """The mirror takes the whole panel, for a participant who shares the experimenter's screen."""
        self._eeg_cards.setHidden(is_large)
        self.steps.setHidden(is_large)
        self.view.setMaximumSize(*((_LARGEST, _LARGEST) if is_large else (_MIRROR_WIDTH, _MIRROR_HEIGHT)))
        self.enlarge_button.setText("Show the EEG" if is_large else "Enlarge")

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

    def _choose_repeats(self, step: Step, chosen: list[SpoiltTrial]) -> None:
        self.view.setFocus()  # or the focus would pass from the offer to a button that steers
        self._send(lambda session: session.choose_repeats(step, chosen))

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

    def show_contact(self, check: ContactCheck, info: StreamInfo) -> None:
        """Show a check, without the electrodes that the set-up marks as bad."""
        unused = info.eeg_columns.keys() - info.good_columns.keys()
        self.contacts.show_check(replace(check, electrodes=tuple(e for e in check.electrodes if e.name not in unused)))

    def refresh(self, state: StationSnapshot) -> None:
        """Show the EEG and where the running session stands, and enable the buttons that apply."""
        self._show_session(state)  # first, since a progress bar paints at once all that is waiting to be painted
        if state.stream and self.eeg.isVisible() and self._was_drawn:
            self.eeg.show_stream(state.stream, state.now)
        self._was_drawn = True

    def showEvent(self, event: QShowEvent) -> None:
        self._was_drawn = False  # laying out takes long enough, so the traces' backlog waits for the second frame

    def _show_session(self, state: StationSnapshot) -> None:
        run, is_offering = state.run, state.run is not None and state.run.step.phase == "offer"
        if is_offering or not run:
            self._enlarge(False)
        self._show_average(len(run.plan.items) if run else 0, is_wanted=not is_offering)
        self._enable_buttons(state)
        self.offer.setVisible(is_offering)
        for widget in (self._bar, self.trial, self._mirror_card):
            widget.setVisible(run is not None)
        if not run:
            self.headline.say("Recording EEG only")
            self.time_left.say("Until you end the session")
            return
        session = self._station.require_session()
        self._show_step(run)
        self._hint.say(self._hint_for(run, state.is_silent))
        self.trial.show_share(run.current_trial, run.clean)
        self.trial.show_rating(session.traces.course(run.step) if session.traces else None, state.now)
        if is_offering:
            self.offer.show_offer(run)
        if self._listed != (listed := (run.step, run.bad_trials, run.n_measured)):
            self._listed = listed
            self.steps.show_steps(run.plan, session.outcomes(), run.step.index)

    def _show_average(self, n_steps: int, *, is_wanted: bool) -> None:
        average = self._station.average_snapshot() if is_wanted else None
        self._average_card.setVisible(is_shown := average is not None and is_worth_showing(average, n_steps))
        if average and is_shown:
            self.average.show_average(average)

    def _show_step(self, run: RunSnapshot) -> None:
        step, plan, left_s = run.step, run.plan, run.remaining_s
        item = plan.items[step.index]
        stimulus = run.followed_song or step.stimulus or item.stimulus
        doing = f"{_DOING.get(step.phase, 'Now')}: {stimulus}" if stimulus else plan.name_of(step.index)
        if run.clip and run.clip_position_s is not None:
            doing += f" ({clock_time(run.clip_position_s)} of {clock_time(item.duration_s)})"
        place = f"Step {step.index + 1} of {len(plan.items)} \N{MIDDLE DOT} {doing}"
        self.headline.say({"done": "Finishing", "offer": "Repeat the spoilt trials?"}.get(step.phase, place))
        self.time_left.say(f"{plan.protocol[:40]} \N{MIDDLE DOT} about {clock_time(left_s)} left")
        self._bar.setValue(round(1000 * (1 - left_s / max(plan.expected_s(), 1))))

    def _enable_buttons(self, state: StationSnapshot) -> None:
        run = state.run
        if state.is_live or not run:
            for widget in self._steering:
                disable_because(widget, "Steer it in the Live tab." if state.is_live else "Only EEG is being recorded.")
            return
        waiting = "Choose whether to repeat the spoilt trials." if run.step.phase == "offer" else ""
        self.pause_button.setText("Continue" if run.step.phase == "paused" else "Pause")
        self.bad_button.setText("Unmark" if run.current_trial in run.bad_trials else "Mark bad")
        disable_because(self.pause_button, waiting)
        disable_because(self.skip_button, waiting or ("" if run.can_skip else "Consent cannot be skipped."))
        disable_because(self.repeat_button, waiting or ("" if run.can_repeat else "There is no trial to repeat now."))
        disable_because(self.bad_button, "" if run.current_trial else "There has been no trial yet.")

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
            hints.append("There is no sound device, so nothing will be heard.")
        if simulated and step.question:
            answer = simulated_answer(simulated, step.question, step.stimulus)
            hints.append(f"The simulated participant says: {as_text(answer)}.")
        return " ".join(hints)
