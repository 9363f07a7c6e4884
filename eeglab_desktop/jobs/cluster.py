"""Participants' work on a dask.distributed cluster."""

from collections.abc import Callable, Iterator, Sequence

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
        (work,) = client.scatter([prepare()], hash=False)  # sent once: it may hold everybody's features
        futures = {client.submit(attempt, work, code, pure=False): code for code in participants}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield futures[future], {"error": WORKER_DIED}
            except Exception as error:
                yield futures[future], {"error": f"The cluster failed ({error!r}). Its workers need this same release."}
