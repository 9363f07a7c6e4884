"""Half an hour of 64 channels at 2,500 Hz over LSL, with sound and live prediction, in a window of 1920x1080.

Of every minute, 45 s are spent on the Signal tab with all channels, and 15 s on the Live tab.
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import Qt, QTimer

from benchmarks.speed import Row, in_a_process
from benchmarks.speed.amplifier import NAME, RATE_HZ, amplifier, counted
from eeglab_desktop.app.station import Station
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, idle, until
from tests.support.sound import null_sink

MINUTES = float(os.environ.get("ENDURANCE_MINUTES", "30"))
_PREPARE = """
from pathlib import Path
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from tests.support.studies import simulated_study
folder = Path({folder!r})
write_songs(folder / "rated", range(8), 12.0)
write_songs(folder / "new", range(8, {stop}), 180.0)
study = simulated_study(folder / "study", folder / "rated", "sim:lab64")
calibrate(study, Request("P01", "rating", "tangent")).model.save(folder / "m.model")
"""


def measure(folder: Path) -> Iterator[Row]:
    in_a_process("", _PREPARE.format(folder=str(folder), stop=9 + int(MINUTES // 3)))
    with null_sink(), amplifier(RATE_HZ):
        app, window = application("light"), MainWindow(station := Station(Settings(sound_device="pulse")))
        station.choose(Study(folder / "study"), "P01")
        station.connect(DeviceSetup(source=f"lsl://{NAME}"))
        window.resize(1920, 1080)
        window.show()
        window.tabs.signal_tab.per_page.setCurrentIndex(3)
        window.tabs.go_to("Signal")
        idle(5)
        window.tabs.go_to("Live")
        window.tabs.live_tab.select_model(str(folder / "m.model"))
        window.tabs.live_tab.setup.music.choose(folder / "new")
        click(window.tabs.live_tab.start_button)
        session = until(lambda: station.recording).session
        started = last_beat = time.perf_counter()
        stalls_s, megabytes, process = [], [], psutil.Process()

        def beat() -> None:
            nonlocal last_beat
            now = time.perf_counter()
            if now - last_beat > 0.03:
                stalls_s.append((now - last_beat, now - started))
            if (last_beat := now) - started > len(megabytes):
                megabytes.append(process.memory_info().rss / 2**20)
                window.tabs.go_to("Signal" if len(megabytes) % 60 < 45 else "Live")
            if now - started > 60 * MINUTES:
                app.exit()

        (heart := QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)).timeout.connect(beat)
        heart.start()
        app.exec()
        heart.stop()
        n_predictions, n_channels = station.live.predictors[0].n_valid, len(window.tabs.signal_tab.traces.traces.values)
        station.end_session()
        window.close()
    assert n_channels == 64 and n_predictions > 60 * MINUTES, (n_channels, n_predictions)
    n_samples, n_breaks = counted(session.open_part(1))
    underruns = sum(event.get("underruns", 0) for event in session.events())
    sixth, longest_s = len(megabytes) // 6, max(stalls_s, default=(0.03,))[0]
    early, late = np.median(megabytes[sixth : 2 * sixth]), np.median(megabytes[-sixth:])
    print("Longest stalls, and when:", np.round(sorted(stalls_s)[-8:], 3).tolist(), file=sys.stderr)
    work = f"Record 64 channels at 2,500 Hz for {MINUTES:g} min, with plots, sound and prediction"
    yield Row(
        work,
        f"{n_samples:,} samples; {underruns} underruns",
        f"{n_breaks} breaks in the counter",
        "none lost, no underrun",
        not n_breaks and not underruns,
    )
    memory = f"{late:.0f} MB in the last sixth; peak {max(megabytes):.0f} MB"
    yield Row(
        "Its memory",
        memory,
        f"{early:.0f} MB in the second sixth",
        "flat; under 600 MB",
        late < 1.03 * early and max(megabytes) < 600,
    )
    yield Row("Its longest stall of the window", f"{1000 * longest_s:.0f} ms", "", "under 100 ms", longest_s < 0.1)
