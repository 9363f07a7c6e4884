"""The usual size and ten times that, each in a fresh process. Time and memory may grow tenfold, plus noise."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.speed import Cost, Row, cost_of_command, in_a_process
from benchmarks.speed.listeners import OPTIONS, plant_listeners
from tests.support.studies import noise, planted_study, write_muse_lsl, write_table

_MEASURING_SLACK = 1.1
_SIZES = {"usual": (3, 20), "30 people": (30, 20), "songs of 200 s": (3, 200)}  # people, and each song's seconds
_IMPORTS = "import jinja2, matplotlib.figure, mne.filter, mne.io, mne.viz, scipy.signal, scipy.stats"
_BROWSER = """
from concurrent.futures import ThreadPoolExecutor
from time import sleep
from eeglab_desktop.station.station import Settings, Station
from eeglab_desktop.gui.start import application
from eeglab_desktop.gui.study.tab import StudyTab
app, station = application("light"), Station(Settings())
"""
_BROWSE = """
station.choose(Study(folder / "study"), "P0")
(tab := StudyTab(station, ThreadPoolExecutor(3))).entered()
tab.show()
while tab.page.is_busy("list"):
    tab.poll()
    app.processEvents()
    sleep(0.005)
"""


def _table(folder: Path, n_participants: int) -> None:
    write_muse_lsl(recording := folder / "0.csv", noise(np.random.default_rng(0), 40))
    rows = [[f"P{p}", f"{p}.csv", f"song {n}", 4 * n, 4, n % 5] for p in range(n_participants) for n in range(10)]
    for participant in range(1, n_participants):
        shutil.copy(recording, folder / f"{participant}.csv")
    write_table(folder / "trials.csv", [["participant", "eeg_file", "stimulus", "onset", "duration", "rating"], *rows])


def _songs(folder: Path, n_songs: int) -> None:
    rng = np.random.default_rng(0)
    planted_study(folder, [[(str(n), n % 5 + 1, noise(rng, 60, n % 5)) for n in range(n_songs)]])


def _library(folder: Path, n_files: int) -> None:
    soundfile.write(first := folder / "first.flac", np.zeros(8000), 8000)
    for number in range(1, n_files):
        (album := folder / str(number // 10)).mkdir(exist_ok=True)
        shutil.copy(first, album / f"{number}.flac")


_JOBS = (
    (
        "Import",
        "participants",
        30,
        _table,
        "from eeglab_desktop.exchange.importing import import_table",
        "import_table(folder / 'trials.csv', folder / 'study')",
    ),
    ("Open the Study tab", "participants", 30, None, _BROWSER, _BROWSE),
    (
        "Calibrate, `auto`",
        "songs",
        30,
        _songs,
        "from eeglab_desktop.station.save_calibration import Request, calibrate_and_save",
        "calibrate_and_save(Study(folder), Request('P01', 'answer'), lambda *_: None)",
    ),
    (
        "Scan a library and plan a playlist",
        "files",
        2000,
        _library,
        "from eeglab_desktop.audio.library import scan_folder\n"
        "from eeglab_desktop.experiment.planning import playlist_plan",
        "playlist_plan(scan_folder(folder), None, 0)",
    ),
)


def _commands(folder: Path) -> Iterator[tuple[str, Cost]]:
    """What each command takes on the study in this folder, on one core and without the libraries' imports."""

    def cost(*arguments: object) -> Cost:
        return cost_of_command(*arguments, setup=_IMPORTS)

    study = folder / "study"
    yield "check", cost("check", study)
    yield "export --fif", cost("export", study, "--fif", folder / "fif")
    yield "import", cost("import", *sorted(folder.glob("fif/*")), "--participant", "P01", "--study", folder / "new")
    yield "clean", cost("clean", study, "--jobs", 1)
    for name, options in OPTIONS.items():
        yield f"analyse {name}", cost("analyse", name, study, *options, "--jobs", 1)


def commands_on_larger_studies(folder: Path) -> Iterator[Row]:
    """The usual study has 3 people, who hear 6 songs of 20 s with 16 channels at 250 Hz. Time is that of the CPU."""
    for size, (n_people, song_s) in _SIZES.items():
        plant_listeners(folder / size / "study", n_people, 6, song_s, n_channels=16, rate_hz=250)
    for measured in zip(*(_commands(folder / size) for size in _SIZES), strict=True):
        figures = np.array([(cost.cpu_seconds, cost.peak_megabytes) for _, cost in measured])
        usual, *larger = (f"{size}: {s:.2f} s, {mb:.0f} MB" for size, (s, mb) in zip(_SIZES, figures, strict=True))
        met = bool(np.all(figures / figures[0] <= 10 * _MEASURING_SLACK))
        yield Row(f"`{measured[0][0]}`, ten times the study", "; ".join(larger), usual, "at most tenfold", met)


def measure(folder: Path) -> Iterator[Row]:
    yield from commands_on_larger_studies(folder)
    for work, unit, usual, make, setup, job in _JOBS:
        figures = []
        for size in (usual, 10 * usual):
            (own := folder / f"{unit}-{size}").mkdir(exist_ok=True)
            if make:
                make(own, size)
            opening = (
                f"from pathlib import Path; from eeglab_desktop.study.study import Study; folder = Path({str(own)!r})"
            )
            figures.append(in_a_process(f"{opening}\n{setup}", job))
        small, large = (f"{seconds:.2f} s; {megabytes:.0f} MB" for seconds, megabytes in figures)
        met = bool(np.all(np.divide(figures[1], figures[0]) <= 10 * _MEASURING_SLACK))
        yield Row(f"{work}, {10 * usual:,} {unit}", large, f"{usual:,} {unit}: {small}", "at most tenfold", met)
