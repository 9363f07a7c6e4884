"""One calibration: the verdict first, then the plots."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from eeglab_desktop.calibration.result import CalibrationResult, OnsetDetails, RatingDetails
from eeglab_desktop.gui.calibrate.pattern_view import PatternView
from eeglab_desktop.gui.theme import Colours, colours
from eeglab_desktop.gui.widgets.basics import Table, Text, column, panel, row
from eeglab_desktop.gui.widgets.plots import Plot, tinted
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.reports.comparison import comparison_rows
from eeglab_desktop.trials.target import METRIC_LABELS


class _ResultPlot(Plot):
    _result: CalibrationResult | None = None

    def show_result(self, result: CalibrationResult) -> None:
        self._result = result
        self.restyle(colours())

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self.clear()
        if self._result:
            self.draw(self._result, c)

    def draw(self, result: CalibrationResult, c: Colours) -> None:
        raise NotImplementedError


class _Predictions(_ResultPlot):
    def draw(self, result: CalibrationResult, c: Colours) -> None:
        if isinstance(result.details, OnsetDetails):
            self._draw_onsets(result.details, result.method, c)
        else:
            self._draw_answers(result.details, c)

    def _draw_onsets(self, details: OnsetDetails, method: str, c: Colours) -> None:
        self.setLabel("bottom", "Tolerance, s")
        self.setLabel("left", "F (dashed: shifted in time)")
        tolerances_s, curves = details.tolerances_s, details.curves
        self.name_ticks("bottom", [f"{each:g}" for each in tolerances_s])
        self.getAxis("left").setTicks(None)
        self.setRange(xRange=(0, len(tolerances_s) - 1), yRange=(0, 1))
        self.plot(curves["shifted in time"]["f"], pen=pg.mkPen(c.muted, width=2, style=Qt.PenStyle.DashLine))
        self.plot(curves[method]["f"], pen=pg.mkPen(c.accent, width=3), antialias=True)

    def _draw_answers(self, details: RatingDetails, c: Colours) -> None:
        self.setLabel("bottom", "Answer")
        self.setLabel("left", "Prediction")
        classes, pairs = details.classes, list(zip(details.true, details.predicted, strict=True))
        for side in ("bottom", "left"):
            self.name_ticks(side, [name[:14] for name in classes]) if classes else self.getAxis(side).setTicks(None)
        low, high = (-0.5, len(classes) - 0.5) if classes else details.scale
        self.setRange(xRange=(low, high), yRange=(low, high), padding=0 if classes else 0.06)
        if not classes:
            self.plot([low, high], [low, high], pen=pg.mkPen(c.muted, style=Qt.PenStyle.DashLine))
            dots = {"symbol": "o", "symbolSize": 10, "symbolPen": None, "symbolBrush": tinted(c.accent, 170)}
            self.plot(details.true, details.predicted, pen=None, antialias=True, **dots)
            return
        most = max(pairs.count(pair) for pair in pairs)
        for x, y in np.ndindex(len(classes), len(classes)):
            count = pairs.count((x, y))
            brush = tinted(c.accent, 10 + round(120 * count / most))
            self.addItem(pg.BarGraphItem(x=[x], y=[y], width=0.96, height=0.96, brush=brush, pen=pg.mkPen(None)))
            self.addItem(number := pg.TextItem(str(count), c.text, anchor=(0.5, 0.5)))
            number.setPos(x, y)


class _Luck(_ResultPlot):
    def draw(self, result: CalibrationResult, c: Colours) -> None:
        counts, edges = np.histogram(result.details.permuted_scores, 24)
        self.addItem(
            pg.BarGraphItem(x0=edges[:-1], x1=edges[1:], height=counts, brush=tinted(c.muted, 130), pen=c.card)
        )
        on_left = result.score < edges.mean()
        label = {"position": 0.95, "color": c.text, "anchors": [(0, 0.5) if on_left else (1, 0.5)] * 2}
        self.addItem(
            pg.InfiniteLine(result.score, pen=pg.mkPen(c.accent, width=3), label="this model", labelOpts=label)
        )
        self.setLabel("bottom", METRIC_LABELS[result.metric])
        self.setXRange(min(edges[0], result.score), max(edges[-1], result.score), padding=0.08)
        self.setYRange(0, 1.15 * counts.max())


class ResultView(QWidget):
    """Shows a calibration's verdict, its cautions, and a page each for the test and the pattern."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self._remarks = Text(), Text(role="muted", optional=True)
        self.verdict.setStyleSheet("font-size: 12.5pt")
        self.cautions, self.pattern = Text(role="warning", optional=True), PatternView()
        self._predictions, self._luck = _Predictions("Answer", "Prediction"), _Luck(left="Shuffles")
        self.methods = Table(["Method", "Score", "Baseline", "No EEG", "p", "Remark"], wide=5)
        plots = row(
            (column(Text("Songs that it had not heard"), (self._predictions, 1)), 1),
            (column(Text("Could luck do as well? Scores after shuffling"), (self._luck, 1)), 1),
        )
        self._figures = QTabWidget()
        self._figures.addTab(panel(column((plots, 1), self.methods)), "The test")
        self._figures.addTab(self.pattern, "What the model uses")
        for page in map(self._figures.widget, range(2)):
            assert page
            page.setContentsMargins(0, 8, 0, 0)
        self._nothing = Text(role="muted")
        self._nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.show_busy(False)
        self.data_warnings = WarningList(2)
        texts = (self.verdict, self.cautions, self.data_warnings, self._remarks)
        self.setLayout(column(*texts, (self._figures, 1), (self._nothing, 1)))
        self.show_result(None)

    def show_busy(self, is_busy: bool) -> None:
        """Say what stands in place of a verdict until there is one."""
        lead = "Finding out" if is_busy else "Press Calibrate to find out"
        self._nothing.say(
            f"{lead} whether this participant's EEG predicts their answers.\n"
            "The model is tested only on songs that it did not learn from."
        )

    def show_result(self, result: CalibrationResult | None, others: dict[str, CalibrationResult] | None = None) -> None:
        """`others` holds the participant's other models' results, by name."""
        self._figures.setVisible(result is not None)
        self.verdict.setVisible(result is not None)
        self._nothing.setVisible(result is None)
        self.data_warnings.show_warnings(result.data_warnings if result else ())
        if result is None:
            for text in (self.verdict, self.cautions, self._remarks):
                text.say("")
            return
        role = "good" if result.usable and not result.cautions else "warning"
        self.verdict.say("Simulated data. " * result.simulated + result.verdict, role)
        self.cautions.say("\n".join(f"Caution: {caution}" for caution in result.cautions))
        self._remarks.say(" ".join([*result.advice, result.earlier_tries]).strip())
        pattern = result.details.pattern if isinstance(result.details, RatingDetails) else None
        self._figures.tabBar().setVisible(pattern is not None)
        if pattern:
            self.pattern.show_pattern(pattern, is_usable=result.usable)
        else:
            self._figures.setCurrentIndex(0)
        self._predictions.show_result(result)
        self._luck.show_result(result)
        rows = comparison_rows(result, others or {})
        self.methods.show_rows(rows)
        n_shown = min(len(rows), max(2, 5 - len(result.cautions)))  # the cautions take their room from the table
        rows_height = self.methods.verticalHeader().defaultSectionSize() * n_shown
        self.methods.setFixedHeight(rows_height + self.methods.horizontalHeader().sizeHint().height() + 4)
