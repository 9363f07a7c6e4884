"""Giving freed memory back to the operating system."""

import ctypes
import sys


def return_free_memory() -> None:
    """On Linux, glibc keeps what the program has freed until it is told to let go. Elsewhere this does nothing."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
