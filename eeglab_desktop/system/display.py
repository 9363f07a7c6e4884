"""What can be told about the display without opening it."""

import os
import sys

ALWAYS_HAS_DISPLAY = sys.platform != "linux"


def why_no_display() -> str:
    """Empty when there seems to be one. Only Linux can be without, and there the environment names it."""
    is_named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return "" if ALWAYS_HAS_DISPLAY or is_named else "There is no display."
