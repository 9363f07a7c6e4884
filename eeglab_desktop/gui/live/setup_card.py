"""What the Live tab asks before it starts."""

import secrets
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QWidget

from eeglab_desktop.gui.widgets.basics import (
    Fold,
    FolderField,
    button,
    choice,
    column,
    form,
    line_edit,
    number_box,
    refill,
    row,
)
from eeglab_desktop.live.outputs import LSL_NAME
from eeglab_desktop.live.shuffler import ShuffleRules, usual_negative
from eeglab_desktop.station.live_setup import LiveOptions

_MUSIC = [
    ("All songs in a folder", "library"),
    ("The favourites in a folder", "favourites"),
    ("Spotify or another player", "external"),
    ("No music", "none"),
]
_SHUFFLER = [("Off", ""), ("On: skip negative songs", "on"), ("Sham: skip by lot", "sham")]


class SetupCard(QWidget):
    """The choice of models, music, shuffler and outputs."""

    model_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._own: list[Path] = []
        self._others: list[Path] = []
        self.models, self.second = choice(), choice()
        self.models.setAccessibleName("Model")
        self.second.setToolTip("A quick model beside a slow one, such as codewaves beside neuropicks.")
        self.source, self.shuffler, self.negative = choice(_MUSIC), choice(_SHUFFLER), choice()
        self.music = FolderField("New songs")
        self.rate = QCheckBox("Ask for an answer after each song")
        self.listen = number_box(0, 600, round(ShuffleRules.listen_s), " s")
        self.most_skips = number_box(1, 100, ShuffleRules.most_skips, " in a row")
        self.lsl, self.osc = QCheckBox("Send predictions over LSL"), line_edit("OSC", "Such as 127.0.0.1:9000")
        for field, name in (
            (self.second, "Second model"),
            (self.source, "What to play"),
            (self.shuffler, "Shuffler"),
            (self.negative, "The class to skip"),
            (self.listen, "Listen at least"),
            (self.most_skips, "Skip at most"),
        ):
            field.setAccessibleName(name)
        self._fields = form(
            ("Model", row((self.models, 1), button("Other…", self._browse))),
            ("Beside it", self.second),
            ("Play", self.source),
            ("Folder", self.music),
            ("Shuffler", self.shuffler),
            ("Skip", self.negative),
        )
        more = form(("Listen at least", self.listen), ("Skip at most", self.most_skips), ("Send OSC to", self.osc))
        self.more = Fold("Skipping and outputs", more, self.lsl)
        self.setLayout(column(self._fields, self.rate, self.more))
        self.models.currentIndexChanged.connect(self.model_changed)
        self.second.currentIndexChanged.connect(self.model_changed)
        for box in (self.source, self.shuffler):
            box.currentIndexChanged.connect(self._show_what_applies)
        self._show_what_applies()

    def _show_what_applies(self) -> None:
        has_music = self.source.currentData() != "none"
        self._fields.setRowVisible(self.music, self.source.currentData() in ("library", "favourites"))
        self._fields.setRowVisible(self.shuffler, has_music)
        self._fields.setRowVisible(
            self.negative, has_music and bool(self.shuffler.currentData() and self.negative.count())
        )
        self.rate.setVisible(has_music)

    def list_models(self, own: list[Path]) -> None:
        """Offer the participant's own models, and any that were browsed for."""
        self._own = own
        options = [(path.stem, str(path)) for path in own] + [(path.name, str(path)) for path in self._others]
        refill(self.models, options)
        refill(self.second, [("no second model", ""), *options])
        self.model_changed.emit()

    def _browse(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "A model", "", "Models (*.model)")[0]:
            self.choose(Path(chosen))

    def choose(self, path: Path) -> None:
        """Select a model file, adding it to the list if need be."""
        if path not in self._own + self._others:
            self._others.append(path)
            self.list_models(self._own)
        self.models.setCurrentIndex(self.models.findData(str(path)))

    def show_classes(self, classes: list[str]) -> None:
        """Offer a model's classes as the one to skip."""
        usual = usual_negative(classes)
        refill(self.negative, [(name, name) for name in sorted(classes, key=lambda name: name != usual)])
        self._show_what_applies()

    def model_files(self) -> tuple[Path, ...]:
        """The chosen model, and the second one if it is another."""
        return tuple(dict.fromkeys(Path(box.currentData()) for box in (self.models, self.second) if box.currentData()))

    def options(self, *, despite_mismatch: bool) -> LiveOptions:
        """What the fields ask for, with a fresh seed."""
        music, seed = self.source.currentData(), secrets.randbelow(2**31)
        shuffling = self.shuffler.currentData() if music != "none" else ""
        rules = ShuffleRules(
            self.listen.value(), self.most_skips.value(), self.negative.currentData() or "", None, seed
        )
        return LiveOptions(
            self.model_files(),
            music,
            self.music.folder(),
            self.rate.isChecked() and music != "none",
            rules if shuffling else None,
            shuffling == "sham",
            LSL_NAME if self.lsl.isChecked() else "",
            self.osc.text().strip(),
            despite_mismatch,
            seed,
        )
