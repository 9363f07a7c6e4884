"""A difference in a group whose members all had the conditions in the same order.

Whatever happens to everybody at the same moment of a session, such as alpha that settles, then looks like an effect of
the conditions, and more people do not average it away. So the difference must also stand out from their mean course.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeglab_desktop.analysis.standard.comparison import Comparison, Estimate
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Span

Course = Sequence[tuple[Sequence[int], bool, float]]  # each span's position, whether it is B, and its value
_SAME_ORDER, _FEWEST_POSITIONS, _FEWEST_CHANGES = 0.9, 8, 3
_CAUTION = "Everybody had the conditions in the same order, so a small difference may be one of time."


def positions_of(spans: Sequence[Span]) -> dict[int, tuple[int, int, int]]:
    """By each span's `id`: which of the sessions it is in, which trial, and which of that trial's spans it is."""
    sessions, seen, positions = dict[str, int](), Counter[tuple[int, int]](), {}
    for span in spans:
        trial = (sessions.setdefault(span.example.trial.session, len(sessions)), span.example.trial.number)
        positions[id(span)] = (*trial, seen[trial])
        seen[trial] += 1
    return positions


def beyond_shared_course(estimate: Estimate, courses: Sequence[Course]) -> Estimate:
    """The test across people, or if they share their order and it is less sure, the one across positions in it."""
    levels, values = defaultdict(list), defaultdict(list)
    for course in filter(None, courses):
        own = np.mean([value for *_, value in course])
        for position, level, value in course:
            levels[tuple(position)].append(level)
            values[tuple(position)].append(value - own)
    shared = sorted(position for position, each in levels.items() if len(each) > max(1, len(courses) / 2))
    agreed = [position for position in shared if len(set(levels[position])) == 1]
    is_b = np.array([levels[position][0] for position in agreed], float)
    if estimate.p_value is None or len(agreed) < _SAME_ORDER * len(shared) or len(set(is_b)) < 2:
        return estimate
    if len(agreed) >= _FEWEST_POSITIONS:
        comparison, mean = _across_positions(is_b), np.array([np.mean(values[position]) for position in agreed])
        other = comparison.estimate(mean + is_b * (estimate.effect - comparison.effect(mean)))
        if (other.p_value or 0) > estimate.p_value:
            estimate = replace(other, caution=estimate.caution, n_needed=None)
    return replace(estimate, caution=estimate.caution or _CAUTION)


def _across_positions(is_b: Array) -> Comparison:
    """The trend is taken out, unless the conditions change too seldom to be told from it."""
    plain = Comparison.of_slope(is_b, "trials of the shared order")
    if np.count_nonzero(np.diff(is_b)) < _FEWEST_CHANGES:
        return plain
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, len(is_b)), 2))[0]
    return replace(plain, tested=is_b - trend @ (trend.T @ is_b), nuisance=trend, exchange="rotations")
