"""The part of the participant's screen that shows a picture, a video's frame or a timed text."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.core.picture_files import Pixels, Size, fitted

BACKGROUND, INK = "#2b2f36", "#eceff3"
_CENTRED = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value


def as_image(pixels: Pixels) -> QImage:
    """An image that shares the pixels' memory, and so must not outlive them."""
    height, width = pixels.shape[:2]
    return QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied)


class Canvas(QWidget):
    """Paints a picture as large as fits, with the text below it. No layout changes with what it shows."""

    def __init__(self, *, is_opaque: bool = True) -> None:
        super().__init__()
        self.text = ""
        self.pixels: Pixels | None = None
        self._is_painted, self._is_opaque = False, is_opaque
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent, is_opaque)

    @property
    def box(self) -> Size:
        """Its size in the monitor's own pixels."""
        ratio = self.devicePixelRatioF()
        return max(1, round(self.width() * ratio)), max(1, round(self.height() * ratio))

    def put(self, text: str, pixels: Pixels | None = None) -> None:
        """Show this when Qt next paints."""
        self.text, self.pixels = text, pixels
        self.update()

    def paint_now(self, text: str, pixels: Pixels | None) -> bool:
        """Show this at once. Returns false if nothing was painted, as in a hidden window."""
        self.text, self.pixels, self._is_painted = text, pixels, False
        self.repaint()
        return self._is_painted

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._is_opaque:
                painter.fillRect(self.rect(), QColor(BACKGROUND))
            painter.setPen(QColor(INK))
            text_area = self.rect()
            if self.pixels is not None:
                text_height = painter.boundingRect(text_area, _CENTRED, self.text).height()
                text_height = text_height + self.fontMetrics().height() // 2 if self.text else 0
                text_area.setTop(max(self.height() // 2, self.height() - text_height))
                self._draw_picture(painter, self.pixels, text_area.top())
            painter.drawText(text_area, _CENTRED, self.text)
        self._is_painted = True

    def _draw_picture(self, painter: QPainter, pixels: Pixels, room_height: int) -> None:
        ratio = self.devicePixelRatioF()
        room, stored = (self.box[0], round(room_height * ratio)), (pixels.shape[1], pixels.shape[0])
        width, height = fitted(*stored, room)
        if abs(width - stored[0]) <= 2:  # fitted already, and copying is much faster than scaling
            width, height = stored
        left, top = (room[0] - width) // 2, (room[1] - height) // 2
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(left / ratio, top / ratio, width / ratio, height / ratio), as_image(pixels))
