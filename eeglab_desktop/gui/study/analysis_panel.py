"""The Analyses page: it runs any analysis of the whole study, and shows its result or an earlier one."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QStackedWidget

from eeglab_desktop.analysis.options import Declaration, single_options
from eeglab_desktop.analysis.past_results import PastResult, past_results, result_beside
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.analysis.standard.base import StandardAnalysis
from eeglab_desktop.gui.study.option_form import OptionForm, shown_in_window
from eeglab_desktop.gui.study.page import NOBODY_YET, Page
from eeglab_desktop.gui.study.result_view import ResultView
from eeglab_desktop.gui.widgets.basics import (
    Text,
    card,
    choice,
    column,
    disable_because,
    form,
    named,
    panel,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.gui.widgets.pick_many import PickMany
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.offered import Offered, offered

_PARTICIPANTS_ASKED = 20
_INVITATION = "Choose an analysis on the left and press Run. Its result is shown here, and is kept with the study."

_RUNNING = "The analysis is running, and its result will be shown here. You can use the other tabs meanwhile."


def _choices_in(study: Study, *, of_everybody: bool) -> tuple[list[str], dict[str, list[Answer]], Offered]:
    codes = study.participants()
    answers: dict[str, list[Answer]] = {}
    for code in codes[:_PARTICIPANTS_ASKED]:
        for trial in (trial for session in study.sessions(code) for trial in session.trials()):
            for name, answer in trial.answers.items():
                answers.setdefault(name, []).append(answer)
    return codes, answers, offered(study, codes if of_everybody else codes[:_PARTICIPANTS_ASKED])


def with_labels(message: str, declarations: tuple[Declaration, ...]) -> str:
    """The message with each of the command line's flags called as the form calls it."""
    labels = {option.flag: f'"{option.label}"' for option in single_options(declarations) if option.label}
    return re.sub(r"(?<![\w`-])--[a-z][a-z-]*", lambda flag: labels.get(flag[0], flag[0]), message)


class AnalysisPanel(Page):
    """The analyses of the registry with their options on the left, and a result on the right."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers, study)
        self._past: list[PastResult] = []
        self.task = named(choice(), "Analysis")
        standard_first = sorted(ANALYSES.values(), key=lambda kind: not issubclass(kind, StandardAnalysis))
        refill(self.task, [(kind.title, kind.name) for kind in standard_first])
        self.task.setMaxVisibleItems(len(ANALYSES))
        self._hint, self.participants = Text(role="muted"), PickMany("Participants", "Everybody")
        # Analyses with the same options share a form, so what was chosen to align is also what is sonified.
        declared = dict.fromkeys(shown_in_window(kind.options) for kind in ANALYSES.values())
        self._forms: dict[tuple[Declaration, ...], OptionForm] = {each: OptionForm(each) for each in declared}
        scrolling = named(QScrollArea(widgetResizable=True), "Options")
        scrolling.setFrameShape(QFrame.Shape.NoFrame)
        scrolling.setWidget(inside := panel(column(*((each, 1) for each in self._forms.values()))))
        for each in (inside, scrolling.viewport()):
            each.setAutoFillBackground(False)
        self._controls = JobControls("Run", self._run)
        self.run_button, self.cancel_button = self._controls.start_button, self._controls.cancel_button
        whom = form(("Participants", self.participants))
        left = card("", self.task, self._hint, (scrolling, 1), whom, self._controls)
        left.setFixedWidth(35 * self.fontMetrics().horizontalAdvance("M") + 30)

        self.past, self.view, self._views = named(choice(), "Past results"), ResultView(self), QStackedWidget()
        self.past.setPlaceholderText("None yet")
        self._invitation = Text(_INVITATION, "muted")
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._views.addWidget(self._invitation)
        self._views.addWidget(self.view)
        right = card("", form(("Result", self.past)), (self._views, 1))
        self.set_content(row(left, (right, 1)))
        self.task.currentIndexChanged.connect(self._show_task)
        self.past.activated.connect(self._show_past)
        self._show_task()

    @property
    def work(self) -> str:
        return "An analysis is running." if self._controls.job else ""

    @property
    def _chosen(self) -> type[Analysis]:
        return ANALYSES[self.task.currentData()]

    @property
    def form(self) -> OptionForm:
        """The options of the analysis that is chosen."""
        return self._forms[shown_in_window(self._chosen.options)]

    def entered(self) -> None:
        """Read in the background what the study has, for the forms to offer. A few participants are read first."""

        def show(choices: tuple[list[str], dict[str, list[Answer]], Offered]) -> None:
            codes, answers, conditions = choices
            self.point_to("Import", "" if codes else NOBODY_YET)
            self.participants.offer(codes)
            for each in self._forms.values():
                each.show_answers(answers)
                each.show_offered(conditions)

        def show_first(choices: tuple[list[str], dict[str, list[Answer]], Offered]) -> None:
            is_whole = len(choices[0]) <= _PARTICIPANTS_ASKED
            if is_whole or not self.participants.entries.count():  # or what only the others have would be unchosen
                show(choices)
            if not is_whole and not self.station.is_recording and not self.is_busy("all choices"):
                self.in_background("all choices", lambda: _choices_in(self.study, of_everybody=True), show)

        self.in_background("choices", lambda: _choices_in(self.study, of_everybody=False), show_first)
        self._list_past(self.view.result.report if self.view.result else None)

    def _list_past(self, report: Path | None) -> None:
        """Then show the result that has this report, or else the newest."""

        def show(past: list[PastResult]) -> None:
            self._past = past
            refill(self.past, [(result.describe(), str(result.report)) for result in past])
            self._show_past(max(0, self.past.findData(str(report))))

        def work() -> list[PastResult]:
            past = past_results(self.study)
            is_elsewhere = report and report.is_file() and report not in (result.report for result in past)
            return [result_beside(report), *past] if report and is_elsewhere else past

        self.in_background("past", work, show)

    def _show_past(self, place: int) -> None:
        self._views.setCurrentIndex(bool(self._past))
        self.past.setCurrentIndex(place if self._past else -1)
        if self._past and self._past[place] != self.view.result:
            self.view.show_result(self._past[place])

    def _show_task(self) -> None:
        self._hint.say(self._chosen.hint)
        for each in sorted(self._forms.values(), key=lambda each: each is self.form):
            each.setVisible(each is self.form)

    def _run(self) -> None:
        order = {
            "analysis": self._chosen.name,
            "options": self.form.values(),
            "participants": self.participants.chosen() if self._chosen.takes_participants else [],
        }
        self.notice.say("")
        with self.reporting():
            function, may_spread = "eeglab_desktop.analysis.running:analysis_job", not self.station.is_recording
            self._controls.job = Job(function, self.study.folder, order, with_workers=may_spread)

    def poll(self) -> None:
        """Show the job's result or its error, once it has one."""
        super().poll()
        if job := self._controls.finished():
            self.notice.say(with_labels(job.error, self._chosen.options), "warning")
            if job.result:
                self._list_past(Path(job.result["report"]))

    def refresh(self) -> None:
        """Show the progress, and say why a button is disabled."""
        reading = "Reading the study." if self.is_busy("choices") else ""
        why_not = reading or self.work_elsewhere or self.form.why_not_ready()
        self._controls.refresh(why_not, why_not)
        if self.participants.isEnabled() != self._chosen.takes_participants:
            disable_because(self.participants, "" if self._chosen.takes_participants else "It takes everybody.")
        disable_because(self.past, "" if self._past else "Run an analysis first.")
        self._invitation.say(_RUNNING if self._controls.job else _INVITATION)
        self.view.refresh()

    def shut_down(self) -> None:
        """Cancel the analysis that is running."""
        self._controls.cancel()
