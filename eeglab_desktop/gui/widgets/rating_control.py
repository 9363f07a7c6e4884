"""The slider or the square on which the participant rates the sound while it plays."""

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.experiment.tracing import traced_response

_KEY_STEP = 0.05
_ARROWS = {Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1), Qt.Key.Key_Down: (1, -1), Qt.Key.Key_Up: (1, 1)}
_TEXT, _LINE, _KNOB = "#eceff3", "#69727f", "#8fd0f7"
_ALIGN = Qt.AlignmentFlag


class RatingControl(QWidget):
    """Dragged with the mouse, or moved with the arrow keys. Each axis runs from -1 to 1.

    `position` is None until it is touched, and the knob is hollow for that long. `moved` names the step on the screen.
    """

    moved = Signal(object, object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.response: ResponseSpec | None = None
        self.position: tuple[float, ...] | None = None
        self.takes_mouse = True
        self._step: Step | None = None
        self._is_dragged = False
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(240, 110)
        self.hide()

    def show_step(self, plan: Plan, step: Step) -> bool:
        """Returns true if the step has a continuous rating. A new step begins untouched."""
        if step is not self._step:
            self.show_response(traced_response(plan, step))
            self._step = step
        return self.response is not None

    def show_response(self, response: ResponseSpec | None) -> None:
        """Show this control untouched, or none."""
        self.response, self.position, self._step, self._is_dragged = response, None, None, False
        self.setAccessibleName(response.text or response.name if response else "")
        self.setVisible(response is not None)
        self.update()

    def show_position(self, position: tuple[float, ...] | None) -> None:
        """Follow a rating that is moved on another screen."""
        if position != self.position:
            self.position = position
            self.update()

    def take_key(self, event: QKeyEvent) -> bool:
        """Returns true if the key moved the rating. A key that is held keeps moving it."""
        if not self.response or event.key() not in _ARROWS:
            return False
        axis, direction = _ARROWS[Qt.Key(event.key())]
        values = list(self.position or [0.0] * len(self.response.trace_names))
        values[min(axis, len(values) - 1)] += direction * _KEY_STEP
        self._move_to(values)
        return True

    def _move_to(self, values: list[float]) -> None:
        self.show_position(tuple(round(min(1.0, max(-1.0, value)), 3) for value in values))
        self.moved.emit(self._step, self.position)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        reach = 2 * self._unit()  # a click far away, as for giving the window the keyboard, is no rating
        is_near = self.field().adjusted(-reach, -reach, reach, reach).contains(event.position())
        self._is_dragged = is_near and event.button() == Qt.MouseButton.LeftButton
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.response and self.takes_mouse and self._is_dragged and event.buttons() & Qt.MouseButton.LeftButton:
            field = self.field()
            offset = (event.position() - field.center()) / (field.width() / 2)
            self._move_to([offset.x(), -offset.y()][: len(self.response.trace_names)])

    def _unit(self) -> int:
        """The height of the letters, in pixels."""
        return max(12, round(min(self.width() / 44, self.height() / 17)))

    def field(self) -> QRectF:
        """Where the knob can go. A slider's has no height."""
        unit, width, height = self._unit(), self.width(), self.height()
        if self.response and self.response.kind == "square":
            side = max(20.0, min(width / 2, height - 6.5 * unit))
            return QRectF((width - side) / 2, (height - side) / 2 + 1.4 * unit, side, side)
        return QRectF(0.12 * width, 0.55 * height, 0.76 * width, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.response:
            return
        unit, field = self._unit(), self.field()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(_LINE), max(2, unit / 8)))
            middle, half_height = field.center(), max(field.height() / 2, unit / 2)
            painter.drawLine(QPointF(field.left(), middle.y()), QPointF(field.right(), middle.y()))
            for x in (field.left(), middle.x(), field.right()):
                painter.drawLine(QPointF(x, middle.y() - half_height), QPointF(x, middle.y() + half_height))
            painter.drawRect(field)
            self._draw_words(painter, self.response, field, unit)
            x, y, *_ = (*(self.position or ()), 0.0, 0.0)
            painter.setPen(QPen(QColor(_KNOB), max(2, unit / 10)))
            painter.setBrush(QColor(_KNOB) if self.position else Qt.BrushStyle.NoBrush)
            painter.drawEllipse(middle + QPointF(x, -y) * (field.width() / 2), 0.55 * unit, 0.55 * unit)

    def _draw_words(self, painter: QPainter, response: ResponseSpec, field: QRectF, unit: int) -> None:
        def write(text: str, box: QRectF, alignment: Qt.AlignmentFlag, size: float = 0.8) -> None:
            font, flags = painter.font(), alignment.value | Qt.TextFlag.TextWordWrap.value
            for pixels in range(max(10, round(size * unit)), 7, -1):  # the largest that fits
                font.setPixelSize(pixels)
                painter.setFont(font)
                if box.contains(painter.boundingRect(box, flags, text).adjusted(1, 1, -1, -1)):
                    break
            painter.drawText(box, flags | Qt.TextFlag.TextDontClip.value, text)

        painter.setPen(QColor(_TEXT))
        left, right, bottom, top, *_ = (*response.labels, "", "", "", "")
        width, gap = self.width(), 0.7 * unit
        write(response.text, QRectF(0, 0, width, field.top() - 2.1 * unit), _ALIGN.AlignHCenter | _ALIGN.AlignBottom, 1)
        if response.kind == "slider":
            for text, x in ((left, 0.0), (right, 0.76 * width)):
                box = QRectF(x, field.top() + unit, 0.24 * width, self.height() - field.top() - unit)
                write(text, box, _ALIGN.AlignHCenter | _ALIGN.AlignTop)
            return
        beside = QRectF(0, field.top(), field.left() - gap, field.height())
        write(left, beside, _ALIGN.AlignRight | _ALIGN.AlignVCenter)
        write(right, beside.translated(field.right() + gap, 0), _ALIGN.AlignLeft | _ALIGN.AlignVCenter)
        write(top, QRectF(0, field.top() - 1.8 * unit, width, 1.3 * unit), _ALIGN.AlignCenter)
        write(bottom, QRectF(0, field.bottom() + 0.5 * unit, width, 1.3 * unit), _ALIGN.AlignCenter)
