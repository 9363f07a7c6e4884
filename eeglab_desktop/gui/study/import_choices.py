"""The choices beside an import's preview: what a table's columns mean, the cap, and which markers begin trials."""

from collections import Counter
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFileDialog, QListWidget, QListWidgetItem, QWidget

from eeglab_desktop.exchange.marker_trials import MarkerRule
from eeglab_desktop.exchange.montage_files import MONTAGE_SUFFIXES
from eeglab_desktop.exchange.montages import CAPS
from eeglab_desktop.exchange.table_columns import ANSWER, IGNORED, TIMES, Column
from eeglab_desktop.gui.widgets.basics import Table, Text, choice, column, form, refill

_MEANINGS = {
    ("participant", ""): "Participant",
    ("session", ""): "Session",
    ("eeg_file", ""): "EEG file",
    ("stimulus", ""): "Stimulus",
    **{(role, unit): f"{role.capitalize()} ({unit})" for role in TIMES for unit in ("s", "ms", "min")},
    ("audio_file", ""): "Sound file",
    ("onsets_file", ""): "File of note onsets",
    ("sampling_rate", "Hz"): "Sampling rate (Hz)",
    ("sampling_rate", "kHz"): "Sampling rate (kHz)",
    ("channels", ""): "Channel names",
    ("stream", ""): "Stream",
    ("montage", ""): "Cap or montage file",
    (ANSWER, ""): "An answer",
    (IGNORED, ""): "Left out",
}
_USUAL_UNITS = dict.fromkeys(TIMES, "s") | {"sampling_rate": "Hz"}
_LONGEST_SHOWN = 18
_MOST_MARKER_TEXTS = 200


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"


class ColumnChoices(QWidget):
    """A list for each column of a table. `chosen` holds, by heading, what the user has changed."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.chosen: dict[str, Column] = {}
        self.boxes: dict[str, QComboBox] = {}
        self._table = Table(["Heading", "First cell", "Read as"], wide=2)
        self._table.setAccessibleName("How each column is read")
        self._table.verticalHeader().setDefaultSectionSize(choice().sizeHint().height() + 8)
        self._table.setSelectionMode(Table.SelectionMode.NoSelection)
        self.setLayout(column(Text("Change a column that was misunderstood.", "muted"), (self._table, 1)))

    def show_columns(self, columns: list[tuple[Column, str]]) -> None:
        """Each column as it was understood, with its first cell."""
        self._table.show_rows([[_shortened(each.heading), _shortened(cell), ""] for each, cell in columns])
        if list(self.boxes) != [each.heading for each, _ in columns]:
            self.boxes = {each.heading: choice([(text, None) for text in _MEANINGS.values()]) for each, _ in columns}
            for line, (heading, box) in enumerate(self.boxes.items()):
                box.setAccessibleName(f"The column {heading}")
                box.activated.connect(partial(self._choose, heading))
                self._table.setCellWidget(line, 2, box)
        for each, _ in columns:
            meaning = each.role, each.unit or _USUAL_UNITS.get(each.role, "")
            self.boxes[each.heading].setCurrentIndex(list(_MEANINGS).index(meaning))

    def _choose(self, heading: str, index: int) -> None:
        role, unit = list(_MEANINGS)[index]
        if role not in (ANSWER, IGNORED):  # only one column can have it
            self.chosen = {name: each for name, each in self.chosen.items() if each.role != role}
        self.chosen[heading] = Column(heading, role, unit)
        self.changed.emit()


class MontageChoice(QComboBox):
    """The standard caps, and a way to a montage file."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.addItem("As the channels' names say", "")
        for cap in CAPS:
            self.addItem(cap.replace("biosemi", "BioSemi ").replace("egi", "EGI HydroCel "), cap)
        self.addItem("From a montage file…", None)
        self.activated.connect(self._choose)

    def montage(self) -> str:
        """A cap's name, a file's path, or nothing."""
        return self.currentData() or ""

    def _choose(self, index: int) -> None:
        if self.itemData(index) is None:
            kinds = f"Montages ({' '.join('*' + suffix for suffix in MONTAGE_SUFFIXES)})"
            if path := QFileDialog.getOpenFileName(self, "Where the electrodes lay", "", kinds)[0]:
                self.insertItem(index, Path(path).name, path)
            self.setCurrentIndex(index if path else 0)
        self.changed.emit()


class MarkerChoices(QWidget):
    """The markers' texts to tick, and where the trials that they begin are to end."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._counts: Counter[str] = Counter()
        self._hint, self.texts, self.end = Text(role="muted"), QListWidget(), choice()
        self.texts.setAccessibleName("Markers that begin a trial")
        self.duration = QDoubleSpinBox(minimum=0.1, maximum=36_000, value=30, suffix=" s")
        self.duration.setKeyboardTracking(False)
        self.names_stimulus = QCheckBox("The same marker means the same song")
        ending = form(("Trials end", self.end), ("Duration", self.duration))
        self.setLayout(column(self._hint, (self.texts, 1), ending, self.names_stimulus))
        for signal in (self.texts.itemChanged, self.end.activated, self.duration.valueChanged):
            signal.connect(self._announce)
        self.names_stimulus.toggled.connect(self._announce)

    def show_markers(self, counts: Counter[str]) -> None:
        """How often each text occurs. The ticks stay while the markers are the same."""
        advice = "Tick the markers that begin a trial. With none ticked," if counts else "Without markers,"
        self._hint.say(f"{advice} each file is one trial.")
        if counts != self._counts:
            self._counts = counts
            self.texts.clear()
            texts = sorted(text for text, _ in counts.most_common(_MOST_MARKER_TEXTS))
            for text in texts:
                item = QListWidgetItem(f"{text}  ({counts[text]})")
                item.setData(Qt.ItemDataRole.UserRole, text)
                item.setCheckState(Qt.CheckState.Unchecked)
                self.texts.addItem(item)
            refill(self.end, [("after a duration", ""), *((f"at the marker {text}", text) for text in texts)])
        self._enable()

    def rule(self) -> MarkerRule | None:
        """None while no marker is ticked."""
        items = (self.texts.item(line) for line in range(self.texts.count()))
        starts = tuple(i.data(Qt.ItemDataRole.UserRole) for i in items if i.checkState() == Qt.CheckState.Checked)
        end = self.end.currentData() or ""
        duration_s = None if end else self.duration.value()
        return MarkerRule(starts, duration_s, end, self.names_stimulus.isChecked()) if starts else None

    def _enable(self) -> None:
        rule = self.rule()
        self.end.setEnabled(rule is not None)
        self.names_stimulus.setEnabled(rule is not None)
        self.duration.setEnabled(rule is not None and not rule.end)

    def _announce(self) -> None:
        self._enable()
        self.changed.emit()
