"""A song's waveform, on which an excerpt is chosen with the mouse."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.core.stream import Array
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import clock_time

SHORTEST_EXCERPT_S = 0.1
_GRIP_PX, _MARGIN_PX = 6, 4


class Waveform(QWidget):
    """Dragging marks a new excerpt, or moves the edge at which it began. `excerpt_s` is a start and an end."""

    excerpt_chosen = Signal(object, object)  # its start and its length, in seconds

    def __init__(self) -> None:
        super().__init__()
        self.peaks: Array | None = None
        self.excerpt_s, self._length_s, self._message = (0.0, 0.0), 0.0, ""
        self._position_s: float | None = None
        self._pressed_x: float | None = None
        self._anchor_s, self._is_dragging = 0.0, False
        self.setAccessibleName("The song's waveform")
        self.setAccessibleDescription("Drag to choose an excerpt, or use the fields Start and Length.")
        self.setMouseTracking(True)
        self.setFixedHeight(6 * self.fontMetrics().height())

    def show_peaks(self, peaks: Array | None, message: str = "") -> None:
        """Draw these peaks, or else the message."""
        self.peaks, self._message = peaks, message
        self.update()

    def show_excerpt(self, start_s: float, seconds: float, song_s: float) -> None:
        """Mark an excerpt of a song of this length."""
        self.excerpt_s, self._length_s = (start_s, start_s + seconds), song_s
        self.update()

    def show_position(self, position_s: float | None) -> None:
        """Draw a line at the moment that is being heard."""
        if position_s != self._position_s:
            self._position_s = position_s
            self.update()

    def x_of(self, seconds: float) -> float:
        """Where a moment of the song is drawn."""
        return _MARGIN_PX + (self.width() - 2 * _MARGIN_PX) * min(1.0, seconds / max(self._length_s, 1e-9))

    def _seconds_at(self, x: float) -> float:
        seconds = (x - _MARGIN_PX) / (self.width() - 2 * _MARGIN_PX) * self._length_s
        return min(max(round(seconds, 1), 0.0), self._length_s)

    def _edge_at(self, x: float) -> int | None:
        distance, edge = min((abs(self.x_of(seconds) - x), edge) for edge, seconds in enumerate(self.excerpt_s))
        return edge if distance <= _GRIP_PX else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._length_s:
            self._pressed_x = x = event.position().x()
            self._anchor_s = self._seconds_at(x) if (edge := self._edge_at(x)) is None else self.excerpt_s[1 - edge]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, shape = event.position().x(), Qt.CursorShape
        if self._pressed_x is None:
            self.setCursor(shape.IBeamCursor if self._edge_at(x) is None else shape.SizeHorCursor)
        elif self._is_dragging or abs(x - self._pressed_x) > 2:
            start_s, end_s = sorted((self._anchor_s, self._seconds_at(x)))
            if round(end_s - start_s, 3) >= SHORTEST_EXCERPT_S:
                self._is_dragging, self.excerpt_s = True, (start_s, end_s)
                self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        was_dragging, self._is_dragging, self._pressed_x = self._is_dragging, False, None
        if was_dragging:
            self.excerpt_chosen.emit(round(self.excerpt_s[0], 3), round(self.excerpt_s[1] - self.excerpt_s[0], 3))

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, flag = colours(), Qt.AlignmentFlag
        area = QRectF(0, 0, self.width(), self.height() - self.fontMetrics().height())
        left, right = (self.x_of(seconds) for seconds in self.excerpt_s)
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(theme.window))
            if self._length_s:
                (tint := QColor(theme.accent)).setAlpha(40)
                painter.fillRect(QRectF(left, 0, right - left, area.height()), tint)
                self._draw_peaks(painter, area, left, right)
                for x in (left, right):
                    painter.fillRect(QRectF(x - 1, 0, 3, area.height()), QColor(theme.accent))
                if self._position_s is not None:
                    painter.fillRect(QRectF(self.x_of(self._position_s), 0, 2, area.height()), QColor(theme.text))
                painter.setPen(QColor(theme.muted))
                painter.drawText(self.rect(), flag.AlignBottom | flag.AlignLeft, "0:00")
                painter.drawText(self.rect(), flag.AlignBottom | flag.AlignHCenter, "Drag to choose an excerpt")
                painter.drawText(self.rect(), flag.AlignBottom | flag.AlignRight, clock_time(self._length_s))
            painter.setPen(QColor(theme.muted))
            painter.drawText(area, flag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value, self._message)

    def _draw_peaks(self, painter: QPainter, area: QRectF, left: float, right: float) -> None:
        if self.peaks is None:
            return
        firsts = np.linspace(0, len(self.peaks), self.width() - 2 * _MARGIN_PX, endpoint=False, dtype=int)
        heights = np.maximum.reduceat(self.peaks, firsts) / max(self.peaks.max(), 1e-9) * 0.47 * area.height()
        middle, theme = area.center().y(), colours()
        lines = [QLineF(x, middle - h, x, middle + h) for x, h in enumerate(heights.tolist(), _MARGIN_PX)]
        for colour, is_inside in ((theme.muted, False), (theme.accent, True)):
            painter.setPen(QColor(colour))
            painter.drawLines([line for line in lines if (left <= line.x1() <= right) == is_inside])
