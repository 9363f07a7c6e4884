"""How often `auto` finds a rhythm that was planted in real EEG, and grows with the rating.

Each strength is one that release 0.2.0 found about four times in five with independent answers; `before` is its count
on the same cases. The counts must reach 85 % of that with independent answers, and two in three with sticky ones.
"""

import sys
import tempfile
from typing import NamedTuple

from benchmarks.nulls.cases import Plant, each_set
from benchmarks.nulls.made_up import made_up_songs


class Case(NamedTuple):
    shape: str
    step_uv: float
    n_seeds: int
    before: int


CASES = {
    "muse-tones": (Case("steady", 0.195, 25, 19), Case("alpha", 0.19, 25, 19)),
    "muse-flicker": (Case("steady", 0.17, 25, 21), Case("alpha", 0.18, 25, 23)),
    "lab64-imagery": (Case("steady", 0.42, 15, 11),),
}


def main(names: list[str]) -> None:
    print("| Set | Rhythm | µV a star | Cases | Release 0.2.0, `iid` | `iid` | `ar5` |\n" + "|---" * 7 + "|")
    n_cases = n_before = n_independent = n_sticky = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, recordings in each_set(folder, names or list(CASES)):
            for case in CASES[name]:
                found = dict.fromkeys(("iid", "ar5"), 0)
                for kind, seed in ((kind, seed) for kind in found for seed in range(case.n_seeds)):
                    songs = made_up_songs(kind, seed, recordings.n_runs)
                    found[kind] += recordings.calibrate(songs, plant=Plant(case.shape, case.step_uv, seed)).usable
                print(f"| {name} | {' | '.join(map(str, (*case, *found.values())))} |", flush=True)
                n_cases, n_before = n_cases + case.n_seeds, n_before + case.before
                n_independent, n_sticky = n_independent + found["iid"], n_sticky + found["ar5"]
    print(f"| All | | | {n_cases} | {n_before} | {n_independent} | {n_sticky} |")
    sys.exit(n_independent < 0.85 * n_before or n_sticky < 2 / 3 * n_cases)


if __name__ == "__main__":
    main(sys.argv[1:])
