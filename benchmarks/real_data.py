"""Every method on real recordings. Arguments: pairs of a trial table and its target."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

from eeglab_desktop.analysis.evaluation.evaluate import Evaluate
from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.methods.registry import AUTO, METHOD_NAMES
from eeglab_desktop.study.study import Study


def cells(study: Study, request: Request) -> list[str]:
    started = time.perf_counter()
    try:
        scored = analyse_study(Evaluate(request), study, no_progress, RunSettings(jobs=1, fresh=True))
    except UserError as refusal:
        return [str(refusal), "", "", "", ""]
    results = [result for result in scored["results"] if "error" not in result]
    return [
        f"{scored['mean_score']:.2f}",
        f"{min(result['p_value'] for result in results):.3f}",
        f"{sum(result['usable'] for result in results)} of {len(scored['results'])}",
        f"{fmean(result.get('paper_mode_score', 0) for result in results):.2f}",
        f"{time.perf_counter() - started:.0f}",
    ]


def main(arguments: list[str]) -> None:
    if not arguments or len(arguments) % 2:
        sys.exit(__doc__)
    print("| Set | Method | Score | Lowest p | Usable | Paper mode | Seconds |\n" + "|---" * 7 + "|")
    for table, target in zip(map(Path, arguments[::2]), arguments[1::2], strict=True):
        with tempfile.TemporaryDirectory() as folder:
            import_table(table, Path(folder))
            study = Study(Path(folder))
            for method in METHOD_NAMES:
                row = cells(study, Request("", target, method, paper_mode=True, compare=False))
                print(f"| {table.parent.name * (method == AUTO)} | `{method}` | {' | '.join(row)} |", flush=True)
            scores = [cells(study, Request("", target, seed=seed))[0] for seed in range(5)]
            print(f"{table.parent.name}: auto with seeds 0 to 4:", *scores, file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
