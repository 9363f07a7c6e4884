"""Printing any letter, to a console, a pipe or a file."""

import os
import sys


def print_any_letter() -> None:
    """Windows gives pipes and files its old code page, in which most names would become question marks."""
    encoding = "utf-8" if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING") else None
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a song's title must not end the program on a narrow console
            stream.reconfigure(encoding=encoding, errors="replace")
