"""A number's field that shows a word, such as "Auto", in place of its lowest value."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractSpinBox


class _TypingOverTheWord(QObject):
    """Qt refuses digits beside the word, so the word is selected and what is typed replaces it."""

    def eventFilter(self, box: QObject, event: QEvent) -> bool:
        is_typing = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and bool(event.text())
        if is_typing and isinstance(box, QAbstractSpinBox) and box.text() and box.text() == box.specialValueText():
            box.selectAll()
        return False


def show_lowest_as(box: QAbstractSpinBox, word: str) -> None:
    """An empty word leaves the number as it is."""
    box.setSpecialValueText(word)
    box.installEventFilter(_TypingOverTheWord(box))
