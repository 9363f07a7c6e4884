"""Which trials are spoilt, and when to offer them again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from eeglab_desktop.experiment.losses import EEG_LOST, NOTABLE_LOSS_S, SOUND_BROKE_OFF
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress

RepeatPolicy = Literal["never", "ask", "once"]  # "once" repeats every spoilt trial without asking
LEAST_CLEAN_SHARE = 0.5


@dataclass(frozen=True)
class SpoiltTrial:
    """`items` are the plan's items that make the trial: several where a question divides it."""

    items: tuple[int, ...]
    stimulus: str
    reason: str


def share_text(share: float) -> str:
    """Such as `85 %`. It is rounded down, so that no trial looks better than it is."""
    return f"{int(100 * share + 1e-6)} %"


def why_spoilt(progress: PlanProgress, index: int) -> str:
    """What is wrong with the item's trial, in a few words. Empty if nothing is, or if it was skipped by choice."""
    counted = progress.counted(index)
    trials = counted[-1:] or progress.tries.get(index, [])
    if progress.bad_trials.intersection(trials):
        return "marked bad"
    ends = [progress.ends[trial] for trial in trials if trial in progress.ends]
    if not counted:
        return next((end["outcome"] for end in ends[::-1] if end["outcome"] in (EEG_LOST, SOUND_BROKE_OFF)), "")
    share, lost_s, dry_s = progress.clean_shares.get(counted[-1], 1.0), ends[0].get("lost_s"), ends[0].get("dry_s")
    reasons = [f"{share_text(share)} clean"] if share < LEAST_CLEAN_SHARE else []
    reasons += [f"{lost_s:g} s of EEG lost"] if (lost_s or 0) > NOTABLE_LOSS_S else []
    reasons += [f"sound dry for {dry_s:g} s"] if (dry_s or 0) > NOTABLE_LOSS_S else []
    return ", ".join(reasons)


def _whole_trials(plan: Plan) -> Iterator[tuple[int, ...]]:
    """The items of each trial that is no practice."""
    starts = [index for index, item in enumerate(plan.items) if not item.continues]
    for first, stop in zip(starts, [*starts[1:], len(plan.items)], strict=True):
        if plan.items[first].is_trial and not plan.items[first].practice:
            yield tuple(range(first, stop))


def spoilt_trials(plan: Plan, progress: PlanProgress) -> list[SpoiltTrial]:
    """Every trial that is spoilt as the session stands, in the plan's order."""
    found = []
    for items in _whole_trials(plan):
        if reason := next(filter(None, (why_spoilt(progress, index) for index in items)), ""):
            found.append(SpoiltTrial(items, plan.items[items[0]].stimulus, reason))
    return found


class RepeatOffer:
    """Knows when the offer is due: after the last trial and its questions, and before the closing pages.

    `is_measuring` says whether a trial still awaits its clean share.
    """

    def __init__(self, plan: Plan, policy: RepeatPolicy = "never", is_measuring: Callable[[], bool] = bool) -> None:
        self._plan, self.policy, self.is_measuring = plan, policy, is_measuring
        self.closing = plan.closing_index()

    def is_due(self, progress: PlanProgress) -> bool:
        """Whether the plan stands before its closing pages, with trials that the last offer did not know."""
        if self.policy == "never" or (self.policy == "once" and progress.offered_until):
            return False
        following = progress.next_item()
        is_at_close = self.closing == (len(self._plan.items) if following is None else following)
        return is_at_close and progress.next_trial() - 1 > progress.offered_until

    def trials(self, progress: PlanProgress) -> tuple[SpoiltTrial, ...]:
        """Those to offer. Feedback trains the participant, so neither its trials nor its baseline can be redone."""
        items = self._plan.items
        fixed = {n for index, item in enumerate(items) if item.feedback for n in (index, item.feedback.baseline)}
        return tuple(
            spoilt
            for spoilt in spoilt_trials(self._plan, progress)
            if fixed.isdisjoint(spoilt.items)
            and any(trial > progress.offered_until for index in spoilt.items for trial in progress.tries.get(index, ()))
        )
