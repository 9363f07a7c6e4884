"""Markers against the recorded sound, over 100 onsets on a null sink, while the window plots 64 channels at 2,500 Hz.

Needs a display; `xvfb-run` will do. The sink's monitor is recorded by a process of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from eeglab_desktop.audio.loopback import Listener, sweep
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.settings import Settings
from tests.support.sound import null_sink

N_ONSETS, RATE_HZ = 100, 44100


def listen() -> None:
    """Records until the onsets come on stdin, then prints each one's error."""
    with Listener(LslClock(), RATE_HZ, "pulse") as listener:
        onsets = json.load(sys.stdin)
    print(json.dumps([listener.delay_after(onset) for onset in onsets]))


def run_session(folder: Path) -> tuple[list[float], int, int]:
    """The onset markers as pyxdf reads them, the underruns, and the lost samples."""
    import pyxdf
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from eeglab_desktop.audio.library import scan_folder
    from eeglab_desktop.core.setups import DeviceSetup
    from eeglab_desktop.experiment.planning import playlist_plan
    from eeglab_desktop.gui.theme import apply_theme
    from eeglab_desktop.gui.window import MainWindow
    from eeglab_desktop.station.station import Station
    from eeglab_desktop.study.study import Study
    from tests.support.clicking import idle

    for number in range(N_ONSETS):
        soundfile.write(folder / f"{number}.wav", np.pad(sweep(RATE_HZ), (0, RATE_HZ // 2)), RATE_HZ, "FLOAT")
    apply_theme(app := QApplication([]), "light")
    window = MainWindow(station := Station(Settings(sound_device="pulse")))
    station.repeats = "never"  # nobody is there to answer the offer
    station.choose(Study.open_or_create(folder / "study"), "P01")
    station.connect(DeviceSetup(source="sim:lab64"))
    window.tabs.signal_tab.per_page.setCurrentIndex(3)
    window.tabs.go_to("Signal")
    window.resize(1920, 1080)
    window.show()
    idle(10)
    session = station.start_session(playlist_plan(scan_folder(folder), None, 0)).session
    watch = QTimer(interval=200)
    watch.timeout.connect(lambda: station.is_recording or app.exit())
    watch.start()
    app.exec()
    assert window.tabs.signal_tab.traces.traces.values.shape[0] == 64
    window.close()
    (markers,) = pyxdf.load_xdf(session.part_path(1), select_streams=2)[0]
    stamped = zip(markers["time_stamps"], markers["time_series"], strict=True)
    underruns = sum(event.get("underruns", 0) for event in session.events())
    return [time for time, (text,) in stamped if "start" in text], underruns, station.last_recorded.lost_samples


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, null_sink():
        os.environ["EEGLAB_DESKTOP_HOME"] = folder
        command = [sys.executable, "-m", "benchmarks.sound_onsets", "listen"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as listener:
            onsets, underruns, lost = run_session(Path(folder))
            delays = json.loads(listener.communicate(json.dumps(onsets))[0])
    errors_ms = 1000 * np.array([delay for delay in delays if delay is not None])
    print(f"Onsets heard: {len(errors_ms)} of {N_ONSETS}; underruns: {underruns}; EEG samples lost: {lost}")
    print(f"Sound after marker: bias {errors_ms.mean():.3f} ms, SD {errors_ms.std():.3f} ms")
    sys.exit(bool(len(errors_ms) < N_ONSETS or underruns or abs(errors_ms.mean()) >= 1 or errors_ms.std() >= 0.3))


if __name__ == "__main__":
    listen() if sys.argv[1:] == ["listen"] else main()
