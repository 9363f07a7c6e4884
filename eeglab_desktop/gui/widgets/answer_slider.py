"""The slider with which a participant answers a question."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from eeglab_desktop.core.picture_files import Pixels, fitted
from eeglab_desktop.gui.widgets.canvas import INK, as_image

_LINE, _HANDLE = "#69727f", "#8fd0f7"
_KEY_STEP = 0.02
_BELOW_THE_LINE = Qt.AlignmentFlag.AlignHCenter.value | Qt.AlignmentFlag.AlignTop.value | Qt.TextFlag.TextWordWrap.value


class AnswerSlider(QWidget):
    """It has no handle until it is touched, so that it suggests no answer. `share` then runs from 0 to 1."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.reset((), ())

    def reset(self, labels: Sequence[str], pictures: Sequence[Pixels]) -> None:
        """Take away the handle, and put these labels and pictures evenly along the line."""
        self.share: float | None = None
        self._labels, self._pictures = labels, pictures
        self.update()

    def nudge(self, direction: int) -> None:
        """Move a step to the right (1) or the left (-1). The first press only puts the handle in the middle."""
        self._move_to(0.5 if self.share is None else self.share + direction * _KEY_STEP)

    def _move_to(self, share: float) -> None:
        self.share = min(1.0, max(0.0, share))
        self.update()
        self.moved.emit()

    @property
    def _column_width(self) -> float:
        return self.width() / max(5, len(self._labels), len(self._pictures))

    def x_at(self, share: float) -> float:
        """Where on the line a share lies. Half a column is left at each end for the labels."""
        return self._column_width / 2 + share * (self.width() - self._column_width)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._move_to((event.position().x() - self.x_at(0)) / (self.x_at(1) - self.x_at(0)))

    def paintEvent(self, event: QPaintEvent) -> None:
        radius, column = 0.6 * self.fontMetrics().height(), self._column_width
        y = self.height() * (0.62 if self._pictures else 0.3)
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            for place, pixels in enumerate(self._pictures):
                room = (round(0.9 * column), max(1, round(y - 1.5 * radius)))
                width, height = fitted(pixels.shape[1], pixels.shape[0], room)
                x = self.x_at(place / (len(self._pictures) - 1))
                painter.drawImage(QRectF(x - width / 2, room[1] - height, width, height), as_image(pixels))
            painter.setPen(QPen(QColor(_LINE), radius / 3, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLine(QPointF(self.x_at(0), y), QPointF(self.x_at(1), y))
            for place, label in enumerate(self._labels):
                x = self.x_at(place / (len(self._labels) - 1))
                painter.drawLine(QPointF(x, y - radius / 2), QPointF(x, y + radius / 2))
                painter.save()
                painter.setPen(QColor(INK))
                painter.drawText(
                    QRectF(x - column / 2, y + 1.4 * radius, column, self.height()), _BELOW_THE_LINE, label
                )
                painter.restore()
            if self.share is not None:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(_HANDLE))
                painter.drawEllipse(QPointF(self.x_at(self.share), y), radius, radius)
