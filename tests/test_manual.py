"""Every block of code in the README and the manual is run here."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.experiment.section import Section
from eeglab_desktop.methods.registry import METHOD_NAMES, ONSET_METHODS, forms_of
from tests.support import ROOT
from tests.support.manual import PAGES, blocks
from tests.support.systems import windows_lacks

IN_ORDER = ("commands.md", "live.md", "studies.md", "sound.md", "troubleshooting.md")
WITH_THIS_PYTHON = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
in_bash = windows_lacks("bash, in which these blocks are written")


def shell(script, folder, **environment):
    screenless = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    ending = "\nfor job in $(jobs -p); do kill $job; wait $job; done"
    options = {"env": screenless | WITH_THIS_PYTHON | environment, "capture_output": True, "text": True, "input": ""}
    done = subprocess.run(["bash", "-ec", script + ending], cwd=folder, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_no_block_of_code_is_left_out_of_these_tests():
    found = {
        (name, language) for name, text in PAGES.items() for language in re.findall(r"^```(\w+)", text, re.MULTILINE)
    }
    shell_pages = {(name, "sh") for name in (*IN_ORDER, "README.md", "installing.md")}
    others = {("data.md", "csv"), ("data.md", "python"), ("protocols.md", "toml"), ("feedback.md", "toml")}
    assert found == shell_pages | others | {
        ("architecture.md", "toml"),
        ("architecture.md", "python"),
    }  # test_plugins.py


@in_bash
def test_the_readmes_two_commands():
    """With no display the demo runs headless, and the tests are only counted."""
    (script,) = blocks("README.md", "sh")
    said = shell(script, ROOT, PYTEST_ADDOPTS="--collect-only -q tests/core")
    assert "There is no display. The demo runs headless" in said
    assert "Simulated data.\nBetter than chance. On 40 songs" in said
    assert int(re.search(r"Live predictions on new songs: (\d+)", said)[1]) > 0
    assert "tests collected" in said


@in_bash
@pytest.mark.timeout(500)
def test_the_manuals_commands_in_order(tmp_path):
    said = {name: "".join(shell(script, tmp_path) for script in blocks(name, "sh")) for name in IN_ORDER}
    assert "Better than chance" in said["commands.md"]
    assert "Skipped: " in said["live.md"]
    assert re.search(r"^\d+\.\d\d  \d\.\d\d$", said["live.md"], re.MULTILINE)
    assert said["studies.md"].count("Report: ") == 3
    assert all((tmp_path / name).exists() for name in ("copy/study.json", "favourites.m3u", "support.zip"))


@in_bash
@pytest.mark.long
@pytest.mark.timeout(1200)
def test_the_app_builds_and_runs_the_demo_from_another_folder():
    (script,) = blocks("installing.md", "sh")
    assert "no Python on the path" in shell(script, ROOT)


def kinds_of(base):
    return [kind for child in base.__subclasses__() for kind in (child, *kinds_of(child))]


def test_the_manuals_feedback_protocol_loads(tmp_path):
    (path := tmp_path / "example.toml").write_text(*blocks("feedback.md", "toml"))
    assert find_protocol(str(path)).feedback[0].sham_percent == 50


def test_the_manuals_protocol_loads_and_every_key_is_described(tmp_path):
    (path := tmp_path / "example.toml").write_text(*blocks("protocols.md", "toml"))
    assert find_protocol(str(path)).expected_folders() == ["15 files in <each tempo>/"]
    pages = ("protocols", "events", "responses", "continuous", "screen", "feedback", "sound")
    text = "".join(PAGES[f"{page}.md"] for page in pages)
    keys = {(section.__name__, key) for section in kinds_of(Section) for key in section.model_fields}
    assert ("SoundSpec", "apart") in keys and {entry for entry in keys if f"`{entry[1]}`" not in text} == set()


def test_the_manuals_trial_table_imports(tmp_path):
    import edfio

    (tmp_path / "eeg").mkdir()
    signal = edfio.EdfSignal(
        np.random.default_rng(0).normal(0, 10, 150 * 128), 128, label="Cz", physical_dimension="uV"
    )
    edfio.Edf([signal]).write(tmp_path / "eeg" / "p01.edf")
    (tmp_path / "trials.csv").write_text(*blocks("data.md", "csv"))
    assert import_table(tmp_path / "trials.csv", tmp_path / "study").trials == 2


def test_the_manuals_python_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / "study", tmp_path / "study")
    monkeypatch.chdir(tmp_path)
    exec(*blocks("data.md", "python"), names := {})
    assert len(set(names["predicted"])) == len(names["ratings"]) == 8


def test_every_method_and_form_is_described():
    names = {name for method in (*METHOD_NAMES[1:], *ONSET_METHODS) for name in (method, *forms_of(method)) if name}
    assert {name for name in names if f"`{name}`" not in PAGES["methods.md"]} == set()


def test_links_lead_somewhere():
    links = [(name, *link) for name, text in PAGES.items() for link in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text)]
    links = [link for link in links if not link[1].startswith("https://")]
    assert len(links) > 30
    for name, path, anchor in links:
        assert (ROOT / ("" if name == "README.md" else "docs") / path).exists(), (name, path)
        headings = re.findall(r"^#+ (.*)", PAGES.get(Path(path).name or name, ""), re.MULTILINE)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)], (
            name,
            anchor,
        )


def test_the_contents_list_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)", PAGES["docs/README.md"]))
    assert listed == set(PAGES) - {"README.md", "docs/README.md"}


def test_every_path_on_the_architecture_page_exists():
    paths = set(re.findall(r"`([\w./]+(?:/[\w.]*|\.py))`", PAGES["architecture.md"]))
    paths -= {"my_lab.py", "../shared/data", ".venv/wine"}  # the plug-in's own file, and what a checkout may lack
    assert len(paths) > 80
    beside_the_package = ("eeglab_desktop/", "resources/", "tests/", "tools/", ".ci/")
    folders = {path: ROOT if path.startswith(beside_the_package) else ROOT / "eeglab_desktop" for path in paths}
    assert {path for path, folder in folders.items() if not (folder / path).exists()} == set()


def test_the_architecture_page_lists_the_packages_in_import_order():
    layers = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]["layers"]
    first_cells = re.findall(r"^\| (`.*?) \|", PAGES["architecture.md"], re.MULTILINE)
    assert [" | ".join(re.findall(r"`(\w+)", cell)) for cell in first_cells] == layers
