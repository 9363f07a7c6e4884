"""The Live tab: a model's predictions while new songs play."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from eeglab_desktop.app.station import Station
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.calibration.model import Model, read_result
from eeglab_desktop.calibration.target import Target
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Table,
    Text,
    button,
    card,
    choice,
    column,
    disable_because,
    form,
    panel,
    progress_bar,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.plots import WaveformPlot, tinted
from eeglab_desktop.live.predictor import LivePredictor, Prediction
from eeglab_desktop.live.suitability import model_warnings
from eeglab_desktop.study.journal import Answer

_NO_NUMBER = "\N{EN DASH}"
_SPAN_WITHOUT_MUSIC_S = 60


def _shown(value: Answer | None) -> str:
    return _NO_NUMBER if value is None else value if isinstance(value, str) else f"{value:.1f}"


class _CoursePlot(WaveformPlot):
    def __init__(self) -> None:
        super().__init__("Prediction")
        self._windows = pg.ScatterPlotItem(size=6, pen=None)
        self._pooled = pg.PlotCurveItem(antialias=True, connect="finite")
        self.addItem(self._windows)
        self.addItem(self._pooled)
        self._classes: tuple[str, ...] = ()

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self._windows.setBrush(tinted(c.fair, 190))
        self._pooled.setPen(c.accent, width=3)

    def set_target(self, target: Target) -> None:
        self._classes = target.classes
        self.name_ticks("left", target.classes) if target.classes else self.getAxis("left").setTicks(None)
        self.set_vertical_range(*((-0.4, len(target.classes) - 0.6) if target.classes else target.scale))

    def show_course(self, predictions: list[Prediction], origin: float, *, of_song: bool) -> None:
        def height(value: Answer | None) -> float:
            return np.nan if value is None else self._classes.index(value) if isinstance(value, str) else value

        valid = [prediction for prediction in predictions if prediction.value is not None]
        seconds = np.array([prediction.time - origin for prediction in valid])
        self._windows.setData(seconds, [height(prediction.value) for prediction in valid])
        self._pooled.setData(seconds, np.array([height(prediction.pooled) for prediction in valid]))
        self._pooled.setVisible(of_song)
        self.setLabel("bottom", "Seconds into the song" if of_song else "Seconds")


class LiveTab(Tab):
    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._playback: Playback | None = None
        self._drawn: object = None
        self._heard: list[list[str]] = []

        self.models = choice()
        self.models.currentIndexChanged.connect(self._show_model)
        self.music = FolderField("New songs (optional)")
        self._settings = panel(form(("Model", self.models), ("Music", self.music)))
        self._verdict, self.warning = Text(role="muted"), Text(role="warning", optional=True)
        self.start_button = button("Start", self._start, primary=True)
        self.skip_button = button("Next song", self._skip)
        self.stop_button = button("Stop", self._stop)
        self.songs = Table(["Song", "Prediction", "Simulator says"])
        controls = row(self.start_button, self.skip_button, self.stop_button, None)
        left = card("Predict", self._settings, self._verdict, controls, (self.songs, 1))

        self._title, self.value, self.remark = Text(role="headline"), Text(_NO_NUMBER, "huge"), Text()
        for text in (self._title, self.value, self.remark):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._fill, self._course = progress_bar(), _CoursePlot()
        legend = Text("Dots are single windows. The line and the large figure join the song's windows so far.", "muted")
        fill = row(None, (self._fill, 1), None)
        right = card("", self._title, self.value, self.remark, fill, (self._course, 1), legend)
        self.set_content(column(self.warning, (row((left, 1), (right, 2)), 1)))

    def entered(self) -> None:
        refill(self.models, [(path.stem, str(path)) for path in self.station.models()])
        self._show_model()

    def select_model(self, path: str) -> None:
        if not self._predictor():
            self.entered()
            self.models.setCurrentIndex(max(0, self.models.findData(path)))

    def _show_model(self) -> None:
        station = self.station
        if path := self.models.currentData():
            with self.reporting(fresh=False):
                result = read_result(Path(path))
                self._verdict.say(result["verdict"])
                simulated = bool(station.reader and station.reader.is_open and station.reader.info.simulated)
                self.warning.say(" ".join(model_warnings(result, station.participant, simulated)))

    def _predictor(self) -> LivePredictor | None:
        return self.station.predictor if self.station.recording else None

    def _start(self) -> None:
        path, folder = Path(self.models.currentData()), self.music.folder()

        def prepare() -> tuple[Plan | None, Model]:
            plan = playlist_plan(scan_folder(folder), None, secrets.randbelow(2**31)) if folder else None
            return plan, Model.load(path)

        def begin(prepared: tuple[Plan | None, Model]) -> None:
            self.station.start_session(*prepared)
            self._course.set_target(prepared[1].target)
            self._playback, self._heard = None, []
            if prepared[0] and self.station.player and self.station.player.silent:
                self.notice.say("There is no sound device, so the songs play silently.", "warning")

        self.notice.say("")
        self.in_background("start", prepare, begin)

    def _skip(self) -> None:
        with self.reporting(), self.station.command() as runner:
            if runner.step.phase == "paused":
                self.station.resume_playing()
            runner.skip()

    def _stop(self) -> None:
        with self.reporting():
            self.station.end_session()

    def poll(self) -> None:
        """Keeps the list of songs, whichever tab is open."""
        super().poll()
        predictor, runner = self._predictor(), self.station.runner
        if not predictor or not runner:
            return
        if (playback := runner.step.playback) and playback.onset is not None and playback is not self._playback:
            self._playback = playback
            stimulus, simulated = playback.clip.song.stimulus, self.station.simulated
            self._heard.append([stimulus, _NO_NUMBER, str(simulated.rating(stimulus)) if simulated else ""])
        if self._playback and predictor.predictions and predictor.predictions[-1].time > (self._playback.onset or 0):
            self._heard[-1][1] = _shown(predictor.predictions[-1].pooled)

    def refresh(self) -> None:
        station, predictor = self.station, self._predictor()
        if not predictor and station.participant and not self.models.count():
            self.point_to("Calibrate", f"{station.participant} has no model yet.")
        else:
            self.point_to("Session" if station.recording else "Connect", "" if predictor else station.why_not_ready())
        running = "Predictions are running." if predictor else "Loading the model." if self.is_busy("start") else ""
        for widget in (self.start_button, self._settings):
            disable_because(widget, running)
        disable_because(self.stop_button, "" if predictor else "Nothing is running.")
        disable_because(self.skip_button, "" if predictor and station.runner else "No songs are playing.")
        self.songs.show_rows(self._heard)
        self.songs.setColumnHidden(2, not station.simulated)
        if predictor:
            self._show_predictions(predictor)
        else:
            self._title.say("Loading the model…" if running else "Press Start")
            self.value.say(_NO_NUMBER)
            self.remark.say("Choose songs that the model has not heard. The session is recorded like any other.")
            self._fill.setValue(0)

    def _show_predictions(self, predictor: LivePredictor) -> None:
        now, playback, model = self.station.clock.now(), self._playback, predictor.model
        origin = playback.onset or now if playback else now - _SPAN_WITHOUT_MUSIC_S
        recent = [prediction for prediction in list(predictor.predictions) if prediction.time >= origin]
        latest = recent[-1] if recent else None
        self._title.say(playback.clip.song.stimulus if playback else "Starting" if self.station.runner else "No music")
        self._fill.setValue(round(1000 * predictor.filled))
        self.value.say(_shown(None if latest is None else latest.pooled if playback else latest.value))
        if latest is None:
            self.remark.say(f"Listening: the first prediction needs {model.lead_in_s + model.window_s:g} s.")
        elif latest.value is None:
            self.remark.say(f"No prediction from this window ({latest.reason}).")
        else:
            spread = "" if model.target.classes else f", typically off by {model.result['score']:.1f} for a whole song"
            self.remark.say(f"Predicted {model.target.name}{spread}")
        self._course.show_clip(playback.clip if playback else None, now - origin)
        if not playback:
            self._course.setXRange(0, _SPAN_WITHOUT_MUSIC_S, padding=0.01)
        if self._drawn != (latest, id(playback)):
            self._drawn = (latest, id(playback))
            self._course.show_course(recent, origin, of_song=bool(playback))
