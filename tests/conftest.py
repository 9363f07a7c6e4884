import itertools
import os
import random
import secrets
import shutil
from collections import Counter

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.settings import Settings
from tests.support import SHARED_DATA, lanes
from tests.support.sound import null_sink
from tests.support.studies import simulated_study
from tests.support.systems import IS_WINDOWS

os.environ |= {"QT_QPA_PLATFORM": "offscreen", "OPENBLAS_NUM_THREADS": "1"}
threadpool_limits(1)  # for the libraries that have loaded already; a second thread would spin on the other lane's core
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")
if WORKER := os.environ.get("PYTEST_XDIST_WORKER"):
    lanes.keep_lsl_apart(int(WORKER.removeprefix("gw")))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group(lanes.lane_of(item.nodeid)))


def pytest_runtest_setup(item):
    if WORKER and lanes.lane_of(item.nodeid) in lanes.COMPUTING and hasattr(os, "setpriority"):
        os.setpriority(os.PRIO_PROCESS, 0, max(10, os.getpriority(os.PRIO_PROCESS, 0)))


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("dist", "no") == "loadgroup":
        seconds = Counter()
        for report in itertools.chain(*terminalreporter.stats.values()):
            if isinstance(report, pytest.TestReport):
                seconds[lanes.lane_of(report.nodeid)] += report.duration
        terminalreporter.line("Lanes: " + ", ".join(f"{lane} {took:.0f} s" for lane, took in seconds.most_common()))


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Settings of the test's own, with a sound device that does not exist: no test may reach a real loudspeaker."""
    monkeypatch.setenv("EEGLAB_DESKTOP_HOME", str(tmp_path_factory.mktemp("home")))
    Settings(sound_device="no such device").save()


@pytest.fixture(autouse=True)
def same_orders(monkeypatch):
    """The seeds that the program draws by itself are the same in every run.

    A verdict depends on the songs' order: five liked songs and then five disliked ones rightly prove nothing.
    """
    monkeypatch.setattr(secrets, "randbelow", random.Random(0).randrange)


@pytest.fixture
def needs():
    """Skips a test whose program is missing; in CI, that is a failure."""

    def check(program):
        if IS_WINDOWS:
            pytest.skip(f"Windows lacks {program}")
        if not shutil.which(program):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {program}")

    return check


@pytest.fixture
def sound(home, needs):
    """A null sink as the sound device of the settings. Yields its server, which under Wine is out of reach."""
    if IS_WINDOWS and "WINE_HAS_NULL_SINK" in os.environ:
        Settings(sound_device="Null Output, Windows WASAPI").save()
        yield None
        return
    needs("pulseaudio")
    Settings(sound_device="pulse").save()
    with null_sink() as server:
        yield server


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real recordings are not beside this checkout")
    return SHARED_DATA


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    """Forty songs of 12 s."""
    write_songs(folder := tmp_path_factory.mktemp("music"), range(40), 12.0)
    return folder


@pytest.fixture(scope="session")
def simulated(tmp_path_factory, music):
    """A study whose participant P01 has rated those songs. Tests must not change its sessions."""
    return simulated_study(tmp_path_factory.mktemp("study"), music, "sim:muse?strength=2")


@pytest.fixture(scope="session")
def model_file(tmp_path_factory, simulated):
    """P01's ratings from 4 s of band power."""
    path = tmp_path_factory.mktemp("model") / "rating.model"
    calibrate(simulated, Request("P01", "rating", "bandpower")).model.save(path)
    return path


@pytest.fixture(scope="session")
def new_music(tmp_path_factory):
    """Twelve songs of 12 s that P01 has not heard."""
    write_songs(folder := tmp_path_factory.mktemp("new"), range(40, 52), 12.0)
    return folder
