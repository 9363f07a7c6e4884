"""The commands that work on files, gathered for `main`. Each is defined in the file that is named for it."""

from eeglab_desktop.cli.analyse import ANALYSIS_COMMANDS
from eeglab_desktop.cli.calibrate import calibrate
from eeglab_desktop.cli.export import export
from eeglab_desktop.cli.import_ import import_
from eeglab_desktop.cli.info import info
from eeglab_desktop.cli.parameters import PATH

__all__ = ["PATH", "align", "calibrate", "evaluate", "export", "import_", "info", "sonify"]

evaluate, align, sonify = (ANALYSIS_COMMANDS[name] for name in ("evaluate", "align", "sonify"))
