"""The Calibrate tab: trials in, a verdict and a model out."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QTableWidgetItem

from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.gui.calibrate.result_view import ResultView
from eeglab_desktop.gui.calibrate.settings import CalibrationSettings
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    Table,
    Text,
    button,
    card,
    choice,
    disable_because,
    form,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.methods.registry import ONSETS
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import Answer, Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.traces import Trace, replay_traces, trace_target
from eeglab_desktop.trials.target import as_text


def _has_sound(trial: Trial) -> bool:
    return bool(trial.sha256 or trial.audio or trial.onsets_s)


class CalibrateTab(Tab):
    """Lists the participant's trials and models, and calibrates in another process."""

    model_chosen = Signal(str)

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._trials: list[tuple[Session, Trial]] = []
        self._listed: list[tuple[Session, Trial]] = []
        self._traces: dict[tuple[str, int], Trace] = {}
        self._results: dict[Path, CalibrationResult] = {}

        self.target = choice()
        self.target.currentIndexChanged.connect(self._list_trials)
        self.settings = CalibrationSettings()
        self.trials = Table(["Use", "Session", "Song", "Answer"], wide=2)
        self.trials.itemChanged.connect(self._trial_toggled)
        self._controls = JobControls("Calibrate", self._calibrate)
        self.calibrate_button, self.cancel_button = self._controls.start_button, self._controls.cancel_button
        inputs = card(
            "Trials",
            (self.trials, 1),
            form(("Predict", self.target)),
            self.settings,
            self._controls,
        )

        self.models = choice()
        self.models.setAccessibleName("Model")
        self.models.currentIndexChanged.connect(self._show_model)
        self.report_button = button("Open report", self._open_report)
        self.next_button = button("Next: go live", self._go_live)
        self.result = ResultView()
        heading = row(Text("Model", "title", wrap=False), (self.models, 1), self.report_button, self.next_button)
        self.set_content(row((inputs, 1), (card("", heading, (self.result, 1)), 2)))

    def entered(self) -> None:
        study, participant = self.station.study, self.station.participant
        self._trials, self._traces = [], {}
        with self.reporting(fresh=False):
            sessions = study.sessions(participant) if study and participant else []
            self._trials = [(session, trial) for session in sessions for trial in session.trials() if trial.counts]
            self._traces = {(s.name, n): trace for s in sessions for n, trace in replay_traces(s.events()).items()}
        names = dict.fromkeys(name for _, trial in self._trials for name in reversed(self._answers(trial)))
        if any(_has_sound(trial) for _, trial in self._trials):
            names[ONSETS] = None
        refill(self.target, [(name, name) for name in names])
        self._list_trials()
        self._list_models()

    def _answers(self, trial: Trial) -> dict[str, Answer]:
        """The trial's answers, and for each of its traces the range that it took."""
        ranges: dict[str, Answer] = {}
        if trace := self._traces.get((trial.session, trial.number)):
            for axis, values in reversed(list(zip(trace.axes, trace.values.T, strict=True))):
                ranges[trace_target(axis)] = f"{values.min():.1f} to {values.max():.1f}" if len(values) else "untouched"
        return ranges | trial.answers

    def _list_trials(self) -> None:
        target = self.target.currentData()
        answered = [(session, trial) for session, trial in self._trials if target in self._answers(trial)]
        self._listed = answered or [(session, trial) for session, trial in self._trials if _has_sound(trial)]
        self.trials.blockSignals(True)
        self.trials.show_rows(
            [["", t.session, t.stimulus, as_text(self._answers(t).get(target, ""))] for _, t in self._listed]
        )
        for index, (_, trial) in enumerate(self._listed):
            if item := self.trials.item(index, 0):
                item.setCheckState(Qt.CheckState.Unchecked if trial.excluded else Qt.CheckState.Checked)
        self.trials.blockSignals(False)
        answers = [trial.answers[target] for _, trial in answered if target in trial.answers]
        self.settings.show_answers(answers, is_trace=bool(answered) and not answers)

    def _trial_toggled(self, item: QTableWidgetItem) -> None:
        session, trial = self._listed[item.row()]
        with self.reporting():
            session.set_excluded(trial.number, item.checkState() != Qt.CheckState.Checked)
        self.entered()

    def _list_models(self) -> None:
        self._results = {}
        for path in self.station.models():
            with self.reporting(fresh=False):
                self._results[path] = read_result(path)
        refill(self.models, [(path.stem, str(path)) for path in self._results])
        self._show_model()

    def _show_model(self) -> None:
        shown = Path(self.models.currentData() or "")
        others = {path.stem: result for path, result in self._results.items() if path != shown}
        self.result.show_result(self._results.get(shown), others)

    def _calibrate(self) -> None:
        self.calibrate(self.settings.request(self.station.participant or "", self.target.currentData()))

    def calibrate(self, request: Request) -> None:
        """Start a calibration, unless one is running."""
        if self.station.study and not self._controls.job:
            with self.reporting():
                self._controls.job = Job(
                    "eeglab_desktop.station.save_calibration:calibration_job",
                    self.station.study.folder,
                    asdict(request),
                )

    def _open_report(self) -> None:
        self.open_report(Path(self.models.currentData()).with_suffix(".html"))

    def _go_live(self) -> None:
        self.model_chosen.emit(self.models.currentData())
        self.wants_tab.emit("Live")

    def poll(self) -> None:
        super().poll()
        if job := self._controls.finished():
            self.notice.say(job.error, "warning")
            if job.result:
                self._list_models()
                self.models.setCurrentIndex(0)
                self.model_chosen.emit(self.models.currentData())

    def refresh(self) -> None:
        if not self.station.participant:
            self.point_to("Connect", "Choose a study and a participant first.")
        else:
            self.point_to(
                "Session", "" if self.target.count() else f"{self.station.participant} has rated no songs yet."
            )
        n_used = sum(not trial.excluded for _, trial in self._listed)
        self._controls.refresh(f"{n_used} of {len(self._listed)} trials are used.")
        self.result.show_busy(self._controls.job is not None)
        for widget in (self.report_button, self.next_button, self.models):
            disable_because(widget, "" if self.models.count() else "There is no model yet. Press Calibrate.")

    def shut_down(self) -> None:
        self._controls.cancel()
