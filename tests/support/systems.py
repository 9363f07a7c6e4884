"""Skips that name what Windows or Wine lacks. A fault of the program is never a reason for one."""

import ctypes
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.CDLL("ntdll"), "wine_get_version")


def windows_lacks(what):
    """A mark that skips a test on Windows, and so under Wine too."""
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows lacks {what}")


def wine_lacks(what):
    """A mark that skips a test under Wine, and leaves it to run on a real Windows."""
    return pytest.mark.skipif(IS_WINE, reason=f"Wine lacks {what}")
