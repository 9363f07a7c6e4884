"""Opening the window."""

import signal
import sys
import threading
from importlib import import_module

from PySide6.QtWidgets import QApplication

from eeglab_desktop.app.demo import Demo
from eeglab_desktop.app.station import Station
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.gui.theme import apply_theme
from eeglab_desktop.gui.window import MainWindow


def run_window(demo: Demo | None = None) -> None:
    settings = Settings.load()
    app = QApplication(sys.argv[:1])
    app.setApplicationName("eeglab-desktop")
    apply_theme(app, settings.theme)
    window = MainWindow(Station(settings))
    room = app.primaryScreen().availableSize()
    window.resize(min(1600, room.width()), min(950, room.height()))
    window.showMaximized() if room.height() < 950 else window.show()
    if demo:
        window.open_demo(demo)
        if window.station.player and window.station.player.silent:
            print("There is no sound device, so the demo runs silently.", file=sys.stderr)
    # The traces need this, and it takes a second to load: do that before anyone is waiting for it.
    threading.Thread(target=import_module, args=("scipy.signal",), daemon=True).start()
    signal.signal(signal.SIGINT, lambda *_: window.close())
    app.exec()
