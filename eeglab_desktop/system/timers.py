"""Waits that end on time."""

import ctypes
import functools
import sys

_POWER_THROTTLING, _VERSION = 4, 1  # from processthreadsapi.h
_SLOWER_EXECUTION, _COARSER_TIMERS = 0x1, 0x4


@functools.cache
def sharpen_timers() -> None:
    """Ask Windows, until the program ends, for waits in steps of 1 ms instead of 15.6 ms.

    Windows 11 also slows a program whose window is hidden, and ignores that wish, unless it is told not to.
    """
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)
        if set_information := getattr(ctypes.WinDLL("kernel32"), "SetProcessInformation", None):
            # Windows 10 refuses the second request, for a flag that it does not know, and keeps the first.
            for switched_off in (_SLOWER_EXECUTION, _SLOWER_EXECUTION | _COARSER_TIMERS):
                state = (ctypes.c_uint32 * 3)(_VERSION, switched_off, 0)
                this_process = ctypes.c_void_p(-1)
                set_information(this_process, _POWER_THROTTLING, state, ctypes.sizeof(state))
