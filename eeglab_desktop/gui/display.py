"""Whether a window can open. Qt aborts the whole process when it cannot, so a child process finds out."""

import multiprocessing
import os

from eeglab_desktop.core.packages import why_missing
from eeglab_desktop.system.display import ALWAYS_HAS_DISPLAY, why_no_display

CANNOT_OPEN = "The display cannot be opened, or Qt's system libraries are missing (./run installs them)."


def _try_to_open() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    from PySide6.QtWidgets import QApplication

    QApplication([])


def why_no_window() -> str:
    """Empty when a window can open."""
    if reason := why_missing("PySide6"):
        return reason
    if ALWAYS_HAS_DISPLAY or why_no_display():
        return why_no_display()
    child = multiprocessing.get_context("spawn").Process(target=_try_to_open)
    child.start()
    child.join()
    return CANNOT_OPEN if child.exitcode else ""
