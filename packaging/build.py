"""Builds the app for this system into dist/, and tries a moved copy of it. Needs the extra `packaging`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from stripping import strip_libraries
from trial import APP, ROOT, try_moved_copy

from eeglab_desktop import __version__

HERE = ROOT / "packaging"
MOST_BYTES = 500_000_000


def check_size() -> None:
    size = sum(path.lstat().st_size for path in APP.rglob("*") if not path.is_dir())
    print(f"The app takes {size:,} bytes.", flush=True)
    if sys.platform == "linux" and size >= MOST_BYTES:
        sys.exit(f"It must take under {MOST_BYTES:,}. Leave out what it does not use, in eeglab-desktop.spec.")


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
        strip_libraries(APP)
    check_size()
    try_moved_copy()
    if sys.platform == "win32":
        build_installer()


if __name__ == "__main__":
    main()
