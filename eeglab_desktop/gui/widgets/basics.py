"""Small parts that every tab is built from. Whatever text they are given stays plain text."""

import html
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QBoxLayout,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSpinBox,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from eeglab_desktop.gui.widgets.help_link import HelpLink

Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
_Box = TypeVar("_Box", bound=QBoxLayout)
_Widget = TypeVar("_Widget", bound=QWidget)


class Text(QLabel):
    """With `optional`, it takes no room while it is empty. A warning or an alarm links to the manual."""

    def __init__(self, text: str = "", role: str = "", *, wrap: bool = True, optional: bool = False) -> None:
        super().__init__()
        self._optional = optional
        self._help: HelpLink | None = None
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        if wrap:  # a long path must not widen the window
            self.setMinimumWidth(40)
        self.say(text, role)

    def say(self, text: str, role: str | None = None) -> None:
        """Set the text and, if given, the role by which the theme styles it."""
        self.setText(text)
        if role is not None and role != self.property("role"):
            self.setProperty("role", role)
            self.style().polish(self)
            QApplication.sendEvent(self, QEvent(QEvent.Type.StyleChange))  # or the new padding is not taken up
        has_help = bool(text) and self.property("role") in ("warning", "alarm")
        if has_help and not self._help:
            self._help = HelpLink(self)
        if self._help:
            self._help.setVisible(has_help)
        if self._optional and (self.parentWidget() or not text):
            self.setVisible(bool(text))


def as_tooltip(text: str) -> str:
    """Escaped, since Qt reads a tooltip as HTML."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def button(text: str, pressed: Callable[[], object], *, primary: bool = False, tip: str = "") -> QPushButton:
    """A button that calls `pressed`. A `primary` one stands out."""
    made = QPushButton(text)
    made.setProperty("role", "primary" if primary else "")
    made.setProperty("tip", tip)
    made.setToolTip(as_tooltip(tip))
    made.setAutoDefault(True)
    made.clicked.connect(lambda: pressed())  # noqa: PLW0108 - keeps Qt from passing `checked`
    return made


def emphasise(made: QPushButton, is_primary: bool) -> None:
    """Make a button stand out while it is the next one to press."""
    if (role := "primary" if is_primary else "") != made.property("role"):
        made.setProperty("role", role)
        made.style().polish(made)
        made.setText(f"{made.text()} ")  # only a new text makes it measure itself again
        made.setText(made.text()[:-1])


def named(widget: _Widget, name: str) -> _Widget:
    """The widget, with the name that a screen reader says."""
    widget.setAccessibleName(name)
    return widget


def disable_because(widget: QWidget, reason: str) -> None:
    """A disabled control's tooltip says why. An empty reason enables it."""
    widget.setEnabled(not reason)
    widget.setToolTip(as_tooltip(reason or widget.property("tip") or ""))


def choice(options: Sequence[tuple[str, Any]] = (), current: int = 0) -> QComboBox:
    """A drop-down list of (text, value) options."""
    box = QComboBox()
    for text, value in options:
        box.addItem(text, value)
    box.setCurrentIndex(current)
    return box


def refill(box: QComboBox, options: Sequence[tuple[str, Any]]) -> None:
    """Replace the options without a signal, keeping the current one if it is still there."""
    current = box.currentData()
    box.blockSignals(True)
    box.clear()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(10)
    for text, value in options:
        box.addItem(text, value)
    box.setCurrentIndex(max(0, box.findData(current)))
    box.blockSignals(False)


def line_edit(name: str, placeholder: str = "") -> QLineEdit:
    """`name` is what a screen reader says."""
    edit = QLineEdit(placeholderText=placeholder)
    edit.setAccessibleName(name)
    return edit


def progress_bar() -> QProgressBar:
    """A bar that runs from 0 to 1000."""
    bar = QProgressBar()
    bar.setAccessibleName("Progress")
    bar.setRange(0, 1000)
    bar.setValue(0)
    bar.setTextVisible(False)
    return bar


def _filled(layout: _Box, parts: Sequence[Part]) -> _Box:
    """None is a spring, and a pair gives a part its share of the spare room."""
    layout.setSpacing(8)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        content, stretch = part if isinstance(part, tuple) else (part, 0)
        if content is None:
            layout.addStretch(1)
        elif isinstance(content, QLayout):
            layout.addLayout(content, stretch)
        else:
            layout.addWidget(content, stretch)
    return layout


def row(*parts: Part) -> QHBoxLayout:
    """Parts side by side. None is a spring, and (part, n) takes n shares of the spare room."""
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QVBoxLayout:
    """Parts from top to bottom, given as for `row`."""
    return _filled(QVBoxLayout(), parts)


def form(*fields: tuple[str, QWidget | QLayout]) -> QFormLayout:
    """Fields, each with its label on the left."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, field in fields:
        layout.addRow(name, field)
    return layout


def panel(layout: QLayout) -> QWidget:
    """A plain widget around a layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    """Parts that keep their width, and scroll where the screen is too low for them."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(inside := panel(layout))
    area.setFixedWidth(inside.minimumSizeHint().width() + area.verticalScrollBar().sizeHint().width() + 10)
    return area


def size_by_shown_page(tabs: QTabWidget) -> None:
    """Otherwise the tallest page, though hidden, pushes the window off a small screen when an alarm shows."""

    def follow() -> None:
        for index in range(tabs.count()):
            policy = QSizePolicy.Policy.Preferred if index == tabs.currentIndex() else QSizePolicy.Policy.Ignored
            if page := tabs.widget(index):
                page.setSizePolicy(policy, policy)

    tabs.currentChanged.connect(follow)
    follow()


def card(title: str, *parts: Part) -> QFrame:
    """A framed column, with a title unless that is empty."""
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(layout := column(*([Text(title, "title", wrap=False)] if title else []), *parts))
    layout.setContentsMargins(12, 10, 12, 10)
    return frame


def resize_within(dialog: QWidget, width: int, height: int) -> None:
    """Give a dialog this size, or that of the window behind it if that is smaller, so that it fits the screen."""
    behind = parent.window() if (parent := dialog.parentWidget()) else None
    room = behind.size() if behind else dialog.screen().availableSize()
    dialog.resize(min(width, room.width()), min(height, room.height()))


def clock_time(seconds: float) -> str:
    """Such as 3:07 or 1:03:07."""
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}" if minutes >= 60 else f"{minutes}:{rest:02d}"


class Table(QTableWidget):
    """Read-only rows of text; the column numbered `wide` takes the spare room, and shows whole in a tooltip."""

    def __init__(self, headings: Sequence[str], wide: int = 0) -> None:
        super().__init__(0, len(headings))
        self.setHorizontalHeaderLabels(list(headings))
        self.setAccessibleName(f"Table: {', '.join(filter(None, headings))}")
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self._rows: list[list[str]] = []
        self._wide = wide

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Only the rows that changed are touched."""
        before, self._rows = self._rows, [list(cells) for cells in rows]
        self.setRowCount(len(rows))
        # A changed cell makes a visible table measure its columns again, so changes are announced once.
        self.model().blockSignals(True)
        for index, cells in enumerate(self._rows):
            for place, text in enumerate(cells) if index >= len(before) or before[index] != cells else ():
                item = QTableWidgetItem(text)
                if place == self._wide:
                    item.setToolTip(as_tooltip(text))
                self.setItem(index, place, item)
        self.model().blockSignals(False)
        if before != self._rows:
            self.model().layoutChanged.emit()
            self.horizontalHeader().resizeSections()
            self.viewport().update()


class Fold(QWidget):
    """Parts that stay out of sight until their heading is pressed."""

    def __init__(self, title: str, *parts: Part) -> None:
        super().__init__()
        self._title, self._inside = title, panel(column(*parts))
        self.heading = button("", lambda: self.set_open(self._inside.isHidden()))
        self.heading.setProperty("role", "link")
        self.setLayout(column(row(self.heading, None), self._inside))
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        """Show or hide the parts."""
        self.heading.setText(f"{'▾' if is_open else '▸'} {self._title}")
        self._inside.setVisible(is_open)


def number_box(low: int, high: int, value: int, suffix: str = "") -> QSpinBox:
    """A field for a whole number from `low` to `high`."""
    box = QSpinBox(minimum=low, maximum=high, suffix=suffix)
    box.setValue(value)
    return box


class Offer(QWidget):
    """A sentence with a button beside it; hidden while there is nothing to offer."""

    def __init__(self, action: str, taken: Callable[[], object]) -> None:
        super().__init__()
        self.text, self.button = Text(role="warning"), button(action, taken, primary=True)
        self.setLayout(row((self.text, 1), self.button))
        self.hide()

    def make(self, text: str) -> None:
        """Show the offer with this sentence; an empty one withdraws it."""
        self.text.say(text)
        self.setVisible(bool(text))


class FolderField(QWidget):
    """A folder, typed or browsed for."""

    chosen = Signal()

    def __init__(self, placeholder: str, browse: str = "Browse…") -> None:
        super().__init__()
        self.edit = line_edit(placeholder, placeholder)
        self.edit.editingFinished.connect(self.chosen)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setLayout(row((self.edit, 1), button(browse, self._browse)))

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, self.edit.placeholderText(), self.edit.text()):
            self.choose(Path(folder))

    def choose(self, folder: Path) -> None:
        """Fill in a folder as if the user had chosen it."""
        self.edit.setText(str(folder))
        self.chosen.emit()

    def folder(self) -> Path | None:
        """None while the field is empty."""
        text = self.edit.text().strip().strip('"')  # Windows puts quotes around a copied path
        return Path(os.path.expanduser(text)) if text else None  # noqa: PTH111 - pathlib raises for an unknown user
