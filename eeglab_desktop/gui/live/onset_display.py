"""Decoded onsets against the song's own."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from eeglab_desktop.audio.library import Outline
from eeglab_desktop.core.stream import Array
from eeglab_desktop.gui.live.display import signal_quality
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import Text, column, row
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.station.live_snapshot import LiveSnapshot

_SPAN_S = 10.0


class _TickPlot(WaveformPlot):
    def __init__(self) -> None:
        super().__init__("Onsets")
        self.setAccessibleName("The song's onsets and the decoded ones")
        self._rows = [pg.PlotCurveItem(connect="pairs"), pg.PlotCurveItem(connect="pairs")]
        for ticks in self._rows:
            self.addItem(ticks)
        self.name_ticks("left", ["song", "decoded"], [0.5, -0.5])

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        for ticks, colour in zip(self._rows, (c.fair, c.accent), strict=True):
            ticks.setPen(colour, width=2)

    def show_ticks(self, true_s: Array, found_s: Array, now_s: float) -> None:
        start_s = max(0.0, now_s - 0.9 * _SPAN_S)
        for ticks, seconds, heights in zip(self._rows, (true_s, found_s), ((0.05, 0.95), (-0.05, -0.95)), strict=True):
            shown = seconds[(seconds >= start_s) & (seconds <= start_s + _SPAN_S)]
            ticks.setData(np.repeat(shown, 2), np.tile(heights, len(shown)))
        self.setXRange(start_s, start_s + _SPAN_S, padding=0)


class OnsetDisplay(QWidget):
    """The song's onsets above the decoded ones, with their F-measure."""

    def __init__(self) -> None:
        super().__init__()
        self._title, self._quality, self._plot = Text(role="headline"), Text(wrap=False), _TickPlot()
        self.value, self.remark = Text(role="huge"), Text()
        for text in (self.value, self.remark):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        legend = Text("The brain answers after the sound, so decoded onsets appear about a second late.", "muted")
        self.setLayout(column(row((self._title, 1), self._quality), self.value, self.remark, (self._plot, 1), legend))

    def show_live(self, live: LiveSnapshot, now: float, outline: Outline | None, waiting: str) -> None:
        """Redraw. `waiting` is the title until a song plays."""
        song, made = live.songs[-1] if live.songs else None, live.predictors[0].predictions
        origin, score = song.onset if song else live.began, song.onset_score if song else None
        self._title.say(song.stimulus if song else waiting)
        self._quality.say(signal_quality(live))
        self.value.say(f"{score[0]:.2f}" if score else "")
        if made and made[-1].reason and now - made[-1].time < 1:
            self.remark.say(f"Nothing is decoded ({made[-1].reason}).")
        elif score:
            self.remark.say(f"F in this song so far; the same onsets shifted in time get {score[1]:.2f}.")
        else:
            self.remark.say(
                "Listening."
                if song and len(song.true_onsets)
                else "Only songs from a folder have onsets to compare with."
            )
        found_s = np.array([each.time - origin for each in made if each.value is not None])
        self._plot.show_outline(outline, now - origin)
        self._plot.show_ticks(song.true_onsets - origin if song else np.empty(0), found_s, now - origin)
