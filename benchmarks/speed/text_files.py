"""Half an hour of Mind Monitor's CSV, read beside pandas and beside release 0.2.0."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import Row, cost_of

_RATE_HZ, _SECONDS = 256, 1800
_ELECTRODES = ("TP9", "AF7", "AF8", "TP10")
_HEADINGS = (
    "TimeStamp",
    *(f"{kind}_{name}" for kind in ("Delta", "Theta", "Alpha", "Beta", "Gamma", "RAW") for name in _ELECTRODES),
    "AUX_RIGHT",
    *(f"{sensor}_{axis}" for sensor in ("Accelerometer", "Gyro") for axis in "XYZ"),
    *("HeadBandOn", *(f"HSI_{name}" for name in _ELECTRODES), "Battery", "Elements"),
)
_LIMIT = "import resource; resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)"


def write_mind_monitor(path: Path, seconds: int) -> None:
    """Band powers change ten times a second and motion 52 times. Blinks and markers have rows of their own."""
    rng = np.random.default_rng(0)
    levels = np.array([str(level) for level in np.arange(4096, dtype=np.float32) * np.float32(1650 / 4095)])
    with path.open("w") as file:
        print(",".join(_HEADINGS), file=file)
        for second in range(seconds):
            bands = [",".join(f"{value:.8f}" for value in row) for row in rng.normal(0.5, 0.4, (10, 20))]
            motion = [",".join(map(str, row)) for row in (rng.integers(-9999, 9999, (52, 6)) / 2**14).tolist()]
            milliseconds = (1000 * (second + np.arange(_RATE_HZ) / _RATE_HZ)).astype("timedelta64[ms]")
            stamps = [
                stamp.replace("T", " ") for stamp in (np.datetime64("2024-03-01T10:00") + milliseconds).astype(str)
            ]
            for n, raw in enumerate(levels[rng.normal(2000, 40, (_RATE_HZ, 5)).astype(int)].tolist()):
                cells = stamps[n], bands[n * 10 // _RATE_HZ], *raw, motion[n * 52 // _RATE_HZ], "1,1.0,1.0,1.0,1.0,85.0"
                file.write(",".join(cells) + "\n")
            element = "/muse/elements/blink" if second % 60 else "/Marker/1"
            print(stamps[-1] + "," * (len(_HEADINGS) - 1) + element, file=file)


def measure(folder: Path) -> Iterator[Row]:
    write_mind_monitor(path := folder / "muse.csv", _SECONDS)
    (table := folder / "trials.csv").write_text(
        "participant,eeg_file,stimulus,onset,duration,rating\n"
        + "".join(f"P01,muse.csv,song {n},{60 * n},55,{n % 5 + 1}\n" for n in range(_SECONDS // 60))
    )

    def command(*arguments: object) -> str:
        typed = [*map(str, arguments), "--json"]
        return f"from eeglab_desktop.cli.main import commands\nassert not commands({typed!r}, standalone_mode=False)"

    peer = cost_of("", f"import pandas; pandas.read_csv({str(path)!r})")
    before = cost_of("", command("info", path), released=True)
    beside = f"pandas: {peer.cpu_seconds:.1f} s; {peer.peak_megabytes:.0f} MB"
    beside += f". 0.2.0's `info`: {before.cpu_seconds:.0f} s; {before.peak_megabytes:.0f} MB"
    for name, arguments in (("info", [path]), ("import", [table, "--study", folder / "study"])):
        ours = cost_of(_LIMIT, command(name, *arguments))
        if name == "info":
            now, then = json.loads(ours.printed), json.loads(before.printed)
            assert all(now[key] == then[key] for key in ("channels", "sampling_rate", "n_samples", "n_markers"))
        yield Row(
            f"`{name}` on 30 min of Mind Monitor CSV, within 1.5 GB of address space",
            f"{ours.cpu_seconds:.1f} s of CPU; {ours.peak_megabytes:.0f} MB",
            beside,
            "within twice pandas; under 300 MB",
            ours.cpu_seconds <= 2 * peer.cpu_seconds and ours.peak_megabytes < 300,
        )
