"""Sharing array work between two cores. NumPy frees the interpreter while it computes, so threads are enough."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from eeglab_desktop.core.progress import StepProgress, no_progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_THREADS = 2  # each may hold a whole trial in memory


def side_by_side(
    work: Callable[[_Item], _Result], items: Sequence[_Item], is_heavy: bool, progress: StepProgress = no_progress
) -> list[_Result]:
    """Each item's result, in order. Work that is not heavy stays on this thread, and so does `progress`."""
    pool = ThreadPoolExecutor(_THREADS, "computing")
    try:
        results, coming = [], (pool.map if is_heavy and len(items) > 1 else map)(work, items)
        for done in range(len(items)):
            progress(done / len(items))
            results.append(next(coming))
        return results
    finally:
        pool.shutdown(cancel_futures=True)
