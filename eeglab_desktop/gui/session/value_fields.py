"""Fields for one number, word or file. Each can be set with the mouse alone, and calls `changed` with its value."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QAbstractSpinBox, QComboBox, QFileDialog, QMenu, QToolButton, QWidget

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.experiment.music_folder import PICTURE_SUFFIXES
from eeglab_desktop.experiment.starters import suggested_folders
from eeglab_desktop.gui.widgets.basics import Text, as_tooltip, button, column, disable_because, line_edit, row

Changed = Callable[[Any], None]

_SUFFIXES = {"sound": AUDIO_SUFFIXES, "picture": PICTURE_SUFFIXES, "table": (".csv", ".tsv", ".txt", ".xlsx")}
FILE_FILTERS = {
    kind: f"{kind.capitalize()}s ({' '.join('*' + suffix for suffix in suffixes)});;All files (*)"
    for kind, suffixes in _SUFFIXES.items()
}

_ROUND_TIMES = (0, 0.05, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.75, 1, 1.5, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300)
_ROUND_LEVELS = (-40, -30, -20, -15, -10, -6, -3, 0, 3, 6, 10)
_ROUND_PITCHES = (110, 220, 250, 330, 440, 500, 550, 660, 750, 880, 1000, 1100, 1200, 1500, 2000, 4000, 8000)
_ROUND_NUMBERS = (0, 1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120, 150, 200, 300, 400, 500, 1000, 2000)


def as_typed(value: Any) -> str:
    """A value with all its digits."""
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def from_typed(text: str) -> float | str:
    """What is no number stays text."""
    value = parse_number(text)
    return text if value is None else int(value) if value.is_integer() else value


def small_button(text: str, name: str) -> QToolButton:
    """A button with one sign on it. `name` says what it does."""
    made = QToolButton()
    made.setText(text)
    made.setAccessibleName(name)
    made.setToolTip(as_tooltip(name))
    return made


class _SpinBox(QAbstractSpinBox):
    """Unlike Qt's own, it can be empty, never rounds, and leaves a wrong entry for the schema to explain."""

    def __init__(self, step: Callable[[int], None]) -> None:
        super().__init__()
        self._step = step
        self.setAccelerated(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def stepBy(self, steps: int) -> None:
        self._step(steps)

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabledFlag:
        return self.StepEnabledFlag.StepUpEnabled | self.StepEnabledFlag.StepDownEnabled

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance("0" * 11), super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling through a form must not change its values


class NumberField(QWidget):
    """A spin box, with a list of round values beside it. `schema` gives the limits, and `key` the unit."""

    def __init__(self, key: str, schema: dict[str, Any], value: Any, changed: Changed) -> None:
        super().__init__()
        is_time = key == "seconds" or key.endswith("_s")
        self._size = 1 if schema["type"] == "integer" else 0.05 if is_time or schema.get("maximum") == 1 else 1
        self._low = schema.get("minimum", schema.get("exclusiveMinimum", -math.inf) + self._size)
        self._high = schema.get("maximum", schema.get("exclusiveMaximum", math.inf) - self._size)
        self._default = schema.get("default")
        self.box = _SpinBox(self._step)
        self.edit = self.box.lineEdit()
        self.edit.setText(as_typed(value))
        self.edit.setPlaceholderText(as_typed(self._default) or "empty")
        self.edit.textChanged.connect(lambda text: changed(from_typed(text) if text.strip() else None))
        self.list_button, self.menu = small_button("…", "Round values"), QMenu(self)
        self.list_button.clicked.connect(lambda: self.menu.popup(self.box.mapToGlobal(self.box.rect().bottomLeft())))
        by_unit = _ROUND_LEVELS if key.endswith("_db") else _ROUND_PITCHES if key == "hz" else _ROUND_NUMBERS
        offered = [as_typed(n) for n in (_ROUND_TIMES if self._size < 1 else by_unit) if self._low <= n <= self._high]
        for text in ["", *offered] if self._default is None else offered:
            self.menu.addAction(text or "empty", partial(self.edit.setText, text))
        self.setFocusProxy(self.box)
        self.setLayout(layout := row(self.box, self.list_button, None))
        layout.setSpacing(2)

    def _step(self, steps: int) -> None:
        now = parse_number(self.edit.text() or as_typed(self._default))
        wanted = max(self._low, 1) if now is None else round(now + steps * self._size, 10)
        self.edit.setText(as_typed(min(self._high, max(self._low, wanted))))


class Choices(QComboBox):
    """A drop-down list. With `typed`, its options are only suggestions."""

    def __init__(self, options: Sequence[str], value: str, changed: Changed, *, typed: bool = False) -> None:
        super().__init__()
        self.setEditable(typed)
        if typed:
            self.setCompleter(None)  # type: ignore[arg-type]  # it would turn "c" into "calm"
            self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.addItems(list(dict.fromkeys(options if typed else [*options, value])))
        self.setCurrentIndex(self.findText(value))
        self.setCurrentText(value)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.currentTextChanged.connect(changed)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def word_field(suggestions: Sequence[str], value: str, changed: Changed) -> QWidget:
    """A line of text, with a list of suggestions if there are any."""
    if suggestions:
        return Choices(suggestions, value, changed, typed=True)
    edit = line_edit("")
    edit.setMaxLength(2**20)
    edit.setText(value)
    edit.textChanged.connect(changed)
    return edit


def path_inside(music: Path, picked: Path) -> str:
    """A picked file or folder as a protocol names it. One outside the music folder is refused."""
    for path, folder in ((picked, music), (picked.resolve(), music.resolve())):
        if path.is_relative_to(folder):
            return "/".join(path.relative_to(folder).parts)
    raise UserError(f"{picked.name} lies outside the music folder. Copy it there, and choose it again.")


def menu_button(name: str, options: Callable[[], Mapping[str, str]], chosen: Callable[[str], object]) -> QToolButton:
    """A button that lists `options`, which are words for the user, each with the text that it stands for."""
    made = small_button("…", name)
    menu = QMenu(made)

    def offer() -> None:
        menu.clear()
        for words, text in options().items():
            menu.addAction(words.replace("&", "&&"), partial(chosen, text))
        menu.popup(made.mapToGlobal(made.rect().bottomLeft()))

    made.clicked.connect(offer)
    return made


class FileField(QWidget):
    """A file or a folder inside the music folder, typed or picked. `kind` is that of the schema's `file_of`."""

    def __init__(self, kind: str, music: Path | None, value: str, changed: Changed) -> None:
        super().__init__()
        self._kind, self._music = kind, music
        self.edit, self.problem = line_edit(kind), Text(role="warning", optional=True)
        self.edit.setText(value)
        self.edit.textChanged.connect(changed)
        self.pick_button = button("Choose…", self._pick)
        disable_because(self.pick_button, "" if music else "Choose the music folder first, at the bottom left.")
        line = row((self.edit, 1), self.pick_button)
        if kind == "folder":
            self.list_button = menu_button("The music's folders", partial(suggested_folders, music), self.edit.setText)
            line.insertWidget(1, self.list_button)
        self.setFocusProxy(self.edit)
        self.setLayout(column(line, self.problem))

    def _pick(self) -> None:
        assert self._music
        title, start = f"Choose the {self._kind}", str(self._music)
        if self._kind == "folder":
            picked = QFileDialog.getExistingDirectory(self, title, start)
        else:
            picked = QFileDialog.getOpenFileName(self, title, start, FILE_FILTERS[self._kind])[0]
        try:
            if picked:
                self.edit.setText(path_inside(self._music, Path(picked)))
                self.problem.say("")
        except UserError as error:
            self.problem.say(str(error))
