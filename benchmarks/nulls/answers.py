"""How often made-up answers on real EEG are called usable, and how often the interval covers the baseline.

Each kind may be usable in 10 % of its cases and all together in 7 %; the interval must cover in 93 %.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from statistics import fmean

from benchmarks.nulls.cases import each_set
from benchmarks.nulls.made_up import KINDS, made_up_songs
from eeglab_desktop.calibration.result import CalibrationResult

SEEDS = {"muse-tones": 42, "muse-flicker": 42, "lab64-imagery": 16}


def covers(result: CalibrationResult) -> bool:
    return result.interval[0] <= result.baseline <= result.interval[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of seeds")
    asked = parser.parse_args()
    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for name, recordings in each_set(folder):
            for kind in asked.kinds:
                cases = (
                    made_up_songs(kind, seed, recordings.n_runs) for seed in range(round(asked.share * SEEDS[name]))
                )
                found = [recordings.calibrate(songs, asked.method) for songs in cases]
                print(name, kind, "usable:", *(seed for seed, each in enumerate(found) if each.usable), file=sys.stderr)
                results[kind] += found
    results["all"] = [result for found in results.values() for result in found]
    print("| Answers | Usable | p < 0.05 | Interval covers | Score | Baseline | Without EEG |\n" + "|---" * 7 + "|")
    missed = fmean(map(covers, results["all"])) < 0.93
    for kind, found in results.items():
        n_usable, n_small = sum(each.usable for each in found), sum(each.p_value < 0.05 for each in found)
        means = [f"{fmean(getattr(each, key) for each in found):.2f}" for key in ("score", "baseline", "no_eeg_score")]
        cells = [f"`{kind}`", f"{n_usable} of {len(found)}", str(n_small), str(sum(map(covers, found)))]
        print(f"| {' | '.join(cells + (means if kind != 'all' else [''] * 3))} |")
        missed |= n_usable > (0.07 if kind == "all" else 0.1) * len(found)
    sys.exit(missed)


if __name__ == "__main__":
    main()
