"""The average response to events, as it builds up during a session."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget

from eeglab_desktop.core.channels import find_column
from eeglab_desktop.dsp.averaging import SECONDS
from eeglab_desktop.gui.theme import Colours, colours
from eeglab_desktop.gui.widgets.basics import Text, choice, column, refill, row
from eeglab_desktop.gui.widgets.plots import Plot, tinted
from eeglab_desktop.station.average_snapshot import MANY_EVENTS, AverageSnapshot, Curve
from eeglab_desktop.station.running_average import TRIAL_STARTS

_MILLISECONDS = 1000 * SECONDS
_FIRST_CHOICES = ("Cz", "FCz", "Fz", "TP9")
_FEWEST_DRAWN = 3
_MOST_WARNINGS = 2


def is_worth_showing(snapshot: AverageSnapshot, n_steps: int) -> bool:
    """Not before a curve can be drawn, and not for the starts of a few dozen songs, which average to noise."""
    curves = (curve for curve in snapshot.curves if curve.family != TRIAL_STARTS or n_steps >= MANY_EVENTS / 2)
    return bool(snapshot.problem) or any(curve.n_events >= _FEWEST_DRAWN for curve in curves)


def _curve_colours(c: Colours) -> tuple[str, ...]:
    return c.accent, c.fair, c.good, "#cc79a7", c.bad, c.muted


class _AveragePlot(Plot):
    def __init__(self) -> None:
        super().__init__("Milliseconds after the event", "µV")
        self._zeros = [pg.InfiniteLine(0, angle) for angle in (0, 90)]
        self._bands = [pg.PlotCurveItem(pen=pg.mkPen(None), fillLevel="enclosed") for _ in _curve_colours(colours())]
        self.lines = [pg.PlotCurveItem(antialias=True) for _ in self._bands]
        for item in (*self._zeros, *self._bands, *self.lines):
            self.addItem(item)
        self.setRange(xRange=(_MILLISECONDS[0], _MILLISECONDS[-1]), yRange=(-10, 10), padding=0.01)
        self.setMinimumHeight(110)

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        for zero in self._zeros:
            zero.setPen(c.border)
        for band, line, colour in zip(self._bands, self.lines, _curve_colours(c), strict=True):
            band.setBrush(tinted(colour, 50))
            line.setPen(colour, width=2)

    def show_curves(self, curves: list[Curve], electrode: int) -> None:
        reach_uv = 2.0
        for place, (band, line) in enumerate(zip(self._bands, self.lines, strict=True)):
            is_drawn = place < len(curves) and bool(curves[place].average.n_averaged[electrode] >= _FEWEST_DRAWN)
            band.setVisible(is_drawn)
            line.setVisible(is_drawn)
            if is_drawn:
                mean, margin = curves[place].average.mean_uv[electrode], curves[place].average.margin_uv[electrode]
                band.setData(
                    np.append(_MILLISECONDS, _MILLISECONDS[::-1]), np.append(mean + margin, (mean - margin)[::-1])
                )
                line.setData(_MILLISECONDS, mean)
                reach_uv = max(reach_uv, np.abs(mean).max() + np.median(margin))
        self.setYRange(-np.ceil(reach_uv), np.ceil(reach_uv), padding=0.06)  # room for the outer ticks' numbers


class AverageView(QWidget):
    """The curves of the chosen events at the chosen electrode, their counts, and what they show."""

    def __init__(self) -> None:
        super().__init__()
        self._shown = AverageSnapshot()
        self.events, self.electrode, self.plot = choice(), choice(), _AveragePlot()
        for box, name in ((self.events, "Events to average"), (self.electrode, "Electrode")):
            box.setAccessibleName(name)
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not take the participant's keys
            box.currentIndexChanged.connect(self._draw)
        self.plot.setAccessibleName("The average response, with its 95 % interval")
        self.counts = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.finding = Text(role="muted")
        heading = row(Text("Average response", "title", wrap=False), (self.events, 1), self.electrode)
        self.setLayout(column(heading, (self.plot, 1), self.counts, self.finding))
        self._draw()

    def show_average(self, snapshot: AverageSnapshot) -> None:
        """Costs nothing unless the snapshot is a new one."""
        before, self._shown = self._shown, snapshot
        if snapshot is before:
            return
        if snapshot.electrodes != before.electrodes:
            rows = {name: place for place, name in enumerate(snapshot.electrodes)}
            refill(self.electrode, [(name, name) for name in rows])
            usual = (find_column(name, rows) for name in _FIRST_CHOICES)
            self.electrode.setCurrentIndex(next((place for place in usual if place is not None), 0))
        if snapshot.families != before.families:
            refill(self.events, [(family, family) for family in snapshot.families])
        self._draw()

    def _draw(self) -> None:
        family, electrode = self.events.currentData() or "", max(0, self.electrode.currentIndex())
        curves = self._shown.of_family(family)
        self.events.setEnabled(bool(curves))
        self.plot.setVisible(bool(curves))
        self.plot.show_curves(curves, electrode)
        keys = (
            f'<nobr><span style="color: {colour}">■</span> {html.escape(curve.counts(electrode))}</nobr>'
            for curve, colour in zip(curves, _curve_colours(colours()), strict=False)
        )
        self.counts.setText(" &nbsp; ".join(keys))
        self.counts.setVisible(bool(curves))
        if warnings := self._shown.warnings():
            self.finding.say(" ".join(warnings[:_MOST_WARNINGS]), "warning")
        else:
            self.finding.say(self._shown.finding(family)[0], "muted")
