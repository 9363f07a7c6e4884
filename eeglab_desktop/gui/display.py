"""Whether a window can open. Qt aborts the whole process when it cannot, so a child process finds out."""

import os
import subprocess
import sys

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"


def why_no_window() -> str:
    """Empty when a window can open."""
    if sys.platform != "linux":
        return ""
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return "There is no display."
    if subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False).returncode:
        return "The display cannot be opened, or Qt's system libraries are missing (./run installs them)."
    return ""
