"""The study browser: participants, sessions and trials, with one trial's EEG under its song."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QHeaderView, QMessageBox, QTreeWidget, QTreeWidgetItem

from eeglab_desktop.analysis.exporting import Exported, export_study
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Text, button, card, choice, disable_because, line_edit, refill, row
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.gui.widgets.trace_view import NAMES_WIDTH, TraceView
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.station.session_review import TrialView, session_quality, session_timing, trial_quality, view_trial
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.study_check import StudyCheck, check_study
from eeglab_desktop.station.withdrawing import copies_of, describe_withdrawal
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.trials.target import as_text


class _Entry(QTreeWidgetItem):
    def __init__(self, parent: QTreeWidget | QTreeWidgetItem, code: str, session: Session | None = None) -> None:
        super().__init__(parent)
        self.code, self.session = code, session
        self.trial: Trial | None = None
        self.warnings = session.warnings() if session else []

    def show_trial(self, trial: Trial) -> None:
        self.trial = trial
        said = ", ".join(f"{name}: {as_text(value)}" for name, value in trial.answers.items())
        for place, text in enumerate((f"{trial.number}. {trial.stimulus}", said, trial_quality(trial))):
            self.setText(place, text)


class StudyBrowser(Tab):
    """A participant's sessions are read when they are unfolded, so a large study opens at once."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(["Participant, session, trial", "Answers", "Quality"])
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.tree.itemExpanded.connect(self._unfold)
        self.tree.currentItemChanged.connect(self._open_trial)
        self.withdraw_button = button("Withdraw participant…", self._withdraw)
        self.check_button = button("Check study", self._check, tip="Look for damaged, missing and copied files.")
        self.mend_button = button("Mend", lambda: self._check(mend=True), tip="The originals are kept.")
        self.findings, self._can_mend = WarningList(12, prefix=""), False
        checks = row(self.check_button, self.mend_button, None)
        self.csv_button = button("Export CSV…", self._export_csv)
        exports = row(button("Export BIDS…", self._export_bids), self.csv_button, None, self.withdraw_button)
        self.remark, self._waveform, self.traces = Text(role="muted"), WaveformPlot(), TraceView()
        self._waveform.hideAxis("bottom")
        self._waveform.plotItem.layout.setContentsMargins(NAMES_WIDTH, 0, 0, 0)
        self.exclude_button = button("Exclude", self._exclude)
        self.question, self.answer = choice(), line_edit("The corrected answer", "New answer")
        self.correct_button = button("Correct", self._correct, tip="The old answer stays in the journal.")
        editing = row(self.exclude_button, None, (self.question, 1), (self.answer, 1), self.correct_button)
        self.warnings = WarningList(4)
        trial = card("Trial", self.warnings, self.remark, (self._waveform, 1), (self.traces, 5), editing)
        self.set_content(row((card("Study", (self.tree, 1), self.findings, checks, exports), 1), (trial, 1)))

    @property
    def _entry(self) -> _Entry | None:
        item = self.tree.currentItem()
        return item if isinstance(item, _Entry) else None

    def entered(self) -> None:
        self.tree.clear()
        self._can_mend, study = False, self.station.study
        self.findings.show_warnings(study.warnings([]) if study else [])
        for code in self.station.study.participants() if self.station.study else []:
            (entry := _Entry(self.tree, code)).setText(0, code)
            entry.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
            entry.setExpanded(code == self.station.participant)
        self._open_trial()

    def _unfold(self, entry: _Entry) -> None:
        with self.reporting(fresh=False):
            is_unread = self.station.study and not entry.session and not entry.childCount()
            for session in self.station.study.sessions(entry.code) if self.station.study and is_unread else []:
                (parent := _Entry(entry, entry.code, session)).setText(0, f"Session {session.name}")
                parent.setText(2, session_quality(session))
                for trial in session.trials():
                    _Entry(parent, entry.code, session).show_trial(trial)
                parent.setExpanded(True)
            if self.station.study and is_unread:
                entry.warnings = self.station.study.warnings([entry.code], open_parts=False)
                n_problems = len(self.station.study.problems(entry.code, open_parts=False))
                entry.setText(2, f"problems with files: {n_problems}" if n_problems else "")

    def _open_trial(self) -> None:
        def show(view: TrialView) -> None:
            if self._entry is entry:
                self.remark.say(view.remark)
                self.warnings.show_warnings([*(entry.warnings if entry else []), *view.damage])
                self._waveform.show_outline(view.clip.outline if view.clip else None, -1)
                self._waveform.setXRange(0, view.duration_s, padding=0)
                self.traces.show_traces(view.traces, view.names, (), view.end, view.duration_s, 100, from_start=True)

        entry, n_pixels = self._entry, self.traces.n_pixels
        self.traces.clear()
        self._waveform.show_outline(None)
        self.warnings.show_warnings(entry.warnings if entry else [])
        timing = session_timing(entry.session) if entry and entry.session and not entry.trial else ""
        self.remark.say(f"{timing} Choose a trial to see its EEG.".strip())
        refill(self.question, [(name, name) for name in (entry.trial.answers if entry and entry.trial else ())])
        if entry and (session := entry.session) and (trial := entry.trial):
            self.remark.say("Reading…")
            self.in_background("trial", lambda: view_trial(session, trial, n_pixels), show)

    def _reread(self, entry: _Entry, session: Session, number: int) -> None:
        entry.show_trial(next(trial for trial in session.trials() if trial.number == number))

    def _exclude(self) -> None:
        if (entry := self._entry) and entry.session and entry.trial:
            with self.reporting():
                entry.session.set_excluded(entry.trial.number, not entry.trial.excluded)
                self._reread(entry, entry.session, entry.trial.number)

    def _correct(self) -> None:
        if (entry := self._entry) and entry.session and entry.trial:
            with self.reporting():
                entry.session.correct_answer(entry.trial, self.question.currentData(), self.answer.text())
                self._reread(entry, entry.session, entry.trial.number)
                self.answer.clear()

    def _withdraw(self) -> None:
        assert self._entry and self.station.study
        code, buttons = self._entry.code, QMessageBox.StandardButton
        question = f"Delete all of {code}'s sessions and models, and the study's reports? This cannot be undone."
        if QMessageBox.question(self, "Withdraw", question, buttons.Yes | buttons.No, buttons.No) == buttons.Yes:
            with self.reporting():
                copies = copies_of(self.station.study, code, self.station.settings.copy_folder)
                self.station.withdraw(code)
                self.entered()
                done, *to_do = describe_withdrawal(code, copies)
                self.notice.say(done, "good")
                self.findings.show_warnings(to_do)

    def _check(self, *, mend: bool = False) -> None:
        def show(result: StudyCheck) -> None:
            if result.mended:
                self.entered()
            self._can_mend = bool(result.mendable)
            if result.ok:
                self.notice.say("Nothing is wrong.", "good")
            else:
                self.notice.say("The check has found something. See the list under the participants.", "warning")
            self.findings.show_warnings(result.lines())

        if study := self.station.study:
            self.notice.say("Checking…", "good")
            self.in_background("check", lambda: check_study(study, mend=mend), show)

    def _export(self, **paths: Path) -> None:
        def show(exported: Exported) -> None:
            self.notice.say(f"Exported to {', '.join(map(str, paths.values()))}.", "good")
            self.findings.show_warnings(exported.warnings)

        if study := self.station.study:
            self.notice.say("Exporting…", "good")
            self.in_background(f"export {list(paths)}", lambda: export_study(study, **paths), show)

    def _export_bids(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "An empty folder for BIDS"):
            self._export(bids=Path(chosen))

    def _export_csv(self) -> None:
        tables = {"Trials and answers (*.csv)": "trials", "Continuous ratings (*.csv)": "traces"}
        tables |= {"Events inside trials (*.csv)": "events", "Presses and holds (*.csv)": "responses"}
        chosen, kind = QFileDialog.getSaveFileName(self, "Export a table", "trials.csv", ";;".join(tables))
        if chosen:
            self._export(**{tables.get(kind, "trials"): Path(chosen)})

    def refresh(self) -> None:
        trial = self._entry.trial if self._entry else None
        self.exclude_button.setText("Include" if trial and trial.excluded else "Exclude")
        busy = self.station.busy or ("A check is under way." if self.is_busy("check") else "")
        disable_because(self.check_button, busy)
        disable_because(self.mend_button, busy or ("" if self._can_mend else "No check has found anything to mend."))
        disable_because(self.exclude_button, "" if trial else "Choose a trial first.")
        disable_because(self.correct_button, "" if trial and trial.answers else "Choose a trial with an answer first.")
        disable_because(self.withdraw_button, busy or ("" if self._entry else "Choose a participant first."))
