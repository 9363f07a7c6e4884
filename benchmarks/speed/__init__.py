"""Speed and endurance, each beside its peer in the same run."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")
_STATUS = Path("/proc/self/status")
_COMMAND = """
import sys
from eeglab_desktop.cli.main import main
sys.argv[1:] = {arguments!r}
try:
    main()
except SystemExit as end:
    assert not end.code
"""


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    beside: str
    target: str
    met: bool


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The least of the seconds that it took, and what it returned."""
    seconds = []
    for _ in range(repeats):
        started, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def peak_megabytes(status: str = "") -> float:
    """Millions of bytes resident at once, by the kernel's own count: of this process, or from another's status."""
    return int((status or _STATUS.read_text()).split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def released_checkout() -> Path:
    """The folder with release 0.2.0, which the environment variable EEGLAB_DESKTOP_RELEASED names."""
    folder = Path(os.environ.get("EEGLAB_DESKTOP_RELEASED", ""))
    if not folder.name or not (folder / "eeglab_desktop").is_dir():
        sys.exit("This part needs release 0.2.0. Check it out in a folder, and name that in EEGLAB_DESKTOP_RELEASED.")
    return folder.resolve()


@dataclass(frozen=True)
class Cost:
    """What some work took in a process of its own, and what it printed."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    printed: str


def cost_of(setup: str, work: str, released: bool = False) -> Cost:
    """Run `work` after `setup` in a fresh Python, which imports release 0.2.0 if `released`. Paths must be absolute."""
    spent = "time.perf_counter() - _started, time.process_time() - _cpu"
    report = f"print('TOOK', {spent}, open('{_STATUS}').read())"
    code = f"import time\n{setup}\n_started, _cpu = time.perf_counter(), time.process_time()\n{work}\n{report}"
    if released:
        code = f"import sys\nsys.path.insert(0, {str(released_checkout())!r})\n{code}"
    output = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True, text=True).stdout
    printed, _, figures = output.rpartition("TOOK")
    seconds, cpu_seconds, status = figures.split(maxsplit=2)
    return Cost(float(seconds), float(cpu_seconds), peak_megabytes(status), printed.strip())


def cost_of_command(*arguments: object, setup: str = "", released: bool = False) -> Cost:
    """What a command of the program takes, with the imports that `setup` has not made. It prints its JSON."""
    return cost_of(setup, _COMMAND.format(arguments=[*map(str, arguments), "--json"]), released)


def in_a_process(setup: str, work: str, released: bool = False) -> tuple[float, float]:
    """The seconds that `work` takes after `setup` in a fresh Python, and that process's peak megabytes."""
    cost = cost_of(setup, work, released)
    return cost.seconds, cost.peak_megabytes
