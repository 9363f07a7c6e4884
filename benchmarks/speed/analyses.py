"""`evoked`, `tracking` and `synchrony` on 20 people with 64 channels, beside plain scripts that do the same tests.

Each person hears 8 songs of 30 s, recorded at 500 Hz. Ours is the whole command with an empty cache, with its imports
and its report. Exporting the FIF files is not counted for the scripts.
"""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import Cost, Row, cost_of, cost_of_command
from benchmarks.speed.listeners import OPTIONS, plant_listeners
from eeglab_desktop.analysis.export_fif import export_fif
from eeglab_desktop.study.study import Study

_N_PEOPLE, _FEW = 20, 5
_SAME = 0.05  # of the largest value
_FLAT = 1.15
_COMPARED = {"evoked": "difference waves", "tracking": "people's r", "synchrony": "people's r"}
_PLAIN = """
import json, pathlib
from benchmarks.speed import plain_scripts
print(json.dumps(plain_scripts.{name}(pathlib.Path({folder!r}))))
"""


def _ours(study: Path, name: str, *flags: str) -> Cost:
    for cache in [*study.glob("sub-*/cache"), *study.glob("sound-cache")]:
        shutil.rmtree(cache)
    return cost_of_command("analyse", name, study, *OPTIONS[name], *flags)


def compare(folder: Path, name: str) -> Iterator[Row]:
    """The rows of one analysis. `folder` has the `study` and its export, `fif`."""
    study, plain = folder / "study", cost_of("", _PLAIN.format(name=name, folder=str(folder)))
    alone, on_all_cores = _ours(study, name, "--jobs", "1"), _ours(study, name)
    few = _ours(study, name, "--jobs", "1", *(f"--participant={code}" for code in Study(study).participants()[:_FEW]))
    ours, theirs = json.loads(alone.printed), json.loads(plain.printed.splitlines()[-1])
    part_s, part_cpu_s, factor = theirs["own_tests"]
    plain_s, plain_cpu_s = plain.seconds + (factor - 1) * part_s, plain.cpu_seconds + (factor - 1) * part_cpu_s
    values = np.array(ours["difference_uv"] if name == "evoked" else [result["r"] for result in ours["results"]])
    apart = np.abs(values - theirs["values"]).max() / np.abs(values).max()
    beside = f"plain script: {plain_s:.0f} s ({plain_cpu_s:.0f} s of CPU), {plain_s / alone.seconds:.1f} times"
    if part_s:
        beside += f"; without each person's test {plain.seconds - part_s:.0f} s ({plain.cpu_seconds - part_cpu_s:.0f})"
    yield Row(
        f"`{name}`, {_N_PEOPLE} people on 64 channels",
        f"{alone.seconds:.1f} s on one core ({alone.cpu_seconds:.1f} s of CPU); {on_all_cores.seconds:.1f} s on all",
        f"{beside}; {_COMPARED[name]} differ by up to {apart:.1%}; p {ours['p_value']:.2g} and {theirs['p_value']:.2g}",
        f"3 times; within {_SAME:.0%}, and the same verdict",
        bool(plain_s >= 3 * alone.seconds and apart <= _SAME and ours["is_found"] == (theirs["p_value"] < 0.05)),
    )
    yield Row(
        "Its memory",
        f"{alone.peak_megabytes:.0f} MB",
        f"{_FEW} people: {few.peak_megabytes:.0f} MB; plain script: {plain.peak_megabytes:.0f} MB",
        f"within {_FLAT - 1:.0%} of {_FEW} people",
        alone.peak_megabytes <= _FLAT * few.peak_megabytes,
    )


def measure(folder: Path) -> Iterator[Row]:
    export_fif(Study(plant_listeners(folder / "study", _N_PEOPLE, n_songs=8, song_s=30)), folder / "fif")
    for name in _COMPARED:
        yield from compare(folder, name)
