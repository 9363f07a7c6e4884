"""The panel that runs any analysis of the whole study, and shows its result."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from eeglab_desktop.analysis.options import Declaration
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.analysis.seam import TABLE_HEADINGS, Analysis
from eeglab_desktop.gui.study.option_form import OptionForm, shown_in_window
from eeglab_desktop.gui.study.sonified_view import SonifiedView
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Table, Text, button, card, choice, disable_because, row
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import Study

_PARTICIPANTS_ASKED = 20


def _answers_in(study: Study) -> dict[str, list[Answer]]:
    answers: dict[str, list[Answer]] = {}
    for code in study.participants()[:_PARTICIPANTS_ASKED]:
        for trial in (trial for session in study.sessions(code) for trial in session.trials()):
            for name, answer in trial.answers.items():
                answers.setdefault(name, []).append(answer)
    return answers


class AnalysisPanel(Tab):
    """The analyses of the registry with their options on the left, and the last result on the right."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._report: Path | None = None
        self.task = choice([(kind.title, name) for name, kind in ANALYSES.items()])
        self._last_run = self._chosen
        self._hint, self._options = Text(role="muted"), QStackedWidget()
        # Analyses with the same options share a form, so what was chosen to align is also what is sonified.
        self._forms: dict[tuple[Declaration, ...], OptionForm] = {}
        for shown in dict.fromkeys(shown_in_window(kind.options) for kind in ANALYSES.values()):
            self._forms[shown] = OptionForm(shown)
            self._options.addWidget(self._forms[shown])
        self._controls = JobControls("Run", self._run)
        self.run_button = self._controls.start_button
        left = card("Analyse the study", self.task, self._hint, (self._options, 1), self._controls)

        self.verdict = Text("Choose an analysis and press Run. Participants who are done already are not run again.")
        self.results = Table(TABLE_HEADINGS, wide=TABLE_HEADINGS.index("Remark"))
        self.report_button = button("Open report", lambda: self.open_report(self._report or Path()))
        self.sounds = SonifiedView(self)
        self.warnings = WarningList(3)
        right = card("", row((self.verdict, 1), self.report_button), self.warnings, (self.results, 1), (self.sounds, 2))
        self.set_content(row((left, 1), (right, 2)))
        self.task.currentIndexChanged.connect(self._show_task)

    @property
    def _chosen(self) -> type[Analysis]:
        return ANALYSES[self.task.currentData()]

    @property
    def form(self) -> OptionForm:
        """The options of the analysis that is chosen."""
        return self._forms[shown_in_window(self._chosen.options)]

    def entered(self) -> None:
        """Read the study's answers in the background, for the forms to offer."""

        def show(answers: dict[str, list[Answer]]) -> None:
            for form in self._forms.values():
                form.show_answers(answers)

        if study := self.station.study:
            self.in_background("answers", lambda: _answers_in(study), show)
        self._show_task()

    def _show_task(self) -> None:
        self._hint.say(self._chosen.hint)
        self._options.setCurrentWidget(self.form)
        self.sounds.setVisible(self._chosen.makes_sounds)
        if self._chosen.makes_sounds:
            self.sounds.list_participants()

    def _run(self) -> None:
        if not self.station.study:
            return
        self._last_run = self._chosen
        order = {"analysis": self._chosen.name, "options": self.form.values()}
        with self.reporting():
            self._controls.job = Job("eeglab_desktop.analysis.running:analysis_job", self.station.study.folder, order)

    def _show_result(self, summary: dict[str, Any]) -> None:
        self._report = Path(summary["report"])
        verdict = summary["verdict"]
        if any(result.get("simulated") for result in summary["results"]):
            verdict = f"Simulated data. {verdict}"
        self.verdict.say(verdict, "good" if summary["n_usable_corrected"] else "warning")
        self.warnings.show_warnings(summary["warnings"])
        self.results.show_rows(self._last_run.table_rows(summary["results"]))
        self._show_task()

    def poll(self) -> None:
        """Show the job's result or its error, once it has one."""
        super().poll()
        if job := self._controls.finished():
            self.notice.say(job.error, "warning")
            if job.result:
                self._show_result(job.result)

    def refresh(self) -> None:
        """Show the progress, and say why a button is disabled."""
        self._controls.refresh("", "Reading the study." if self.is_busy("answers") else "")
        disable_because(self.report_button, "" if self._report else "Run an analysis first.")

    def shut_down(self) -> None:
        """Cancel the analysis that is running."""
        self._controls.cancel()
