"""Using the protocol editor with the mouse alone."""

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QScrollArea

from tests.support.clicking import click, until

LEFT = Qt.MouseButton.LeftButton


def scroll_to(widget):
    QApplication.processEvents()
    widget.window().findChild(QScrollArea).ensureWidgetVisible(widget)
    return widget


def select(editor, title):
    """Click the outline's line that ends so, or the last of several."""
    *_, line = editor.outline.findItems(title, Qt.MatchFlag.MatchEndsWith | Qt.MatchFlag.MatchRecursive)
    editor.outline.scrollToItem(line)
    QTest.mouseClick(editor.outline.viewport(), LEFT, pos=editor.outline.visualItemRect(line).center())


def pick_from_menu(menu, *texts):
    for text in texts:
        until(menu.isVisible)
        action = next(action for action in menu.actions() if action.text() == text)
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
        menu = action.menu() if text != texts[-1] else None


def add(editor, *texts):
    click(editor.add_button)
    pick_from_menu(editor.add_menu, *texts)


def pick_number(field, text):
    click(scroll_to(field.list_button))
    pick_from_menu(field.menu, text)


def step_up(field):
    QTest.mouseClick(scroll_to(field.box), LEFT, pos=QPoint(field.box.width() - 6, 5))


def pick(box, text):
    """Open a drop-down list by its arrow, and click an option."""
    QTest.mousePress(scroll_to(box), LEFT, pos=QPoint(box.width() - 8, box.height() // 2))
    view, index = box.view(), box.model().index(box.findText(text), 0)
    until(view.isVisible)
    assert index.isValid(), text
    view.scrollTo(index)
    spot, none = QPointF(view.visualRect(index).center()), Qt.MouseButton.NoButton
    for place in (spot + QPointF(20, 0), spot):  # a list that has just opened takes no click until the mouse moves
        move = QMouseEvent(
            QEvent.Type.MouseMove, place, view.viewport().mapToGlobal(place), none, none, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(view.viewport(), move)
    QTest.mouseClick(view.viewport(), LEFT, pos=spot.toPoint())
    assert box.currentText() == text


def label(editor, name, value):
    click(scroll_to(editor.form.fields["labels"].add_button))
    row = editor.form.fields["labels"].fields[-1]
    pick(row.name, name)
    pick(row.value, value)


def tick(box):
    QTest.mouseClick(scroll_to(box), LEFT, pos=QPoint(6, box.height() // 2))
