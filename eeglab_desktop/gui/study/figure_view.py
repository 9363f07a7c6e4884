"""A saved figure, as large as there is room for."""

from pathlib import Path

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from eeglab_desktop.core.errors import UserError


def read_figure(path: Path) -> QImage:
    """Call this on a worker thread."""
    if (image := QImage.fromData(path.read_bytes())).isNull():
        raise UserError(f"{path} is damaged. Run the analysis again to draw the figure anew.")
    return image


class FigureView(QWidget):
    """The figure keeps its white paper in the dark theme, so that it is seen as it will be printed."""

    def __init__(self) -> None:
        super().__init__()
        self.image = self._fitted = QImage()
        self.setMinimumSize(200, 120)
        self.setAccessibleName("Figure")

    def show_image(self, image: QImage) -> None:
        """An image that is null shows nothing."""
        self.image, self._fitted = image, QImage()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.image.isNull():
            return
        ratio = self.devicePixelRatioF()
        size = self.image.size().scaled(self.size() * ratio, Qt.AspectRatioMode.KeepAspectRatio)
        if self._fitted.size() != size:
            self._fitted = self.image.scaled(size, mode=Qt.TransformationMode.SmoothTransformation)
            self._fitted.setDevicePixelRatio(ratio)
        spare = (self.size() - size / ratio) / 2
        with QPainter(self) as painter:
            painter.drawImage(QPointF(spare.width(), spare.height()), self._fitted)
