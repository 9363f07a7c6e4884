"""Ending a process together with all that it has started."""

import contextlib
import ctypes
import os
import signal
import sys

_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000  # from winnt.h


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("most_processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits", ctypes.c_size_t * 4),
    )


def found_family() -> bool:
    """Make this process the head of all that it starts from now on. Returns whether the system allowed it."""
    if sys.platform == "win32":
        # Windows ends the members of this job when its only handle closes, which it does when this process ends.
        kernel, limits = ctypes.WinDLL("kernel32"), _Limits(flags=_KILL_ON_JOB_CLOSE)
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job, this_process = ctypes.c_void_p(kernel.CreateJobObjectW(None, None)), ctypes.c_void_p(-1)
        is_limited = kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
        return bool(is_limited and kernel.AssignProcessToJobObject(job, this_process))
    with contextlib.suppress(OSError):
        os.setsid()
    return os.getpgrp() == os.getpid()


def end_family(head: int) -> None:
    """End the family that the process with this id has founded, if it has. On Windows, ending the head does that."""
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS refuses when all have ended already
            os.killpg(head, signal.SIGTERM)
