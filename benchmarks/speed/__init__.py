"""Speed and endurance, each beside its peer in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

_Result = TypeVar("_Result")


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


def in_a_process(setup: str, work: str) -> tuple[float, float]:
    """The seconds that `work` takes after `setup` in a fresh Python, and that process's peak megabytes."""
    peak = "next(line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM'))"
    code = f"import time\n{setup}\nstarted = time.perf_counter()\n{work}\nprint(time.perf_counter() - started, {peak})"
    seconds, kilobytes = subprocess.run(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, check=True
    ).stdout.split()[-2:]
    return float(seconds), int(kilobytes) / 1024
