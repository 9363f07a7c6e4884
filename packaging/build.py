"""Builds the app for this system into dist/, and runs the demo with a moved copy of it. Needs the extra `packaging`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import av
import numpy as np

from eeglab_desktop import __version__

HERE = Path(__file__).resolve().parent
ROOT, APP = HERE.parent, HERE.parent / "dist" / "eeglab-desktop"


def write_m4a(path: Path) -> None:
    """Three seconds of a tone, in a format that only FFmpeg decodes."""
    tone = 0.3 * np.sin(np.arange(3 * 44100, dtype=np.float32) / 10)
    frame = av.AudioFrame.from_ndarray(tone[None], format="fltp", layout="mono")
    frame.sample_rate = 44100
    with av.open(str(path), "w") as container:
        stream = container.add_stream("aac", rate=44100, layout="mono")
        container.mux([*stream.encode(frame), *stream.encode(None)])


def try_moved_copy() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = shutil.copytree(APP, Path(folder, "moved app"), symlinks=True) / "eeglab-desktop"
        kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP", "USERPROFILE") if name in os.environ}
        bare = kept | {"PATH": "", "HOME": folder, "EEGLAB_DESKTOP_HOME": folder}
        bare["LSLAPICFG"] = str(ROOT / "tests" / "support" / "lsl_api.cfg")
        command = [program, "demo", "--headless", "--json"]
        result = json.loads(subprocess.run(command, cwd=folder, env=bare, stdout=subprocess.PIPE, check=True).stdout)
        (music := Path(folder, "music")).mkdir()
        write_m4a(music / "tone.m4a")
        recording = [
            "record",
            "--source",
            "sim:muse",
            "--fast",
            "--study",
            "study",
            "--participant",
            "P",
            "--music",
            music,
        ]
        subprocess.run([program, *recording], cwd=folder, env=bare, stdin=subprocess.DEVNULL, check=True)
        doctor = subprocess.run([program, "doctor", "--json"], cwd=folder, env=bare, stdout=subprocess.PIPE, check=True)
    (packages,) = [check for check in json.loads(doctor.stdout)["checks"] if check["name"] == "packages"]
    if not packages["ok"]:
        sys.exit(f"The frozen app lacks a package. {packages['message']}")
    if not result["usable"] or not result["live_predictions"]:
        sys.exit(f"The frozen demo went wrong: {result}")
    print(f"The moved app ran the demo with no Python on the path. {result['verdict']}")


def build_installer() -> None:
    """Inno Setup does not put itself on the path, so its usual folder is searched too."""
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Inno Setup 6")
    if compiler := shutil.which("iscc") or shutil.which("iscc", path=usual):
        subprocess.run([compiler, "/Q", f"/DVersion={__version__}", HERE / "windows.iss"], check=True)
    else:
        print("No installer was made, because Inno Setup 6 was not found. The app's folder works without one.")


def main() -> None:
    subprocess.run(
        [sys.executable, "-m", "PyInstaller", "--noconfirm", HERE / "eeglab-desktop.spec"], cwd=ROOT, check=True
    )
    for name in ("LICENSE", "README.md"):
        shutil.copy(ROOT / name, APP)
    shutil.copytree(ROOT / "docs", APP / "docs")
    if sys.platform == "linux":
        for path in (*HERE.glob("linux/*"), ROOT / "resources" / "icon.png"):
            shutil.copy(path, APP)
    try_moved_copy()
    if sys.platform == "win32":
        build_installer()


if __name__ == "__main__":
    main()
