"""What `./run` does: make the environment, install what is missing, and run a command. Standard library only."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

TWO_LANES = ("--numprocesses", "2", "--dist", "loadgroup")  # tests/conftest.py says which test takes which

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
    return subprocess.run([str(word) for word in command], stdout=sys.stderr, env=quiet, check=False).returncode == 0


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


def install_environment(testing: bool) -> None:
    """Does nothing when the environment was made here from these same requirements."""
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    installed = stamp.read_text() if stamp.exists() and PYTHON.exists() else ""
    if installed == f"{digest} dev" or (installed == digest and not testing):
        return
    say("Setting up the environment in .venv. This takes a few minutes, once.")
    if not installed and not succeeds(sys.executable, "-m", "venv", "--clear", ENVIRONMENT):
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        sys.exit("Python could not make an environment. Install its venv module (see above), then run this again.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", "--editable", f"{ROOT}{'[dev]' * testing}"]
    if not succeeds(*pip, "--constraint", ROOT / "constraints.txt"):
        say("The tested versions could not be installed for this Python; trying the newest ones.")
        if not succeeds(*pip):
            sys.exit("The packages could not be installed. Check the network, then run this again.")
    stamp.write_text(f"{digest} dev" if testing else digest)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - run.cmd starts whichever Python it finds
        sys.exit("Python 3.11 or later is needed. Install it, then run this again.")
    testing = arguments[:1] == ["test"]
    if sys.platform == "linux":
        install_system_packages(testing)
    install_environment(testing)
    if testing:
        os.chdir(ROOT)
    command = [
        str(PYTHON),
        "-m",
        *(["pytest", *(arguments[1:] or TWO_LANES)] if testing else ["eeglab_desktop", *arguments]),
    ]
    if os.name == "nt":
        sys.exit(subprocess.run(command, check=False).returncode)
    os.execv(PYTHON, command)


if __name__ == "__main__":
    main(sys.argv[1:])
