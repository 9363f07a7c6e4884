"""True and generated envelopes, to see and to hear."""

import numpy as np
from PySide6.QtWidgets import QWidget

from eeglab_desktop.analysis.sonification.files import EnvelopePair, listen_to, read_sonified, sonified_folder
from eeglab_desktop.audio.features import ENVELOPE_RATE_HZ
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import Text, button, choice, column, disable_because, refill, row
from eeglab_desktop.gui.widgets.plots import Plot


class _Envelopes(Plot):
    def __init__(self) -> None:
        super().__init__("Seconds", "Envelope")
        self.curves = [self.plot(antialias=True), self.plot(antialias=True)]

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self.curves[0].setPen(c.muted)
        self.curves[1].setPen(c.accent, width=3)


class SonifiedView(QWidget):
    """Plots and plays a participant's true and generated envelopes."""

    def __init__(self, tab: Tab) -> None:
        super().__init__()
        self._tab, self._pairs = tab, list[EnvelopePair]()
        self.participant, self.sound, self.plot = choice(), choice(), _Envelopes()
        self.participant.setAccessibleName("Participant")
        self.sound.setAccessibleName("Quadrant or trial")
        self.participant.currentIndexChanged.connect(self._read)
        self.sound.currentIndexChanged.connect(self._draw)
        self.true_button = button("Play true", lambda: self._play("true"))
        self.generated_button = button("Play generated", lambda: self._play("generated"))
        legend = Text(
            "Thin: the song's envelope. Thick: the one made from the EEG. A quadrant's means look alike by "
            "construction, so judge by single trials.",
            "muted",
        )
        choices = row((self.participant, 1), (self.sound, 2), self.true_button, self.generated_button)
        self.setLayout(column(choices, (self.plot, 1), legend))

    def list_participants(self) -> None:
        """Offer the open study's participants."""
        if study := self._tab.station.study:
            refill(self.participant, [(c, c) for c in study.participants() if sonified_folder(study, c).is_dir()])
        self._read()

    def _read(self) -> None:
        study, code, self._pairs = self._tab.station.study, self.participant.currentData(), []
        with self._tab.reporting(fresh=False):
            self._pairs = read_sonified(sonified_folder(study, code)) if study and code else []
        refill(self.sound, [(pair.name, place) for place, pair in enumerate(self._pairs)])
        self._draw()

    def _draw(self) -> None:
        pair = self._pairs[self.sound.currentData()] if self._pairs else EnvelopePair("", np.empty(0), np.empty(0))
        for curve, shape in zip(self.plot.curves, (pair.true, pair.generated), strict=True):
            curve.setData(np.arange(len(shape)) / ENVELOPE_RATE_HZ, shape)
        for each in (self.true_button, self.generated_button):
            disable_because(each, "" if self._pairs else "Press Run to make the sounds first.")

    def _play(self, which: str) -> None:
        with self._tab.reporting():
            listen_to(self._tab.station, getattr(self._pairs[self.sound.currentData()], which))
