"""The tree of participants, their sessions and their trials."""

from collections.abc import Sequence

from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import as_tooltip
from eeglab_desktop.gui.widgets.plots import tinted
from eeglab_desktop.station.session_review import trial_quality
from eeglab_desktop.station.study_overview import ParticipantOverview, SessionOverview, count_trials
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.trials.target import as_text

_HEADINGS = ("Participant, session, trial", "Trials and answers", "Quality", "Warnings")
_MOST_IN_A_TOOLTIP = 600


class Entry(QTreeWidgetItem):
    """A row. A session's has its `overview`, and a trial's has that and the `trial`."""

    def __init__(
        self, parent: QTreeWidget | QTreeWidgetItem, code: str, overview: SessionOverview | None = None
    ) -> None:
        super().__init__(parent)
        self.code, self.overview = code, overview
        self.trial: Trial | None = None
        self.warnings = overview.warnings if overview else []

    def show_participant(self, overview: ParticipantOverview) -> None:
        """Fill in a participant's row."""
        self.warnings = overview.warnings
        self._say(overview.code, overview.amount, overview.quality)
        self._count_warnings()

    def show_sessions(self, sessions: Sequence[SessionOverview]) -> None:
        """Put these below a participant's row."""
        for overview in sessions:
            entry = Entry(self, self.code, overview)
            entry._say(f"Session {overview.session.name}", count_trials(overview.trials), overview.quality)
            entry._count_warnings()
            for trial in overview.trials:
                Entry(entry, self.code, overview).show_trial(trial)
            entry.setExpanded(True)

    def show_trial(self, trial: Trial) -> None:
        """Fill in a trial's row."""
        self.trial = trial
        said = ", ".join(f"{name}: {as_text(value)}" for name, value in trial.answers.items())
        self._say(f"{trial.number}. {trial.stimulus}", said, trial_quality(trial))

    def _say(self, *texts: str) -> None:
        for place, text in enumerate(texts):
            self.setText(place, text)
            self.setToolTip(place, as_tooltip(text))

    def _count_warnings(self) -> None:
        place = _HEADINGS.index("Warnings")
        self.setText(place, str(len(self.warnings) or "none"))
        self.setToolTip(place, as_tooltip(" ".join(self.warnings)[:_MOST_IN_A_TOOLTIP]))
        self.setBackground(place, tinted(colours().fair, 70 if self.warnings else 0))


class ParticipantTree(QTreeWidget):
    """`participants` has each one's row by their code."""

    def __init__(self) -> None:
        super().__init__()
        self.participants: dict[str, Entry] = {}
        self.setAccessibleName("Participants, sessions and trials")
        self.setHeaderLabels(list(_HEADINGS))
        self.setUniformRowHeights(True)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(_HEADINGS.index("Warnings"), QHeaderView.ResizeMode.Fixed)
        self.header().resizeSection(_HEADINGS.index("Warnings"), self.fontMetrics().horizontalAdvance("Warnings") + 30)

    @property
    def entry(self) -> Entry | None:
        """The row that is chosen."""
        item = self.currentItem()
        return item if isinstance(item, Entry) else None

    def show_codes(self, codes: Sequence[str]) -> None:
        """Begin again with a bare row for each participant."""
        self.clear()
        self.participants = {code: Entry(self, code) for code in codes}
        for code, entry in self.participants.items():
            entry.setText(0, code)
            entry.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
