"""Builds the app for this system into dist/, and runs the demo with a moved copy of it. Needs the extra `packaging`."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from eeglab_desktop import __version__

HERE = Path(__file__).resolve().parent
ROOT, APP = HERE.parent, HERE.parent / "dist" / "eeglab-desktop"


def try_moved_copy() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = shutil.copytree(APP, Path(folder, "moved app"), symlinks=True) / "eeglab-desktop"
        kept = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP", "USERPROFILE") if name in os.environ}
        bare = kept | {"PATH": "", "HOME": folder, "EEGLAB_DESKTOP_HOME": folder}
        bare["LSLAPICFG"] = str(ROOT / "tests" / "support" / "lsl_api.cfg")
        command = [program, "demo", "--headless", "--json"]
        result = json.loads(subprocess.run(command, cwd=folder, env=bare, stdout=subprocess.PIPE, check=True).stdout)
    if not result["usable"] or not result["live_predictions"]:
        sys.exit(f"The frozen demo went wrong: {result}")
    print(f"The moved app ran the demo with no Python on the path. {result['verdict']}")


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
        subprocess.run(["iscc", f"/DVersion={__version__}", HERE / "windows.iss"], check=True)


if __name__ == "__main__":
    main()
