"""The offer to repeat spoilt trials, at the end of a session."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy, QWidget

from eeglab_desktop.experiment.repeats import SpoiltTrial
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.basics import Text, button, card, clock_time, column, disable_because, named, row
from eeglab_desktop.station.snapshots import RunSnapshot


class RepeatOfferCard(QWidget):
    """`chosen` gives the step that made the offer, and the trials that are to be repeated."""

    chosen = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self._step: Step | None = None
        self.title, self.trials = Text(role="title"), named(QListWidget(), "Spoilt trials")
        self.trials.setMinimumHeight(60)
        self.trials.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)  # the EEG keeps its half
        self.repeat_button = button("", lambda: self.chosen.emit(self._step, self._ticked()), primary=True)
        self.finish_button = button("Go on without repeats", lambda: self.chosen.emit(self._step, []))
        advice = Text("Fix the contacts and tell the participant first. A repeat replaces the spoilt trial.", "muted")
        buttons = row(self.repeat_button, self.finish_button, None)
        self.setLayout(column(card("", self.title, advice, (self.trials, 1), buttons)))

    def _ticked(self) -> list[SpoiltTrial]:
        offered = enumerate(self._step.spoilt if self._step else ())
        return [trial for place, trial in offered if self.trials.item(place).checkState() == Qt.CheckState.Checked]

    def show_offer(self, run: RunSnapshot) -> None:
        """List the trials of a new offer, all ticked, and say how long the ticked ones would take."""
        if (step := run.step) is not self._step:
            self._step = step
            self.title.say("One trial is spoilt" if len(step.spoilt) == 1 else f"{len(step.spoilt)} trials are spoilt")
            self.trials.clear()
            for trial in step.spoilt:
                entry = QListWidgetItem(f"Step {trial.items[0] + 1}, {trial.stimulus}: {trial.reason}", self.trials)
                entry.setCheckState(Qt.CheckState.Checked)
        ticked = self._ticked()
        length_s = sum(run.plan.items[index].expected_s for trial in ticked for index in trial.items)
        self.repeat_button.setText(f"Repeat {len(ticked)} (about {clock_time(length_s)})" if ticked else "Repeat")
        disable_because(self.repeat_button, "" if ticked else "Tick the trials to repeat.")
