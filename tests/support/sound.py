"""A PulseAudio server of our own, with a sink that plays to nowhere and can be recorded."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from tests.support import wait_until
from tests.support.systems import IS_WINDOWS

LISTEN_BY_WASAPI = """
import sys, sounddevice
monitor = "Monitor of Null Output, Windows WASAPI"
with open(sys.argv[1], "wb") as heard:
    with sounddevice.RawInputStream(device=monitor, callback=lambda samples, *_: heard.write(samples)):
        sys.stdin.read()
"""


@contextlib.contextmanager
def null_sink():
    """While entered, PortAudio's device `pulse` leads to it, here and in child processes. Yields the server."""
    with tempfile.TemporaryDirectory() as folder:
        socket_path = Path(folder) / "pulse" / "native"
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += ["-L", "module-null-sink rate=48000 format=float32le norewinds=1"]
        command += ["-L", "module-native-protocol-unix auth-anonymous=1"]
        own = {**os.environ, "XDG_RUNTIME_DIR": folder, "HOME": folder, "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
        with subprocess.Popen(command, env=own, stderr=subprocess.DEVNULL) as server:
            try:
                wait_until(socket_path.exists)
                with mock.patch.dict(os.environ, PULSE_SERVER=f"unix:{socket_path}"):
                    yield server
            finally:
                server.kill()


@contextlib.contextmanager
def listening(path):
    """Writes what the null sink plays to a file, as 32-bit floats."""
    with path.open("wb") as heard:
        if IS_WINDOWS:  # in a process of its own, since opening a player closes every stream of ours
            with subprocess.Popen([sys.executable, "-c", LISTEN_BY_WASAPI, path], stdin=subprocess.PIPE):
                yield
            return
        command = ["parec", "--device=@DEFAULT_MONITOR@", "--format=float32le", "--channels=1", "--rate=8000"]
        with subprocess.Popen(command, stdout=heard) as monitor:
            try:
                yield
            finally:
                monitor.terminate()
