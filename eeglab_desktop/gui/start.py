"""Opening the window."""

import os
import signal
import sys
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from eeglab_desktop.core.resources import resource_path
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.gui.display import CANNOT_OPEN
from eeglab_desktop.gui.faults import FaultDialog
from eeglab_desktop.gui.theme import apply_theme
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station

if TYPE_CHECKING:
    from eeglab_desktop.demo import Demo


def _explain_abort(kind: QtMsgType, _: object, message: str) -> None:
    if kind == QtMsgType.QtFatalMsg:
        print(f"Error: {CANNOT_OPEN} The commands work without a window: see --help.", file=sys.stderr, flush=True)
        os._exit(2)


def application(theme: str) -> QApplication:
    """The one Qt application, made if need be, in this theme."""
    if not QApplication.instance():
        qInstallMessageHandler(_explain_abort)
        QApplication(sys.argv[:1])
        qInstallMessageHandler(None)
    app = cast(QApplication, QApplication.instance())
    app.setApplicationName("eeglab-desktop")
    app.setDesktopFileName("eeglab-desktop")
    app.setWindowIcon(QIcon(str(resource_path("icon.png"))))
    apply_theme(app, theme)
    return app


def run_window(demo: "Demo | None" = None) -> None:
    """Open the window, and return when it has closed."""
    settings = Settings.load()
    app, window = application(settings.theme), MainWindow(Station(settings))
    FaultDialog(window, window.station).catch_everything()
    window.show_as_last_time()
    if demo:
        window.open_demo(demo)
        if window.station.snapshot().is_silent:
            print("There is no sound device, so the demo runs silently.", file=sys.stderr)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close())
    app.exec()
