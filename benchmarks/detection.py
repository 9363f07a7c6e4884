"""How often `auto` calls the simulated participant usable, over consecutive seeds from 0.

At strength 0 it may be 10 of 100 at most; at strength 1 it should be at least 16 of 20.
"""

import sys
import tempfile
from pathlib import Path

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from tests.support.studies import simulated_study


def usable_counts(music: Path, strength: int, n_seeds: int) -> list[int]:
    counts = [0, 0]
    for seed in range(n_seeds):
        with tempfile.TemporaryDirectory() as folder:
            study = simulated_study(folder, music, f"sim:muse?strength={strength}&evoked=1&seed={seed}", seed)
            for as_classes in (False, True):
                request = Request("P01", "rating", as_classes=as_classes)
                counts[as_classes] += calibrate(study, request).result["usable"]
    return counts


def main() -> None:
    print("| Taste | Seeds | Usable, rating | Usable, high or low |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_songs(music := Path(folder), range(40), 30.0)
        found = {}
        for strength, n_seeds in ((0, 100), (1, 20)):
            found[strength] = counts = usable_counts(music, strength, n_seeds)
            print(f"| {strength} | 0 to {n_seeds - 1} | {counts[0]} | {counts[1]} |", flush=True)
    sys.exit(max(found[0]) > 10 or min(found[1]) < 16)


if __name__ == "__main__":
    main()
