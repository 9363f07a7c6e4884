"""A study the size of ds002721 through the command `align`, and `sonify` on the simulated participant.

The study has 31 participants with 40 trials of 12 s, 19 channels at 1,000 Hz, and a planted coupling, so that few
permutation tests stop early. Memory is the most that all of the command's processes hold at once.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support import COMMAND, run_json
from tests.support.quadrants import coupled_study, simulated_quadrants


def align_at_size(folder: Path) -> bool:
    for seed in range(31):
        coupled_study(folder, 40, 12.0, rate_hz=1000, seed=seed, code=f"P{seed:02d}")
    started, most_bytes = time.perf_counter(), 0
    with (
        (folder / "result.json").open("wb") as out,
        subprocess.Popen([*COMMAND, "align", folder, "--json"], stdout=out) as process,
    ):
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
                most_bytes = max(most_bytes, sum(each.memory_info().rss for each in family))
            time.sleep(0.2)
    seconds, result = time.perf_counter() - started, json.loads((folder / "result.json").read_bytes())
    print(f"Aligned in {seconds:.0f} s and {most_bytes / 1e9:.1f} GB. {result['verdict']}", flush=True)
    return seconds < 600 and most_bytes < 4e9 and result["n_usable"] >= 0.8 * 31


def sonify_simulated(folder: Path) -> bool:
    headings = (
        "Seed | To its quadrant | Mean envelope | Without EEG | Raw EEG | To the others | p | Usable | Perplexity"
    )
    print(f"| {headings} |\n" + "|---" * 9 + "|")
    keys, n_usable = ("own_quadrant", "baseline", "no_eeg_score", "raw_eeg_score", "other_quadrants", "p_value"), 0
    for seed in range(5):
        (result,) = run_json("sonify", simulated_quadrants(folder / str(seed), seed).folder)["results"]
        cells = [*(f"{result[key]:.3f}" for key in keys), "yes" if result["usable"] else "no"]
        print(f"| {seed} | {' | '.join(cells)} | {result['perplexity']:.0f} |", flush=True)
        n_usable += result["usable"] and result["perplexity"] > result["codes"] / 4
    return n_usable >= 4


if __name__ == "__main__":
    parts = {"align": align_at_size, "sonify": sonify_simulated}
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not min(parts[name](Path(temporary, name)) for name in sys.argv[1:] or parts))
