"""The playlist as it is shown: its songs, and the chosen one's waveform and excerpt."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QHeaderView, QWidget

from eeglab_desktop.experiment.playlist_rows import PlaylistRow
from eeglab_desktop.gui.session.waveform import SHORTEST_EXCERPT_S, Waveform
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import (
    Table,
    Text,
    button,
    card,
    column,
    disable_because,
    named,
    row,
)

_MOVING = Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier


def song_time(seconds: float) -> str:
    """Such as 1:07, or 1:07.25 where it is no whole second."""
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}".rstrip("0").removesuffix(".")


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _cells(line: PlaylistRow, is_planned: bool) -> list[str]:
    if not line.song:
        return [line.file, "", "missing", ""]
    plays = ", ".join(map(_ordinal, line.places[:2])) + "…" * (len(line.places) > 2) or "no" * is_planned
    excerpt = f"{song_time(line.start_s)} to {song_time(line.start_s + line.seconds)}"
    return [line.title, line.song.labels.get("artist", ""), excerpt, plays]


class SongTable(Table):
    """A row is moved by dragging it, or with Alt or Ctrl and an arrow key. Delete removes it, and Space plays it."""

    moved = Signal(int, int)
    removal_wanted = Signal()
    preview_wanted = Signal()

    def __init__(self) -> None:
        super().__init__(["Title", "Artist", "Excerpt", "Plays"], wide=0)
        self.setAccessibleName("The playlist's songs")
        self.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Interactive)
        self.setColumnWidth(1, self.fontMetrics().horizontalAdvance("0" * 18))
        self._dragged, self._target = -1, -1

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key.Key_Up.value: -1, Qt.Key.Key_Down.value: 1}.get(event.key())
        if step and event.modifiers() & _MOVING:
            self.moved.emit(self.currentRow(), self.currentRow() + step)
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.removal_wanted.emit()
        elif event.key() == Qt.Key.Key_Space:
            self.preview_wanted.emit()
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        is_left = event.button() == Qt.MouseButton.LeftButton
        self._dragged = self._target = self.rowAt(round(event.position().y())) if is_left else -1

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged >= 0:
            y = round(event.position().y())
            if (beyond := -1 if y < 0 else int(y > self.viewport().height())) != 0:
                self.verticalScrollBar().setValue(self.verticalScrollBar().value() + beyond)
            self._target = self.rowAt(min(max(y, 0), self.viewport().height())) % self.rowCount()  # -1 is the last
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragged, target, self._dragged, self._target = self._dragged, self._target, -1, -1
        super().mouseReleaseEvent(event)
        self.viewport().update()
        if dragged != target:
            self.moved.emit(dragged, target)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._dragged != self._target:
            y = self.rowViewportPosition(self._target) + self.rowHeight(self._target) * (self._target > self._dragged)
            with QPainter(self.viewport()) as painter:
                painter.fillRect(0, max(0, y - 1), self.viewport().width(), 3, QColor(colours().text))


class PlaylistCard(QWidget):
    """Its signals are about the song that is selected."""

    add_wanted = Signal()
    copy_wanted = Signal()
    excerpt_for_all_wanted = Signal()
    excerpt_chosen = Signal(object, object)  # the start and the length; None for the protocol's own

    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[PlaylistRow] = ()
        self.songs, self.waveform = SongTable(), Waveform()
        self.keep_order = QCheckBox("Keep this order")
        self.order, self.remark = Text(optional=True), Text(role="muted", optional=True)
        self.add_button = button("Add…", self.add_wanted.emit, tip="Add songs from the music folder.")
        self.copy_button = button("Copy", self.copy_wanted.emit, tip="List the song again, for a second excerpt.")
        self.remove_button = button("Remove", self.songs.removal_wanted.emit, tip="Its file stays. Key: Delete")
        self.for_all_button = button(
            "Same excerpt for all", self.excerpt_for_all_wanted.emit, tip="Give every song this start and length."
        )
        self.up_button = button("Up", lambda: self._move(-1), tip="Or drag the song. Keys: Alt and Up")
        self.down_button = button("Down", lambda: self._move(1), tip="Or drag the song. Keys: Alt and Down")
        self.play_button = button("Preview", self.songs.preview_wanted.emit, tip="Hear the excerpt. Key: Space")
        self.reset_button = button(
            "Reset", lambda: self.excerpt_chosen.emit(None, None), tip="Play the excerpt that the protocol asks for."
        )
        self.start, self.length = (self._seconds_box(f"The excerpt's {what}") for what in ("start", "length"))
        self.waveform.excerpt_chosen.connect(self.excerpt_chosen)
        self.songs.itemSelectionChanged.connect(self._show_selected)
        heading = row(Text("Playlist", "title", wrap=False), None, self.keep_order)
        editing = (self.add_button, self.copy_button, self.remove_button, self.for_all_button)
        changing = row(*editing, None, self.up_button, self.down_button)
        times = (Text("Start", wrap=False), self.start, Text("Length", wrap=False), self.length)
        excerpt = row(self.play_button, None, *times, self.reset_button)
        self.setLayout(
            column(card("", heading, self.order, (self.songs, 1), changing, self.waveform, excerpt, self.remark))
        )
        self._show_selected()

    def _seconds_box(self, name: str) -> QDoubleSpinBox:
        box = named(QDoubleSpinBox(decimals=2, suffix=" s"), name)
        box.setKeyboardTracking(False)
        box.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 14))
        box.valueChanged.connect(self._typed)
        return box

    def _typed(self) -> None:
        if (line := self.selected) and line.song:
            left_s = round(line.song.duration_s - self.start.value(), 3)
            self.excerpt_chosen.emit(self.start.value(), max(SHORTEST_EXCERPT_S, min(self.length.value(), left_s)))

    def _move(self, by: int) -> None:
        self.songs.moved.emit(self.songs.currentRow(), self.songs.currentRow() + by)

    @property
    def selected(self) -> PlaylistRow | None:
        """The song that the buttons and the waveform are about."""
        return self.rows[index] if 0 <= (index := self.songs.currentRow()) < len(self.rows) else None

    def show_songs(self, rows: Sequence[PlaylistRow], *, keeps_order: bool, is_planned: bool) -> None:
        """List the songs. Unless a session `is_planned`, nothing is said on when they play."""
        self.rows, current = rows, self.songs.currentRow()
        self.songs.show_rows([_cells(line, is_planned) for line in rows])
        self.songs.selectRow(min(max(current, 0), len(rows) - 1))
        self.keep_order.setChecked(keeps_order)
        self._show_selected()

    def _show_selected(self) -> None:
        line, index = self.selected, self.songs.currentRow()
        none = "" if line else "There is no song."
        missing = none or ("" if line and line.song else "The song's file is missing.")
        disable_because(self.remove_button, none)
        disable_because(self.up_button, none or ("" if index else "It is the first."))
        disable_because(self.down_button, none or ("It is the last." if index == len(self.rows) - 1 else ""))
        for widget in (self.copy_button, self.for_all_button, self.play_button, self.start, self.length):
            disable_because(widget, missing)
        disable_because(self.reset_button, "" if line and line.has_own_excerpt else "No excerpt has been chosen.")
        start_s, seconds, song_s = (
            (line.start_s, line.seconds, line.song.duration_s) if line and line.song else (0, 0, 0)
        )
        self.waveform.show_excerpt(start_s, seconds, song_s)
        with QSignalBlocker(self.start), QSignalBlocker(self.length):
            self.start.setRange(0, max(0, song_s - SHORTEST_EXCERPT_S))
            self.length.setRange(min(SHORTEST_EXCERPT_S, song_s), song_s)
            self.start.setValue(start_s)
            self.length.setValue(seconds)
