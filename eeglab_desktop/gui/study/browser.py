"""The Participants page: participants, sessions and trials, with one trial's EEG under its song."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMessageBox

from eeglab_desktop.gui.study.page import NOBODY_YET, Page
from eeglab_desktop.gui.study.participant_tree import Entry, ParticipantTree
from eeglab_desktop.gui.widgets.basics import Text, button, card, choice, disable_because, line_edit, refill, row
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.gui.widgets.trace_view import NAMES_WIDTH, TraceView
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.station.session_review import TrialView, view_trial
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.study_check import StudyCheck, check_study
from eeglab_desktop.station.study_overview import (
    ParticipantOverview,
    SessionOverview,
    count_trials,
    participant_overview,
    session_overviews,
)
from eeglab_desktop.station.withdrawing import copies_of, describe_withdrawal
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study

_ROWS_AT_ONCE = 20


class StudyBrowser(Page):
    """The rows fill in from the top and trials are listed when they are unfolded, so a large study opens at once."""

    withdrawn = Signal()

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers, study)
        self.tree, self._tally = ParticipantTree(), Text(role="muted")
        self.tree.itemExpanded.connect(self._unfold)
        self.tree.currentItemChanged.connect(self._open_trial)
        self.withdraw_button = button("Withdraw participant…", self._withdraw)
        self.check_button = button("Check study", self._check, tip="Look for damaged, missing and copied files.")
        self.mend_button = button("Mend", lambda: self._check(mend=True), tip="The originals are kept.")
        self.findings, self._can_mend = WarningList(8, prefix=""), False
        actions = row(self.check_button, self.mend_button, None, self.withdraw_button)
        listing = card("", self._tally, (self.tree, 1), self.findings, actions)

        self.remark, self._waveform, self.traces = Text(role="muted"), WaveformPlot(), TraceView()
        self._waveform.hideAxis("bottom")
        self._waveform.setAccessibleName("The song's waveform")
        self._waveform.plotItem.layout.setContentsMargins(NAMES_WIDTH, 0, 0, 0)
        self.exclude_button = button("Exclude", self._exclude)
        self.question, self.answer = choice(), line_edit("The corrected answer", "New answer")
        self.question.setAccessibleName("The question to correct")
        self.correct_button = button("Correct", self._correct, tip="The old answer stays in the journal.")
        editing = row(self.exclude_button, None, (self.question, 1), (self.answer, 1), self.correct_button)
        self.warnings = WarningList(6)
        trial = card("", self.warnings, self.remark, (self._waveform, 1), (self.traces, 5), editing)
        self.set_content(row((listing, 6), (trial, 5)))

    @property
    def work(self) -> str:
        return "A check of the study is under way." if self.is_busy("check") else ""

    def entered(self) -> None:
        self._can_mend = False
        self._list()

    def _list(self, findings: list[str] | None = None) -> None:
        """The `findings` stand in place of the study's own warnings. With them, the page stays even if it is empty."""

        def show(listed: tuple[list[str], list[str]]) -> None:
            codes, warnings = listed
            self.tree.show_codes(codes)
            self.findings.show_warnings(warnings if findings is None else findings)
            self.point_to("Import", "" if codes or findings or warnings else NOBODY_YET)
            if first := self.tree.participants.get(self.station.participant or next(iter(codes), "")):
                first.setExpanded(True)
            self._open_trial()
            self._fill_rows(codes)

        self.in_background("list", lambda: (self.study.participants(), self.study.warnings([])), show)

    def _fill_rows(self, waiting: list[str]) -> None:
        def show(overviews: list[ParticipantOverview]) -> None:
            for overview in overviews:
                self._show_participant(overview)
            self._fill_rows(waiting[_ROWS_AT_ONCE:])

        entries = self.tree.participants.values()
        warned = "Reading…" if waiting else f"With warnings: {sum(bool(entry.warnings) for entry in entries)}."
        self._tally.say(f"Participants: {len(entries)}. {warned}")
        if batch := waiting[:_ROWS_AT_ONCE]:
            self.in_background("rows", lambda: [participant_overview(self.study, code) for code in batch], show)

    def _show_participant(self, overview: ParticipantOverview) -> None:
        if entry := self.tree.participants.get(overview.code):
            entry.show_participant(overview)
            if entry is self.tree.entry:
                self.warnings.show_warnings(entry.warnings)

    def _unfold(self, entry: Entry) -> None:
        def show(sessions: list[SessionOverview]) -> None:
            if self.tree.participants.get(code) is entry and not entry.childCount():
                entry.show_sessions(sessions)

        code = entry.code
        if not entry.overview and not entry.childCount():
            self.in_background(f"sessions of {code}", lambda: session_overviews(self.study, code), show)

    def _open_trial(self) -> None:
        def show(view: TrialView) -> None:
            if self.tree.entry is entry:
                self.remark.say(view.remark)
                self.warnings.show_warnings([*(entry.warnings if entry else []), *view.damage])
                self._waveform.show_outline(view.clip.outline if view.clip else None, -1)
                self._waveform.setVisible(view.clip is not None)
                self._waveform.setXRange(0, view.duration_s, padding=0)
                self.traces.show_traces(view.traces, view.names, (), view.end, view.duration_s, 100, from_start=True)

        entry, n_pixels = self.tree.entry, self.traces.n_pixels
        self.traces.clear()
        self._waveform.show_outline(None)
        self.warnings.show_warnings(entry.warnings if entry else [])
        timing = entry.overview.timing if entry and entry.overview and not entry.trial else ""
        self.remark.say(f"{timing} Choose a trial to see its EEG, or a participant to read their warnings.".strip())
        refill(self.question, [(name, name) for name in (entry.trial.answers if entry and entry.trial else ())])
        if entry and (overview := entry.overview) and (trial := entry.trial):
            self.remark.say("Reading…")
            self.in_background("trial", lambda: view_trial(overview.session, trial, n_pixels), show)

    def _edit_trial(self, edit: Callable[[Session, Trial], object]) -> None:
        entry = self.tree.entry
        if not entry or not entry.overview or not entry.trial:
            return
        code, session, trial = entry.code, entry.overview.session, entry.trial
        top = self.tree.participants[code]

        def work() -> tuple[list[Trial], ParticipantOverview]:
            edit(session, trial)
            return session.trials(), participant_overview(self.study, code)

        def show(reread: tuple[list[Trial], ParticipantOverview]) -> None:
            trials, overview = reread
            if self.tree.participants.get(code) is top:  # the rows have not been made anew meanwhile
                entry.show_trial(next(each for each in trials if each.number == trial.number))
                if session_row := entry.parent():
                    session_row.setText(1, count_trials(trials))
                self._show_participant(overview)
            self.answer.clear()

        self.notice.say("")
        self.in_background("edit", work, show)

    def _exclude(self) -> None:
        self._edit_trial(lambda session, trial: session.set_excluded(trial.number, not trial.excluded))

    def _correct(self) -> None:
        question, answer = self.question.currentData(), self.answer.text()
        self._edit_trial(lambda session, trial: session.correct_answer(trial, question, answer))

    def _withdraw(self) -> None:
        assert self.tree.entry
        code, buttons = self.tree.entry.code, QMessageBox.StandardButton
        question = f"Delete all of {code}'s sessions and models, and the study's reports? This cannot be undone."
        if QMessageBox.question(self, "Withdraw", question, buttons.Yes | buttons.No, buttons.No) == buttons.Yes:
            with self.reporting():  # not in the background: no session or analysis may begin while files are deleted
                copies = copies_of(self.study, code, self.station.settings.copy_folder)
                self.station.withdraw(code)
                self.withdrawn.emit()
                done, *to_do = describe_withdrawal(code, copies)
                self.notice.say(done, "good")
                self.tree.show_codes([])
                self._list(to_do)

    def _check(self, *, mend: bool = False) -> None:
        def show(result: StudyCheck) -> None:
            if result.mended:
                self._list(result.lines())
            self._can_mend = bool(result.mendable)
            if result.ok:
                self.notice.say("Nothing is wrong.", "good")
            else:
                self.notice.say("The check has found something. See the list under the participants.", "warning")
            self.findings.show_warnings(result.lines())

        self.notice.say("Checking…", "good")
        self.in_background("check", lambda: check_study(self.study, mend=mend), show)

    def refresh(self) -> None:
        entry = self.tree.entry
        trial = entry.trial if entry else None
        self.exclude_button.setText("Include" if trial and trial.excluded else "Exclude")
        busy, saving = self.station.busy or self.work or self.work_elsewhere, "Saving." if self.is_busy("edit") else ""
        disable_because(self.check_button, busy)
        disable_because(self.mend_button, busy or ("" if self._can_mend else "No check has found anything to mend."))
        disable_because(self.exclude_button, saving if trial else "Choose a trial first.")
        for control in (self.question, self.answer, self.correct_button):
            disable_because(control, "" if trial and trial.answers else "Choose a trial with an answer first.")
        if saving:
            disable_because(self.correct_button, saving)
        disable_because(self.withdraw_button, busy or ("" if entry else "Choose a participant first."))
