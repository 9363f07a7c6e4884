"""`auto` on real recordings. Arguments: pairs of a trial table and its target."""

import sys
import tempfile
import time
from pathlib import Path

from eeglab_desktop.app.calibrating import evaluate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.study.importing import import_table
from eeglab_desktop.study.study import Study


def main(arguments: list[str]) -> None:
    if not arguments or len(arguments) % 2:
        sys.exit(__doc__)
    print("| Set | Trials used | Chance | Score | Lowest p | Usable | Paper mode | Seconds |\n" + "|---" * 8 + "|")
    for table, target in zip(map(Path, arguments[::2]), arguments[1::2], strict=True):
        with tempfile.TemporaryDirectory() as folder:
            n_trials = import_table(table, Path(folder)).trials
            started = time.perf_counter()
            scored = evaluate(Study(Path(folder)), Request("", target, paper_mode=True), lambda done, doing: None)
        results = [result for result in scored["results"] if "error" not in result]
        cells = [
            table.parent.name,
            f"{sum(result['n_trials'] for result in results)} of {n_trials}",
            f"{results[0]['baseline']:.2f}",
            f"{scored['mean_score']:.2f}",
            f"{min(result['p_value'] for result in results):.3f}",
            f"{sum(result['usable'] for result in results)} of {len(scored['results'])}",
            f"{sum(result['paper_mode_score'] for result in results) / len(results):.2f}",
            f"{time.perf_counter() - started:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
