"""The Replay page: a stored session through a model, with its sound."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFileDialog, QSizePolicy, QSlider

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.gui.live.view import LiveView
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    Fold,
    Table,
    Text,
    button,
    card,
    choice,
    clock_time,
    column,
    disable_because,
    form,
    line_edit,
    named,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.live.outputs import LSL_NAME
from eeglab_desktop.live.suitability import KNOWN_SONG, model_warnings
from eeglab_desktop.station.replay import Replay, Replayed
from eeglab_desktop.station.replay_player import ReplayPlayer
from eeglab_desktop.station.showing import Showing
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.session import Session
from eeglab_desktop.trials.target import as_text

_STEPS_A_SECOND = 10


class ReplayPage(Tab):
    """Choose a session, a model and a trial; then play, pause and seek."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.set_margins(0, 0, 0, 0)
        self.player = ReplayPlayer(station)
        self._replay: Replay | None = None
        self._others: list[Path] = []
        self._at_desk: str | None = None
        self._turn, self._done, self._plays_next, self._is_stale = 0, 0.0, False, False

        self.participants, self.sessions = named(choice(), "Participant"), named(choice(), "Session")
        self.models = named(choice(), "Model")
        self.participants.currentIndexChanged.connect(self._list_sessions)
        for box in (self.sessions, self.models):
            box.currentIndexChanged.connect(self._open)
        self.trials = named(Table(["Song", "Answer", "Trained on"]), "Trials")
        self.trials.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.trials.itemSelectionChanged.connect(self._choose_trial)
        self.lsl, self.osc = QCheckBox("Send predictions over LSL"), line_edit("Send OSC to", "Such as 127.0.0.1:9000")
        self.outputs = Fold("Outputs", form(("Send OSC to", self.osc)), self.lsl)
        model = row((self.models, 1), button("Other…", self._browse, tip="A model from another folder."))
        fields = form(("Participant", self.participants), ("Session", self.sessions), ("Model", model))
        left = card("Replay", fields, (self.trials, 100), None, self.outputs)

        self.calibrate_link = button("Go to Calibrate", lambda: self.wants_tab.emit("Calibrate"), primary=True)
        self.view, self.warnings = LiveView(self.calibrate_link), WarningList(4, prefix="")
        self.play_button = button("Play", self._play_or_pause, primary=True)
        self.play_button.setMinimumWidth(90)
        self.slider, self._time = named(QSlider(Qt.Orientation.Horizontal), "Place in the trial"), Text(wrap=False)
        self.slider.setSingleStep(_STEPS_A_SECOND)
        self.slider.setPageStep(5 * _STEPS_A_SECOND)
        self.slider.valueChanged.connect(lambda steps: self.player.seek(steps / _STEPS_A_SECOND))
        self.sound_note = Text(role="muted", optional=True)
        right = card("", (self.view, 1), row(self.play_button, (self.slider, 1), self._time), self.sound_note)
        self.set_content(row((left, 2), (column(self.warnings, (right, 1)), 5)))

    def entered(self) -> None:
        if not self.player.is_playing:
            study, at_desk, self._is_stale = self.station.study, self.station.participant, False
            with self.reporting():
                codes = [code for code in study.participants() if study.session_folders(code)] if study else []
                refill(self.participants, [(code, code) for code in codes])
                if at_desk != self._at_desk and at_desk in codes:
                    self.participants.blockSignals(True)
                    self.participants.setCurrentIndex(codes.index(at_desk))
                    self.participants.blockSignals(False)
                self._at_desk = at_desk
            self._list_sessions()

    def _list_sessions(self) -> None:
        study, code = self.station.study, self.participants.currentData()
        sessions, own = list[Session](), list[Path]()
        with self.reporting():
            if study and code:
                sessions, own = study.sessions(code), study.models(code)
        refill(self.sessions, [(session.name, str(session.folder)) for session in reversed(sessions)])
        refill(self.models, [(path.stem, str(path)) for path in own] + [(p.name, str(p)) for p in self._others])
        self._open()

    def _browse(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "A model", "", "Models (*.model)")[0]:
            if self.models.findData(str(path := Path(chosen))) < 0:
                self._others.append(path)
                self.models.addItem(path.name, str(path))
            self.models.setCurrentIndex(self.models.findData(str(path)))

    def _open(self) -> None:
        study, folder, model = self.station.study, self.sessions.currentData(), self.models.currentData()
        is_same_session = self._replay is not None and str(self._replay.session.folder) == folder
        place = max(0, self.trials.currentRow()) if is_same_session else 0
        self.shut_down()
        self.notice.say("")

        def list_trials(replay: Replay) -> None:
            self._replay, rows = replay, []
            for each in replay.passages:
                answer = each.trial.answers.get(replay.model.target.name, "") if each.trial else ""
                rows.append([each.title, as_text(answer), "yes" if each.is_known else "no"])
            self.trials.show_rows(rows)
            self.trials.selectRow(min(place, len(rows) - 1))

        if study and folder and model and not self.station.is_recording:
            self.in_background("replay", lambda: Replay(study, Session(Path(folder)), Path(model)), list_trials)

    def _choose_trial(self) -> None:
        if not ((replay := self._replay) and (chosen := self.trials.selectedIndexes())):
            return
        index, self._plays_next = chosen[0].row(), self.player.is_playing or self._plays_next
        self._drop_trial()
        turn = self._turn

        def progress(done: float) -> None:
            if turn != self._turn or self.station.is_recording:
                raise UserError("The replay was stopped.")
            self._done = done

        with self.reporting():
            rate_hz = self.player.sound_rate_hz()
            self.in_background("replay", lambda: replay.run(index, rate_hz, progress), self._load)

    def _drop_trial(self) -> None:
        self._turn, self._done = self._turn + 1, 0.0
        self._pending.pop("replay", None)
        self.player.load(None)
        self.warnings.show_warnings([])

    def _load(self, replayed: Replayed) -> None:
        self.player.load(replayed)
        warnings = model_warnings(replayed.model.result, self.participants.currentData(), replayed.info)
        known, simulated = [KNOWN_SONG] * replayed.passage.is_known, ["The EEG is simulated."] * replayed.info.simulated
        if replayed.has_unusual_signal:
            warnings.append("This recording's signal lies far from the calibration's, so the predictions may be off.")
        about_the_model = " ".join([*known, *simulated, *warnings])
        self.warnings.show_warnings([text for text in (about_the_model, *replayed.data_warnings) if text])
        if self._plays_next:
            self._play_or_pause()

    def _play_or_pause(self) -> None:
        self._plays_next = False
        with self.reporting():
            if self.player.is_playing:
                self.player.pause()
            else:
                self.player.play(LSL_NAME if self.lsl.isChecked() else "", self.osc.text().strip())

    def pause(self) -> None:
        """Stop playing, and do not start when the trial that is being prepared is ready."""
        self._plays_next = False
        self.player.pause()

    def showing(self) -> Showing | None:
        """What is to be drawn; None before the trial has been started."""
        replayed, position_s = self.player.replayed, self.player.position_s
        if not replayed or not (position_s or self.player.is_playing):
            return None
        passage, code = replayed.passage, self.participants.currentData()
        live, now = replayed.snapshot(position_s), passage.start + position_s
        return Showing(
            live, now, replayed.outline, passage.title, code, replayed.info, passage.is_known, is_replay=True
        )

    def poll(self) -> None:
        if self.station.is_recording and not self._is_stale:
            self.shut_down()
            self._is_stale = True
        super().poll()
        with self.reporting(fresh=False):
            self.player.tick()

    def refresh(self) -> None:
        if self.station.is_recording:
            self.point_to("Session", "A session is being recorded. You can replay when it has ended.")
            return
        if self._is_stale:
            self.entered()
        if not self.station.study:
            self.point_to("Connect", "Open a study, and you can replay its sessions here.")
        else:
            self.point_to("Session", "" if self.participants.count() else "Record a session first, or import one.")
        self._show_transport()
        self.calibrate_link.setVisible(not self.models.count())
        self.trials.setVisible(self.trials.rowCount() > 0)
        if showing := self.showing():
            self.view.show_predictions(showing)
        else:
            self.view.show_idle(*self._advice_now())

    def _advice_now(self) -> tuple[str, str]:
        if not self.models.count():
            return "This participant has no model yet", "Calibrate one, or choose a model file with Other…"
        if self.is_busy("replay"):
            return "Running the model…", f"{self._done:.0%} of the trial is done."
        if self.player.replayed:
            return "Press Play", "You will see what the model predicts as the trial goes on. Nothing is saved."
        return "Choose another session, model or trial", "This one cannot be replayed."

    def _show_transport(self) -> None:
        player = self.player
        duration_s = player.replayed.passage.duration_s if player.replayed else 0.0
        for widget in (self.play_button, self.slider):
            disable_because(widget, "" if player.replayed else "No trial is ready.")
        disable_because(self.outputs, "Pause the replay to change these." if player.is_playing else "")
        self.play_button.setText("Pause" if player.is_playing else "Play")
        self.slider.blockSignals(True)
        self.slider.setMaximum(int(duration_s * _STEPS_A_SECOND) + bool(duration_s))
        if not self.slider.isSliderDown():
            self.slider.setValue(round(player.position_s * _STEPS_A_SECOND))
        self.slider.blockSignals(False)
        self._time.say(f"{clock_time(player.position_s)} of {clock_time(duration_s)}" if duration_s else "")
        self.sound_note.say(player.why_silent)

    def shut_down(self) -> None:
        """Stop any work and sound, and forget the session."""
        self._replay, self._plays_next = None, False
        self._drop_trial()
        self.player.close()
        self.trials.show_rows([])
