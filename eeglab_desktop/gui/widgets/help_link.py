"""The link from a warning or an error to the page of the manual that explains it."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QLabel, QToolButton

from eeglab_desktop.core.manual import page_about

_SIZE, _INSET = 20, 5


class HelpLink(QToolButton):
    """A question mark in a label's top right corner, where the theme leaves room for it."""

    def __init__(self, label: QLabel) -> None:
        super().__init__(label)
        self.setText("?")
        self._label = label
        self.setProperty("role", "help")
        self.setAccessibleName("Help with this message")
        self.setToolTip("Open the manual's page about this.")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedSize(_SIZE, _SIZE)
        self.clicked.connect(self._open)
        label.installEventFilter(self)
        self._place()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        self.move(self._label.width() - _SIZE - _INSET, _INSET)

    def _open(self) -> None:
        from eeglab_desktop.gui.manual_window import open_manual

        open_manual(self, page_about(self._label.text()))
