"""Comparing two groups by Welch's t, which lets them differ in their spread."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Comparison
from eeglab_desktop.core.stream import Array


@dataclass(frozen=True)
class TwoGroups(Comparison):
    """Group B is where `tested` is above zero. Maps and clusters work out Welch's t anew for each shuffle."""

    def _error(self, residuals: Array) -> tuple[float, float]:
        groups = residuals[self.tested > 0], residuals[self.tested < 0]
        sizes = np.array([len(group) for group in groups])
        variances = np.array([group.var(ddof=1) for group in groups]) / sizes
        return float(np.sqrt(variances.sum())), float(variances.sum() ** 2 / (variances**2 @ (1 / (sizes - 1)) or 1))

    def _correlations(self, cells: Array) -> Iterator[Array]:
        """Each t is given as the correlation that `_t_of` turns back into it."""
        n_b, n_a = int((self.tested > 0).sum()), int((self.tested < 0).sum())
        squares = cells**2
        for courses in self._batches(cells):
            in_b = (courses > 0).astype(np.float32)
            sum_b, squares_b = in_b @ cells, in_b @ squares  # a cell sums to zero, and its squares to one
            variance = (squares_b - sum_b**2 / n_b) / (n_b * (n_b - 1))
            variance += (1 - squares_b - sum_b**2 / n_a) / (n_a * (n_a - 1))
            difference = sum_b * (1 / n_b + 1 / n_a)
            yield difference / np.sqrt(self.df * np.maximum(variance, 0) + difference**2)
