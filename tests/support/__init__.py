"""Stand-ins and small tools that tests and benchmarks share. Importing this keeps LSL on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

os.environ["LSLAPICFG"] = os.environ.get("LANES_LSLAPICFG") or str(Path(__file__).with_name("lsl_api.cfg"))

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"
COMMAND = [sys.executable, "-m", "eeglab_desktop"]


def wait_until(condition, timeout_s=30.0):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def run(*arguments, **options):
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 200, "input": "", **options}
    return subprocess.run([*COMMAND, *map(str, arguments)], check=False, **options)


def run_json(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def start_listening(*arguments):
    """A command that has said `listening`."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    hidden_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    command = [*COMMAND, *map(str, arguments)]
    process = subprocess.Popen(command, encoding="utf-8", creationflags=hidden_console, **pipes)
    assert any(line.strip() == "listening" for line in process.stderr), "it ended without listening"
    return process


_PRESS_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
assert windows.SetConsoleCtrlHandler(None, True) and windows.GenerateConsoleCtrlEvent(0, 0)
"""


def end_politely(process, number=signal.SIGINT):
    """For a command from `start_listening`. Windows has no signals to send, so there Ctrl+C goes to its console."""
    if sys.platform != "win32":
        process.send_signal(number)
    elif process.poll() is None:
        subprocess.run([sys.executable, "-c", _PRESS_CTRL_C, str(process.pid)], check=True, capture_output=True)
