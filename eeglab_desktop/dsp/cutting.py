"""Where in a trial the windows lie."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eeglab_desktop.core.stream import Array, gap_rows

_SHORTEST_S = 0.5
_SHORTEST_BESIDE_A_GAP_S = 2.0


@dataclass(frozen=True)
class Cutting:
    """The rule by which a trial is cut into windows.

    Windows are random `extracts`, or follow each other by `step_s`, or else cover the trial edge to edge.

    A long trial gives no more than `most` of them, evenly spread. With `from_start`, the first extract begins as
    soon as the lead-in is over.
    """

    window_s: float
    lead_in_s: float = 0.0
    extracts: int | None = None
    step_s: float | None = None
    most: int | None = None
    from_start: bool = False

    def within(self, trial_s: float) -> "Cutting":
        """Shortened where a trial of this length is too short for it."""
        lead_in_s = self.lead_in_s if trial_s >= 3 * self.lead_in_s else 0.0
        return replace(self, window_s=min(self.window_s, round(trial_s - lead_in_s, 2)), lead_in_s=lead_in_s)

    def cut(self, times: Array, rate_hz: float, rng: np.random.Generator) -> tuple[list[slice], int]:
        """The windows that span no gap, and how many were lost to gaps. A short trial is used whole."""
        n_rows, n_lead = len(times), round(self.lead_in_s * rate_hz)
        first = n_lead if n_rows >= 3 * n_lead else 0
        size = min(round(self.window_s * rate_hz), n_rows - first)
        if size < max(2, int(min(_SHORTEST_S, self.window_s) * rate_hz)):
            return [], 0
        if n_rows - first < 1.02 * size:
            starts = np.array([first])
        elif self.extracts:
            starts = np.sort(rng.integers(first, n_rows - size, self.extracts, endpoint=True))
            starts[0] = first if self.from_start else starts[0]
        elif self.step_s:
            starts = np.arange(first, n_rows - size + 1, round(self.step_s * rate_hz))
        else:
            starts = np.linspace(first, n_rows - size, math.ceil((n_rows - first) / size - 0.25), dtype=int)
        if self.most and len(starts) > self.most:
            starts = starts[np.linspace(0, len(starts) - 1, self.most, dtype=int)]
        gaps = gap_rows(times, rate_hz)
        windows = [slice(int(s), int(s) + size) for s in starts if not np.any((gaps > s) & (gaps < s + size))]
        n_lost = len(starts) - len(windows)
        if not windows:
            stretches = pairwise([first, *gaps[gaps > first].tolist(), n_rows])
            windows = [slice(a, min(b, a + size)) for a, b in stretches if b - a >= _SHORTEST_BESIDE_A_GAP_S * rate_hz]
        return windows, n_lost
