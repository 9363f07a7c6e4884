"""Half an hour of 64 channels at 2,500 Hz over LSL, with sound and live prediction, in a window of 1920x1080.

Of every minute, 45 s are spent on the Signal tab with all channels, and 15 s on the Live tab. The songs are like a
lab's own: stereo MP3 files of three minutes at 48,000 Hz, which have to be resampled for the device's 44,100.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks.speed import Row, in_a_process, peak_megabytes
from benchmarks.speed.amplifier import NAME, RATE_HZ, amplifier, counted
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, idle, until
from tests.support.sound import null_sink

MINUTES = float(os.environ.get("ENDURANCE_MINUTES", "30"))
_BEAT_MS, _FLAT_WITHIN = 5, 1.03
_PREPARE = """
from pathlib import Path
import numpy, soundfile, soxr
from eeglab_desktop.audio.composer import RATE_HZ, STYLES, compose, write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from tests.support.studies import simulated_study
folder = Path({folder!r})
write_songs(folder / "rated", range(8), 12.0)
(folder / "new").mkdir()
for number in range({n_songs}):
    mono = soxr.resample(compose(list(STYLES)[number % len(STYLES)], number, 180.0)[0], RATE_HZ, 48000)
    soundfile.write(folder / "new" / f"{{number}}.mp3", numpy.column_stack([mono, numpy.roll(mono, 20)]), 48000)
study = simulated_study(folder / "study", folder / "rated", "sim:lab64")
calibrate(study, Request("P01", "rating", "tangent")).model.save(folder / "m.model")
"""
_CONTROL = """
import select, sys, time, numpy
values, costs_s = numpy.random.default_rng(0).normal(size=(16, 10_000)), []
while not select.select([sys.stdin], [], [], 0.1)[0]:
    started = time.thread_time()
    numpy.fft.rfft(values)
    costs_s.append(time.thread_time() - started)
print(numpy.convolve(costs_s, numpy.ones(5) / 5, "valid").max() / numpy.median(costs_s))
"""


@contextlib.contextmanager
def _control_process() -> Iterator[Callable[[], float]]:
    """One that does the same small job ten times a second, which shows how steady the processor is.

    What is yielded ends it, and gives its CPU time in its worst half second as a multiple of the usual.
    """
    with subprocess.Popen([sys.executable, "-c", _CONTROL], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield lambda: float(process.communicate()[0])


def _watch(window: MainWindow) -> tuple[list[tuple[float, float]], list[float]]:
    """Runs the event loop. Returns its longest gap in each second, with the time of that, and the megabytes then."""
    stalls_s, megabytes, process = [(0.0, 0.0)], list[float](), psutil.Process()
    started = last_beat = time.perf_counter()

    def beat() -> None:
        nonlocal last_beat
        now = time.perf_counter()
        stalls_s[-1], last_beat = max(stalls_s[-1], (now - last_beat, now - started)), now
        if now - started > len(megabytes):
            stalls_s.append((0.0, 0.0))
            megabytes.append(process.memory_info().rss / 1e6)
            window.tabs.go_to("Signal" if len(megabytes) % 60 < 45 else "Live")
        if now - started > 60 * MINUTES:
            QApplication.exit()

    (heart := QTimer(interval=_BEAT_MS, timerType=Qt.TimerType.PreciseTimer)).timeout.connect(beat)
    heart.start()
    QApplication.exec()
    heart.stop()
    return stalls_s, megabytes


def measure(folder: Path) -> Iterator[Row]:
    in_a_process("", _PREPARE.format(folder=str(folder), n_songs=2 + int(MINUTES // 3)))
    with null_sink(), amplifier(RATE_HZ):
        application("light")
        window = MainWindow(station := Station(Settings(sound_device="pulse")))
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
        session = until(lambda: station.session).recording.session
        with _control_process() as worst_slowdown:
            stalls_s, megabytes = _watch(window)
            slowdown = worst_slowdown()
        n_predictions, n_channels = (
            station.session.live.predictors[0].n_valid,
            len(window.tabs.signal_tab.traces.traces.values),
        )
        station.end_session()
        window.close()
    peak = peak_megabytes()
    assert n_channels == 64 and n_predictions > 60 * MINUTES, (n_channels, n_predictions)
    n_samples, n_breaks = counted(session.open_part(1))
    underruns = sum(event.get("underruns", 0) for event in session.events())
    sixths, longest_s = [np.median(each) for each in np.array_split(megabytes, 6)], max(stalls_s)[0]
    gaps_s = np.array(stalls_s)[:, 0]
    print("Longest stalls, and when:", np.round(sorted(stalls_s)[-8:], 3).tolist(), file=sys.stderr)
    print("Median megabytes in each sixth:", np.round(sixths).tolist(), file=sys.stderr)
    yield Row(
        f"Record 64 channels at 2,500 Hz for {MINUTES:g} min, with plots, sound and prediction",
        f"{n_samples:,} samples; {n_predictions:,} predictions; {underruns} underruns",
        f"{n_breaks} breaks in the counter",
        "none lost, no underrun",
        n_samples >= 60 * MINUTES * RATE_HZ and not n_breaks and not underruns,
    )
    yield Row(
        "Its memory",
        f"{sixths[-1]:.0f} MB in the last {MINUTES / 6:.2g} min; peak {peak:.0f} MB",
        f"{sixths[1]:.0f} MB in minutes {MINUTES / 6:.2g} to {MINUTES / 3:.2g}",
        "flat; under 600 MB",
        max(sixths[1:]) < _FLAT_WITHIN * sixths[1] and peak < 600,
    )
    yield Row(
        "Its longest stall of the window",
        f"{1000 * longest_s:.0f} ms; {np.sum(gaps_s >= 0.1)} of {len(gaps_s):,} seconds reach 100 ms, "
        f"the median second {1000 * np.median(gaps_s):.0f} ms",
        f"a fixed job in another process: up to {slowdown:.1f} times its usual CPU time",
        "under 100 ms",
        longest_s < 0.1,
    )
