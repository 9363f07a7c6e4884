"""Sessions with a random pair of faults each, held against what was sent. Give seeds, or none for 0 to 199."""

import collections
import multiprocessing
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.faults.lab import draw, run_session
from tests.support.faults.ledger import Verdict, judge

_WORKERS = 3  # a session over LSL mostly waits


def run(seed: int) -> tuple[Verdict, collections.Counter[str]]:
    """One session's verdict and its totals. An error counts as a miss."""
    began, totals = time.process_time(), collections.Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        try:
            truth, reported = run_session(Path(folder), seed, *draw(seed))
            verdict = judge(truth, reported)
            totals.update(sent=len(truth.sent), lost=reported.lost + reported.unreadable, answers=len(truth.answers))
        except Exception:
            verdict = Verdict([f"error: {traceback.format_exc(limit=-2)}"])
    totals.update(cpu_ms=round(1000 * (time.process_time() - began)))
    return verdict, totals


def main() -> None:
    seeds = [int(word) for word in sys.argv[1:]] or range(200)
    verdicts, totals = [], collections.Counter[str]()
    with ProcessPoolExecutor(min(_WORKERS, len(seeds)), multiprocessing.get_context("spawn")) as pool:
        for seed, (verdict, counts) in zip(seeds, pool.map(run, seeds), strict=True):
            verdicts.append(verdict)
            totals.update(counts)
            if verdict.misses:
                faults, link = draw(seed)
                print(f"Seed {seed}: {' and '.join(fault.__name__ for fault in faults)}, over {link}")
                print("\n".join(f"    {miss}" for miss in verdict.misses), flush=True)
    passed = [verdict for verdict in verdicts if not verdict.misses]
    kinds = collections.Counter(kind for each in verdicts for kind in {miss.split(":")[0] for miss in each.misses})
    print(f"Sessions with no miss: {len(passed)} of {len(verdicts)}. Sessions by kind of miss: {dict(kinds)}")
    print(f"Samples sent: {totals['sent']}; reported lost: {totals['lost']}; answers given: {totals['answers']}")
    exact, furthest = sum(not each.unaccounted for each in verdicts), max(abs(each.unaccounted) for each in verdicts)
    print(f"The count is exact in {exact}, and at most {furthest} samples off")
    print(f"Largest error of time with no miss: {1000 * max((each.worst_time_s for each in passed), default=0):.0f} ms")
    print(f"CPU for each session: {totals['cpu_ms'] / len(verdicts) / 1000:.1f} s")
    sys.exit(len(passed) < len(verdicts))


if __name__ == "__main__":
    main()
