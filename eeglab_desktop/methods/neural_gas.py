"""Neural Gas (Martinetz, Berkovich and Schulten 1993), and counting vectors by their nearest code vector."""

import numpy as np

from eeglab_desktop.core.stream import Array


def neural_gas(vectors: Array, n_codes: int) -> Array:
    """A codebook (n_codes, n_dimensions) from one pass over (n_vectors, n_dimensions), which must be shuffled."""
    codes = np.resize(vectors[::-1], (n_codes, vectors.shape[1])).copy()
    steps, reaches = np.geomspace(0.5, 0.005, len(vectors)), np.geomspace(n_codes / 2, 0.01, len(vectors))
    # Ranks beyond eight reaches are left alone: they would move by less than a three-thousandth of a step.
    n_moved = np.minimum(n_codes, 1 + 8 * reaches).astype(int)
    pulls = (steps[:, None] * np.exp(-np.minimum(np.arange(n_codes) / reaches[:, None], 30))).astype(vectors.dtype)
    for vector, pull, count in zip(vectors, pulls, n_moved, strict=True):
        towards = vector - codes
        nearest = np.vecdot(towards, towards).argsort()[:count]
        codes[nearest] += pull[:count, None] * towards[nearest]
    return codes


def nearest_codes(vectors: Array, codes: Array) -> Array:
    """Return the index of the nearest code for each row of (n_vectors, n_dimensions)."""
    closeness = vectors @ codes.T
    closeness -= np.vecdot(codes, codes) / 2
    return closeness.argmax(axis=1)
