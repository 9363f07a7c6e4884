"""A drop-down list in which several entries can be chosen."""

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QListWidget,
    QMenu,
    QPushButton,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidgetAction,
)

from eeglab_desktop.gui.widgets.basics import as_tooltip, button, column, named, panel, row

_MOST_ROWS_IN_VIEW = 12


class _TickBoxes(QStyledItemDelegate):
    """Ticks the chosen entries. Otherwise the one that merely has the focus looks chosen too."""

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> None:
        super().initStyleOption(option, index)
        is_chosen = option.state & QStyle.StateFlag.State_Selected
        option.features |= QStyleOptionViewItem.ViewItemFeature.HasCheckIndicator
        option.checkState = Qt.CheckState.Checked if is_chosen else Qt.CheckState.Unchecked


class PickMany(QPushButton):
    """The button names what is chosen, or says `if_none`. In its `entries`, a click or Space chooses or lets go."""

    changed = Signal()

    def __init__(self, name: str, if_none: str) -> None:
        super().__init__()
        self._if_none = if_none
        self.entries = named(QListWidget(), name)
        self.entries.setItemDelegate(_TickBoxes(self.entries))
        self.entries.setSelectionMode(QListWidget.SelectionMode.MultiSelection)
        self.entries.itemSelectionChanged.connect(self._show_chosen)
        self.entries.itemSelectionChanged.connect(self.changed)
        menu = QMenu(self)
        self.done_button = button("Done", menu.close)
        ending = row(button("Clear", self.entries.clearSelection), None, self.done_button)
        (action := QWidgetAction(menu)).setDefaultWidget(inside := panel(column((self.entries, 1), ending)))
        inside.setContentsMargins(6, 6, 6, 6)
        menu.addAction(action)
        menu.aboutToShow.connect(self.entries.setFocus)
        self._menu, self._inside, self._action = menu, inside, action
        self.clicked.connect(self._drop_down)
        self.setAccessibleName(name)
        self.setProperty("role", "picker")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(100)
        self._show_chosen()

    def offer(self, texts: Sequence[str]) -> None:
        """Replace the entries. Those that were chosen and are still there stay chosen."""
        if list(texts) != [self.entries.item(place).text() for place in range(self.entries.count())]:
            chosen = self.chosen()
            self.entries.clear()
            self.entries.addItems(list(texts))
            self.choose(chosen)

    def choose(self, texts: Sequence[str]) -> None:
        """Choose these entries and no others."""
        for place in range(self.entries.count()):
            (item := self.entries.item(place)).setSelected(item.text() in texts)

    def chosen(self) -> list[str]:
        """In the order of the list."""
        return [item.text() for item in sorted(self.entries.selectedItems(), key=self.entries.row)]

    def _drop_down(self) -> None:
        n_rows = min(_MOST_ROWS_IN_VIEW, max(2, self.entries.count()))
        self.entries.setFixedSize(max(220, self.width()), n_rows * (self.fontMetrics().height() + 10) + 6)
        self._inside.adjustSize()
        self._menu.removeAction(self._action)  # or the menu keeps its first size, and cuts a longer list off
        self._menu.addAction(self._action)
        self._menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _show_chosen(self) -> None:
        text = ", ".join(self.chosen()) or self._if_none
        short = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width() - 32)
        self.setText(f"▾ {short.replace('&', '&&')}")
        self.setAccessibleDescription(text)
        self.setToolTip(as_tooltip(text))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_chosen()
