"""How often each method calls the simulated participant usable, on its paper's headset, over seeds from 0.

At strength 0, where the EEG drifts and the ratings stick and tire, it may be 10 of 100 at most. A method finds the
taste with 16 of 20, a network with 4 of 5: each must at strength 2, and `auto` at 1.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from tests.support.studies import simulated_study

# For each headset: the songs' seconds, the number of seeds at strengths 0, 1 and 2, and the methods with their forms.
RUNS = {
    "muse": (
        30.0,
        (100, 20, 20),
        ["auto", "bandpower", "narrowband", "tangent", "codewaves"]
        + [f"neuropicks {biomarker}-{readout}" for biomarker in ("published", "learned") for readout in ("elm", "svm")],
    ),
    "emotiv": (30.0, (100, 20, 20), ["rcsp"]),
    "lab64": (12.0, (10, 5, 5), ["energy-lstm"]),
}
LIKE_A_PERSON = "&drift=2&stick=0.5&tire=1.5"


def usable_counts(music: Path, headset: str, strength: int, n_seeds: int, methods: list[str]) -> list[int]:
    counts = [0] * len(methods)
    for seed in range(n_seeds):
        with tempfile.TemporaryDirectory() as folder:
            source = f"sim:{headset}?strength={strength}&evoked=1&seed={seed}{'' if strength else LIKE_A_PERSON}"
            study = simulated_study(folder, music, source, seed)
            for index, (method, _, form) in enumerate(name.partition(" ") for name in methods):
                request = Request("P01", "rating", method, form=form, compare=False)
                counts[index] += calibrate(study, request).result.usable
        print(headset, f"strength {strength}, seed {seed}:", *counts, file=sys.stderr)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("headsets", nargs="*", default=list(RUNS))
    parser.add_argument("--seeds", nargs=3, type=int, help="at strengths 0, 1 and 2, in place of the usual numbers")
    parser.add_argument("--methods", nargs="+", help="in place of the headset's usual ones")
    asked = parser.parse_args()
    print("| Method | Headset | Taste 0 | Taste 1 | Taste 2 |\n" + "|---" * 5 + "|")
    missed = False
    for headset in asked.headsets:
        seconds, seeds, methods = RUNS[headset]
        seeds, methods = asked.seeds or seeds, asked.methods or methods
        with tempfile.TemporaryDirectory() as folder:
            write_songs(music := Path(folder), range(40), seconds)
            found = {s: usable_counts(music, headset, s, seeds[s], methods) for s in (2, 1, 0)}
        for index, method in enumerate(methods):
            cells = [f"{found[strength][index]} of {seeds[strength]}" for strength in range(3)]
            print(f"| `{method}` | {headset} | {' | '.join(cells)} |", flush=True)
            needed = 1 if method == "auto" else 2
            missed |= found[0][index] > max(2, seeds[0] / 10) or found[needed][index] < 0.8 * seeds[needed]
    sys.exit(missed)


if __name__ == "__main__":
    main()
