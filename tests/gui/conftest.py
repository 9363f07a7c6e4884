import os

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from eeglab_desktop.core.settings import Settings
from eeglab_desktop.gui.theme import apply_theme
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from tests.support.systems import IS_WINDOWS, IS_WINE

if IS_WINDOWS:  # without a screen, Qt does not look for the system's fonts there, and measures boxes instead of letters
    os.environ["QT_QPA_FONTDIR"] = "Z:/usr/share/fonts/truetype/dejavu" if IS_WINE else f"{os.environ['WINDIR']}/Fonts"


@pytest.fixture
def open_window(qapp):
    """Opens the window with the settings as they are then. A test that leaves another window showing fails."""
    windows = []

    def opener(station=None):
        windows.append(window := MainWindow(station or Station(Settings.load())))
        window.station.repeats = "never"  # or a blink, or a busy computer, would decide whether a session ends
        window.resize(1366, 700)
        window.show()
        return window

    apply_theme(qapp, "light")
    yield opener
    for window in windows:
        window.station.end_session()
        assert window.close()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert [widget for widget in qapp.topLevelWidgets() if widget.isVisible()] == []
