"""Predictions of either kind, or advice in their place."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QWidget

from eeglab_desktop.gui.live.display import PredictionDisplay
from eeglab_desktop.gui.live.onset_display import OnsetDisplay
from eeglab_desktop.gui.widgets.basics import Text, column, panel, row
from eeglab_desktop.station.showing import Showing


class LiveView(QStackedWidget):
    """The Live tab, the replay and the audience's window each have one. A `link` stands under the advice."""

    def __init__(self, link: QWidget | None = None, *, large: bool = False) -> None:
        super().__init__()
        self.display, self.onset_display = PredictionDisplay(large=large), OnsetDisplay()
        self.headline, self.advice = Text(role="headline"), Text(role="muted")
        for text in (self.headline, self.advice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._idle = panel(column(None, self.headline, self.advice, row(None, link, None), None))
        for page in (self._idle, self.display, self.onset_display):
            self.addWidget(page)
        self._begun: object = None

    def show_idle(self, headline: str, advice: str = "") -> None:
        """Say what to do, with no figure and no axes."""
        self.headline.say(headline)
        self.advice.say(advice)
        self.setCurrentWidget(self._idle)
        self._begun = None

    def show_predictions(self, showing: Showing) -> None:
        """Redraw."""
        live = showing.live
        if live.plan and not live.songs:
            self.show_idle(showing.waiting, "Predictions begin with the first song.")
            return
        if self._begun != (begun := (live.began, [id(each.model) for each in live.predictors])):
            self._begun = begun
            self.display.begin(live)
        if live.decodes_onsets:
            self.onset_display.show_live(live, showing.now, showing.outline, showing.waiting)
        else:
            self.display.show_live(live, showing.now, showing.outline, showing.waiting, hidden=showing.is_hidden)
        self.setCurrentWidget(self.onset_display if live.decodes_onsets else self.display)
