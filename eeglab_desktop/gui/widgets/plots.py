"""Plots that follow the theme, and cannot be dragged out of shape."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor

from eeglab_desktop.acquisition.display import SpectrumView
from eeglab_desktop.audio.library import Outline
from eeglab_desktop.dsp.spectra import RHYTHMS
from eeglab_desktop.gui.theme import Colours, colours


def tinted(colour: str, alpha: int) -> QColor:
    """A colour with an opacity from 0 to 255."""
    made = QColor(colour)
    made.setAlpha(alpha)
    return made


class Plot(pg.PlotWidget):
    """The base of every plot. Subclasses colour their own items in `restyle`."""

    def __init__(self, bottom: str = "", left: str = "") -> None:
        super().__init__(enableMenu=False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        for each in (self, self.viewport()):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName(" by ".join(filter(None, (left, bottom))) or "Plot")
        self.setMinimumSize(120, 70)
        for side, text in (("bottom", bottom), ("left", left)):
            self.getAxis(side).enableAutoSIPrefix(False)
            if text:
                self.setLabel(side, text)

    def sizeHint(self) -> Any:
        return self.minimumSize()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Polish, QEvent.Type.StyleChange) and "plotItem" in self.__dict__:
            self.restyle(colours())
        return bool(super().event(event))

    def restyle(self, c: Colours) -> None:
        """Take on a theme's colours."""
        self.setBackground(c.card)
        for side in ("bottom", "left"):
            self.getAxis(side).setPen(c.border)
            self.getAxis(side).setTextPen(c.muted)

    def name_ticks(self, side: str, names: Sequence[str], positions: Sequence[float] = ()) -> None:
        """Label an axis with names, at 0, 1, 2 and so on unless positions are given."""
        self.getAxis(side).setTicks([list(zip(positions or range(len(names)), names, strict=True))])


class SpectrumPlot(Plot):
    """Power density in dB, from 1 to 70 Hz."""

    def __init__(self) -> None:
        super().__init__("Hz", "dB")
        self._curve = self.plot(antialias=True)
        self.setRange(xRange=(0, 70), yRange=(-10, 20))

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self._curve.setPen(c.accent, width=2)

    def show_spectrum(self, view: SpectrumView) -> None:
        """Redraw from this spectrum."""
        shown = (view.frequencies_hz >= 1) & (view.frequencies_hz <= 70)
        decibels = 10 * np.log10(view.density[shown])
        self._curve.setData(view.frequencies_hz[shown], decibels)
        self.setYRange(10 * np.floor(decibels.min() / 10), 10 * np.ceil(decibels.max() / 10 + 0.01))


class BandPlot(Plot):
    """Each rhythm's share of the power, in percent."""

    def __init__(self) -> None:
        super().__init__(left="%")
        self._bars = pg.BarGraphItem(x=[0], height=[0], width=0.7, pen=pg.mkPen(None))
        self.addItem(self._bars)
        self.name_ticks("bottom", [name.replace("beta", "\N{GREEK SMALL LETTER BETA}") for name in RHYTHMS])
        self.setRange(xRange=(-0.5, len(RHYTHMS) - 0.5), yRange=(0, 50))

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self._bars.setOpts(brush=c.accent)

    def show_spectrum(self, view: SpectrumView) -> None:
        """Redraw from this spectrum."""
        heights = [100 * share for share in view.band_shares.values()]
        self._bars.setOpts(x=list(range(len(heights))), height=heights)
        self.setYRange(0, 50 if max(heights) <= 50 else 100)


class WaveformPlot(Plot):
    """A song's outline, filling the vertical range, with a line at the moment that is being heard."""

    def __init__(self, left: str = "") -> None:
        super().__init__("Seconds into the song", left)
        self._outline = pg.PlotCurveItem(pen=pg.mkPen(None), fillLevel="enclosed")
        self._outline.setCacheMode(self._outline.CacheMode.DeviceCoordinateCache)  # filling it takes a third of a frame
        self._playhead = pg.InfiniteLine(0)
        self._shown: Outline | None = None
        self.addItem(self._outline)
        self.addItem(self._playhead)
        self.showAxis("left", bool(left))
        self.set_vertical_range(-1, 1)
        self.setXRange(0, 30)

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self._outline.setBrush(tinted(c.muted, 70))
        self._playhead.setPen(c.text, width=2)

    def set_vertical_range(self, low: float, high: float) -> None:
        """Set the range that the outline fills."""
        self._vertical, self._shown = (low, high), None
        self.setYRange(low, high, padding=0.06)

    def show_outline(self, outline: Outline | None, position_s: float = 0.0) -> None:
        """Show an outline with the line at `position_s`; None hides both."""
        self._outline.setVisible(outline is not None)
        self._playhead.setVisible(outline is not None)
        if outline and outline is not self._shown:
            seconds, (low, high) = np.linspace(0, outline.duration_s, len(outline.peaks)), self._vertical
            half = outline.peaks / max(outline.peaks.max(), 1e-6) * (high - low) / 2
            self._outline.setData(np.append(seconds, seconds[::-1]), (low + high) / 2 + np.append(half, -half[::-1]))
            self.setXRange(0, outline.duration_s, padding=0.01)
        self._shown = outline
        self._playhead.setValue(position_s)
