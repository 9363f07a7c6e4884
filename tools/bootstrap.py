"""What `./run` does: make the environment, install what is missing, and run a command. Standard library only."""

import ctypes
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# Where these have no wheel, the rest is installed without them. eeglab_desktop/core/packages.py says what each is for.
DISPENSABLE = (
    ("PySide6-Essentials", "pyqtgraph"),
    ("av",),
    ("brainflow",),
    ("pymatreader",),
    ("soxr",),
)
# Windows allows a path 259 characters, of which PySide6's deepest file in .venv takes 143.
LONGEST_ROOT = 110

LANES = ("--numprocesses", "4", "--dist", "loadgroup")  # tests/support/lanes.py says which test takes which

INSTALLERS = (("apt-get", "install", "-y", "--no-install-recommends"), ("dnf", "install", "-y"))
# A shared library, and its package for each installer.
LIBRARIES = {
    "libportaudio.so.2": ("libportaudio2", "portaudio"),
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("fontconfig", "fontconfig"),
    "libgssapi_krb5.so.2": ("libgssapi-krb5-2", "krb5-libs"),
    "libbrotlidec.so.1": ("libbrotli1", "libbrotli"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
}
TEST_PROGRAMS = {"pulseaudio": ("pulseaudio", "pulseaudio"), "parec": ("pulseaudio-utils", "pulseaudio-utils")}
TEST_PROGRAMS["dbus-daemon"] = ("dbus", "dbus-daemon")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    """Set-up talks on stderr, so that stdout holds only the command's own result."""
    quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    words = [str(word) for word in command]
    return subprocess.run(words, cwd=ROOT, stdout=sys.stderr, env=quiet, check=False).returncode == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(testing: bool) -> dict[str, tuple[str, str]]:
    missing = {name: packages for name, packages in LIBRARIES.items() if not loads(name)}
    if not PYTHON.exists() and not find_spec("ensurepip"):
        missing["venv"] = (f"python{sys.version_info.major}.{sys.version_info.minor}-venv", "python3-pip")
    if testing:
        missing |= {name: packages for name, packages in TEST_PROGRAMS.items() if not shutil.which(name)}
        plugin = "alsa-lib/libasound_module_pcm_pulse.so"
        if not any(any(Path("/usr").glob(f"{folder}/{plugin}")) for folder in ("lib*", "lib/*")):
            missing["ALSA's PulseAudio plug-in"] = ("libasound2-plugins", "alsa-plugins-pulseaudio")
    return missing


def install_system_packages(testing: bool) -> None:
    """Without them the commands still work, and the window and the sound say what they lack."""
    if not (missing := missing_packages(testing)):
        return
    kind = next((index for index, installer in enumerate(INSTALLERS) if shutil.which(installer[0])), None)
    if kind is None:
        say(f"Please install these with your system's package manager: {', '.join(missing)}")
        return
    command = [*INSTALLERS[kind], *sorted({packages[kind] for packages in missing.values()})]
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    line = " ".join([*sudo, *command])
    if sudo:
        say(f"Some system packages are missing. This installs them:\n  {line}")
        if not (shutil.which("sudo") and sys.stdin.isatty()):
            return
        say("Run it now? [y/N]")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            return
    if command[0] == "apt-get":
        succeeds(*sudo, "apt-get", "update", "-qq")
    if not succeeds(*sudo, *command):
        say(f"That failed. Going on without them; to try again:\n  {line}")


def allows_long_paths() -> bool:
    if sys.platform != "win32":
        return True
    import winreg

    try:
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key:
            return winreg.QueryValueEx(key, "LongPathsEnabled")[0] == 1
    except OSError:
        return False


def pip_installs(*arguments: object) -> bool:
    """Only wheels are taken: a lab's computer has no compiler, and pip then settles for an older version."""
    installed = succeeds(PYTHON, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", *arguments)
    if os.name == "nt":
        link_checkout()
    return installed


def name_of(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0]


def install_what_has_wheels(testing: bool) -> list[str]:
    """Install all that is essential, then each dispensable group that can be had. Returns the names left out."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dev"] * testing
    wanted = [each for each in requirements if not any(name_of(each) in group for group in DISPENSABLE)]
    if not (pip_installs(*wanted) and pip_installs("--no-deps", "--editable", ".")):
        sys.exit("The packages could not be installed (see above). Check the network, then run this again.")
    left_out = []
    for group in DISPENSABLE:
        further = [each for each in requirements if name_of(each) in group]
        if pip_installs(*wanted, *further):  # with those before, so that pip keeps them all compatible
            wanted += further
        else:
            left_out += group
    return left_out


def install_packages(testing: bool) -> None:
    """The tested versions if they can be had; else older ones; else any; else as many packages as possible."""
    project = ("--editable", ".[dev]" if testing else ".")
    if pip_installs(*project, "--constraint", "constraints.txt"):
        return
    say("Some tested versions could not be installed on this system. Trying older ones.")
    at_most = ENVIRONMENT / "at-most.txt"
    at_most.write_bytes((ROOT / "constraints.txt").read_bytes().replace(b"==", b"<="))
    if pip_installs(*project, "--constraint", at_most):
        return
    say("Trying whichever versions there are.")
    if left_out := install_what_has_wheels(testing):
        say(
            f"Going on without {', '.join(left_out)}. The command doctor says what needs them. "
            "If only the network failed, delete the folder .venv and run this again."
        )


def link_checkout() -> None:
    """Name the checkout by a relative path. Before 3.13, Python on Windows misreads an accent in the one pip wrote."""
    for link in ENVIRONMENT.glob("Lib/site-packages/*eeglab_desktop.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent) + "\n", encoding="ascii")


def install_environment(testing: bool) -> None:
    """Does nothing when the environment was made here from these same requirements."""
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text() if stamp.exists() and PYTHON.exists() else ""
    if installed == f"{digest} dev" or (installed == digest and not testing):
        return
    if len(str(ROOT)) > LONGEST_ROOT and not allows_long_paths():
        sys.exit(
            f"The path of this folder has {len(str(ROOT))} characters, and Windows cannot install into one of more "
            f"than {LONGEST_ROOT}. Move the folder to a shorter path, such as C:\\eeglab-desktop, then run this again."
        )
    say("Setting up the environment in .venv. This takes a few minutes, once.")
    if not installed and not succeeds(sys.executable, "-m", "venv", "--clear", ENVIRONMENT):
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        sys.exit("Python could not make an environment. Install its venv module (see above), then run this again.")
    install_packages(testing)
    stamp.write_text(f"{digest} dev" if testing else digest)


def hand_over(command: list[str]) -> None:
    """Become the command. Windows cannot, so there this process waits for it, and ends with its exit code."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    for number in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(number, lambda *_: None)  # the command gets Ctrl+C too, and needs time to save its session
    sys.exit(ctypes.c_int32(subprocess.run(command, check=False).returncode).value)


def main(arguments: list[str]) -> None:
    testing = arguments[:1] == ["test"]
    try:
        if sys.platform == "linux":
            install_system_packages(testing)
        install_environment(testing)
    except KeyboardInterrupt:
        sys.exit("The set-up was stopped. Run this again to finish it.")
    if testing:
        os.chdir(ROOT)
    module = ["pytest", *(arguments[1:] or LANES)] if testing else ["eeglab_desktop", *arguments]
    hand_over([str(PYTHON), "-m", *module])


if __name__ == "__main__":
    main(sys.argv[1:])
