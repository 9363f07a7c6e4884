"""FIF files."""

from pathlib import Path

from eeglab_desktop.core.stream import Recording
from eeglab_desktop.exchange.formats.lab_signals import read_lab_file


def read_fif_file(path: Path) -> Recording:
    """Read the signals and the markers."""
    return read_lab_file(path)
