"""Speed and endurance, each beside its peer in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")
_STATUS = Path("/proc/self/status")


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


def in_a_process(setup: str, work: str) -> tuple[float, float]:
    """The seconds that `work` takes after `setup` in a fresh Python, and that process's peak megabytes."""
    report = f"print('TOOK', time.perf_counter() - started, open('{_STATUS}').read())"
    code = f"import time\n{setup}\nstarted = time.perf_counter()\n{work}\n{report}"
    printed = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True, text=True).stdout
    seconds, status = printed.rpartition("TOOK")[2].split(maxsplit=1)
    return float(seconds), peak_megabytes(status)
