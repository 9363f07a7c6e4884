"""The next step after a failure, where it depends on the system."""

import sys
from pathlib import Path

from eeglab_desktop.system.paths import LONGEST_PATH, is_too_long

SHORTER_PATH = (
    f"Windows allows a path only {LONGEST_PATH} characters. Use a folder with a shorter path, such as C:\\EEG."
)
INSTALL_RUNTIME = (
    "Windows probably lacks the Microsoft Visual C++ Redistributable (x64). Install it from "
    "https://aka.ms/vs/17/release/vc_redist.x64.exe, then start this program again."
)
_FIREWALL = {
    "win32": "In Windows's settings, make this network Private, not Public, and allow this program (or Python) "
    "through Windows Defender Firewall.",
    "darwin": "In System Settings, allow this program (or Python) under Firewall and under Local Network.",
}
_FOLDER_NEEDS = 12  # Windows makes no folder that has no room left for a short file name
_IN_USE = (32, 33, 1224)  # Windows's errors for a file that another program has opened, locked or mapped


def file_advice(error: OSError) -> str:
    """What to do about a file that could not be read or written."""
    if isinstance(error.filename, str) and is_too_long(Path(error.filename), _FOLDER_NEEDS):
        return SHORTER_PATH
    usual = "Check the path, its permissions and the free space, then try again."
    if sys.platform == "win32" and getattr(error, "winerror", 0) in _IN_USE:
        return "Close it in the program that has it open, such as Excel, then try again."
    if sys.platform == "win32" and isinstance(error, PermissionError):  # an open file often looks like a forbidden one
        return f"If it is open in Excel or another program, close it there. {usual}"
    return usual


def lacks_runtime(error: BaseException | None) -> bool:
    """Whether Windows could not load a library, or one that it needs. It never says which."""
    while error:
        if "DLL load failed" in str(error) or "or one of its dependencies" in str(error):
            return True
        error = error.__cause__ or error.__context__
    return False


def library_advice(package: str) -> str:
    """What to do when a package's compiled library does not load."""
    if sys.platform == "win32":
        return f"{INSTALL_RUNTIME} If that does not help, install {package} again."
    return f"Install {package} again."


def firewall_advice() -> str:
    """How to let another device's data in."""
    return _FIREWALL.get(sys.platform, "Let the data through this computer's firewall.")
