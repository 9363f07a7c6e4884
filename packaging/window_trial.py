"""The part of the build's trial that runs inside the app, since a window cannot be judged from outside."""

import json
import pkgutil
from importlib import import_module


def try_window() -> None:
    """Import the program's modules, draw each tab, and print the tabs' names as JSON."""
    import eeglab_desktop
    from eeglab_desktop.core.settings import Settings
    from eeglab_desktop.gui.start import application
    from eeglab_desktop.gui.tabs import NAMES
    from eeglab_desktop.gui.window import MainWindow
    from eeglab_desktop.station.station import Station

    for module in pkgutil.walk_packages(eeglab_desktop.__path__, "eeglab_desktop."):
        if not module.name.startswith(("eeglab_desktop.__main__", "eeglab_desktop.system.")):  # some are for one system
            import_module(module.name)
    settings = Settings.load()
    app, window, drawn = application(settings.theme), MainWindow(Station(settings)), []
    window.show()
    for name in NAMES:
        window.tabs.go_to(name)
        app.processEvents()
        if window.tabs.current.isVisible() and not window.grab().isNull():
            drawn.append(name)
    window.close()
    print(json.dumps({"tabs": drawn}))
