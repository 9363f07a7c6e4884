"""Participants' work on this computer's cores."""

import contextlib
import multiprocessing
import sys
from collections.abc import Iterator, Sequence

from eeglab_desktop.jobs.work import WORKER_DIED, Result, Work, attempt


def run_locally(work: Work, participants: Sequence[str], n_processes: int | None) -> Iterator[tuple[str, Result]]:
    """Each participant's code and result, as they finish. By default there is one process for each core."""
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    n_processes = min(len(participants), n_processes or joblib.cpu_count())
    if n_processes == 1 or not _can_start_workers():
        yield from (attempt(work, code) for code in participants)
        return
    parallel = joblib.Parallel(n_processes, return_as="generator_unordered", batch_size=1)
    unfinished = list(participants)
    with contextlib.suppress(TerminatedWorkerError):
        for code, result in parallel(joblib.delayed(attempt)(work, code) for code in participants):
            unfinished.remove(code)
            yield code, result
    for code in unfinished:  # a worker died: one at a time shows whose it was
        try:
            yield from parallel([joblib.delayed(attempt)(work, code)])
        except TerminatedWorkerError:
            yield code, {"error": WORKER_DIED}


def _can_start_workers() -> bool:
    """joblib's workers need a Python to start, which the packaged app lacks, and a parent that may have children."""
    return not getattr(sys, "frozen", False) and not multiprocessing.current_process().daemon
