"""Runs the tests in a Windows Python under Wine, and sets that up first. For Linux on x86-64.

    .venv/bin/python tools/wine_tests.py [pytest's arguments]
    .venv/bin/python tools/wine_tests.py --set-up
    .venv/bin/python tools/wine_tests.py --python -m eeglab_desktop doctor

Everything is kept in .venv/wine, or in the folder that EEGLAB_DESKTOP_WINE names. Sound goes to a null sink.
"""

import contextlib
import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
FOLDER = Path(os.environ.get("EEGLAB_DESKTOP_WINE", ROOT / ".venv" / "wine")).resolve()
PYTHON_FOLDER = FOLDER / "win"
PACKAGES = PYTHON_FOLDER / "Lib" / "site-packages"
PREFIX = FOLDER / "prefix"
SYSTEM_LIBRARIES = PREFIX / "drive_c" / "windows" / "system32"

WINDOWS = {"sys_platform": "win32", "os_name": "nt", "platform_system": "Windows", "platform_machine": "AMD64"}
WINDOWS |= {"python_version": "3.11", "python_full_version": "3.11.0"}
# pip judges a dependency's own markers by the host, so it would leave these out.
ONLY_ON_WINDOWS = {"colorama", "pywin32-ctypes", "tzdata"}
RUNTIMES = "ucrtbase,vcruntime140,vcruntime140_1,msvcp140,msvcp140_1,msvcp140_2,concrt140,vcomp140"
LINTERS = {"import-linter", "mypy", "ruff"}
# Importing these shows that the set-up works, and compiles them for the first test.
LIBRARIES = "pytest, hypothesis, scipy.signal, sklearn.linear_model, mne.io, pyriemann, pyqtgraph, PySide6.QtWidgets"

# Stand-ins for what Windows 10 has and Wine 8 lacks. Extensions in Rust want random bytes; Qt links to ICU without
# calling it, and does without a screen's colour profile.
COLOUR_FUNCTIONS = "OpenColorProfileW CloseColorProfile WcsCreateIccProfile GetColorProfileFromHandle"
ICU_FUNCTIONS = """UCNV_FROM_U_CALLBACK_SUBSTITUTE UCNV_TO_U_CALLBACK_SUBSTITUTE ucnv_open ucnv_close ucnv_reset
    ucnv_getMaxCharSize ucnv_getName ucnv_getToUCallBack ucnv_getFromUCallBack ucnv_setToUCallBack
    ucnv_setFromUCallBack ucnv_cbToUWriteUChars ucnv_toUnicode ucnv_cbFromUWriteUChars ucnv_toUCountPending
    ucnv_fromUCountPending ucnv_getStandardName ucnv_getAvailableName ucnv_countAvailable ucnv_fromUnicode"""
STAND_INS = {
    "bcryptprimitives.dll": ["ProcessPrng = advapi32.SystemFunction036"],
    "mscms.dll": [f"{name} = zero" for name in COLOUR_FUNCTIONS.split()],
    "icuuc.dll": [f"{name} = zero" for name in ICU_FUNCTIONS.split()],
}
STAND_IN_CODE = ".text\n.globl DllMain\nDllMain: mov $1,%eax\n ret\n.globl zero\nzero: xor %eax,%eax\n ret\n"


def call(*command: object, **options: object) -> None:
    """One step of the set-up. It talks only if it fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+", errors="replace") as said:  # Wine's services would hold a pipe open
        if subprocess.run(words, stdin=subprocess.DEVNULL, stdout=said, stderr=said, check=False, **options).returncode:
            said.seek(0)
            sys.exit(f"{said.read()[-2000:]}\nWine could not be set up, because this failed: {' '.join(words)}")


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def wine_environment() -> dict[str, str]:
    """Microsoft's C and C++ runtimes come with the Python, and are used. Wine's own fail NumPy."""
    folders = (PYTHON_FOLDER, PYTHON_FOLDER / "Library" / "bin")
    return os.environ | {
        "WINEPREFIX": str(PREFIX),
        "WINEARCH": "win64",
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": f"mscoree,mshtml=;{RUNTIMES},mscms=n,b;winedbg.exe,winemenubuilder.exe=d",
        "WINEPATH": ";".join(map(windows_path, folders)),
        "PYTHONPATH": windows_path(ROOT),
        "PYTHONDONTWRITEBYTECODE": "",  # the wheels come uncompiled, and each process would compile them again
        "LC_ALL": "C.UTF-8",  # for the names of files; Windows programs still see code page 1252
    }


def install_wine() -> None:
    if all(map(shutil.which, ("wine", "wineserver", "as", "objcopy", "ld"))):
        return
    command = ["apt-get", "install", "-y", "--no-install-recommends", "wine", "wine64", "binutils"]
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        sys.exit(f"Wine and binutils are needed. On Debian or Ubuntu:\n  sudo {' '.join(command)}")
    call("apt-get", "update", "-qq")
    call(*command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})


def wanted_packages() -> set[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"])
    needed = [each for each in listed if not each.marker or each.marker.evaluate(WINDOWS)]
    names = {canonicalize_name(name) for each in needed for name in (each.name, *each.extras)}  # dask[distributed]
    return (names | ONLY_ON_WINDOWS) - LINTERS


def install_python() -> None:
    """conda-forge's Windows Python with the pinned wheels. It is made afresh when a pin has changed."""
    constraints = ROOT / "constraints.txt"
    lines = [line for line in constraints.read_text(encoding="utf-8").splitlines() if line[:1].isalnum()]
    found = importlib.metadata.distributions(path=[str(PACKAGES)])
    installed = {canonicalize_name(each.name): each.version for each in found}
    pins = [pin for pin in map(Requirement, lines) if not pin.marker or pin.marker.evaluate(WINDOWS)]
    versions = [(installed.get(canonicalize_name(pin.name)), pin.specifier) for pin in pins]
    if any(version and version not in pinned for version, pinned in versions):
        shutil.rmtree(PYTHON_FOLDER)
        installed = {}
    if not (PYTHON_FOLDER / "python.exe").exists():
        if not shutil.which("micromamba"):
            sys.exit("micromamba is needed to fetch a Windows Python. Install it, then run this again.")
        channel = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
        call("micromamba", "create", "--yes", "--prefix", PYTHON_FOLDER, *channel, "python=3.11")
    if missing := sorted(wanted_packages() - set(installed)):
        pip = [sys.executable, "-m", "pip", "install", "--no-compile", "--target", PACKAGES, "-c", constraints]
        call(*pip, "--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:", *missing)


def make_prefix() -> None:
    """Wine's own drive C, as Windows 10."""
    if all((SYSTEM_LIBRARIES / name).exists() for name in STAND_INS):
        return
    booting = wine_environment() | {"WINEDLLOVERRIDES": "mscoree,mshtml=;winemenubuilder.exe=d", "DISPLAY": ""}
    call("wine", "wineboot", "--init", env=booting)
    call("wine", "winecfg", "-v", "win10", env=booting)
    call("wineserver", "--wait", env=booting)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "code.s").write_text(STAND_IN_CODE, encoding="ascii")
        call("as", "code.s", "-o", "code.elf", cwd=folder)
        call("objcopy", "-O", "pe-x86-64", "code.elf", "code.o", cwd=folder)
        for name, exports in STAND_INS.items():
            lines = [f"LIBRARY {name}", "EXPORTS", *exports, ""]
            Path(folder, "exports.def").write_text("\n".join(lines), encoding="ascii")
            link = ["ld", "-m", "i386pep", "--dll", "-e", "DllMain", "code.o", "exports.def"]
            (SYSTEM_LIBRARIES / name).unlink(missing_ok=True)
            call(*link, "-o", SYSTEM_LIBRARIES / name, cwd=folder)


@contextlib.contextmanager
def wine_server() -> Iterator[None]:
    """On leaving, whatever still runs in our prefix is ended."""
    try:
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], env=wine_environment(), stderr=subprocess.DEVNULL, check=False)


@contextlib.contextmanager
def sound() -> Iterator[dict[str, str]]:
    """Starts a null sink as Wine's sound card. Yields what tells the tests that it is safe to play."""
    if not shutil.which("pulseaudio"):
        yield {}
        return
    sys.path.insert(0, str(ROOT))
    from tests.support.sound import null_sink

    with null_sink():
        yield {"WINE_HAS_NULL_SINK": "1"}


def run_python(arguments: list[str]) -> int:
    """Python under Wine cannot start with a file for its output, so it writes to a pipe that is copied out."""
    command = ["wine", str(PYTHON_FOLDER / "python.exe"), *arguments]
    with sound() as told, subprocess.Popen(["cat"], stdin=subprocess.PIPE) as copier, wine_server():
        output = {} if sys.stdout.isatty() else {"stdout": copier.stdin, "stderr": copier.stdin}
        options = {"env": wine_environment() | told, "stdin": subprocess.DEVNULL, "cwd": ROOT, **output}
        return subprocess.run(command, check=False, **options).returncode


def stop(*_: object) -> None:
    """Leaves through the clean-up, which a second signal must not cut short."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit("Stopped before the end.")


def main(arguments: list[str]) -> int:
    signal.signal(signal.SIGTERM, stop)
    FOLDER.mkdir(parents=True, exist_ok=True)
    install_python()
    install_wine()
    with wine_server():
        make_prefix()
    if arguments == ["--set-up"]:
        return run_python(["-c", f"import {LIBRARIES}"])
    if arguments[:1] == ["--python"]:
        return run_python(arguments[1:])
    return run_python(["-m", "pytest", "-o", f"cache_dir={windows_path(FOLDER / 'pytest')}", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
