"""The kinds of sound driver that only Windows has."""

import os
import sys

HAS_WINDOWS_DRIVERS = sys.platform == "win32"


def enable_asio() -> None:
    """Have sounddevice load its build with ASIO. It chooses once, when it is first imported."""
    os.environ["SD_ENABLE_ASIO"] = "1"
