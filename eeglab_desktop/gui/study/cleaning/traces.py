"""Traces before and after cleaning, on which a stretch can be marked with the mouse."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.plots import tinted
from eeglab_desktop.gui.widgets.trace_view import NAMES_WIDTH, draw_lines

_AXIS_HEIGHT, _LOWEST_LANE, _SHORTEST_DRAG = 20, 18, 4


class CleaningTraces(QWidget):
    """`marked` is the stretch that was dragged over, in seconds on the part's clock."""

    def __init__(self) -> None:
        super().__init__()
        self.excerpt: dict[str, Any] | None = None
        self.marked: tuple[float, float] | None = None
        self._before = self._after = np.zeros((0, 0))
        self._names: Sequence[str] = ()
        self._bad: set[str] = set()
        self._rejected: list[tuple[float, float]] = []
        self._scale_uv, self._span_s, self._pressed_x = 100.0, 10.0, 0.0
        self._shows_before = self._shows_after = True
        self.setAccessibleName("EEG before and after cleaning")
        self.setAccessibleDescription("Drag over a stretch to reject it or to keep it.")
        self.setCursor(Qt.CursorShape.IBeamCursor)

    def show_excerpt(self, session: dict[str, Any], excerpt: dict[str, Any]) -> None:
        """Both are as a review of the cleaning has them."""
        self.excerpt, self.marked, self._names = excerpt, None, session["channels"]
        self._before, self._after = (np.array(excerpt[key], float) for key in ("before_uv", "after_uv"))
        self._span_s = max(1, self._before.shape[1]) / excerpt["rate_hz"]
        self._bad = {each["name"] for each in session["electrodes"] if each["is_bad"]}
        here = (each for each in session["stretches"] if each["part"] == excerpt["part"])
        self._rejected = [(each["start"], each["end"]) for each in here if each["is_rejected"]]
        self.setMinimumHeight(_AXIS_HEIGHT + _LOWEST_LANE * len(self._names))
        self.update()

    def clear(self) -> None:
        """Show no traces."""
        self.excerpt = self.marked = None
        self.setMinimumHeight(0)
        self.update()

    def set_look(self, scale_uv: float, *, before: bool, after: bool) -> None:
        """Neighbouring traces lie `scale_uv` apart."""
        self._scale_uv, self._shows_before, self._shows_after = scale_uv, before, after
        self.update()

    @property
    def usual_range_uv(self) -> float:
        """From the lowest to the highest point of a middling trace after cleaning."""
        return float(np.median(np.ptp(self._after, axis=1))) if self._after.size else 0.0

    @property
    def _area(self) -> QRectF:
        return QRectF(NAMES_WIDTH, _AXIS_HEIGHT, self.width() - NAMES_WIDTH, self.height() - _AXIS_HEIGHT)

    def x_of(self, time: float) -> float:
        """Where a moment of the part's clock is drawn."""
        assert self.excerpt
        return float(NAMES_WIDTH + (time - self.excerpt["start"]) / self._span_s * self._area.width())

    def _time_at(self, x: float) -> float:
        assert self.excerpt
        share = min(1.0, max(0.0, (x - NAMES_WIDTH) / self._area.width()))
        return float(self.excerpt["start"] + share * self._span_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_x, self.marked = event.position().x(), None
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.excerpt:
            first, last = sorted(map(self._time_at, (self._pressed_x, event.position().x())))
            self.marked = (first, last) if self.x_of(last) - self.x_of(first) >= _SHORTEST_DRAG else None
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        c, area = colours(), self._area
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(c.card))
            if not self.excerpt or not self._before.size:
                return
            lane = area.height() / len(self._names)
            middles = (np.arange(len(self._names)) + 0.5) * lane
            self._draw_axes(painter, middles + area.top())
            painter.setClipRect(area)
            shaded = [(stretch, tinted(c.fair, 70)) for stretch in self._rejected]
            for (start, end), shade in shaded + ([(self.marked, tinted(c.accent, 60))] if self.marked else []):
                left = self.x_of(start)
                painter.fillRect(QRectF(left, area.top(), self.x_of(end) - left, area.height()), shade)
            xs = np.arange(self._before.shape[1]) / self._before.shape[1] * area.width()
            for is_shown, values, colour in (
                (self._shows_before, self._before, c.bad),
                (self._shows_after, self._after, c.accent),
            ):
                if is_shown:
                    ys = middles[:, None] - np.clip(values / self._scale_uv, -4, 4) * lane
                    draw_lines(painter, area, xs, ys, QColor(colour))

    def _draw_axes(self, painter: QPainter, middles: Any) -> None:
        assert self.excerpt
        c, first_s = colours(), self.excerpt["start_s"]
        for second in range(int(first_s) + 1, int(np.ceil(first_s + self._span_s - 0.3))):
            x = self.x_of(self.excerpt["start"] + second - first_s)
            painter.setPen(tinted(c.border, 130))
            painter.drawLine(QLineF(x, _AXIS_HEIGHT, x, self.height()))
            if second % 2 == 0:
                painter.setPen(QColor(c.muted))
                painter.drawText(QRectF(x - 40, 0, 80, _AXIS_HEIGHT), Qt.AlignmentFlag.AlignCenter, f"{second} s")
        font = painter.font()
        font.setPixelSize(12)
        for name, middle in zip(self._names, middles, strict=True):
            font.setStrikeOut(name in self._bad)
            painter.setFont(font)
            painter.setPen(QColor(c.muted if name in self._bad else c.text))
            painter.drawText(QRectF(4, middle - 10, NAMES_WIDTH - 8, 20), Qt.AlignmentFlag.AlignVCenter, name)
