"""One piece of work for each participant: spread over cores or a cluster, kept once it is done, and failing alone."""

import contextlib
import hashlib
import json
import logging
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import refuse_links, write_json
from eeglab_desktop.study.study import Study

Result = dict[str, Any]
Work = Callable[[Any, str], Result]
_CONNECT_S = 10


@dataclass(frozen=True)
class Spread:
    """`scheduler` is a dask.distributed address; otherwise `jobs` processes work here, by default one for each core."""

    scheduler: str = ""
    jobs: int | None = None
    fresh: bool = False


def fingerprint(study: Study, participants: list[str]) -> str:
    """Changes when anything that they recorded or answered does. Parts only ever grow, so their sizes will do."""
    digest = hashlib.sha256(__version__.encode())
    for folder in (study.participant_folder(code) for code in participants):
        for path in sorted(folder.glob("ses-*/*")):
            with contextlib.suppress(OSError):
                if path.suffix in (".json", ".jsonl", ".xdf"):
                    content = str(path.stat().st_size).encode() if path.suffix == ".xdf" else path.read_bytes()
                    digest.update(f"{folder.name}/{path.parent.name}/{path.name}".encode(errors="replace") + content)
    return digest.hexdigest()


def cache_path(study: Study, participant: str, *what: object) -> Path:
    """Inside the participant's folder, so that it goes when they withdraw."""
    key = hashlib.sha256(json.dumps(what).encode()).hexdigest()[:24]
    return study.participant_folder(participant) / "cache" / f"{key}.json"


def spread(
    work: Work, shared: Callable[[], Any], caches: dict[str, Path], how: Spread, report: Callable[[float], None]
) -> dict[str, Result]:
    """`work(shared(), participant)` for each key of `caches`. A failure is a result with only an `error`."""
    results: dict[str, Result] = {}
    for code, path in caches.items() if not how.fresh else ():
        with contextlib.suppress(OSError, ValueError, TypeError):
            results[code] = dict(json.loads(path.read_bytes()))
    if waiting := [code for code in caches if code not in results]:
        finished = (
            _on_cluster(work, shared, waiting, how.scheduler)
            if how.scheduler
            else _here(work, shared(), waiting, how.jobs)
        )
        report(len(results) / len(caches))
        for code, result in finished:
            results[code] = result
            if "error" not in result:
                with contextlib.suppress(UserError, OSError):  # a study on a read-only disk is just not cached
                    refuse_links(caches[code].parent, caches[code].parent.parent)
                    caches[code].parent.mkdir(exist_ok=True)
                    write_json(caches[code], result)
            report(len(results) / len(caches))
    return {code: results[code] for code in caches}


def _guarded(work: Work, shared: Any, code: str) -> tuple[str, Result]:
    try:
        return code, json.loads(json.dumps(work(shared, code)))  # as it would come back from the cache
    except (UserError, OSError) as error:
        return code, {"error": explain(error)}
    except Exception as error:
        logging.getLogger(__name__).exception("A participant's analysis failed")
        return code, {"error": f"The analysis failed unexpectedly ({error!r})."}


def _crashed(code: str) -> tuple[str, Result]:
    return code, {"error": "The worker died, perhaps for lack of memory. Run it again with fewer workers."}


def _here(work: Work, shared: Any, codes: list[str], jobs: int | None) -> Iterator[tuple[str, Result]]:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    n_jobs = min(len(codes), jobs or joblib.cpu_count())
    # joblib's workers need a Python to start, and a parent that may have children.
    if n_jobs == 1 or getattr(sys, "frozen", False) or multiprocessing.current_process().daemon:
        yield from (_guarded(work, shared, code) for code in codes)
        return
    parallel, waiting = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1), list(codes)
    with contextlib.suppress(TerminatedWorkerError):
        for code, result in parallel(joblib.delayed(_guarded)(work, shared, code) for code in codes):
            waiting.remove(code)
            yield code, result
    for code in waiting:  # a worker died: one at a time shows whose it was
        try:
            yield from parallel([joblib.delayed(_guarded)(work, shared, code)])
        except TerminatedWorkerError:
            yield _crashed(code)


def _on_cluster(work: Work, shared: Callable[[], Any], codes: list[str], address: str) -> Iterator[tuple[str, Result]]:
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
        (given,) = client.scatter([shared()], hash=False)
        futures = {client.submit(_guarded, work, given, code, pure=False): code for code in codes}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield _crashed(futures[future])
            except Exception as error:
                yield futures[future], {"error": f"The cluster failed ({error!r}). Its workers need this same release."}
