"""A limit on the memory that reading a damaged file may take."""

import tracemalloc
from contextlib import contextmanager


@contextmanager
def memory_cap(megabytes=20):
    """Fails if the block's peak is higher, also when it ends in a refusal."""
    tracemalloc.start()
    try:
        yield
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < megabytes * 2**20
