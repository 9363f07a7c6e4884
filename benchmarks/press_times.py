"""How exactly keys are stamped while 64 channels are drawn and recorded. Needs Xvfb and xdotool.

    python -m benchmarks.press_times [PRESSES]

One xdotool runs throughout, and is sent a command for each press. The truth is the clock just before the command is
written, so an error includes the way through the pipe and the X server, but not xdotool's start. On a busy
computer those two wait for a processor, so the error is also given beyond the time by which the X server had answered.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pylsl
from PySide6.QtCore import QEventLoop, QTimer

from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study

_PLAN = Plan(
    protocol="presses",
    seed=0,
    responses=(ResponseSpec(kind="press", name="tap"),),
    items=(Item(kind="rest", stimulus="rest", duration_s=3600, responses=("tap",)),),
)


def send_presses(n_presses: int, window: int) -> list[tuple[float, float]]:
    """When each press was ordered, and when it was done. It runs in a process that the window cannot hold up."""
    sent, rng = [], np.random.default_rng(0)
    with subprocess.Popen(["xdotool", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as xdotool:
        assert xdotool.stdin and xdotool.stdout
        xdotool.stdin.write(f"windowfocus {window}\nkey --delay 0 a\n".encode())
        time.sleep(2)
        for _ in range(n_presses):
            ordered = pylsl.local_clock()
            xdotool.stdin.write(b"key --delay 0 space\ngetmouselocation\n")
            xdotool.stdout.readline()
            sent.append((ordered, pylsl.local_clock()))
            time.sleep(rng.uniform(0.08, 0.2))
    return sent


def _wait(seconds: float) -> None:
    QTimer.singleShot(round(1000 * seconds), (loop := QEventLoop()).quit)
    loop.exec()


def measure(folder: Path, n_presses: int) -> bool:
    """Print the errors, and return whether they meet the target."""
    application("light")
    window = MainWindow(station := Station(Settings.load()))
    station.repeats = "never"  # nobody is there to answer the offer
    window.resize(1400, 900)
    window.show()
    station.choose(Study.open_or_create(folder / "study"), "P01")
    station.connect(DeviceSetup(source="sim:lab64"))
    window.tabs.go_to("Session")
    while station.why_not_ready():
        _wait(0.2)
    recording = station.start_session(_PLAN)
    window.tabs.go_to("Signal")
    _wait(10)  # until the traces fill the plot
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as sender:
        sending = sender.submit(send_presses, n_presses, window.winId())
        while not sending.done():
            _wait(0.5)
    _wait(1)
    station.end_session()
    window.close()
    presses = [event for event in recording.session.events() if event["event"] == "press"]
    print(f"{len(presses)} of {n_presses} presses were stored, stamped by: {sorted({p['stamped'] for p in presses})}")
    if len(presses) != n_presses:
        return False
    stamps, (ordered, done) = np.array([press["time"] for press in presses]), np.array(sending.result()).T
    outside_ms = 1000 * np.abs(stamps - np.clip(stamps, ordered, done)).max()
    print(f"No stamp lay more than {outside_ms:.2f} ms before its order or after the X server's answer.")
    errors_ms = 1000 * np.abs(stamps - ordered)
    median, p99, largest = np.percentile(errors_ms, [50, 99, 100])
    print(f"Error: median {median:.2f} ms, 99th percentile {p99:.2f} ms (target 5), largest {largest:.2f} ms")
    return bool(p99 <= 5)


def main(n_presses: int) -> bool:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            display = f":{int(server.stdout.readline())}"
            os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", EEGLAB_DESKTOP_HOME=folder)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as program:  # Qt must end before Xvfb
                return program.submit(measure, Path(folder), n_presses).result()
        finally:
            server.terminate()


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 1000))
