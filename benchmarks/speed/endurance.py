"""Half an hour of 64 channels at 2,500 Hz over LSL, with sound and live prediction, in a window of 1920x1080.

A second LSL stream is recorded beside the EEG, a continuous rating is moved 30 times a second, and the running average
follows three annotated onsets a second. Of every minute, 25 s are spent on the Session tab, 20 s on the Signal tab with
all channels, and 15 s on the Live tab. The songs are like a lab's own: stereo MP3 files of three minutes at 48,000 Hz,
which have to be resampled for the device's 44,100. A run of under six minutes has shorter ones, so that trials end.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.speed import Row, in_a_process, peak_megabytes
from benchmarks.speed.amplifier import NAME, RATE_HZ, SENSOR, SENSOR_RATE_HZ, amplifier, counted
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup, FurtherStream
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.window import MainWindow
from eeglab_desktop.station.live_setup import LiveOptions, prepare_live
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf.sensors import read_sensors
from tests.support.clicking import idle
from tests.support.sound import null_sink

MINUTES = float(os.environ.get("ENDURANCE_MINUTES", "30"))
_BEAT_MS, _FLAT_WITHIN = 5, 1.03
_SONG_S, _ONSETS_A_SECOND, _MOVE_MS = 20 * MINUTES if MINUTES < 6 else 180.0, 3, 33
_TABS = ["Session"] * 25 + ["Signal"] * 20 + ["Live"] * 15  # for each second of a minute
_RATING = ResponseSpec(kind="slider", name="tension", text="How tense is the music?", labels=["Calm", "Tense"])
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
    mono = soxr.resample(compose(list(STYLES)[number % len(STYLES)], number, {song_s})[0], RATE_HZ, 48000)
    soundfile.write(folder / "new" / f"{{number}}.mp3", numpy.column_stack([mono, numpy.roll(mono, 20)]), 48000)
    numpy.savetxt(folder / "new" / f"{{number}}.onsets.txt", numpy.arange(0.2, {song_s} - 1, {onset_step_s}))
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


class _PaintCounter(QObject):
    """Counts how often each of these widgets is painted, which shows that it really was in view."""

    def __init__(self, widgets: dict[str, QWidget]) -> None:
        super().__init__()
        self._names, self.counts = (
            {widget: name for name, widget in widgets.items()},
            Counter(dict.fromkeys(widgets, 0)),
        )
        for widget in widgets.values():
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and isinstance(watched, QWidget):
            self.counts[self._names[watched]] += 1
        return False


def _start(window: MainWindow, folder: Path) -> Session:
    """A live session whose songs have a continuous rating, which the Live tab's own settings do not offer."""
    station, options = window.station, LiveOptions((folder / "m.model",), "library", folder / "new")
    plan, live = prepare_live(station.study, "P01", station.headset.reader.info, options)
    items = tuple(item.model_copy(update={"responses": (_RATING.name,)}) for item in plan.items)
    recording = station.start_session(plan.model_copy(update={"responses": (_RATING,), "items": items}), live)
    window.tabs.live_tab.display.begin(station.live_snapshot())
    return recording.session


def _move_rating(window: MainWindow) -> None:
    """The participant holds an arrow key on their own screen, and changes direction twice a second."""
    key = Qt.Key.Key_Left if int(2 * time.perf_counter()) % 2 else Qt.Key.Key_Right
    QTest.keyClick(window.tabs.session_tab.participant_window.view, key)


def _watch(window: MainWindow) -> tuple[list[tuple[float, float]], list[float]]:
    """Runs the event loop. Returns its longest gap in each second, with the time of that, and the megabytes then."""
    stalls_s, megabytes, process = [(0.0, 0.0)], list[float](), psutil.Process()
    started = last_beat = time.perf_counter()
    last_cpu_s, own_work_s = time.thread_time(), dict.fromkeys(_TABS, 0.0)  # other programs hardly add to this

    def beat() -> None:
        nonlocal last_beat, last_cpu_s
        now, cpu_s, tab = time.perf_counter(), time.thread_time(), _TABS[len(megabytes) % len(_TABS)]
        own_work_s[tab], last_cpu_s = max(own_work_s[tab], cpu_s - last_cpu_s), cpu_s
        stalls_s[-1], last_beat = max(stalls_s[-1], (now - last_beat, now - started)), now
        if now - started > len(megabytes):
            stalls_s.append((0.0, 0.0))
            megabytes.append(process.memory_info().rss / 1e6)
            window.tabs.go_to(_TABS[len(megabytes) % len(_TABS)])
        if now - started > 60 * MINUTES:
            QApplication.exit()

    (heart := QTimer(interval=_BEAT_MS, timerType=Qt.TimerType.PreciseTimer)).timeout.connect(beat)
    (hand := QTimer(interval=_MOVE_MS)).timeout.connect(lambda: _move_rating(window))
    heart.start()
    hand.start()
    QApplication.exec()
    heart.stop()
    hand.stop()
    print(
        "Most CPU time of the window between beats:",
        {tab: round(s, 3) for tab, s in own_work_s.items()},
        file=sys.stderr,
    )
    return stalls_s, megabytes


def measure(folder: Path) -> Iterator[Row]:
    songs = {"n_songs": 2 + int(60 * MINUTES // _SONG_S), "song_s": _SONG_S, "onset_step_s": 1 / _ONSETS_A_SECOND}
    in_a_process("", _PREPARE.format(folder=str(folder), **songs))
    with null_sink(), amplifier(RATE_HZ, with_sensor=True):
        application("light")
        window = MainWindow(station := Station(Settings(sound_device="pulse")))
        station.choose(Study(folder / "study"), "P01")
        station.connect(
            DeviceSetup(source=f"lsl://{NAME}", also=(FurtherStream(source=f"lsl://{SENSOR}", required=True),))
        )
        window.resize(1920, 1080)
        window.show()
        window.tabs.signal_tab.per_page.setCurrentIndex(3)
        window.tabs.go_to("Signal")
        idle(5)
        window.tabs.go_to("Session")
        tabs, panel = window.tabs, window.tabs.session_tab.run_panel
        in_view = {
            "the Session tab's traces": panel.eeg.traces,
            "its contacts": panel.contacts.head_map,
            "its average": panel.average.plot.viewport(),
            "its rating": panel.trial.rating_plot.viewport(),
            "the Signal tab's traces": tabs.signal_tab.traces,
            "the Live tab": tabs.live_tab.display.estimates[0].value,
        }
        paints, session = _PaintCounter(in_view), _start(window, folder)
        with _control_process() as worst_slowdown:
            stalls_s, megabytes = _watch(window)
            slowdown = worst_slowdown()
        n_predictions, n_channels = (
            station.session.live.predictors[0].n_valid,
            len(window.tabs.signal_tab.traces.traces.values),
        )
        n_averaged = max(curve.average.n_averaged.max() for curve in station.average_snapshot().curves)
        station.end_session()
        window.close()
    peak = peak_megabytes()
    assert n_channels == 64 and n_predictions > 60 * MINUTES, (n_channels, n_predictions)
    seconds, trials = 60 * MINUTES, [trial for trial in session.trials() if trial.counts]
    n_moves = sum(len(event["moves"]) for event in session.events() if event["event"] == "trace")
    (sensor,), _ = read_sensors(session.part_path(1))
    n_sensed, n_sensor_breaks = len(sensor.times), int(np.count_nonzero(np.diff(sensor.samples[:, 0]) != 1))
    print("Paints:", dict(paints.counts), file=sys.stderr)
    assert min(paints.counts.values()) >= MINUTES, paints.counts
    assert n_moves > 2 * seconds and n_averaged > seconds, (n_moves, n_averaged)
    assert trials and all(trial.clean_share for trial in trials), [trial.clean_share for trial in trials]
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
        "Its second stream, continuous rating, running average and clean shares",
        f"{n_sensed:,} samples; {n_moves:,} moves; {n_averaged:,} events averaged; {len(trials)} trials measured",
        f"{n_sensor_breaks} breaks in the second stream's counter",
        "none lost",
        n_sensed >= (seconds - 1) * SENSOR_RATE_HZ and not n_sensor_breaks,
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
