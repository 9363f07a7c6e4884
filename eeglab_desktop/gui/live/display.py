"""The predictions, large enough to read across a room, and their course over the song."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.audio.library import Outline
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import Text, column, progress_bar, row
from eeglab_desktop.gui.widgets.plots import WaveformPlot, tinted
from eeglab_desktop.live.outputs import as_number
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.live.suitability import uncertainty
from eeglab_desktop.station.live_snapshot import LiveSnapshot, PredictorSnapshot
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.target import Target

NO_NUMBER = "\N{EN DASH}"
_SPAN_WITHOUT_A_CLIP_S = 60


def prediction_text(value: Answer | None) -> str:
    """A class by name, a number to one decimal, or a dash."""
    return NO_NUMBER if value is None else value if isinstance(value, str) else f"{value:.1f}"


def signal_quality(live: LiveSnapshot) -> str:
    """How much of the recent EEG was clean, in words."""
    if not live.signal_quality:
        return ""
    clean_share, fault = live.signal_quality
    return f"Signal: {clean_share:.0%} clean ({fault})" if fault else f"Signal: {clean_share:.0%} clean"


class _CoursePlot(WaveformPlot):
    def __init__(self) -> None:
        super().__init__("Prediction")
        self.setAccessibleName("The predictions over the song")
        self._windows, self._second = pg.ScatterPlotItem(size=6, pen=None), pg.ScatterPlotItem(size=7, pen=None)
        self._pooled = pg.PlotCurveItem(antialias=True, connect="finite")
        for item in (self._second, self._windows, self._pooled):
            self.addItem(item)
        self._target = Target("")

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self._windows.setBrush(tinted(c.fair, 190))
        self._second.setBrush(tinted(c.good, 190))
        self._pooled.setPen(c.accent, width=3)

    def set_target(self, target: Target) -> None:
        self._target = target
        self.name_ticks("left", target.classes) if target.classes else self.getAxis("left").setTicks(None)
        self.set_vertical_range(*((-0.4, len(target.classes) - 0.6) if target.classes else target.scale))

    def show_course(self, courses: list[list[Prediction]], origin: float, *, of_song: bool) -> None:
        first, second = ([made for made in course if made.value is not None] for course in [*courses, []][:2])
        for dots, course, symbol in ((self._windows, first, "o"), (self._second, second, "t1")):
            heights = [as_number(self._target, made.value) for made in course]
            dots.setData([made.time - origin for made in course], heights, symbol=symbol)
        pooled = [(made.time - origin, as_number(self._target, made.pooled)) for made in first if of_song]
        self._pooled.setData(*np.reshape(pooled, (-1, 2)).T)
        self.setLabel("bottom", "Seconds into the song" if of_song else "Seconds")


class _Estimate(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._name, self.value, self.remark, self._fill = Text(role="muted"), Text(role="huge"), Text(), progress_bar()
        self._fill.setAccessibleName("How much of the window has filled")
        for text in (self._name, self.value, self.remark):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(self._name, self.value, self.remark, row(None, (self._fill, 2), None)))

    def show_nothing(self, remark: str) -> None:
        self._name.say("")
        self.value.say("")
        self.remark.say(remark)
        self._fill_to(0)

    def _fill_to(self, share: float) -> None:
        if (value := round(1000 * share)) != self._fill.value():
            self._fill.setUpdatesEnabled(False)  # or the bar has the window painted at once, and again with the frame
            self._fill.setValue(value)
            self._fill.setUpdatesEnabled(True)

    def show_latest(self, predictor: PredictorSnapshot, latest: Prediction | None, *, of_song: bool) -> None:
        model = predictor.model
        value = None if latest is None or latest.value is None else latest.pooled if of_song else latest.value
        self._name.say(f"Predicted {model.target.name} (method: {model.method.name})")
        self._fill_to(predictor.filled)
        self.value.say(prediction_text(value) if latest else "")
        if latest is None:
            self.remark.say(f"Collecting EEG for the first prediction: {predictor.filled:.0%}.")
        else:
            self.remark.say(f"No prediction ({latest.reason})." if value is None else uncertainty(model.result, value))


class PredictionDisplay(QWidget):
    """The newest prediction of one or two models, above a plot of the song so far. `large` is for an audience."""

    def __init__(self, *, large: bool = False) -> None:
        super().__init__()
        self._large = large
        self._drawn: object = None
        self._outline: Outline | None = None
        self._title, self.quality, self._legend = Text(role="headline"), Text(wrap=False), Text(role="muted")
        self.estimates, self._course = [_Estimate(), _Estimate()], _CoursePlot()
        figures = row(*((estimate, 1) for estimate in self.estimates))
        self.setLayout(column(row((self._title, 1), self.quality), figures, (self._course, 1), self._legend))

    def resizeEvent(self, event: QResizeEvent) -> None:
        size = max(56, min((self.window().height() - 500) // 3, self.width() // 9))
        if self._large:
            size = min(self.window().height() // 5, self.width() // 9)
        for estimate in self.estimates:
            estimate.value.setStyleSheet(f"font-size: {size}px")

    def begin(self, live: LiveSnapshot) -> None:
        """Set the axis and the legend for a new session."""
        self._course.set_target(live.predictors[0].model.target)
        self._outline, self._drawn, has_second = None, None, len(live.predictors) > 1
        self.estimates[1].setVisible(has_second)
        window_s = live.predictors[0].model.window_s
        second = " Triangles are the second model's." if has_second else ""
        self._legend.say(f"Each dot is from {window_s:g} s of EEG. The line and the large figure combine them.{second}")

    def show_live(self, live: LiveSnapshot, now: float, outline: Outline | None, waiting: str, *, hidden: bool) -> None:
        """`waiting` is the title until a song plays. With `hidden`, the participant can see this screen."""
        song = live.songs[-1] if live.songs else None
        origin = song.onset if song else now - _SPAN_WITHOUT_A_CLIP_S
        courses = [[made for made in each.predictions if made.time >= origin] for each in live.predictors]
        self._title.say(song.stimulus if song else waiting)
        self.quality.say(signal_quality(live))
        for estimate, predictor, course in zip(self.estimates, live.predictors, courses, strict=False):
            if hidden:
                estimate.show_nothing("Hidden until the song has been rated.")
            else:
                estimate.show_latest(predictor, course[-1] if course else None, of_song=bool(song))
        self._outline = outline = outline or (self._outline if song and song.end else None)
        self._course.show_outline(outline, now - origin)
        if not outline:
            self._course.setXRange(0, max(_SPAN_WITHOUT_A_CLIP_S, now - origin), padding=0.01)
        if self._drawn != (drawn := ([course[-1:] for course in courses], hidden)):
            self._drawn = drawn
            share_an_axis = len({each.model.target.classes for each in live.predictors}) == 1
            self._course.show_course([[]] if hidden else courses[: 1 + share_an_axis], origin, of_song=bool(song))
