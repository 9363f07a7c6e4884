"""Frames a second for 64 channels and 10 s at 2,500 Hz, on 1400x900 pixels, with 1/30 s of new signal in each."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.speed import Row
from benchmarks.speed.amplifier import ELECTRODES, NAME, RATE_HZ, amplifier, simulated_eeg
from eeglab_desktop.acquisition.display import DisplayFilters, TraceFeed
from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.widgets.trace_view import TraceView

_NEW_ROWS, _SHOWN_ROWS = RATE_HZ // 30, 10 * RATE_HZ
_VIEWER = f"""
import os, time
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication
from mne_lsl.stream_viewer import StreamViewer
from mne_lsl.stream_viewer.backends.pyqtgraph import _BackendPyQtGraph as Backend
frames, update = [], Backend._update_loop
def counted(self):
    if not frames:
        self._win.resize(1400, 900)
        self._timer.setInterval(0)
    update(self)
    self._win.repaint()
    frames.append(time.perf_counter())
    if frames[-1] - frames[0] > 18:
        print(sum(frame > frames[0] + 12 for frame in frames) / (frames[-1] - frames[0] - 12), flush=True)
        os._exit(0)
Backend._update_loop = counted
StreamViewer("{NAME}").start()
"""


def _frames_a_second(widget: QWidget, draw: Callable[[int], None]) -> float:
    widget.resize(1400, 900)
    widget.show()
    ends = []
    while len(ends) < 5 or (ends[-1] - ends[2] < 5 and len(ends) < 290):
        draw(_SHOWN_ROWS + len(ends) * _NEW_ROWS)
        QApplication.processEvents()
        ends.append(time.perf_counter())
    widget.close()
    return (len(ends) - 3) / (ends[-1] - ends[2])


def _viewer() -> str:
    with amplifier(RATE_HZ):
        try:
            done = subprocess.run([sys.executable, "-c", _VIEWER], capture_output=True, timeout=60, check=True)
            return f"{float(done.stdout.split()[-1]):.1f}"
        except (subprocess.SubprocessError, ValueError, IndexError) as error:
            print(getattr(error, "stderr", error), file=sys.stderr)
            return "would not run"


def measure(folder: Path) -> Iterator[Row]:
    application("light")
    eeg, ring, view = simulated_eeg(20), RingBuffer(30 * RATE_HZ, 64), TraceView()
    times, feed = np.arange(len(eeg)) / RATE_HZ, TraceFeed(ring, RATE_HZ, list(range(64)), DisplayFilters())

    def ours(stop: int) -> None:
        ring.write(eeg[ring.n_written : stop], times[ring.n_written : stop])
        view.show_traces(feed.traces(10, view.n_pixels), ELECTRODES, (), times[stop], 10, 100)

    plot = pg.PlotWidget()
    curves = [plot.plot() for _ in ELECTRODES]
    plot.setRange(xRange=(0, 10), yRange=(-100, 64 * 200))

    def plain(stop: int) -> None:
        for column, curve in enumerate(curves):
            curve.setData(times[:_SHOWN_ROWS], eeg[stop - _SHOWN_ROWS : stop, column] + 200 * column)

    here, there = _frames_a_second(view, ours), _frames_a_second(plot, plain)
    beside = f"plain pyqtgraph {there:.1f}; MNE-LSL's viewer {_viewer()}"
    yield Row(
        "Draw 64 channels, 10 s at 2,500 Hz",
        f"{here:.0f} frames a second",
        beside,
        "30; 5 times pyqtgraph",
        here >= max(30, 5 * there),
    )
