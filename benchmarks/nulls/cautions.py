"""How often each caution appears on real EEG with made-up answers, over seeds from 0.

Blinks and clenches that are planted in the disliked songs must be named in 18 of 20, and no other kind may draw a
caution about artefacts in more than a tenth. Arguments: the number of seeds, and the kinds to run; by default all.
"""

import runpy
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglab_desktop.calibration.confounds import find_cautions
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.screening import Screening, screen_trials
from eeglab_desktop.trials.selection import select_trials
from tests.support import ROOT

SETS = ("muse-tones", "muse-flicker", "lab64-imagery")
ARTEFACTS = {"Eyes": "blinks or eye movements", "Muscle": "jaw, face or neck muscle", "Movement": "movement"}
CAUSES = ARTEFACTS | {"Time": "drift or tiredness", "Length": "the length of the trials"}
PLANTED = {"blink": "Eyes", "clench": "Muscle"}


@dataclass
class Cases:
    """The cases of one set. Those that differ only in their answers share one imported study in `folder`."""

    make: Callable
    dataset: str
    folder: Path
    screened: dict[str, Screening] = field(default_factory=dict)

    def causes(self, kind: str, seed: int) -> set[str]:
        with tempfile.TemporaryDirectory() as written:
            rows = self.make(kind, seed, written, self.dataset)
            if (key := str([row | {"y": ""} for row in rows])) not in self.screened:
                import_table(Path(written, "trials.csv"), study := self.folder / f"{kind}-{seed}")
                self.screened[key] = screen_trials(select_trials(Study(study), "P", "y"))
        answers, selection = {row["stimulus"]: row["y"].item() for row in rows}, self.screened[key].selection
        examples = tuple(replace(each, answer=answers[each.trial.stimulus]) for each in selection.examples)
        trials = label_trials(replace(selection, examples=examples), as_classes=False)
        return {caution.cause for caution in find_cautions(trials, self.screened[key])}


def count_cautions(cases: Cases, kind: str, n_seeds: int) -> Counter[str]:
    counts = Counter[str]()
    for causes in (cases.causes(kind, seed) for seed in range(n_seeds)):
        counts.update(name for name, cause in CAUSES.items() if cause in causes)
        counts.update({"Any artefact": int(bool(causes & set(ARTEFACTS.values()))), "Any": int(bool(causes))})
    return counts


def main(n_seeds: str = "20", *kinds: str) -> None:
    script, missed = runpy.run_path(str(ROOT.parent / "shared" / "nulls" / "answers.py")), False
    columns, n = [*CAUSES, "Any artefact", "Any"], int(n_seeds)
    print(f"| Set | Answers | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 2) + "|")
    for dataset in SETS:
        with tempfile.TemporaryDirectory() as folder:
            cases = Cases(script["make"], dataset, Path(folder))
            for kind in (each for each in kinds or script["KINDS"] if each not in PLANTED or "muse" in dataset):
                counts = count_cautions(cases, kind, n)
                print(f"| {dataset} | `{kind}` | {' | '.join(str(counts[name]) for name in columns)} |", flush=True)
                missed |= counts[PLANTED[kind]] < 0.9 * n if kind in PLANTED else counts["Any artefact"] > 0.1 * n
    sys.exit(missed)


if __name__ == "__main__":
    main(*sys.argv[1:])
