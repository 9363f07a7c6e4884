"""How far a plan has got. Built from journal events alone, so a resumed session stands exactly where it stood."""

from collections import defaultdict
from collections.abc import Iterable

from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.study.journal import Answer, Event


class PlanProgress:
    def __init__(self, plan: Plan, events: Iterable[Event] = ()) -> None:
        self._plan = plan
        self.n_trials = 0
        self.trial_of: dict[int, int] = {}  # each item's complete trial
        self.answers: dict[int, dict[str, Answer]] = defaultdict(dict)
        self.skipped: set[int] = set()
        self.bad_trials: set[int] = set()
        self._read: set[int] = set()
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        kind, item = event["event"], event.get("item", -1)
        if kind == "trial_start":
            self.n_trials = max(self.n_trials, event["trial"])
        elif kind == "trial_end" and event["outcome"] == "complete":
            self.trial_of[item] = event["trial"]
        elif kind == "trial_end" and self.trial_of.get(item) == event["trial"]:  # it is to be repeated
            del self.trial_of[item]
            self.skipped.discard(item)
            for index, other in enumerate(self._plan.items):
                if item in (index, other.about):
                    self.answers.pop(index, None)
        elif kind == "answer":
            self.answers[item][event["question"]] = event["value"]
        elif kind == "skip":
            self.skipped.add(item)
        elif kind == "page":
            self._read.add(item)
        elif kind == "exclude":
            (self.bad_trials.add if event["excluded"] else self.bad_trials.discard)(event["trial"])

    def open_questions(self, index: int) -> list[str]:
        return [name for name in self._plan.items[index].questions if name not in self.answers.get(index, {})]

    def is_done(self, index: int) -> bool:
        item = self._plan.items[index]
        if index in self.skipped or (item.about is not None and item.about in self.skipped - self.trial_of.keys()):
            return True
        if item.kind == "page":
            return index in self._read
        return (index in self.trial_of or not item.is_trial) and not self.open_questions(index)

    def next_item(self, start: int = 0) -> int | None:
        return next((index for index in range(start, len(self._plan.items)) if not self.is_done(index)), None)
