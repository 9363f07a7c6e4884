"""Many thin lines as one picture. Qt strokes a path a segment at a time, which takes most of a frame at 64 channels."""

import numpy as np

from eeglab_desktop.core.stream import Array


def _spans(xs: Array, points: Array, width: int) -> tuple[Array, Array]:
    """Each line's least and greatest height in each column of pixels, (width, n_lines); NaN where it is absent."""
    edges = np.arange(width + 1)
    after = np.searchsorted(xs, edges)
    at_edges = np.full((width + 1, points.shape[1]), np.nan, np.float32)
    crossed = np.flatnonzero((after > 0) & (after < len(xs)))
    left, right = after[crossed] - 1, after[crossed]
    share = ((crossed - xs[left]) / (xs[right] - xs[left])).astype(np.float32)[:, None]
    at_edges[crossed] = points[left] + share * (points[right] - points[left])
    tops, bottoms = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    counts = np.diff(after)
    for nth in range(counts.max(initial=0)):  # a column has a few points, and for so few `reduceat` is slower
        columns = np.flatnonzero(counts > nth)
        inside = points[after[columns] + nth]
        tops[columns], bottoms[columns] = np.fmin(tops[columns], inside), np.fmax(bottoms[columns], inside)
    return tops, bottoms


def rasterise(xs: Array, ys: Array, width: int, height: int) -> Array:
    """Which of (height, width) pixels the lines touch. `xs` never fall; `ys` is (n_lines, n_points), NaN at a break."""
    tops, bottoms = _spans(xs, np.asarray(ys.T, np.float32), width)
    tops = np.floor(np.fmin(tops, height).clip(0)).T.astype(np.int16, order="C")
    bottoms = np.floor(np.fmax(bottoms, -1).clip(max=height - 1)).T.astype(np.int16, order="C")
    touched, rows = np.zeros((height, width), bool), np.arange(height, dtype=np.int16)[:, None]
    for top, bottom, first, last in zip(tops, bottoms, tops.min(axis=1), bottoms.max(axis=1), strict=True):
        reach = slice(first, last + 1)
        touched[reach] |= (rows[reach] >= top) & (rows[reach] <= bottom)
    return touched
