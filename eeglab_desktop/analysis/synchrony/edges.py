"""What the starts and ends of all sounds have in common.

The filter spreads the responses to a sound's start and end into the trial. They are alike whatever the sound, and
shifts in time do not show them, so their share of r is measured between different stimuli and added to the null.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eeglab_desktop.analysis.synchrony.correlation import mean_r, pair_sums
from eeglab_desktop.core.stream import Array

HEAD_S, TAIL_S = 3.0, 2.0


@dataclass
class Edges:
    """The listeners' first and last seconds summed over stimuli, and the `pair_sums` of those within stimuli."""

    rate_hz: float
    total: Any = 0.0
    same: Any = 0.0
    n_stimuli: int = 0

    def add(self, courses: Array, lengths: list[int]) -> None:
        """Add a stimulus: the courses and their weights, (2, n_listeners, n_times)."""
        head, tail = round(HEAD_S * self.rate_hz), round(TAIL_S * self.rate_hz)
        edges = np.zeros((2, len(lengths), head + tail))
        for place, n in enumerate(lengths):
            last = min(tail, n // 2)
            first = min(head, n - last)
            edges[:, place, :first] = courses[:, place, :first]
            edges[:, place, head + tail - last :] = courses[:, place, n - last : n]
        self.total, self.same, self.n_stimuli = self.total + edges, self.same + pair_sums(*edges), self.n_stimuli + 1

    def products(self, rows: slice) -> float:
        """How much of these listeners' sum of products with the others any two stimuli would have given."""
        if self.n_stimuli < 2:
            return 0.0
        r = mean_r((pair_sums(*self.total) - self.same)[:, rows]) or 0.0
        return max(r, 0.0) * float(self.same[1, rows].sum())
