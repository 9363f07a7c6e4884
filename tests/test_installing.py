"""Installing where a package has no wheel, and working without it."""

import json
import runpy
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.features import acoustic_features
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.packages import NEEDED_FOR, MissingPackage, check_packages, require
from eeglab_desktop.core.sound_files import Unplayable, sound_length
from eeglab_desktop.exchange.formats import eeglab
from eeglab_desktop.gui.display import why_no_window
from eeglab_desktop.sources.registry import make_source
from tests.support import ROOT


@pytest.fixture
def without_packages(monkeypatch):
    for package in NEEDED_FOR:
        monkeypatch.setitem(sys.modules, package, None)


def test_a_feature_names_the_package_that_it_lacks(without_packages, tmp_path):
    features = {
        "brainflow": lambda: make_source("brainflow://synthetic", ManualClock()),
        "pymatreader": lambda: eeglab._load(tmp_path / "rest.set"),
        "soxr": lambda: acoustic_features(np.zeros(48000), 48000),
    }
    for package, feature in features.items():
        with pytest.raises(
            MissingPackage, match=f"{package} is needed for {NEEDED_FOR[package]}, and is not installed"
        ):
            feature()
    assert "PySide6 is needed for the window" in why_no_window()


def test_without_ffmpeg_only_the_files_that_need_it_are_unplayable(without_packages, tmp_path):
    for name in ("tone.wav", "tone.flac", "tone.aiff", "tone.ogg", "tone.mp3", "tone.caf"):
        soundfile.write(tmp_path / name, 0.1 * np.sin(np.arange(44100) / 10), 44100)
    for name in ("tone.wav", "tone.flac", "tone.aiff", "tone.ogg", "tone.mp3"):
        assert sound_length(tmp_path / name).duration_s == pytest.approx(1.0)
    with pytest.raises(Unplayable, match=r"convert it to WAV or FLAC\. The package av is needed"):
        sound_length(tmp_path / "tone.caf")


@pytest.mark.parametrize(("reason", "advice"), [("no AVX", "installing.md"), ("DLL load failed", "nstall soxr again")])
def test_a_package_that_does_not_load_gives_its_reason(tmp_path, monkeypatch, reason, advice):
    (tmp_path / "soxr.py").write_text(f"raise RuntimeError({reason!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "soxr", raising=False)
    with pytest.raises(MissingPackage, match=rf"cannot be loaded \({reason}\).*{advice}"):
        require("soxr")


def test_the_doctor_finds_every_package_here():
    assert check_packages() == "All packages are installed."


def test_the_commands_start_without_the_packages_and_the_doctor_names_them():
    blocked = f"import sys; sys.modules.update(dict.fromkeys({list(NEEDED_FOR)}))"
    program = f"{blocked}; import eeglab_desktop.api, eeglab_desktop.demo, eeglab_desktop.__main__ as m; m.main()"
    done = subprocess.run([sys.executable, "-c", program, "doctor", "--json"], capture_output=True, check=True)
    (check,) = [check for check in json.loads(done.stdout)["checks"] if check["name"] == "packages"]
    assert not check["ok"]
    assert all(f"{package} (for {purpose})" in check["message"] for package, purpose in NEEDED_FOR.items())


@pytest.fixture
def bootstrap(tmp_path):
    """The names in tools/bootstrap.py, with an environment folder of the test's own."""
    names = runpy.run_path(str(ROOT / "tools" / "bootstrap.py"))["main"].__globals__
    names["ENVIRONMENT"] = tmp_path
    return names


def installed_without(bootstrap, lacking):
    """What is installed by a pip that has no wheel of `lacking`, and that installs all it is asked for or nothing."""
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    everything, installed = {bootstrap["name_of"](each) for each in requirements}, set()

    def pip_installs(*arguments):
        asked = {bootstrap["name_of"](str(each)) for each in arguments} & {*everything, "."}
        asked |= everything if "." in asked and "--no-deps" not in arguments else set()
        installed.update(() if lacking in asked else asked)
        return lacking not in asked

    bootstrap["pip_installs"] = pip_installs
    bootstrap["install_packages"](testing=False)
    return installed, everything | {"."}


@pytest.mark.parametrize(
    ("lacking", "left_out"),
    [("PySide6-Essentials", {"PySide6-Essentials", "pyqtgraph"}), ("av", {"av"}), ("soxr", {"soxr"})],
)
def test_all_else_is_installed_when_one_package_has_no_wheel(bootstrap, capsys, lacking, left_out):
    installed, everything = installed_without(bootstrap, lacking)
    assert everything - installed == left_out
    assert f"Going on without {lacking}" in capsys.readouterr().err


def test_nothing_goes_on_without_an_essential_package(bootstrap):
    with pytest.raises(SystemExit, match="could not be installed"):
        installed_without(bootstrap, "numpy")


def test_the_program_can_explain_each_package_that_may_be_left_out(bootstrap):
    assert {group[0].removesuffix("-Essentials") for group in bootstrap["DISPENSABLE"]} <= set(NEEDED_FOR)


def test_too_long_a_path_is_refused_before_anything_is_installed(bootstrap):
    bootstrap |= {"LONGEST_ROOT": 1, "allows_long_paths": lambda: False, "succeeds": pytest.fail}
    with pytest.raises(SystemExit, match="Move the folder to a shorter path"):
        bootstrap["install_environment"](testing=False)


def test_the_batch_file_has_the_line_endings_that_its_labels_need():
    text = (ROOT / "run.cmd").read_bytes()
    assert text.isascii()
    assert text.count(b"\n") == text.count(b"\r\n")
