"""The full-screen view for an audience, and the controls that open it."""

from typing import cast

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeySequence, QResizeEvent, QScreen, QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from eeglab_desktop.gui.live.view import LiveView
from eeglab_desktop.gui.session.participant_window import ParticipantWindow
from eeglab_desktop.gui.widgets.basics import Text, button, card, choice, column, named, refill, row
from eeglab_desktop.station.showing import Showing

_ALARM = "Something needs the experimenter's attention in the main window."


class AudienceWindow(QWidget):
    """The prediction, the song and its course, with what must be known about them. It names no participant."""

    def __init__(self) -> None:
        super().__init__()
        self.view, self.notes = LiveView(large=True), Text(role="warning", optional=True)
        self.simulated, self.replayed = (Text(role="badge", wrap=False, optional=True) for _ in range(2))
        self._hint = Text("Esc leaves this view", "muted", wrap=False)
        layout = column(row(self.simulated, self.replayed, None, self._hint), self.notes, (card("", (self.view, 1)), 1))
        layout.setContentsMargins(16, 10, 16, 16)
        self.setLayout(layout)
        self.setWindowTitle("Audience")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self, self.close)

    def resizeEvent(self, event: QResizeEvent) -> None:
        size = max(14, self.height() // 40)
        self.setStyleSheet(
            f'QLabel {{ font-size: {size}px }} QLabel[role="headline"] {{ font-size: {2 * size}px }}'
            f'QLabel[role="huge"] {{ font-size: {8 * size}px }}'
        )
        font = self.font()
        font.setPixelSize(size)
        for plot in self.findChildren(pg.PlotWidget):
            for axis in map(plot.getAxis, ("bottom", "left")):
                axis.setTickFont(font)
                axis.label.setFont(font)
            plot.getAxis("bottom").setHeight(3 * size)

    def show_predictions(self, showing: Showing | None, *, has_alarm: bool) -> None:
        """Redraw. An alarm's own text may name a participant's folder, so the view only points to it."""
        self.simulated.say("Simulated data" if showing and showing.info.simulated else "")
        self.replayed.say("Replay of a recording" if showing and showing.is_replay else "")
        self.notes.say(" ".join([_ALARM] * has_alarm + (showing.public_notes() if showing else [])))
        if showing:
            self.view.show_predictions(showing.without_codes())
        else:
            self.view.show_idle("Nothing is playing", "The predictions will appear here.")


class AudienceControls(QWidget):
    """A choice of screen, and the button that fills it. The view closes when its screen is unplugged."""

    def __init__(self) -> None:
        super().__init__()
        self.view: AudienceWindow | None = None
        self.screens = named(choice(), "The audience's screen")
        self.button = button("Show to an audience", self._toggle, tip="Full screen. Esc leaves it.")
        self.setLayout(row(self.screens, self.button))
        self._screen: QScreen | None = None
        application = cast(QGuiApplication, QGuiApplication.instance())
        application.screenAdded.connect(self.list_screens)
        application.screenRemoved.connect(self._screen_removed)

    @property
    def is_open(self) -> bool:
        """Whether the audience sees the view."""
        return self.view is not None and self.view.isVisible()

    def list_screens(self) -> None:
        """Offer every screen, the experimenter's last. With only one there is nothing to choose."""
        screens = sorted(QGuiApplication.screens(), key=lambda screen: screen is self.screen())
        names = [f"{s.name()} ({s.size().width()} x {s.size().height()})" for s in screens]
        refill(self.screens, list(zip(names, screens, strict=True)))
        self.screens.setMinimumContentsLength(22)
        self.screens.setVisible(len(screens) > 1)

    def _screen_removed(self, screen: QScreen) -> None:
        if screen is self._screen:
            self.close_view()
        self.list_screens()

    def _toggle(self) -> None:
        if self.is_open:
            self.close_view()
            return
        self.view, self._screen = self.view or AudienceWindow(), self.screens.currentData() or self.screen()
        self.view.setScreen(self._screen)
        self.view.setGeometry(self._screen.geometry())
        self.view.showFullScreen()
        self.view.activateWindow()

    def covers_participant(self, *, is_asked_here: bool) -> bool:
        """Whether the view shares a screen with the participant's window, or with a question in the main window."""
        own = [w for w in QApplication.topLevelWidgets() if isinstance(w, ParticipantWindow) and w.isVisible()]
        return any(widget.screen() is self._screen for widget in [*own, *[self] * is_asked_here])

    def refresh(self) -> None:
        """Have the button say what it will do."""
        self.button.setText("Close the audience's view" if self.is_open else "Show to an audience")

    def close_view(self) -> None:
        """Close the view, if it is open."""
        if self.view:
            self.view.close()
            self.view.deleteLater()
            self.view = None
