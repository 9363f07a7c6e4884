"""What a model uses: electrodes against frequency, and the head at the strongest frequency."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QWidget

from eeglab_desktop.calibration.result import Pattern
from eeglab_desktop.gui.theme import Colours, colours
from eeglab_desktop.gui.widgets.basics import Text, column, row
from eeglab_desktop.gui.widgets.plots import Plot

_MOST_NAMES, _MOST_NAMES_ON_THE_HEAD = 14, 8
_BLUE_TO_RED = pg.ColorMap([0, 0.5, 1], ["#2166ac", "#f7f7f7", "#b2182b"])


class _PatternPlot(Plot):
    _pattern: Pattern | None = None

    def show_pattern(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self.restyle(colours())

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self.clear()
        if self._pattern:
            self.draw(self._pattern, c)

    def draw(self, pattern: Pattern, c: Colours) -> None:
        raise NotImplementedError


class _Grid(_PatternPlot):
    def draw(self, pattern: Pattern, c: Colours) -> None:
        rows, hz = pattern.front_to_back()[::-1], pattern.frequencies_hz
        image = pg.ImageItem(np.array(pattern.decibels)[rows], axisOrder="row-major")
        image.setLookupTable(_BLUE_TO_RED.getLookupTable())
        image.setLevels((-pattern.largest_db, pattern.largest_db))
        image.setRect(area := QRectF(hz[0] - 1, -0.5, hz[-1] - hz[0] + 2, len(rows)))
        self.addItem(image)
        named = range(0, len(rows), math.ceil(len(rows) / _MOST_NAMES))
        self.name_ticks("left", [pattern.channels[rows[place]][:8] for place in named], named)
        self.setRange(area, padding=0)


class _Head(_PatternPlot):
    def __init__(self) -> None:
        super().__init__()
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.setAspectLocked()

    def draw(self, pattern: Pattern, c: Colours) -> None:
        around, pen = np.linspace(0, 2 * np.pi, 90), pg.mkPen(c.muted, width=2)
        self.plot(1.12 * np.cos(around), 1.12 * np.sin(around), pen=pen, antialias=True)
        self.plot([-0.13, 0, 0.13], [1.11, 1.3, 1.11], pen=pen, antialias=True)
        is_few = len(pattern.channels) <= _MOST_NAMES_ON_THE_HEAD
        size = 0.36 if is_few else 0.26 if len(pattern.channels) <= 32 else 0.19
        self.addItem(dots := pg.ScatterPlotItem(pxMode=False, antialias=True, size=size, pen=pg.mkPen(c.muted)))
        for name, decibels in zip(pattern.channels, pattern.decibels, strict=True):
            if place := pattern.places.get(name):
                shade = _BLUE_TO_RED.mapToQColor(0.5 + decibels[pattern.peak[1]] / (2 * pattern.largest_db))
                dots.addPoints([{"pos": place, "brush": shade}])
                if is_few:
                    self.addItem(label := pg.TextItem(name, c.text, anchor=(0.5, 0.5)))
                    label.setPos(0.6 * place[0], 0.6 * place[1])
        self.setRange(xRange=(-1.35, 1.35), yRange=(-1.35, 1.35), padding=0)


class PatternView(QWidget):
    """Shows a model's pattern, with a sentence on how to read it."""

    def __init__(self) -> None:
        super().__init__()
        self.caption, self._grid, self._head = Text(), _Grid("Hz"), _Head()
        self.setLayout(column(self.caption, (row((self._grid, 5), (self._head, 2)), 1)))

    def show_pattern(self, pattern: Pattern, *, is_usable: bool) -> None:
        """A model that is no better than chance has a pattern too, and the caption says that it is noise."""
        has_places = bool(pattern.places)
        head = f"The head at {pattern.frequencies_hz[pattern.peak[1]]:g} Hz"
        self.caption.say(pattern.describe(is_usable=is_usable))
        self._head.setTitle(head, color=colours().muted)
        self._grid.show_pattern(pattern)
        self._head.show_pattern(pattern)
        self._head.setVisible(has_places)
