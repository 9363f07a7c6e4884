"""Scrolling EEG, painted directly: a plot item for each of 64 channels costs more than the drawing does."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.acquisition.display import Traces
from eeglab_desktop.core.stream import Array, Marker
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.plots import tinted
from eeglab_desktop.gui.widgets.raster import rasterise

NAMES_WIDTH, _AXIS_HEIGHT = 58, 20
_MOST_MARKERS = 40


def draw_lines(painter: QPainter, area: QRectF, xs: Array, ys: Array, colour: QColor) -> None:
    """One device pixel wide. `xs` and `ys` count from the area's corner."""
    ratio = painter.device().devicePixelRatioF()
    width, height = round(ratio * area.width()), round(ratio * area.height())
    pixels = rasterise(ratio * xs, ratio * ys, width, height) * np.uint32(colour.rgba())
    image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    painter.drawImage(area.topLeft(), image)


_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600)  # between the lines of the time axis


class TraceView(QWidget):
    """EEG traces, one row for each channel, with their markers."""

    def __init__(self) -> None:
        super().__init__()
        self.traces: Traces | None = None
        self._from_start = False
        self._names: Sequence[str] = ()
        self._markers: Sequence[Marker] = ()
        self._now, self._span_s, self._scale_uv = 0.0, 10.0, 100.0
        self.setMinimumSize(300, 160)
        self.setAccessibleName("EEG traces")

    @property
    def n_pixels(self) -> int:
        return self.width() - NAMES_WIDTH

    def show_traces(
        self,
        traces: Traces,
        names: Sequence[str],
        markers: Sequence[Marker],
        now: float,
        span_s: float,
        scale_uv: float,
        from_start: bool = False,
    ) -> None:
        """A deflection of `scale_uv` reaches halfway to the next channel. Seconds count back, or `from_start`."""
        same_margin = self.traces and (names, span_s) == (self._names, self._span_s)
        self._from_start = from_start
        self.traces, self._names, self._now, self._span_s, self._scale_uv = traces, names, now, span_s, scale_uv
        self._markers = [marker for marker in markers if now - span_s <= marker.time <= now][-_MOST_MARKERS:]
        self.update(self.rect().adjusted(NAMES_WIDTH if same_margin else 0, 0, 0, 0))

    def clear(self) -> None:
        """Show no traces."""
        self.traces = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.traces is None or not self._names:
            return
        c, traces = colours(), self.traces
        area = QRectF(NAMES_WIDTH, 0, self.n_pixels, self.height() - _AXIS_HEIGHT)
        per_s, lane = area.width() / self._span_s, area.height() / len(self._names)
        middles = (np.arange(len(self._names)) + 0.5) * lane
        with QPainter(self) as painter:
            step_s = next((step for step in _STEPS_S if self._span_s < 12 * step), int(self._span_s // 10))
            for seconds in range(step_s, int(self._span_s), step_s):
                x = area.left() + seconds * per_s if self._from_start else area.right() - seconds * per_s
                painter.setPen(tinted(c.border, 130))
                painter.drawLine(QLineF(x, 0, x, area.bottom()))
                painter.setPen(QColor(c.muted))
                place = QRectF(x - 30, area.bottom(), 60, _AXIS_HEIGHT)
                painter.drawText(
                    place,
                    Qt.AlignmentFlag.AlignCenter,
                    f"{seconds} s" if self._from_start else f"\N{MINUS SIGN}{seconds} s",
                )
            font = painter.font()
            font.setPixelSize(int(np.clip(lane, 7, 13)))
            painter.setFont(font)
            painter.setPen(QColor(c.text))
            if event.rect().left() < NAMES_WIDTH:
                for name, middle in zip(self._names, middles, strict=True):
                    painter.drawText(QRectF(0, middle - 10, NAMES_WIDTH - 6, 20), Qt.AlignmentFlag.AlignVCenter, name)

            painter.setClipRect(area)
            for start, end in area.right() + (traces.artefacts - self._now) * per_s:
                painter.fillRect(QRectF(round(start), 0, round(end) - round(start), area.height()), tinted(c.fair, 45))
            xs = area.width() + (traces.times - self._now) * per_s
            ys = middles[:, None] - np.clip(traces.values / (2 * self._scale_uv), -1.5, 1.5) * lane
            draw_lines(painter, area, xs, ys, QColor(c.accent))
            font.setPixelSize(12)
            painter.setFont(font)
            painter.setPen(QColor(c.text))
            for index, marker in enumerate(self._markers):
                x = area.right() + (marker.time - self._now) * per_s
                painter.drawLine(QLineF(x, 0, x, area.bottom()))
                text = marker.text[:40]
                place = QRectF(x + 2, 15 * (index % 3), painter.fontMetrics().horizontalAdvance(text) + 6, 15)
                painter.fillRect(place, tinted(c.card, 220))
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)
