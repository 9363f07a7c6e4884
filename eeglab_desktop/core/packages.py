"""The packages that some systems have no wheel of. The program works without them, and says what needs them."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.system.advice import lacks_runtime, library_advice

NEEDED_FOR = {
    "PySide6": "the window",
    "av": "sound files other than WAV, FLAC, AIFF, Ogg and most MP3",
    "brainflow": "BrainFlow headsets",
    "pymatreader": "reading EEGLAB and MATLAB files",
    "soxr": "changing a sound's rate, and measuring songs for a calibration",
}
_ADVICE = 'See "Where a package is missing" in docs/installing.md.'


class MissingPackage(UserError):
    """What was asked for needs a package that this computer lacks."""


def _refusal(package: str, trouble: str, advice: str = _ADVICE) -> str:
    return f"The package {package} is needed for {NEEDED_FOR[package]}, and {trouble}. {advice}"


def why_missing(package: str) -> str:
    """Empty when one of `NEEDED_FOR` is installed. It is not loaded."""
    return "" if find_spec(package) else _refusal(package, "is not installed")


def require(package: str) -> Any:
    """Import one of `NEEDED_FOR`, or raise `MissingPackage`."""
    try:
        return import_module(package)
    except (ImportError, OSError, RuntimeError) as error:
        advice = library_advice(package) if lacks_runtime(error) else _ADVICE
        reason = why_missing(package) or _refusal(package, f"cannot be loaded ({error})", advice)
        raise MissingPackage(reason) from error


def check_packages() -> str:
    """Name each package that is not installed, with what needs it. None is loaded."""
    if missing := [f"{package} (for {purpose})" for package, purpose in NEEDED_FOR.items() if not find_spec(package)]:
        raise MissingPackage(f"Not installed: {'; '.join(missing)}. The rest works. {_ADVICE}")
    return "All packages are installed."
