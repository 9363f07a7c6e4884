"""The loop over a study's participants: cached results are reused, and the rest are worked out side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.jobs.cache import read_cached, write_cached
from eeglab_desktop.jobs.cluster import run_on_cluster
from eeglab_desktop.jobs.local_processes import run_locally
from eeglab_desktop.jobs.work import Result, Work


@dataclass(frozen=True)
class RunSettings:
    """Where the work runs. None of this changes a result."""

    scheduler: str = ""  # a dask.distributed address; without one, the work runs on this computer
    jobs: int | None = None  # processes on this computer; by default one for each core
    fresh: bool = False  # ignore what is cached


def run_per_participant(
    prepare: Callable[[], Work], cache_paths: Mapping[str, Path], settings: RunSettings, progress: StepProgress
) -> dict[str, Result]:
    """The result of each participant in `cache_paths`, by code and in that order.

    `prepare` gives the work, and is called only if somebody's result is not cached. Each result is cached as it comes,
    so an interrupted run goes on where it stopped. A failure is a result with only an `error`, and is not cached.
    """
    cached = {} if settings.fresh else {code: read_cached(path) for code, path in cache_paths.items()}
    results = {code: result for code, result in cached.items() if result is not None}
    waiting = [code for code in cache_paths if code not in results]
    if waiting:
        if settings.scheduler:
            finished = run_on_cluster(prepare, waiting, settings.scheduler)
        else:
            finished = run_locally(prepare(), waiting, settings.jobs)
        progress(len(results) / len(cache_paths))
        for code, result in finished:
            results[code] = result
            details = result.get("details")
            if "error" not in result and not (isinstance(details, dict) and details.get("never_cache")):
                write_cached(cache_paths[code], result)
            progress(len(results) / len(cache_paths))
    return {code: results[code] for code in cache_paths}
