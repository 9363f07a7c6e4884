"""The Live tab: a model's predictions while new songs play, their score, and the shuffler."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QSizePolicy, QStackedWidget

from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.gui.live.display import PredictionDisplay, shown
from eeglab_desktop.gui.live.onset_display import OnsetDisplay
from eeglab_desktop.gui.live.setup_card import SetupCard
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Offer, Table, Text, button, card, column, disable_because, row
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.live.favourites import Favourites
from eeglab_desktop.live.suitability import model_warnings
from eeglab_desktop.station.live_session import HeardSong, LiveSession
from eeglab_desktop.station.live_setup import LiveSetup, Mismatch, prepare_live
from eeglab_desktop.station.station import Station
from eeglab_desktop.trials.target import as_text

_SECOND, _SIMULATOR, _DECISION = 2, 4, 5


class LiveTab(Tab):
    """`question_view` is steered by the Session tab, like the participant's own screen."""

    asks_participant = Signal()
    wants_calibration = Signal(object)

    def __init__(self, station: Station, workers: ThreadPoolExecutor, has_own_screen: Callable[[], bool]) -> None:
        """`has_own_screen` says whether the participant looks at another monitor."""
        super().__init__(station, workers)
        self._has_own_screen = has_own_screen
        self._listed: object = None
        self._standing_warnings: list[str] = []

        self.setup = SetupCard()
        self.setup.model_changed.connect(self._show_model)
        self._verdict, self.warning = Text(role="muted"), Text(role="warning", optional=True)
        self.anyway = Offer("Start anyway", lambda: self._start(despite_mismatch=True))
        self.start_button = button("Start", self._start, primary=True)
        self.skip_button = button("Next song", self._skip)
        self.stop_button = button("Stop", self._stop)
        controls = row(self.start_button, self.skip_button, self.stop_button, None)
        self._queue = Table(["Up next"])
        self._queue.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        left = card("Predict", self.setup, controls, self._verdict, (self._queue, 1))

        self.display, self.question_view, self._stack = PredictionDisplay(), ParticipantView(), QStackedWidget()
        self.onset_display = OnsetDisplay()
        for page in (self.display, self.onset_display, self.question_view):
            self._stack.addWidget(page)
        self.songs = Table(["Song", "Predicted", "Second", "Answer", "Simulator", "Decision"], wide=_DECISION)
        self.songs.setMinimumHeight(90)
        self.songs.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.score = Text()
        self.undo_button = button("Undo decision", self._undo, tip="That of the chosen song, or else the last one.")
        self.recalibrate_button = button(
            "Recalibrate", self._recalibrate, tip="The same method, with the new songs too."
        )
        export_button = button("Export favourites…", self._export)
        actions = row((self.score, 1), self.undo_button, self.recalibrate_button, export_button)
        right = column((card("", self._stack), 5), (card("", (self.songs, 1), actions), 2))
        self.set_content(column(self.warning, self.anyway, (row((left, 2), (right, 5)), 1)))

    def _running(self) -> LiveSession | None:
        return self.station.live if self.station.recording else None

    def entered(self) -> None:
        if not self._running():
            self.setup.list_models(self.station.models())

    def select_model(self, path: str) -> None:
        if not self._running():
            self.entered()
            self.setup.choose(Path(path))

    def _show_model(self) -> None:
        reader, self._standing_warnings = self.station.reader, []
        self.anyway.make("")
        with self.reporting(fresh=False):
            results = [read_result(path) for path in self.setup.model_files()]
            self._verdict.say(results[0]["verdict"] if results else "")
            self.setup.show_classes(next(filter(None, (result["details"]["classes"] for result in results)), []))
            for place, result in enumerate(results) if reader and reader.is_open else ():
                assert reader
                warnings = model_warnings(result, self.station.participant, reader.info)
                self._standing_warnings += [text.replace("This", "The second") if place else text for text in warnings]

    def _start(self, *, despite_mismatch: bool = False) -> None:
        station, options = self.station, self.setup.options(despite_mismatch=despite_mismatch)
        study, participant, reader = station.study, station.participant, station.reader

        def prepare() -> tuple[Plan | None, LiveSetup] | str:
            assert study and participant and reader
            try:
                return prepare_live(study, participant, reader.info, options)
            except Mismatch as mismatch:
                return str(mismatch)

        def begin(prepared: tuple[Plan | None, LiveSetup] | str) -> None:
            if isinstance(prepared, str):
                self.anyway.make(prepared)
                return
            station.start_session(*prepared)
            assert station.live
            self.display.begin(station.live)
            if options.rate:
                self.asks_participant.emit()
            if prepared[0] and prepared[0].needs_sound and station.player and station.player.silent:
                self.notice.say("There is no sound device, so the songs play silently.", "warning")

        self.notice.say("")
        self._show_model()
        self.in_background("start", prepare, begin)

    def _skip(self) -> None:
        with self.reporting(), self.station.command() as runner:
            if runner.step.phase == "paused":
                self.station.resume_playing()
            else:
                runner.leave_song() if runner.follower else runner.skip()

    def _stop(self) -> None:
        with self.reporting():
            if (runner := self.station.runner) and runner.follower and runner.plan.questions:
                with self.station.command():
                    runner.skip()  # an external player's songs are rated at the end
            else:
                self.station.end_session()

    def _to_undo(self) -> HeardSong | None:
        songs, chosen = self.station.live.songs if self.station.live else [], self.songs.selectedIndexes()
        among = songs[chosen[0].row() : chosen[0].row() + 1] if chosen else reversed(songs)
        return next((song for song in among if song.decision and not song.undone), None)

    def _undo(self) -> None:
        with self.reporting():
            if song := self._to_undo():
                self.station.undo_decision(song)

    def _recalibrate(self) -> None:
        if (live := self.station.live) and self.station.participant:
            with self.reporting():
                self.station.end_session()
                self.wants_calibration.emit(Request.like(live.setup.models[0].result, self.station.participant))

    def _export(self) -> None:
        study, participant = self.station.study, self.station.participant
        if study and participant:
            suggested = str(study.folder / f"{participant} favourites.m3u")
            if chosen := QFileDialog.getSaveFileName(self, "Export favourites", suggested, "Playlists (*.m3u)")[0]:
                with self.reporting():
                    Favourites(study, participant).export_m3u(Path(chosen))
                    self.notice.say(f"The favourites are in {chosen}.", "good")

    def _is_hidden(self, song: HeardSong | None) -> bool:
        """On a shared screen, a prediction must not be seen before its song is rated."""
        runner = self.station.runner
        if not self._running() or not runner or not runner.plan.questions or self._has_own_screen():
            return False
        return song is None or (song.answer is None and song.item not in runner.progress.skipped)

    def refresh(self) -> None:
        station, live = self.station, self._running()
        runner = station.runner if live else None
        if not station.live and station.participant and not self.setup.models.count():
            self.point_to("Calibrate", f"{station.participant} has no model yet.")
        else:
            self.point_to("Session" if station.recording else "Connect", "" if live else station.why_not_ready())
        busy = "Predictions are running." if live else "Loading the model." if self.is_busy("start") else ""
        for widget in (self.start_button, self.setup):
            disable_because(widget, busy)
        disable_because(self.stop_button, "" if live else "Nothing is running.")
        disable_because(self.skip_button, "" if runner else "No songs are playing.")
        disable_because(self.undo_button, "" if self._to_undo() else "There is no decision to undo.")
        has_answers = station.live and any(song.answer is not None for song in station.live.songs)
        disable_because(self.recalibrate_button, "" if has_answers else "No song has been rated here yet.")
        self.skip_button.setText("Continue" if runner and runner.step.phase == "paused" else "Next song")
        standing = [] if self.anyway.isVisible() else self._standing_warnings
        self.warning.say(" ".join([*standing, live.warning() if live else ""]).strip())
        self._list_songs(station.live)
        self._queue.show_rows([[stimulus] for stimulus in runner.upcoming(20)] if runner else [])
        is_asking = bool(runner and runner.step.question and not self._has_own_screen())
        page = self.question_view if is_asking else self.onset_display if live and live.decodes_onsets else self.display
        if page is not self._stack.currentWidget():
            self._stack.setCurrentWidget(page)
            self.question_view.take_keyboard() if is_asking else page.setFocus()
        if live:
            playback = runner.step.playback if runner else None
            outline = playback.clip.outline if playback else None
            waiting = "No music" if not runner else "Press play in the music player" if runner.follower else "Starting"
            is_hidden = self._is_hidden(live.songs[-1] if live.songs else None)
            if live.decodes_onsets:
                self.onset_display.show_live(live, station.clock.now(), outline, waiting)
            else:
                self.display.show_live(live, station.clock.now(), outline, waiting, hidden=is_hidden)
        else:
            advice = "Choose songs that the model has not heard. The session is recorded like any other."
            self.display.show_idle("Loading the model…" if busy else "Press Start", advice)

    def _list_songs(self, live: LiveSession | None) -> None:
        rows, simulated = [], self.station.simulated
        for song in list(live.songs) if live else ():
            is_hidden = self._is_hidden(song)
            predicted = ["hidden" if is_hidden else shown(value) for value in [*song.predicted, None][:2]]
            if song.onset_score:
                predicted[0] = "F {:.2f}; shifted, {:.2f}".format(*song.onset_score)
            answer = "" if song.answer is None else as_text(song.answer)
            taste = str(simulated.rating(song.stimulus)) if simulated else ""
            rows.append([song.stimulus[:40], *predicted, answer, taste, "" if is_hidden else song.describe_decision()])
        if self._listed != (listed := (rows, id(live))):
            has_grown, self._listed = len(rows) > self.songs.rowCount(), listed
            self.songs.show_rows(rows)
            self.songs.setColumnHidden(_SECOND, not live or len(live.predictors) < 2)
            self.songs.setColumnHidden(_SIMULATOR, not simulated or bool(live and live.decodes_onsets))
            self.score.say(live.score() if live else "")
            if has_grown:
                self.songs.scrollToBottom()
