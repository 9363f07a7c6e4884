"""From the start of Python to the first turn of the event loop, with the window drawn. The median of nine starts."""

import compileall
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.speed import Row, timed
from tests.support import COMMAND, ROOT

_QUIT_ONCE_DRAWN = """
import os
from PySide6.QtWidgets import QApplication
def once_drawn(*_):
    QApplication.processEvents()
    os._exit(not [window.grab() for window in QApplication.topLevelWidgets() if window.isVisible()])
QApplication.exec = once_drawn
"""
_OURS = _QUIT_ONCE_DRAWN + "from eeglab_desktop.cli.main import main; main()"
_EMPTY = _QUIT_ONCE_DRAWN + (
    "import pyqtgraph; from PySide6.QtWidgets import QMainWindow\n"
    "app = QApplication([]); window = QMainWindow(); window.resize(1600, 950); window.show(); app.exec()"
)
_HEAVY = {"numpy", "scipy", "sklearn", "PySide6", "pydantic", "jax", "mne", "matplotlib", "pylsl"}


def measure(folder: Path) -> Iterator[Row]:
    compileall.compile_dir(ROOT / "eeglab_desktop", quiet=1)  # as installing does

    def start(code: str) -> float:
        return timed(lambda: subprocess.run([sys.executable, "-c", code], check=True))[0]

    ours, empty = (median(each) for each in zip(*((start(_OURS), start(_EMPTY)) for _ in range(9)), strict=True))
    yield Row(
        "Start to a usable window",
        f"{ours:.2f} s",
        f"empty window: {empty:.2f} s",
        "within 1.5 times",
        ours <= 1.5 * empty,
    )
    helped = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True, check=True
    )
    heavy = _HEAVY & {line.rpartition("|")[2].strip() for line in helped.stderr.splitlines()}
    yield Row("`--help` imports", ", ".join(heavy) or "nothing heavy", "", "nothing heavy", not heavy)
