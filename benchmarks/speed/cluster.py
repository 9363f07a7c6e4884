"""Every analysis on a dask cluster of two worker processes, and again with one of them killed in mid-work."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import Row
from benchmarks.speed.listeners import OPTIONS, plant_listeners
from tests.support.cluster import two_workers
from tests.support.in_process import command

_COMMANDS = {
    "evaluate": ("--target", "rating", "--method", "bandpower"),
    "evaluate across participants": ("--target", "rating", "--method", "bandpower", "--across", "participants"),
    "align": ("--permutations", "20"),
    "sonify": ("--permutations", "20"),
    "clean": (),
} | OPTIONS
_PATHS = ("report", "figures", "tables")


def _result(study: Path, name: str, *flags: str) -> dict:
    """What the command prints when nothing is cached, without the paths of its new files."""
    for cache in [*study.glob("sub-*/cache"), *study.glob("sound-cache")]:
        shutil.rmtree(cache)
    words = ("analyse", name) if name in OPTIONS else name.split()[:1]
    summary = command(*words, study, *_COMMANDS[name], "--fresh", *flags)
    return {key: value for key, value in summary.items() if key not in _PATHS}


def measure(folder: Path) -> Iterator[Row]:
    study = plant_listeners(folder / "study", n_people=5, n_songs=16, song_s=12, n_channels=8, rate_hz=250)
    with two_workers() as cluster:
        for name in _COMMANDS:
            here = _result(study, name, "--jobs", "1")
            there = _result(study, name, "--scheduler", cluster.address)
            with cluster.losing_a_worker(after=1):
                despite = _result(study, name, "--scheduler", cluster.address)
            n_scored = sum("error" not in result for result in here["results"])
            whole, broken = ("the same" if each == here else "different" for each in (there, despite))
            yield Row(
                f"`{name}` on two dask workers",
                f"{whole}; with one killed, {broken}",
                f"without dask: {n_scored} of {len(here['results'])} people",
                "the same to the last digit",
                here == there == despite and n_scored == len(here["results"]),
            )
