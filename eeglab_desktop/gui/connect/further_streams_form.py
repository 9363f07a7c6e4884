"""The further streams of a set-up, ticked from a list of those that were found."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTableWidgetItem

from eeglab_desktop.core.setups import FurtherStream
from eeglab_desktop.gui.widgets.basics import Table, as_tooltip

_NAME, _RECORD, _REQUIRED = range(3)


class FurtherStreamsForm(Table):
    """A row for each stream, with two ticks. It is hidden while it has no rows."""

    def __init__(self) -> None:
        super().__init__(["Further stream", "Record", "Required"])
        self.setAccessibleName("Further streams")
        self.setMaximumHeight(130)
        self._found: dict[str, str] = {}
        self._sources: list[str] = []
        self.itemChanged.connect(self._ticked)
        self.hide()

    def offer(self, found: dict[str, str]) -> None:
        """List these streams, whose descriptions are given by address, beside those that are ticked."""
        self._found = found
        self.show_streams(self.streams())

    def show_streams(self, chosen: Sequence[FurtherStream]) -> None:
        """Tick these, and no others."""
        is_required = {stream.source: stream.required for stream in chosen}
        self._sources = list(dict.fromkeys([*is_required, *self._found]))
        self.setRowCount(0)
        self.setRowCount(len(self._sources))
        for index, source in enumerate(self._sources):
            self.setItem(index, _NAME, name := QTableWidgetItem(self._found.get(source, source)))
            name.setToolTip(as_tooltip(f"{name.text()} ({source})"))
            for place, is_ticked in ((_RECORD, source in is_required), (_REQUIRED, is_required.get(source))):
                tick = QTableWidgetItem()
                tick.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
                self.setItem(index, place, tick)
        self.setVisible(bool(self._sources))

    def streams(self) -> tuple[FurtherStream, ...]:
        """The streams that are ticked."""
        return tuple(
            FurtherStream(source=source, required=self._is_ticked(index, _REQUIRED))
            for index, source in enumerate(self._sources)
            if self._is_ticked(index, _RECORD)
        )

    def _is_ticked(self, index: int, place: int) -> bool:
        item = self.item(index, place)
        return item is not None and item.checkState() == Qt.CheckState.Checked

    def _ticked(self, item: QTableWidgetItem) -> None:
        """What is required is recorded, and what is not recorded is not required."""
        changed = (item.column(), self._is_ticked(item.row(), item.column()))
        other = self.item(item.row(), _RECORD if item.column() == _REQUIRED else _REQUIRED)
        if other and changed in ((_REQUIRED, True), (_RECORD, False)):
            other.setCheckState(item.checkState())
