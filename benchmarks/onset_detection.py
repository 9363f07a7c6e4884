"""How often each decoder is usable on the simulated Muse, with the evoked response at 1 and at 0, over seeds from 0.

Participants come in pairs, with 40 songs of 12 s. Across participants, each is decoded by what the other taught.
Arguments: the methods; by default both.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from eeglab_desktop.analysis.evaluation.evaluate import Evaluate
from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.jobs.per_participant import RunSettings
from tests.support.studies import simulated_study

SEEDS = {"onset-linear": {1: 20, 0: 100}, "onset-gru": {1: 6, 0: 10}}


def main(methods: list[str]) -> None:
    usable = Counter[tuple[str, bool, int]]()
    with tempfile.TemporaryDirectory() as music:
        write_songs(Path(music), range(40), 12.0)
        for evoked, first in ((e, seed) for e in (1, 0) for seed in range(0, max(SEEDS[m][e] for m in methods), 2)):
            with tempfile.TemporaryDirectory() as folder:
                for seed in (first, first + 1):
                    study = simulated_study(
                        folder, Path(music), f"sim:muse?evoked={evoked}&seed={seed}", seed, f"P{seed}"
                    )
                for method, across in ((m, a) for m in methods if first < SEEDS[m][evoked] for a in (False, True)):
                    request = Request("", "onsets", method, compare=False)
                    scored = analyse_study(Evaluate(request, across), study, no_progress, RunSettings(jobs=1))
                    usable[method, across, evoked] += scored["n_usable"]
                    print(method, across, evoked, first, [r["p_value"] for r in scored["results"]], file=sys.stderr)
    print("| Method | Unseen | Response 0 | Response 1 |\n" + "|---" * 4 + "|")
    missed = False
    for method, across in ((method, across) for method in methods for across in (False, True)):
        counts, seeds = [usable[method, across, evoked] for evoked in (0, 1)], SEEDS[method]
        unseen = "participant and songs" if across else "songs"
        print(f"| `{method}` | {unseen} | {counts[0]} of {seeds[0]} | {counts[1]} of {seeds[1]} |")
        missed |= counts[0] > max(2, seeds[0] / 10) or counts[1] < 0.8 * seeds[1]
    sys.exit(missed)


if __name__ == "__main__":
    main(sys.argv[1:] or list(SEEDS))
