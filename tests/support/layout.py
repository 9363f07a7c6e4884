"""An audit of a visible window: what has no name for a screen reader, and what is cut off or covered."""

from itertools import combinations

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QMenuBar,
    QScrollArea,
    QScrollBar,
    QStyle,
    QStyleOptionComboBox,
    QTabBar,
    QTableWidget,
    QTabWidget,
    QTextEdit,
    QWidget,
)

from tests.support.clicking import idle

# What a maximised window keeps of a screen, less its title bar and the task bar.
LAPTOP, SCALED = (1366, 700), (1280, 650)  # 1366 by 768; 1920 by 1080 at 150 %
_FIELDS = (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit)
_CONTROLS = (*_FIELDS, QAbstractItemView, QAbstractSlider, QTextEdit)
_MADE_OF_PARTS = (QAbstractSpinBox, QComboBox, QLineEdit, QTabBar, QMenuBar)
_SECOND_LOOKS = 4  # a text that has just changed gets its room only with the next redraw
_SLACK = 2  # pixels; Qt's own measures include a little air


def audit(window, room=SCALED):
    """A sentence for each lasting fault of a window that has `room`, a width and a height, on the screen."""
    faults = _faults_now(window, room)
    for _ in range(_SECOND_LOOKS):
        if faults:
            idle(0.25)
            faults = [fault for fault in _faults_now(window, room) if fault in faults]
    return faults


def _faults_now(window, room):
    for _ in range(4):  # a change of size travels up one layout at a time
        QApplication.processEvents()
    widgets = [each for each in window.findChildren(QWidget) if each.isVisible() and each.window() is window]
    widgets = [each for each in widgets if not _is_a_part(each)]
    faults = [
        f"{_describe(each)} {fault}"
        for each in widgets
        for check in (_unnamed, _clipped, _outside)
        if (fault := check(each))
    ]
    for one, other in combinations(widgets, 2):
        if one.parentWidget() is other.parentWidget() and _overlap(one, other):
            faults.append(f"{_describe(one)} overlaps {_describe(other)}")
    needed = window.minimumSizeHint().expandedTo(window.size())
    if needed.width() > room[0] or needed.height() > room[1]:
        faults.append(f"The window takes {needed.width()} by {needed.height()}, and has {room[0]} by {room[1]}")
    return faults


def accessible_name(control):
    """What a screen reader calls it."""
    interface = QAccessible.queryAccessibleInterface(control)
    if isinstance(control, QComboBox):  # on Linux, Qt gives the chosen item as its name, and the label as a relation
        labels = interface.relations(QAccessible.RelationFlag.Label)
        return control.accessibleName() or "".join(label.text(QAccessible.Text.Name) for label, _ in labels)
    return interface.text(QAccessible.Text.Name)


def _describe(widget):
    words = widget.text() if isinstance(widget, (QLabel, QAbstractButton)) else accessible_name(widget)
    owner = widget.parentWidget()
    while owner.parentWidget() and type(owner).__module__.startswith("PySide6"):
        owner = owner.parentWidget()
    return f"{type(widget).__name__} {words[:40]!r} in {type(owner).__name__}"


def _is_a_part(widget):
    return isinstance(widget, (QHeaderView, QScrollBar)) or isinstance(widget.parentWidget(), _MADE_OF_PARTS)


def _unnamed(widget):
    takes_keys = widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
    is_control = isinstance(widget, _CONTROLS) or (takes_keys and not isinstance(widget, (QScrollArea, QTabWidget)))
    return "has no name" if is_control and not any(letter.isalnum() for letter in accessible_name(widget)) else ""


def _clipped(widget):
    if isinstance(widget, _FIELDS) and widget.height() + _SLACK < _least_height(widget):
        return "is squashed"
    if isinstance(widget, QScrollArea) and widget.widget() and widget.widget().width() > widget.viewport().width():
        return "is too narrow for what it holds"
    if isinstance(widget, QTableWidget):
        return _clipped_cells(widget)
    if isinstance(widget, QLabel) and widget.text() and widget.wordWrap():
        if widget.heightForWidth(widget.width()) > widget.height() + _SLACK:
            return "has lines cut off"
        flags = Qt.TextFlag.TextWordWrap.value
        wanted = widget.fontMetrics().boundingRect(widget.contentsRect(), flags, widget.text()).width()
        return "has a word cut off" if wanted > widget.contentsRect().width() + _SLACK else ""
    return "has its text cut off" if _lacking_width(widget) > _SLACK else ""


def _least_height(widget):
    return min(widget.minimumSizeHint().height(), widget.maximumHeight())


def _lacking_width(widget):
    """Typed text scrolls, and a text that a tooltip gives whole may be shortened."""
    width_of = widget.fontMetrics().horizontalAdvance
    if isinstance(widget, QComboBox) and not widget.isEditable() and widget.currentText() not in widget.toolTip():
        widget.initStyleOption(option := QStyleOptionComboBox())
        kind, part = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        return width_of(widget.currentText()) - widget.style().subControlRect(kind, option, part, widget).width()
    if isinstance(widget, QLineEdit) and not widget.text():
        return width_of(widget.placeholderText()) + 12 - widget.width()
    if isinstance(widget, QAbstractButton) and widget.minimumWidth() == widget.maximumWidth():
        return width_of(widget.text()) - widget.width()
    if isinstance(widget, QTabBar) or (isinstance(widget, (QLabel, QAbstractButton)) and widget.text()):
        return widget.sizeHint().width() - widget.width()
    return 0


def _clipped_cells(table):
    if table.horizontalScrollBar().isVisible():
        return "has columns out of sight"
    for place in (place for place in range(table.columnCount()) if not table.isColumnHidden(place)):
        width = table.columnWidth(place)
        if table.horizontalHeader().isVisible() and table.horizontalHeader().sectionSizeHint(place) > width + _SLACK:
            return f"has the heading of column {place + 1} cut off"
        for cell in filter(None, (table.item(line, place) for line in range(table.rowCount()))):
            if not cell.toolTip() and table.fontMetrics().horizontalAdvance(cell.text()) > width:
                return f"has {cell.text()!r} cut off"
    return ""


def _outside(widget):
    parent = widget.parentWidget()
    if isinstance(parent.parentWidget(), QAbstractScrollArea) or widget.size().isEmpty():
        return ""
    allowed = parent.rect().adjusted(-_SLACK, -_SLACK, _SLACK, _SLACK)
    return "" if allowed.contains(QRect(widget.mapToParent(QPoint()), widget.size())) else "reaches outside its parent"


def _overlap(one, other):
    shared = one.geometry().intersected(other.geometry())
    return min(shared.width(), shared.height()) > _SLACK
