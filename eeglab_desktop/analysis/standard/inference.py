"""The tests of all standard analyses. A maker such as `within_participant` gives a `Comparison`, which tests values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglab_desktop.analysis.standard.clusters import Cluster, Clusters
from eeglab_desktop.analysis.standard.comparison import ALPHA, Comparison, CorrectedMap, Estimate
from eeglab_desktop.analysis.standard.course import Sitting, comparison_in_time
from eeglab_desktop.analysis.standard.two_groups import TwoGroups
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.trials.conditions import Span

__all__ = [
    "ALPHA",
    "Cluster",
    "Clusters",
    "Comparison",
    "CorrectedMap",
    "Estimate",
    "Group",
    "across_participants",
    "between_groups",
    "of_group",
    "within_participant",
]
_IN_ORDER = 0.5  # a correlation between condition and time; A B A B has 0.45 and A B has 0.87


def within_participant(spans: Sequence["Span"], x: Sequence[float] | Array, unit: str = "trials") -> Comparison:
    """Compares one participant's spans, which are in the order of recording. `course.py` says how.

    `x` is 1 for B and 0 for A, or a rating for a slope. `unit` is what the sentences call the spans.
    """
    trials = [span.example.trial for span in spans]
    sitting = Sitting.numbered(
        [(trial.session, trial.number) for trial in trials],
        [(trial.session, trial.part) for trial in trials],
        [trial.session for trial in trials],
    )
    return comparison_in_time(np.asarray(x, float), sitting, unit)


def across_participants(n: int, unit: str = "people") -> Comparison:
    """Tests the mean of `n` independent values, such as each participant's difference, against zero."""
    why_not = "A test needs at least two independent values, and there is one." if n < 2 else ""
    return Comparison(np.full(n, 1 / n), np.ones(n), np.zeros((n, 0)), "signs", unit, why_not=why_not)


def between_groups(is_b: Sequence[bool] | Array) -> Comparison:
    """Compares the participants of group B with the others, by Welch's test."""
    x = np.asarray(is_b, float)
    if x.min() == x.max():
        raise UserError("All participants are in one group, so there is nothing to compare. Add some of the other.")
    why_not = "A test needs at least two in each group." if min(x.sum(), len(x) - x.sum()) < 2 else ""
    return replace(TwoGroups.of_slope(x, "people"), why_not=why_not)


@dataclass(frozen=True)
class Group:
    """How a study's participants are compared: `comparison` tests what `values_of` gives.

    `members` are places in the results. `design` is `paired`, `one_sample`, `two_groups` or `between`.
    """

    comparison: Comparison
    design: str
    members: list[int]
    warnings: list[str] = field(default_factory=list)

    def values_of(self, b: Sequence[Any], a: Sequence[Any] | None = None) -> Array:
        """(n_members, ...) from everybody's mean in B and in A, with None for a level that somebody lacks."""
        if a is None:
            return np.array([b[i] for i in self.members], float)
        if self.design == "two_groups":
            return np.array([a[i] if b[i] is None else b[i] for i in self.members], float)
        return np.array([np.subtract(b[i], a[i]) for i in self.members], float)


def of_group(
    results: Sequence[Result], b: Sequence[Any], a: Sequence[Any] | None = None, is_b: Sequence[Any] | None = None
) -> Group:
    """Chooses the test of a group from what each participant has.

    `b` and `a` have each result's mean in that level, or None where it lacks the level. Leave `a` out when `b` is
    already an effect, such as a slope. People with both levels are paired; if nobody has both, they are two groups.
    For `--between`, `is_b` says who is in group B, with None for somebody in neither.
    """
    everybody = range(len(results))
    members = [i for i in everybody if b[i] is not None and (a is None or a[i] is not None)]
    if is_b is not None:
        members = [i for i in members if is_b[i] is not None]
    if members and is_b is not None:
        design, comparison = "between", between_groups([is_b[i] for i in members])
    elif members:
        design, comparison = "one_sample" if a is None else "paired", across_participants(len(members))
        if _all_follow_the_order([results[i] for i in members]):
            caution = (
                "The conditions came in the same order for everybody, so the effect may be one of time: "
                "tiredness, habit or settling electrodes."
            )
            comparison = replace(comparison, caution=caution)
    else:
        members = [i for i in everybody if a is not None and (b[i] is None) != (a[i] is None)]
        if is_b is not None or len({b[i] is None for i in members}) < 2:
            raise UserError("No participant has both conditions. Check the names of the levels, and what was left out.")
        design, comparison = "two_groups", between_groups([b[i] is not None for i in members])
    others = ", ".join(str(results[i].get("participant", i + 1)) for i in everybody if i not in members)
    warnings = [f"Left out of the group's test, for lack of a condition or a group: {others}."] if others else []
    return Group(comparison, design, members, warnings)


def _all_follow_the_order(results: Sequence[Result]) -> bool:
    orders = np.array([result.get("order_r") or 0.0 for result in results])
    return len(orders) > 1 and abs(orders.mean()) > _IN_ORDER
