"""The Live tab: a model's predictions while new songs play, their score, and the shuffler."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QSizePolicy, QStackedWidget, QTabBar

from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.gui.live.audience import AudienceControls
from eeglab_desktop.gui.live.display import prediction_text
from eeglab_desktop.gui.live.replay_page import ReplayPage
from eeglab_desktop.gui.live.setup_card import SetupCard
from eeglab_desktop.gui.live.view import LiveView
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Offer, Table, Text, button, card, column, disable_because, named, row
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.live.favourites import Favourites
from eeglab_desktop.live.suitability import KNOWN_SONG, model_warnings
from eeglab_desktop.station.live_setup import LiveSetup, Mismatch, prepare_live
from eeglab_desktop.station.live_snapshot import LiveSnapshot, SongSnapshot
from eeglab_desktop.station.showing import Showing
from eeglab_desktop.station.snapshots import RunSnapshot, StationSnapshot
from eeglab_desktop.station.station import Station
from eeglab_desktop.trials.target import as_text

_SECOND, _SIMULATOR, _DECISION = 2, 4, 5
_ROOM_FOR_ALL = 720  # pixels; in fewer, the verdict makes way for the further settings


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
        self._queue = named(Table(["Up next"]), "Up next")
        self._queue.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        left = card("Predict", self.setup, controls, self._verdict, (self._queue, 100), None)

        self.view, self.question_view, self._stack = LiveView(), ParticipantView(), QStackedWidget()
        self.display, self.onset_display = self.view.display, self.view.onset_display
        for page in (self.view, self.question_view):
            self._stack.addWidget(page)
        self.songs = Table(["Song", "Predicted", "Second", "Answer", "Simulator", "Decision"], wide=_DECISION)
        self.songs.setAccessibleName("The songs so far")
        self.songs.setMinimumHeight(90)
        self.songs.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.score = Text()
        self.undo_button = button("Undo decision", self._undo, tip="That of the chosen song, or else the last one.")
        self.recalibrate_button = button(
            "Recalibrate", self._recalibrate, tip="The same method, with the new songs too."
        )
        export_button = button("Export favourites…", self._export)
        actions = row((self.score, 1), self.undo_button, self.recalibrate_button, export_button)
        self._right = right = column((card("", self._stack), 5), (card("", (self.songs, 1), actions), 2))
        self.set_content(column(self.warning, self.anyway, (row((left, 2), (right, 5)), 1)))

        self.replay, self.audience, self.modes = ReplayPage(station, workers), AudienceControls(), QTabBar()
        self.replay.wants_tab.connect(self.wants_tab)
        self.modes.setAccessibleName("Live or replay")
        self.modes.setProperty("role", "pages")
        self.modes.setDrawBase(False)
        self.modes.addTab("From the headset")
        self.modes.addTab("Replay a session")
        self.modes.currentChanged.connect(self._change_mode)
        self._pages.addWidget(self.replay)
        self._layout.removeWidget(self.notice)  # beside the pages' names it takes no room from the plot
        self._layout.insertLayout(0, row(self.modes, (self.notice, 100), None, self.audience))
        self.set_margins(10, 4, 10, 8)

    @property
    def _is_replaying(self) -> bool:
        return self.modes.currentIndex() == 1

    def _change_mode(self) -> None:
        self.replay.shut_down()
        self.notice.say("")
        self.entered()
        self.refresh()

    def _is_predicting(self) -> bool:
        state = self.station.snapshot()
        return state.is_recording and state.is_live

    def entered(self) -> None:
        self.audience.list_screens()
        if self._is_replaying:
            self.replay.entered()
        elif not self._is_predicting():
            self.setup.list_models(self.station.models())

    def select_model(self, path: str) -> None:
        """Choose this model file, unless predictions are running."""
        if not self._is_predicting():
            if not self.replay.player.is_playing:
                self.modes.setCurrentIndex(0)
            self.setup.list_models(self.station.models())
            self.setup.choose(Path(path))

    def _show_model(self) -> None:
        stream, self._standing_warnings = self.station.snapshot().stream, []
        self.anyway.make("")
        with self.reporting(fresh=False):
            results = [read_result(path) for path in self.setup.model_files()]
            self._verdict.say(results[0].verdict if results else "")
            self.setup.show_classes(next((list(each.details.classes) for each in results if each.details.classes), []))
            for place, result in enumerate(results):
                warnings = model_warnings(result, self.station.participant, stream.info) if stream else result.cautions
                self._standing_warnings += [f"Second model: {text}" if place else text for text in warnings]

    def _start(self, *, despite_mismatch: bool = False) -> None:
        station, options = self.station, self.setup.options(despite_mismatch=despite_mismatch)
        study, participant, stream = station.study, station.participant, station.snapshot().stream

        def prepare() -> tuple[Plan | None, LiveSetup] | str:
            assert study and participant and stream
            try:
                return prepare_live(study, participant, stream.info, options)
            except Mismatch as mismatch:
                return str(mismatch)

        def begin(prepared: tuple[Plan | None, LiveSetup] | str) -> None:
            if isinstance(prepared, str):
                self.anyway.make(prepared)
                return
            station.start_session(*prepared)
            if options.rate:
                self.asks_participant.emit()
            if prepared[0] and prepared[0].needs_sound and station.snapshot().is_silent:
                self.notice.say("There is no sound device, so the songs play silently.", "warning")

        self.notice.say("")
        self._show_model()
        self.in_background("start", prepare, begin)

    def _skip(self) -> None:
        with self.reporting():
            self.station.require_session().next_song()

    def _stop(self) -> None:
        with self.reporting():
            run = self.station.snapshot().run
            if run and run.is_following and run.plan.questions:
                self.station.require_session().skip()  # an external player's songs are rated at the end
            else:
                self.station.end_session()

    def _to_undo(self, live: LiveSnapshot | None) -> SongSnapshot | None:
        songs, chosen = live.songs if live else (), self.songs.selectedIndexes()
        among = songs[chosen[0].row() : chosen[0].row() + 1] if chosen else reversed(songs)
        return next((song for song in among if song.can_undo), None)

    def _undo(self) -> None:
        with self.reporting():
            if song := self._to_undo(self.station.live_snapshot()):
                self.station.require_session().undo_decision(song.trial)

    def _recalibrate(self) -> None:
        if (live := self.station.live_snapshot()) and self.station.participant:
            with self.reporting():
                self.station.end_session()
                self.wants_calibration.emit(
                    replace(live.predictors[0].model.result.request, participant=self.station.participant)
                )

    def _export(self) -> None:
        study, participant = self.station.study, self.station.participant
        if study and participant:
            suggested = str(study.folder / f"{participant} favourites.m3u")
            if chosen := QFileDialog.getSaveFileName(self, "Export favourites", suggested, "Playlists (*.m3u)")[0]:
                with self.reporting():
                    Favourites(study, participant).export_m3u(Path(chosen))
                    self.notice.say(f"The favourites are in {chosen}.", "good")

    def _is_hidden(self, song: SongSnapshot | None, run: RunSnapshot | None) -> bool:
        """On a shared screen, a prediction must not be seen before its song is rated."""
        if not run or not run.plan.questions or self._has_own_screen():
            return False
        return song is None or (song.answer is None and song.item not in run.skipped_items)

    def poll(self) -> None:
        """A replay and the audience's view go on whichever tab is open, as long as somebody can see them."""
        super().poll()
        self.replay.poll()
        if self.audience.is_open:
            self._show_to_audience()
        elif not self.isVisible():
            self.replay.pause()

    def _show_to_audience(self) -> None:
        state = self.station.snapshot()
        if self.audience.covers_participant(is_asked_here=self._is_asking(state.run)):
            self.audience.close_view()
            self.notice.say("The audience's view was closed, since the participant needs that screen.", "warning")
        elif view := self.audience.view:
            live = self.station.live_snapshot() if state.is_recording else None
            showing = self._showing(live, state) if live else self.replay.showing()
            view.show_predictions(showing, has_alarm=state.is_recording and bool(self.station.alarms()))

    def shut_down(self) -> None:
        self.replay.shut_down()
        self.audience.close_view()

    def refresh(self) -> None:
        self.audience.refresh()
        if self._is_replaying:
            self._pages.setCurrentWidget(self.replay)
            self.replay.refresh()
            return
        # The songs of the last live session stay listed after its end; `running` and `run` are None by then.
        state, live = self.station.snapshot(), self.station.live_snapshot()
        running = live if state.is_recording else None
        run = state.run if running else None
        if not live and self.station.participant and not self.setup.models.count():
            self.point_to("Calibrate", f"{self.station.participant} has no model yet. Calibrate one first.")
        else:
            self.point_to("Session" if state.is_recording else "Connect", "" if running else state.why_not_ready)
        self._enable_buttons(live, run, is_running=running is not None)
        standing = [] if self.anyway.isVisible() else self._standing_warnings
        showing = self._showing(running, state) if running else None
        known = [KNOWN_SONG] if showing and showing.is_known_song else []
        self.warning.say(" ".join([*standing, *known, running.warning if running else ""]).strip())
        self._list_songs(live, run)
        self._queue.show_rows([[stimulus] for stimulus in run.upcoming_songs] if run else [])
        self._queue.setVisible(self._queue.rowCount() > 0)
        self._verdict.setVisible(self.height() >= _ROOM_FOR_ALL or not self.setup.osc.isVisible())
        self._choose_page(run)
        if showing:
            self.view.show_predictions(showing)
        else:
            advice = "Choose songs that the model has not heard. The session is recorded like any other."
            self.view.show_idle("Loading the model…" if self.is_busy("start") else "Press Start", advice)

    def _enable_buttons(self, live: LiveSnapshot | None, run: RunSnapshot | None, *, is_running: bool) -> None:
        busy = "Predictions are running." if is_running else "Loading the model." if self.is_busy("start") else ""
        for widget in (self.start_button, self.setup):
            disable_because(widget, busy)
        disable_because(self.stop_button, "" if is_running else "Nothing is running.")
        disable_because(self.skip_button, "" if run else "No songs are playing.")
        disable_because(self.undo_button, "" if self._to_undo(live) else "There is no decision to undo.")
        has_answers = live and any(song.answer is not None for song in live.songs)
        disable_because(self.recalibrate_button, "" if has_answers else "No song has been rated here yet.")
        self.skip_button.setText("Continue" if run and run.step.phase == "paused" else "Next song")

    def _is_asking(self, run: RunSnapshot | None) -> bool:
        return bool(run and run.step.question and not self._has_own_screen())

    def _choose_page(self, run: RunSnapshot | None) -> None:
        is_asking = self._is_asking(run)
        page = self.question_view if is_asking else self.view
        if page is not self._stack.currentWidget():
            self._stack.setCurrentWidget(page)
            if is_asking:
                self.question_view.take_keyboard()
            else:
                page.setFocus()

    def _showing(self, live: LiveSnapshot, state: StationSnapshot) -> Showing | None:
        run, song = state.run, live.songs[-1] if live.songs else None
        if not state.stream:
            return None
        outline = run.clip.outline if run and run.clip else None
        waiting = "No music" if not run else "Press play in the music player" if run.is_following else "Starting"
        is_known = any(song and song.stimulus in each.model.result.details.stimuli for each in live.predictors)
        participant, is_hidden = self.station.participant, self._is_hidden(song, run)
        return Showing(live, state.now, outline, waiting, participant, state.stream.info, is_known, is_hidden)

    def _list_songs(self, live: LiveSnapshot | None, run: RunSnapshot | None) -> None:
        rows, simulated = [], self.station.headset.simulated
        for song in live.songs if live else ():
            is_hidden = self._is_hidden(song, run)
            predicted = ["hidden" if is_hidden else prediction_text(value) for value in [*song.predicted, None][:2]]
            if song.onset_score:
                predicted[0] = "F {:.2f}; shifted, {:.2f}".format(*song.onset_score)
            answer = "" if song.answer is None else as_text(song.answer)
            taste = str(simulated.rating(song.stimulus)) if simulated else ""
            rows.append([song.stimulus[:40], *predicted, answer, taste, "" if is_hidden else song.decision])
        listed = (rows, live.began if live else None)
        if listed != self._listed:
            has_grown, self._listed = len(rows) > self.songs.rowCount(), listed
            self.songs.show_rows(rows)
            self.songs.setVisible(bool(rows))
            self._right.setStretch(1, 2 if rows else 0)
            self.songs.setColumnHidden(_SECOND, not live or len(live.predictors) < 2)
            self.songs.setColumnHidden(_SIMULATOR, not simulated or bool(live and live.decodes_onsets))
            self.score.say(live.score() if live else "")
            if has_grown:
                self.songs.scrollToBottom()
