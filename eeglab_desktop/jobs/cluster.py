"""Participants' work on a dask.distributed cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.work import WORKER_DIED, Result, Work, attempt

_CONNECT_S = 10


def run_on_cluster(
    prepare: Callable[[], Work], participants: Sequence[str], address: str
) -> Iterator[tuple[str, Result]]:
    """Each participant's code and result, as they finish. Preparing can take long, so the cluster is checked first."""
    try:
        import distributed
    except ImportError as error:
        raise UserError("--scheduler needs dask. Install it with: pip install 'eeglab-desktop[cluster]'") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UserError(f"No dask scheduler answers at {address}. Start one, or leave out --scheduler.") from error
    with client:
        try:
            client.wait_for_workers(1, _CONNECT_S)
        except TimeoutError as error:
            raise UserError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from error
        # It is sent once, since it may hold everybody's features. Scattered data would be lost with its worker, but
        # the scheduler keeps a task, and runs it again.
        shared = partial(_itself, prepare())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            work = client.submit(shared, pure=False)
        futures = {client.submit(attempt, work, code, pure=False): code for code in participants}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield futures[future], {"error": WORKER_DIED}
            except Exception as error:
                yield futures[future], {"error": f"The cluster failed ({error!r}). Its workers need this same release."}


def _itself(work: Work) -> Work:
    return work
