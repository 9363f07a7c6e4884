"""Tries a moved copy of the built app with no Python on the path, to find whatever the build left out."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import av
import mne
import numpy as np

from eeglab_desktop.gui.tabs import NAMES

ROOT = Path(__file__).resolve().parent.parent
APP = ROOT / "dist" / "eeglab-desktop"
TONES = """
format = 2
name = "tones"

[[sequences]]
name = "tones"
count = 100
interval_s = [0.5, 0.6]
sounds = [
    { name = "low", hz = 1000, labels = { tone = "low" } },
    { name = "high", hz = 1200, percent = 30, labels = { tone = "high" } },
]

[[blocks]]
kind = "listen"
name = "tones"
stimuli = [{ sequence = "tones" }]
"""

Run = Callable[[str], Any]


def run_app(program: Path, folder: Path, command: str) -> Any:
    """The JSON that a command prints."""
    print(f"Trying: {command}", flush=True)
    kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP", "USERPROFILE") if name in os.environ}
    bare = kept | {"PATH": "", "HOME": str(folder), "EEGLAB_DESKTOP_HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    bare["LSLAPICFG"] = str(ROOT / "tests" / "support" / "lsl_api.cfg")
    words = [program, *command.split()]
    done = subprocess.run(words, cwd=folder, env=bare, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def expect(condition: object, failure: str, result: object) -> None:
    if not condition:
        sys.exit(f"The built app {failure}. It gave: {str(result)[:2000]}")


def write_m4a(path: Path) -> None:
    """Three seconds of a tone, in a format that only FFmpeg decodes."""
    tone = 0.3 * np.sin(np.arange(3 * 44100, dtype=np.float32) / 10)
    frame = av.AudioFrame.from_ndarray(tone[None], format="fltp", layout="mono")
    frame.sample_rate = 44100
    with av.open(str(path), "w") as container:
        stream = container.add_stream("aac", rate=44100, layout="mono")
        container.mux([*stream.encode(frame), *stream.encode(None)])


def try_window_and_packages(run: Run, _folder: Path) -> None:
    window = run("--try-window")
    expect(window["tabs"] == list(NAMES), "did not draw every tab", window)
    (packages,) = [check for check in run("doctor --json")["checks"] if check["name"] == "packages"]
    expect(packages["ok"], "lacks a package", packages)


def try_recording(run: Run, folder: Path) -> None:
    (folder / "music").mkdir()
    write_m4a(folder / "music" / "tone.m4a")
    song = run("record --source sim:muse --fast --study songs --participant P --music music --json")
    expect(song["ending"] == "finished", "did not play an M4A file", song)
    board = run("record --source brainflow://synthetic --seconds 2 --study board --participant P --json")
    expect(board["n_samples"], "recorded nothing from BrainFlow", board)


def try_analyses(run: Run, folder: Path) -> None:
    (folder / "tones.toml").write_text(TONES, encoding="utf-8")
    run("record --source sim:lab19 --fast --study tones --participant P --protocol tones.toml --seed 1 --json")
    cleaned = run("clean tones --json")
    expect(cleaned["results"][0].get("components_removed"), "found no blinks by ICA", cleaned)
    evoked = run("analyse evoked tones --by tone --contrast high low --clean --json")
    drawings = [(folder / figure["svg"]).read_bytes() for figure in evoked["figures"]]
    expect(drawings and all(b"<svg" in each for each in drawings), "drew no evoked response", evoked)
    exported = run("export tones --fif fif --json")
    raws = [mne.io.read_raw_fif(path, verbose="error") for path in exported["files"] if path.endswith(".fif")]
    expect(raws and all(len(raw.annotations) >= 100 for raw in raws), "wrote no FIF file with the tones", exported)


def try_calibration(run: Run, _folder: Path) -> None:
    demo = run("demo --headless --study demo --json")
    expect(demo["usable"] and demo["live_predictions"], "failed in the demo", demo)
    quickly = "--permutations 20 --no-compare --json"
    network = run(f"calibrate demo --participant SIM01 --target rating --method energy-lstm {quickly}")
    expect(network["method"].startswith("energy-lstm") and network["p_value"] > 0, "trained no network", network)


def try_moved_copy() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        program = shutil.copytree(APP, folder / "moved app", symlinks=True) / "eeglab-desktop"
        for trial in (try_window_and_packages, try_recording, try_analyses, try_calibration):
            trial(partial(run_app, program, folder), folder)
    print("The moved app passed its trial with no Python on the path.")


if __name__ == "__main__":
    try_moved_copy()
