"""The demo: a simulated participant, composed music, and a session that is already recorded."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.live.predictor import UPDATE_S
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.station.save_calibration import SavedCalibration

PARTICIPANT = "SIM01"
SOURCE = "sim:muse"
_RATED_SONGS, _RATED_S = range(40), 30.0
_NEW_SONGS, _NEW_S = range(40, 46), 45.0


@dataclass(frozen=True)
class Demo:
    """The demo's study, with the songs that were rated and those that are new."""

    study: Study
    rated_music: Path
    new_music: Path

    @classmethod
    def at(cls, folder: Path) -> "Demo":
        """The demo in this folder, whether or not it has been prepared."""
        return cls(Study.open_or_create(folder), folder / "demo-music" / "rated", folder / "demo-music" / "new")


def simulate_session(study: Study, participant: str, source: str, plan: Plan, live: LiveSetup | None = None) -> Station:
    """Run a whole session faster than real time, through the same code as a real one."""
    n_before = len(study.sessions(study.add_participant(participant)))
    with contextlib.closing(Station(Settings(), ManualClock(1e5 * n_before))) as station:
        station.simulator_answers, station.keeps_average = True, False
        station.choose(study, participant)
        station.connect(DeviceSetup(source=source, delay_ms=0), keep_from_start=True)
        station.advance(UPDATE_S)  # a session starts only once EEG is coming
        station.start_session(plan, live)
        while station.is_recording:
            station.advance(UPDATE_S)
    return station


def compose_for(protocol: Protocol, folder: Path) -> Path:
    """Fill the folders that a protocol expects with composed music, for a rehearsal with the simulated participant."""
    first = 0
    for spec in (spec for block in protocol.blocks for spec in block.stimuli if spec.is_folder):
        for kind in "ABCD" if "*" in spec.folder else "A":
            numbers = range(first, first + (spec.count or 12))
            first = numbers.stop
            seconds = spec.start_s + (spec.seconds or (5.0 if spec.group > 1 else 30.0))
            write_songs(folder / spec.folder.replace("*", kind), numbers, max(seconds, 1.0))
    return folder


def prepare_demo(folder: Path, progress: Progress) -> Demo:
    """What is already there from an earlier run is kept."""
    demo = Demo.at(folder)
    progress(0.0, "Composing music")
    write_songs(demo.rated_music, _RATED_SONGS, _RATED_S)
    write_songs(demo.new_music, _NEW_SONGS, _NEW_S)
    sessions = demo.study.sessions(demo.study.add_participant(PARTICIPANT))
    if sum(bool(trial.answers) for session in sessions for trial in session.trials()) < len(_RATED_SONGS):
        progress(0.5, "Recording a simulated session")
        plan = playlist_plan(scan_folder(demo.rated_music), RATING, seed=0)
        simulate_session(demo.study, PARTICIPANT, SOURCE, plan)
    return demo


def prepare_as_job(study: Study, _options: object, progress: Progress) -> dict[str, str]:
    """`prepare_demo`, as the window runs it in a process of its own."""
    return {"study": str(prepare_demo(study.folder, progress).study.folder)}


def run_headless(demo: Demo, progress: Progress) -> tuple["SavedCalibration", int]:
    """Calibrate, then predict on new songs. Gives the calibration, and how many live predictions were made."""
    from eeglab_desktop.station.save_calibration import calibrate_and_save

    saved = calibrate_and_save(demo.study, Request(PARTICIPANT, RATING.name), progress)
    progress(1.0, "Predicting live on new songs")
    plan = playlist_plan(scan_folder(demo.new_music), None, seed=0)
    setup = LiveSetup((Model.load(saved.model_file),), (saved.model_file.stem,))
    live = simulate_session(demo.study, PARTICIPANT, SOURCE, plan, setup).require_session().live
    return saved, live.predictors[0].n_valid if live else 0
