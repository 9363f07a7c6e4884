"""The names and paths that Windows cannot use."""

import ctypes
import re
import sys
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"
LONGEST_PATH = 259
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def why_not_on_windows(name: str) -> str:
    """Why Windows cannot have a file or folder of this name; empty if it can."""
    if device := _DEVICE.fullmatch(name):
        return f"Windows keeps the name {device[1]} for a device."
    if sign := re.search(r'[<>:"/\\|?*\x00-\x1f]', name):
        return f"Windows does not allow {sign[0]!r} in a name."
    if name.endswith((".", " ")) and name not in (".", ".."):
        return "Windows drops a dot or a space at the end of a name."
    return ""


def why_not_here(name: str) -> str:
    """Why this system cannot have a file or folder of this name; empty if it can."""
    return why_not_on_windows(name) if IS_WINDOWS else ""


def limits_paths() -> bool:
    """Whether paths end at `LONGEST_PATH` characters, as on a Windows whose administrator has not lifted the limit."""
    if sys.platform == "win32" and (are_enabled := getattr(ctypes.WinDLL("ntdll"), "RtlAreLongPathsEnabled", None)):
        are_enabled.restype = ctypes.c_bool
        return not are_enabled()
    return IS_WINDOWS


def is_too_long(path: Path, n_more: int = 0) -> bool:
    """Whether this system would refuse the path, were it longer by `n_more` characters."""
    text = str(path.absolute())
    return len(text) + n_more > LONGEST_PATH and not text.startswith("\\\\?\\") and limits_paths()


def path_for_c(path: str) -> str | None:
    """A file's path for a library that opens it with `fopen`, which on Windows does not read UTF-8.

    That is the file's short name if the long one has other letters than English ones, and None if the disk keeps none.
    """
    if sys.platform == "win32" and not path.isascii():
        short = ctypes.create_unicode_buffer(32768)
        ctypes.WinDLL("kernel32").GetShortPathNameW(path, short, len(short))
        return short.value if short.value and short.value.isascii() else None
    return path
