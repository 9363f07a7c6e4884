"""Letting other programs go first."""

import ctypes
import os
import sys

_BELOW_NORMAL = 0x4000  # from winbase.h


def lower_priority() -> None:
    """From now on this process, and those that it starts, give way when the processor is busy."""
    if sys.platform == "win32":
        this_process = ctypes.c_void_p(-1)
        ctypes.WinDLL("kernel32").SetPriorityClass(this_process, _BELOW_NORMAL)
    else:
        os.nice(5)
