"""Analyses of the whole study: a method on everybody, the alignment, and its sonification."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QStackedWidget

from eeglab_desktop.analysis.alignment.request import WINDOWS_S, AlignRequest
from eeglab_desktop.gui.calibrate.settings import CalibrationSettings
from eeglab_desktop.gui.study.sonified_view import SonifiedView
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    Table,
    Text,
    button,
    card,
    choice,
    column,
    disable_because,
    form,
    panel,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.methods.registry import ONSETS
from eeglab_desktop.reports.comparison import study_rows
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.study import Study

_TASKS = {
    "evaluate": ("Score a method on everybody", "Each participant's score on unseen songs, corrected for many tests."),
    "align": ("Align EEG with sound", "Does connectivity go with the sound? Needs the sound files, and labels."),
    "sonify": ("Make sound from EEG", "An envelope from each trial's aligned EEG, to see and to hear."),
}
_PARTICIPANTS_ASKED = 20


def _answers_in(study: Study) -> dict[str, list[Answer]]:
    answers: dict[str, list[Answer]] = {}
    for code in study.participants()[:_PARTICIPANTS_ASKED]:
        for trial in (trial for session in study.sessions(code) for trial in session.trials()):
            for name, answer in trial.answers.items():
                answers.setdefault(name, []).append(answer)
    return answers


class AnalysisPanel(Tab):
    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._answers: dict[str, list[Answer]] = {}
        self._report: Path | None = None
        self.task, self._hint = choice([(title, name) for name, (title, _) in _TASKS.items()]), Text(role="muted")
        self.target, self.settings = choice(), CalibrationSettings()
        self.across = QCheckBox("Learn from the other participants only")
        self.labels = choice()
        self.connectivity = choice([("PLV and Gaussian", "both"), ("PLV", "plv"), ("Gaussian", "gaussian")])
        self.window_s = choice([(f"{each:g} s", each) for each in WINDOWS_S], WINDOWS_S.index(AlignRequest.window_s))
        self._options = QStackedWidget()
        self._options.addWidget(panel(column(form(("Predict", self.target)), self.across, self.settings, None)))
        aligning = form(("Labels", self.labels), ("Connectivity", self.connectivity), ("Window", self.window_s))
        self._options.addWidget(panel(aligning))
        self._controls = JobControls("Run", self._run)
        self.run_button = self._controls.start_button
        left = card("Analyse the study", self.task, self._hint, (self._options, 1), self._controls)

        self.verdict = Text("Choose an analysis and press Run. Participants who are done already are not run again.")
        self.results = Table(["Participant", "Score", "Baseline", "p", "Corrected p", "Remark"], wide=5)
        self.report_button = button("Open report", lambda: self.open_report(self._report or Path()))
        self.sounds = SonifiedView(self)
        right = card("", row((self.verdict, 1), self.report_button), (self.results, 1), (self.sounds, 2))
        self.set_content(row((left, 1), (right, 2)))
        self.task.currentIndexChanged.connect(self._show_task)
        self.target.currentIndexChanged.connect(self._show_target)

    def entered(self) -> None:
        def show(answers: dict[str, list[Answer]]) -> None:
            self._answers = answers
            refill(self.target, [(name, name) for name in dict.fromkeys([*answers, ONSETS])])
            refill(self.labels, [("quadrants of valence and arousal", ""), *((name, name) for name in answers)])
            self._show_target()

        if study := self.station.study:
            self.in_background("answers", lambda: _answers_in(study), show)
        self._show_task()

    def _show_target(self) -> None:
        self.settings.show_answers(self._answers.get(self.target.currentData(), []))

    def _show_task(self) -> None:
        task = self.task.currentData()
        self._hint.say(_TASKS[task][1])
        self._options.setCurrentIndex(task != "evaluate")
        self.sounds.setVisible(task == "sonify")
        if task == "sonify":
            self.sounds.list_participants()

    def _run(self) -> None:
        if not self.station.study:
            return
        if (task := self.task.currentData()) == "evaluate":
            request = asdict(self.settings.request("", self.target.currentData()))
        else:
            request = asdict(
                AlignRequest(*(box.currentData() for box in (self.labels, self.connectivity, self.window_s)))
            )
        with self.reporting():
            self._controls.job = Job(
                "eeglab_desktop.analysis.aligning:analysis_job",
                self.station.study.folder,
                {"task": task, "request": request, "across": self.across.isChecked()},
            )

    def _show_result(self, result: dict[str, Any]) -> None:
        self._report, simulated = Path(result["report"]), any(each.get("simulated") for each in result["results"])
        self.verdict.say(
            "Simulated data. " * simulated + result["verdict"], "good" if result["n_usable_corrected"] else "warning"
        )
        self.results.show_rows(study_rows(result["results"]))
        self._show_task()

    def poll(self) -> None:
        super().poll()
        if job := self._controls.finished():
            self.notice.say(job.error, "warning")
            if job.result:
                self._show_result(job.result)

    def refresh(self) -> None:
        self._controls.refresh("", "Reading the study." * self.is_busy("answers"))
        disable_because(self.report_button, "" if self._report else "Run an analysis first.")

    def shut_down(self) -> None:
        self._controls.cancel()
