"""Does the shuffler give the simulated participant more time with liked songs than a sham does? Seeds 0 to 19."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.live.shuffler import ShuffleRules
from tests.support.shuffling import liked_share
from tests.support.studies import simulated_study


def one_person(rated: Path, new: Path, strength: int, seed: int) -> list[tuple[float, float]]:
    """The real shuffler, and then the sham, which takes its rate from it."""
    source = f"sim:muse?strength={strength}&evoked=1&seed={seed}"
    with tempfile.TemporaryDirectory() as folder:
        study = simulated_study(folder, rated, source, seed)
        calibrate(study, Request("P01", "rating", "bandpower")).model.save(path := Path(folder, "m.model"))
        return [liked_share(study, source, path, new, ShuffleRules(seed=seed), sham) for sham in (False, True)]


def main() -> None:
    print("| Taste | Liked time, shuffler | Liked time, sham | Gain (95 % interval) | Skipped | Skipped, sham |")
    print("|---" * 6 + "|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        write_songs(rated := Path(folder, "rated"), range(40), 30.0)
        write_songs(new := Path(folder, "new"), range(40, 60), 60.0)
        for strength in (1, 0):
            shares, skipped = np.array([one_person(rated, new, strength, seed) for seed in range(20)]).T
            low, high = stats.ttest_rel(*shares).confidence_interval()
            cells = [f"{value:.2f}" for value in (*shares.mean(axis=1), *skipped.mean(axis=1))]
            cells.insert(2, f"{(low + high) / 2:+.2f} ({low:+.2f} to {high:+.2f})")
            print(f"| {strength} | {' | '.join(cells)} |", flush=True)
            missed |= (low > 0) != bool(strength)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
