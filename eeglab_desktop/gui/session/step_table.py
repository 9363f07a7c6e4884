"""The steps of a running session, with what has come of each."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView

from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.repeats import share_text
from eeglab_desktop.gui.widgets.basics import Table
from eeglab_desktop.station.snapshots import ItemOutcome
from eeglab_desktop.trials.target import as_text

_STEPS_AHEAD = 20  # listing thousands at once would stall the window
_MOST_LETTERS = 24


def step_title(plan: Plan, index: int) -> str:
    """What a table calls a step."""
    item = plan.items[index]
    if item.kind == "listen":
        return f"{item.stimulus} (practice)" if item.practice else item.stimulus
    return f"Questions on {item.stimulus}" if item.about is not None else f"[{plan.name_of(index)}]"


def _describe(outcome: ItemOutcome) -> str:
    answers = ", ".join(as_text(answer) for answer in outcome.answers)
    flags = {"skipped": outcome.is_skipped, "bad": outcome.is_bad, "repeat": outcome.is_repeat}
    newest = answers if len(answers) <= _MOST_LETTERS else f"…{answers[-_MOST_LETTERS:]}"
    return ", ".join(filter(None, [newest, *(word for word, applies in flags.items() if applies)]))


class StepTable(Table):
    """It keeps the current step in view, and the one before it."""

    def __init__(self) -> None:
        super().__init__(["", "Step", "Clean", "Answers"], wide=1)
        self.setAccessibleName("The session's steps")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not take the participant's keys
        self.horizontalHeader().setResizeContentsPrecision(0)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        self.setMinimumHeight(70)

    def show_steps(self, plan: Plan, outcomes: Sequence[ItemOutcome], current: int) -> None:
        """`current` is the index of the step that is under way."""
        reached = max((index for index, each in enumerate(outcomes) if each.clean_share is not None), default=0)
        n_listed, rows = max(current, reached) + _STEPS_AHEAD, []
        for index, outcome in enumerate(outcomes[: min(n_listed, len(plan.items))]):
            clean = "" if outcome.clean_share is None else share_text(outcome.clean_share)
            rows.append([str(index + 1), step_title(plan, index), clean, _describe(outcome)])
        # Only the rows in view are measured, which would leave no room for the longer numbers further down.
        self.setColumnWidth(0, self.fontMetrics().horizontalAdvance(f"{len(plan.items)}000"))
        self.show_rows(rows)
        self.selectRow(current)
        self.scrollTo(self.model().index(current, 0), self.ScrollHint.PositionAtCenter)
