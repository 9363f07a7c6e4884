"""How far a plan has got. Built from journal events alone, so a resumed session stands exactly where it stood."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile

from eeglab_desktop.experiment.losses import EEG_LOST, SOUND_BROKE_OFF
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.study.scores import Scorer


class PlanProgress:
    """How far a session has got through its plan.

    `answers` is keyed by item, then by trial (None for the participant) and question. While a spoilt trial
    waits for its repeat it is not `complete`, but in `replacing`.
    """

    def __init__(self, plan: Plan, events: Iterable[Event] = ()) -> None:
        self._plan = plan
        self.stimuli: dict[int, str] = {}  # of every trial that was begun
        self.complete: dict[int, list[int]] = defaultdict(list)  # each item's complete trials
        self.answers: dict[int, dict[tuple[int | None, str], Answer]] = defaultdict(dict)
        self.followed_s: dict[int, float] = defaultdict(float)
        self.skipped: set[int] = set()
        self.bad_trials: set[int] = set()
        self.spoilt: Counter[int] = Counter()  # each item's tries in a row that lost EEG or sound
        self.tries: dict[int, list[int]] = defaultdict(list)  # each item's trials, whatever came of them
        self.ends: dict[int, Event] = {}  # each trial's `trial_end`, as corrected since
        self.clean_shares: dict[int, float] = {}
        self.replacing: dict[int, list[int]] = {}  # by item
        self.repeating: set[int] = set()  # the items that the last offer of repeats sent back
        self.offered_until = 0  # the last trial before that offer
        self.scorer = Scorer(plan.scores)
        self._over: set[int] = set()  # pages that were read, and players that were followed to the end
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        """Take in one event of the journal."""
        kind, item = event["event"], event.get("item", -1)
        if kind == "trial_start":
            self.stimuli[event["trial"]] = event["stimulus"]
            self.tries[item].append(event["trial"])
        elif kind == "trial_end":
            self._end_trial(item, event)
        elif kind == "trial_loss" and event.get("trial") in self.ends:
            self.ends[event["trial"]] = self.ends[event["trial"]] | {"lost_s": event.get("lost_s")}
        elif kind == "clean_share":
            self.clean_shares[event["trial"]] = event["share"]
        elif kind == "repeats":
            self._send_back(event["items"])
        elif kind == "continue":
            self.spoilt.clear()
        elif kind == "answer":
            self.answers[item][event["trial"], event["question"]] = event["value"]
            self.scorer.apply(event)
        elif kind == "skip":
            self.skipped.add(item)
        elif kind == "unskip":
            self.skipped.discard(item)
        elif kind in ("page", "follow_end"):
            self._over.add(item)
        elif kind == "exclude":
            (self.bad_trials.add if event["excluded"] else self.bad_trials.discard)(event["trial"])

    def _end_trial(self, item: int, event: Event) -> None:
        trial = event["trial"]
        self.ends[trial] = event
        if trial in self.replacing.get(item, ()):
            del self.replacing[item]
        elif event["outcome"] == "complete":
            self.complete[item].append(trial)
            self.followed_s[item] += event.get("heard_s", 0.0)
            self.spoilt.pop(item, None)
        elif trial in self.complete[item]:  # it is to be repeated
            self.complete[item].remove(trial)
            self.followed_s[item] -= event.get("heard_s", 0.0)
            self.skipped.discard(item)
        if event["outcome"] in (EEG_LOST, SOUND_BROKE_OFF):
            self.spoilt[item] += 1

    def _send_back(self, items: list[int]) -> None:
        self.offered_until, self.repeating = self.next_trial() - 1, set(items)
        self.skipped -= self.repeating
        for item in items:
            self.spoilt.pop(item, None)
            if trials := self.complete.pop(item, None):
                self.replacing[item] = trials

    def counted(self, index: int) -> list[int]:
        """The item's trials that count as things stand."""
        return self.complete.get(index) or self.replacing.get(index, [])

    def next_trial(self) -> int:
        """The number for the next trial, counted from 1."""
        return max(self.stimuli, default=0) + 1

    def has_run(self, index: int) -> bool:
        """Whether only the item's questions can be left."""
        item = self._plan.items[index]
        return bool(self.complete.get(index)) if item.is_trial else item.kind == "form" or index in self._over

    def open_questions(self, index: int) -> list[tuple[int | None, str]]:
        """Each with the trial that it is about."""
        item = self._plan.items[index]
        about = index if item.about is None else item.about
        trials: list[int | None] = (
            [None] if item.kind == "form" and item.about is None else [*self.complete.get(about, [])]
        )
        return [
            (trial, name)
            for trial in trials
            for name in item.questions
            if (trial, name) not in self.answers.get(index, {})
        ]

    def is_done(self, index: int) -> bool:
        """Whether the item was skipped, or has run and has no open question."""
        return index in self.skipped or (self.has_run(index) and not self.open_questions(index))

    def next_item(self) -> int | None:
        """The index of the first item that is not done; None at the end."""
        return next((index for index in range(len(self._plan.items)) if not self.is_done(index)), None)

    def waiting_songs(self, from_item: int = 0) -> Iterator[int]:
        """The indices of the songs that are still to be heard, from this item on."""
        items = self._plan.items
        return (i for i in range(from_item, len(items)) if items[i].kind == "listen" and not self.is_done(i))

    def unheard_parts(self, index: int) -> list[int]:
        """The later items of the same trial, where a question divides it, that have not run."""
        items = self._plan.items
        later = takewhile(lambda i: items[i].continues, range(index + 1, len(items)))
        return [i for i in later if items[i].is_trial and not self.has_run(i)]

    def expected_s(self, from_item: int) -> float:
        """How long the items from this one on should take. Among repeats, those that are done take no time."""
        if not self.offered_until:
            return self._plan.expected_s(from_item)
        repeats = {from_item, *(index for index in self.repeating if index > from_item)}
        closing = max(from_item + 1, self._plan.closing_index())
        return sum(self._plan.items[index].expected_s for index in repeats) + self._plan.expected_s(closing)
