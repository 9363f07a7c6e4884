"""`calibrate` with `auto` beside release 0.2.0, each in a fresh process, with its imports and its report."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import Cost, Row, cost_of
from benchmarks.speed.long_files import write_hour
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.study.study import Study

_ROUNDING = 1e-3
_CALIBRATE = """
import sys
from eeglab_desktop.cli.main import main
sys.argv[1:] = ["calibrate", {folder!r}, "--participant", "P01", "--target", {target!r}, "--json"]
try:
    main()
except SystemExit as end:
    assert not end.code
"""
_DOWNSAMPLE = """
part = Study(Path({folder!r})).sessions("P01")[0].open_part(1)
for first in range(0, part.n_samples, 50_000):
    resample_poly(part.samples(first, min(first + 50_000, part.n_samples)).T.copy(), 1, 10, axis=1)
"""
_READING = (
    "from pathlib import Path\nfrom scipy.signal import resample_poly\nfrom eeglab_desktop.study.study import Study"
)


def calibrated(folder: Path, target: str = "rating", released: bool = False) -> Cost:
    """What the command takes."""
    return cost_of("", _CALIBRATE.format(folder=str(folder), target=target), released)


def scores_agree(ours: Cost, theirs: Cost) -> bool:
    """Whether each of 0.2.0's methods scores the same here. `auto` has gained a method, so its choice may differ."""
    new, old = ({m["method"]: m["score"] for m in json.loads(each.printed)["methods"]} for each in (ours, theirs))
    return bool(old) and all(abs(new[method] - score) < _ROUNDING for method, score in old.items())


def _beside_release(work: str, ours: Cost, theirs: Cost, times: int, in_less_memory: bool) -> Row:
    agree, ratio = scores_agree(ours, theirs), theirs.seconds / ours.seconds
    return Row(
        work,
        f"{ours.seconds:.1f} s; {ours.peak_megabytes:.0f} MB",
        f"0.2.0: {theirs.seconds:.1f} s, {ratio:.1f} times; {theirs.peak_megabytes:.0f} MB; "
        + ("its methods score the same" if agree else "OTHER SCORES"),
        (f"{times} times" if times > 1 else "no slower") + "; less memory" * in_less_memory,
        agree and ratio >= times and (ours.peak_megabytes < theirs.peak_megabytes or not in_less_memory),
    )


def _again(work: str, folder: Path, target: str, first: Cost) -> Row:
    """With what is cached, and then without it, which must give the same."""
    cached = calibrated(folder, target)
    shutil.rmtree(folder / "sub-P01" / "cache")
    results = [json.loads(each.printed) for each in (cached, calibrated(folder, target))]
    agree = all(results[0][key] == results[1][key] for key in ("score", "p_value", "methods"))
    share = cached.seconds / first.seconds
    beside = f"{share:.2f} of the first time; {'the same' if agree else 'ANOTHER'} result without the cache"
    return Row(work, f"{cached.seconds:.1f} s", beside, "a fifth", agree and share <= 0.2)


def simulate_muse(folder: Path, music: Path) -> None:
    """Release 0.2.0 records the study, since it cannot open one with the Muse's other sensors."""
    setup = "from pathlib import Path\nfrom tests.support.studies import simulated_study"
    cost_of(setup, f"simulated_study(Path({str(folder)!r}), Path({str(music)!r}), 'sim:muse')", released=True)


def muse_row(folder: Path) -> Row:
    """For a study of 30 songs. The quicker of two runs counts on each side."""
    theirs, ours = (
        min((calibrated(folder, released=released) for _ in range(2)), key=lambda cost: cost.seconds)
        for released in (True, False)
    )
    return _beside_release("Calibrate `auto` on 30 songs from a Muse", ours, theirs, 1, False)


def hour_rows(folder: Path) -> Iterator[Row]:
    """For the study that `write_hour` makes."""
    theirs, first = calibrated(folder, released=True), calibrated(folder)
    yield _beside_release("Calibrate `auto` on an hour of 64 channels at 2,500 Hz", first, theirs, 8, True)
    floor_s = cost_of(_READING, _DOWNSAMPLE.format(folder=str(folder))).seconds
    beside = f"SciPy's `resample_poly`: {floor_s:.1f} s; ours takes {first.seconds / floor_s:.1f} times that"
    yield Row("The same, beside reading and downsampling the file once", f"{first.seconds:.1f} s", beside, "", True)
    yield _again("The same again with another target", folder, "familiarity", first)
    Study(folder).sessions("P01")[0].append([{"event": "exclude", "time": None, "trial": 10, "excluded": True}])
    yield _again("The same again without the tenth trial", folder, "rating", first)


def measure(folder: Path) -> Iterator[Row]:
    write_songs(folder / "music", range(30), 180.0)
    simulate_muse(folder / "muse", folder / "music")
    yield muse_row(folder / "muse")
    write_hour(folder / "hour")
    yield from hour_rows(folder / "hour")
