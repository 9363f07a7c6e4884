"""The other sensors: one at a time, each channel in a lane of its own with its newest value."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.acquisition.sensor_display import SensorPage, SensorTraces, sensor_traces
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import Text, card, choice, column, refill, row
from eeglab_desktop.gui.widgets.trace_view import draw_lines

_LABEL_WIDTH, _MARGIN = 130, 3


class _Lanes(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels: list[tuple[str, str]] = []
        self._traces: SensorTraces | None = None
        self._now, self._span_s = 0.0, 1.0
        self.setMinimumSize(200, 72)
        self.setAccessibleName("Sensor traces")

    def show_page(self, page: SensorPage, now: float, span_s: float) -> None:
        traces = sensor_traces(page, now - span_s, self.width() - _LABEL_WIDTH)
        self.labels = [
            (channel.name, f"{traces.newest[lane]:.4g} {channel.unit}" if traces and not page.is_silent else "silent")
            for lane, channel in enumerate(page.channels.values())
        ]
        self._traces, self._now, self._span_s = traces, now, span_s
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not self.labels:
            return
        c, lane = colours(), self.height() / len(self.labels)
        area = QRectF(_LABEL_WIDTH, 0, self.width() - _LABEL_WIDTH, self.height())
        with QPainter(self) as painter:
            font = painter.font()
            font.setPixelSize(12)
            painter.setFont(font)
            painter.setPen(QColor(c.text))
            metrics, width = painter.fontMetrics(), _LABEL_WIDTH - 6
            for index, (name, value) in enumerate(self.labels):
                number_width = metrics.horizontalAdvance(f": {value.partition(' ')[0]} ...")
                short_name = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, width - number_width)
                text = metrics.elidedText(f"{short_name}: {value}", Qt.TextElideMode.ElideRight, width)
                painter.drawText(QRectF(0, index * lane, width, lane), Qt.AlignmentFlag.AlignVCenter, text)
            if traces := self._traces:
                xs = area.width() * (1 + (traces.times - self._now) / self._span_s)
                bottoms = (np.arange(len(self.labels))[:, None] + 1) * lane - _MARGIN
                draw_lines(painter, area, xs, bottoms - traces.heights * (lane - 2 * _MARGIN), QColor(c.accent))


class SensorView(QWidget):
    """A card that is hidden while there is nothing but EEG."""

    def __init__(self) -> None:
        super().__init__()
        self.sensor, self.lanes = choice(), _Lanes()
        self.sensor.setAccessibleName("Sensor")
        self.sensor.setToolTip("All of them are recorded. Each trace is stretched to fill its lane.")
        self._titles: list[str] = []
        self.setLayout(column(card("", row(Text("Sensors", "title", wrap=False), (self.sensor, 1)), (self.lanes, 1))))
        self.hide()

    def show_pages(self, pages: Sequence[SensorPage], now: float, span_s: float) -> None:
        """Offer these pages, and draw the last `span_s` seconds of the chosen one."""
        if (titles := [page.title for page in pages]) != self._titles:
            self._titles = titles
            refill(self.sensor, [(title, title) for title in titles])
            self.setVisible(bool(pages))
        if pages:
            self.lanes.show_page(pages[self.sensor.currentIndex()], now, span_s)
