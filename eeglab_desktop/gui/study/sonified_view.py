"""True and generated envelopes, to see and to hear."""

import numpy as np
from PySide6.QtWidgets import QWidget

from eeglab_desktop.analysis.sonification.files import EnvelopePair, listen_to, read_sonified, sonified_folder
from eeglab_desktop.audio.features import ENVELOPE_RATE_HZ
from eeglab_desktop.gui.study.page import Page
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

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page, self._pairs = page, list[EnvelopePair]()
        self.participant, self.sound, self.plot = choice(), choice(), _Envelopes()
        self.plot.setAccessibleName("Envelopes")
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

        def show(codes: list[str]) -> None:
            refill(self.participant, [(code, code) for code in codes])
            self._read()

        def work() -> list[str]:
            return [code for code in study.participants() if sonified_folder(study, code).is_dir()]

        study = self._page.study
        self._page.in_background("sonified participants", work, show)

    def _read(self) -> None:
        study, code = self._page.study, self.participant.currentData()
        self._show_pairs([])
        if code:
            self._page.in_background("sounds", lambda: read_sonified(sonified_folder(study, code)), self._show_pairs)

    def _show_pairs(self, pairs: list[EnvelopePair]) -> None:
        self._pairs = pairs
        refill(self.sound, [(pair.name, place) for place, pair in enumerate(pairs)])
        self._draw()

    def _draw(self) -> None:
        pair = self._pairs[self.sound.currentData()] if self._pairs else EnvelopePair("", np.empty(0), np.empty(0))
        for curve, shape in zip(self.plot.curves, (pair.true, pair.generated), strict=True):
            curve.setData(np.arange(len(shape)) / ENVELOPE_RATE_HZ, shape)
        for each in (self.true_button, self.generated_button):
            disable_because(each, "" if self._pairs else "Press Run to make the sounds first.")

    def _play(self, which: str) -> None:
        with self._page.reporting():
            listen_to(self._page.station, getattr(self._pairs[self.sound.currentData()], which))
