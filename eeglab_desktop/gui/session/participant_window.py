"""The participant's own full-screen window."""

from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeySequence, QScreen, QShortcut
from PySide6.QtWidgets import QWidget

from eeglab_desktop.gui.widgets.basics import column
from eeglab_desktop.gui.widgets.participant_view import ParticipantView


def participant_screen(chosen_name: str, experimenters: QScreen) -> QScreen | None:
    """The chosen monitor, or else any but the experimenter's."""
    screens = QGuiApplication.screens()
    others = [screen for screen in screens if screen is not experimenters]
    chosen = [screen for screen in screens if chosen_name and screen.name() == chosen_name]
    return next(iter(chosen + others), None)


class ParticipantWindow(QWidget):
    """Escape closes it; the session goes on in the experimenter's window.

    It also closes when its screen is unplugged, since the system would put it over the experimenter's controls.
    """

    screen_lost = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view = ParticipantView()
        self.setLayout(column(self.view))
        self.setWindowTitle("Participant")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        QShortcut(QKeySequence(Qt.Key.Key_Escape), self, self.close)
        self._screen: QScreen | None = None
        cast(QGuiApplication, QGuiApplication.instance()).screenRemoved.connect(self._leave)

    def _leave(self, screen: QScreen) -> None:
        if screen is self._screen and self.isVisible():
            self.close()
            self.screen_lost.emit()

    def show_on(self, screen: QScreen) -> None:
        """Fill that screen, and take the keyboard."""
        self._screen = screen
        self.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()
        self.view.take_keyboard()
