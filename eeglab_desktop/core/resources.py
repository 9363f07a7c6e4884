"""Where the shipped protocols, report templates and icon are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def resource_path(name: str) -> Path:
    """A file or folder of `resources/`, which lies beside the package in a checkout and inside it once installed."""
    installed = _PACKAGE / "resources"
    return (installed if installed.is_dir() else _PACKAGE.parent / "resources") / name
