"""Files that are dragged onto a window."""

from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLineEdit, QWidget


class FileDrops(QObject):
    """Emits the paths of the files and folders that are dropped on a window."""

    dropped = Signal(list)

    def watch(self, window: QWidget) -> None:
        """Let this window take drops. Its text fields would take them as text, so they no longer do."""
        window.setAcceptDrops(True)
        window.installEventFilter(self)
        for field in window.findChildren(QLineEdit):
            field.setAcceptDrops(False)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QDropEvent):  # entering and moving are kinds of it
            return False
        if not (paths := [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]):
            return False
        event.setDropAction(Qt.DropAction.CopyAction)  # after a move, a file manager may delete the originals
        event.accept()
        if event.type() == QEvent.Type.Drop:
            self.dropped.emit(sorted(paths))
        return True
