"""Each component of a session's ICA, with its map, its time course and why it was removed or kept."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QFrame, QPushButton, QScrollArea, QWidget

from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import Text, as_tooltip, button, column, panel, row
from eeglab_desktop.gui.widgets.trace_view import draw_lines

_HEAD_RADIUS, _MAP_PIXELS, _MAP_SIZE = 1.2, 40, 96
_BLUE_WHITE_RED = np.array([(33, 102, 172), (247, 247, 247), (178, 24, 43)])


def overrule_label(is_out: bool, is_overruled: bool, out: str, back: str) -> str:
    """What a button does next: it takes back the user's decision, or reverses the recipe's."""
    return "Take back" if is_overruled else back if is_out else out


class _Map(QWidget):
    """The weights over a head with the nose up, or as bars where the electrodes' places are not known."""

    def __init__(self, weights: dict[str, float], places: dict[str, Sequence[float]]) -> None:
        super().__init__()
        largest = max(map(abs, weights.values()), default=0) or 1
        self._shares = {name: weight / largest for name, weight in weights.items()}
        self._places = {name: places[name] for name in weights if name in places}
        self.setFixedSize(_MAP_SIZE, _MAP_SIZE)
        strongest = sorted(weights, key=lambda name: -abs(weights[name]))[:4]
        self.setAccessibleName(f"Map, strongest at {', '.join(strongest)}")
        self.setToolTip(as_tooltip(self.accessibleName()))

    @cached_property
    def _picture(self) -> QImage:
        """Each pixel is a mean of the electrodes near it, and so never shows a peak where there is no electrode."""
        steps = np.linspace(-_HEAD_RADIUS, _HEAD_RADIUS, _MAP_PIXELS)
        x, y = np.array(list(self._places.values())).T
        nearness = 1 / ((steps[None, :, None] - x) ** 2 + (steps[::-1, None, None] - y) ** 2 + 0.02) ** 2
        shares = nearness @ [self._shares[name] for name in self._places] / nearness.sum(axis=2)
        rgb = np.stack([np.interp(shares, (-1, 0, 1), part) for part in _BLUE_WHITE_RED.T], axis=2).astype(np.uint8)
        return QImage(rgb.data, _MAP_PIXELS, _MAP_PIXELS, 3 * _MAP_PIXELS, QImage.Format.Format_RGB888).copy()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            if 2 * len(self._places) > len(self._shares):
                self._draw_head(painter)
                return
            width, middle = _MAP_SIZE / max(1, len(self._shares)), _MAP_SIZE / 2
            for place, share in enumerate(self._shares.values()):
                bar = QRectF(place * width, middle, 0.8 * width, -0.9 * middle * share).normalized()
                painter.fillRect(bar, QColor(*_BLUE_WHITE_RED[2 if share > 0 else 0].tolist()))

    def _draw_head(self, painter: QPainter) -> None:
        head = QRectF(7, 10, _MAP_SIZE - 14, _MAP_SIZE - 14)
        (outline := QPainterPath()).addEllipse(head)
        painter.setClipPath(outline)
        painter.drawImage(head, self._picture)
        painter.setClipping(False)
        painter.setPen(QColor(colours().muted))
        painter.drawEllipse(head)
        painter.drawPolyline([QPointF(head.center().x() + x, head.top() + y) for x, y in ((-6, 0), (0, -8), (6, 0))])
        painter.setPen(QColor("#444444"))
        for x, y in self._places.values():
            painter.drawEllipse(head.center() + QPointF(x, -y) * (head.width() / 2 / _HEAD_RADIUS), 0.6, 0.6)


class _Course(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._course = np.zeros(0)
        self.setFixedHeight(44)
        self.setAccessibleName("Time course")

    def show_course(self, course: Sequence[float | None]) -> None:
        self._course = np.array(course, float)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if np.isfinite(self._course).any():
            low, high = np.nanmin(self._course), np.nanmax(self._course)
            ys = (high - self._course) / ((high - low) or 1) * (self.height() - 1)
            with QPainter(self) as painter:
                xs = np.linspace(0, self.width(), len(ys))
                draw_lines(painter, QRectF(self.rect()), xs, ys[None], QColor(colours().accent))


class ComponentList(QScrollArea):
    """The removed components come first. `overruled` gives the one whose button was pressed."""

    overruled = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = []
        self._courses: list[_Course] = []
        self.setAccessibleName("Components")
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_components(self, components: Sequence[dict[str, Any]], places: dict[str, Any], remark: str) -> None:
        """`remark` stands above them."""
        self.buttons, self._courses = [], [_Course() for _ in components]
        pairs = zip(components, self._courses, strict=True)
        ordered = sorted(pairs, key=lambda pair: not (pair[0]["is_removed"] or pair[0]["is_overruled"]))
        rows = [self._row(component, places, course) for component, course in ordered]
        self.setWidget(inside := panel(column(Text(remark, "muted"), *rows, None)))
        inside.setContentsMargins(0, 6, 6, 0)
        inside.setAutoFillBackground(False)
        self.viewport().setAutoFillBackground(False)

    def show_courses(self, courses: Sequence[Sequence[float | None]]) -> None:
        """One for each component, in the order in which they were given."""
        for view, course in zip(self._courses, courses, strict=False):
            view.show_course(course)

    def _row(self, component: dict[str, Any], places: dict[str, Any], course: _Course) -> QWidget:
        name, is_removed = f"Component {component['number']}", component["is_removed"]
        action = overrule_label(is_removed, component["is_overruled"], "Remove", "Keep")
        self.buttons.append(press := button(action, lambda: self.overruled.emit(component)))
        press.setAccessibleName(f"{action}: {name}")
        heading = Text(f"{component['number']}. {'Removed' if is_removed else 'Kept'}")
        heading.setStyleSheet("font-weight: 600" if is_removed else "")
        facts = (f"{component['variance_percent']:.0f} % of the variance", component["reason"])
        words = column(row((heading, 1), press), Text("; ".join(filter(None, facts)), "muted"), course)
        (line := QFrame()).setFrameShape(QFrame.Shape.HLine)
        line.setFrameShadow(QFrame.Shadow.Sunken)
        return panel(column(line, row(_Map(component["weights"], places), (words, 1))))
