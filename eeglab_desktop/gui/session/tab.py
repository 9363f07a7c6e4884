"""The Session tab: what to play, and the session as it runs."""

import secrets
from concurrent.futures import ThreadPoolExecutor

from PySide6.QtWidgets import QSpinBox

from eeglab_desktop.app.recording import Recorded
from eeglab_desktop.app.station import Station
from eeglab_desktop.audio.library import Library, scan_folder
from eeglab_desktop.calibration.target import as_text
from eeglab_desktop.experiment.plan import LIKING, RATING, Plan, playlist_plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Table,
    Text,
    button,
    card,
    choice,
    clock_time,
    disable_because,
    form,
    panel,
    row,
)

_QUESTIONS = {"1 to 5": RATING, "Like, like a bit, dislike": LIKING}


class SessionTab(Tab):
    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.plan: Plan | None = None
        self._library: Library | None = None
        self._reported: Recorded | None = None
        self._listed: object = None

        self.music = FolderField("A folder of songs")
        self.music.chosen.connect(self._scan)
        self.question = choice([(name, name) for name in _QUESTIONS])
        self.longest = QSpinBox(minimum=0, maximum=3600, singleStep=10, suffix=" s")
        self.longest.setSpecialValueText("Whole song")
        self.question.currentIndexChanged.connect(self._make_plan)
        self.longest.valueChanged.connect(self._make_plan)
        self._settings = panel(form(("Music", self.music), ("Rating", self.question), ("Play each for", self.longest)))
        self._summary = Text(role="muted")
        self.playlist = Table(["", "Song", "Length", "Answer"], wide=1)
        self.start_button = button("Start", self._start, primary=True)
        self.next_button = button("Next: calibrate", lambda: self.wants_tab.emit("Calibrate"))
        self.run_panel = RunPanel(station, self.reporting)
        self.run_panel.view.show_message("The participant's questions appear here.")
        setup = card(
            "Playlist",
            self._settings,
            self._summary,
            (self.playlist, 1),
            row(self.start_button, None, self.next_button),
        )
        self.set_content(row((setup, 2), (card("", self.run_panel), 3)))
        self._make_plan()

    def _scan(self) -> None:
        def show(library: Library) -> None:
            self._library = library
            self._make_plan()
            if library.unplayable:
                self.notice.say(f"Left out: {' '.join(library.unplayable[:5])}", "warning")

        self._library = None
        self._make_plan()
        self.notice.say("")
        if folder := self.music.folder():
            self.in_background("scan", lambda: scan_folder(folder), show)

    def _make_plan(self) -> None:
        self.plan = None
        self._summary.say("Choose a folder of WAV, FLAC, OGG or MP3 files.")
        if self._library:
            question, seed = _QUESTIONS[self.question.currentData()], secrets.randbelow(2**31)
            self.plan = playlist_plan(self._library.songs, question, seed, self.longest.value() or None)
            self._summary.say(f"{len(self.plan.items)} songs, shuffled; about {clock_time(self.plan.expected_s())}.")
        self._list(self.plan)

    def _list(self, plan: Plan | None, progress: PlanProgress | None = None) -> None:
        rows = []
        for index, item in enumerate(plan.items if plan else ()):
            said = [as_text(value) for value in progress.answers.get(index, {}).values()] if progress else []
            said += ["skipped"] if progress and index in progress.skipped else []
            said += ["bad"] if progress and progress.trial_of.get(index) in progress.bad_trials else []
            rows.append([str(index + 1), item.stimulus, clock_time(item.duration_s), ", ".join(said)])
        self.playlist.show_rows(rows)

    def _start(self) -> None:
        with self.reporting():
            self.station.start_session(self.plan)

    def poll(self) -> None:
        super().poll()
        if self.station.runner and not self.station.predictor:
            self.run_panel.show_to_participant(self.station.runner)

    def refresh(self) -> None:
        station = self.station
        if station.recording and station.predictor:
            self.point_to("Live", "A live session is running.")
            return
        if self.point_to("Connect", "" if station.recording else station.why_not_ready()):
            return
        runner = None if station.predictor else station.runner
        self.run_panel.refresh(runner)
        running = "A session is running." if station.recording else ""
        disable_because(self._settings, running)
        disable_because(self.start_button, running or ("" if self.plan else "Choose a folder of songs first."))
        if runner and self._listed != (state := (runner.step, len(runner.progress.bad_trials))):
            self._listed = state
            self._list(runner.plan, runner.progress)
            self.playlist.selectRow(runner.step.index)
        if (recorded := station.last_recorded) and recorded is not self._reported and not station.predictor:
            self._reported = recorded
            figures = f"{clock_time(recorded.seconds)} of EEG, {recorded.lost_samples} samples lost"
            self.notice.say(f"The session is saved in {recorded.folder}: {figures}.", "good")
