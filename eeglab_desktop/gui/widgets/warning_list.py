"""Warnings about data, however many there are."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea

from eeglab_desktop.gui.widgets.basics import Text


class WarningList(QScrollArea):
    """It is hidden while there are none, and scrolls when they need more than `most_lines`."""

    def __init__(self, most_lines: int = 7, prefix: str = "Warning: ") -> None:
        super().__init__()
        self._most_lines, self._prefix = most_lines, prefix
        self._label = Text(role="warning")
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWidget(self._label)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.hide()

    def show_warnings(self, warnings: Sequence[str]) -> None:
        """Each begins a line."""
        self._label.say("\n".join(f"{self._prefix}{warning}" for warning in warnings))
        self.setVisible(bool(warnings))
        self._fit()

    def text(self) -> str:
        """All that is shown."""
        return self._label.text()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        most = (self._most_lines + 1) * self.fontMetrics().lineSpacing()
        self.setFixedHeight(max(0, min(most, self._label.heightForWidth(self.width()))))
