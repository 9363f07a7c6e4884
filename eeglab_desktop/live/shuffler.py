"""MyMusicShuffler's decision on each song (Shin et al. 2016). It only decides; the session acts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.study.journal import Answer, Event
from eeglab_desktop.trials.target import Target

Verdict = Literal["negative", "positive", "neutral", "undecided"]
VOTE_S = 15.0
_SHORTEST_VOTE_S, _STALE_S = 2.0, 3.0
_NEGATIVE_WORDS = ("low", "dislike", "disliked", "negative", "sad", "bad", "no")
_NEUTRAL_WORDS = ("like a bit", "neutral")


@dataclass(frozen=True)
class ShuffleRules:
    """`negative` names the class to skip where its name does not say. With a `sham_rate`, verdicts are drawn."""

    listen_s: float = 20.0
    most_skips: int = 3
    negative: str = ""
    sham_rate: float | None = None
    seed: int = 0


@dataclass(frozen=True)
class Decision:
    """What the shuffler made of a song, whether it is skipped, and why."""

    verdict: Verdict
    skip: bool
    reason: str


def usual_negative(classes: Sequence[str]) -> str:
    """The class whose name means dislike, or an empty string."""
    return next((name for name in classes if name.casefold() in _NEGATIVE_WORDS), "")


class Shuffler:
    """Decides from a song's prediction whether to skip it, by the lab's rules."""

    def __init__(self, target: Target, rules: ShuffleRules) -> None:
        self._target, self.rules, self._rng = target, rules, np.random.default_rng(rules.seed)
        self._negative = rules.negative or usual_negative(target.classes)
        self._skips_in_a_row = 0
        if target.classes and self._negative not in target.classes:
            raise UserError(f"Say which prediction the shuffler is to skip: {', '.join(target.classes)}.")

    def verdict_on(self, value: Answer) -> Verdict:
        """A class is judged by its name, and a rating by its side of the scale's middle."""
        if isinstance(value, str):
            if value == self._negative:
                return "negative"
            return "neutral" if value.casefold() in _NEUTRAL_WORDS else "positive"
        return "negative" if value < sum(self._target.scale) / 2 else "positive"

    def decide(self, onset: float, now: float, predictions: Iterable[Prediction]) -> Decision | None:
        """None while it is too early, the signal is bad, or the vote has no majority."""
        recent = [each for each in predictions if each.song == onset and each.time >= now - VOTE_S]
        good = [(each.time, self.verdict_on(each.value)) for each in recent if each.value is not None]
        if now - onset < self.rules.listen_s or len(good) <= len(recent) / 2 or recent[-1].value is None:
            return None
        if good[-1][0] - good[0][0] < _SHORTEST_VOTE_S or now - good[-1][0] > _STALE_S:
            return None
        verdict, n_votes = Counter(vote for _, vote in good).most_common(1)[0]
        reason = f"{n_votes} of {len(good)} windows were {verdict}"
        if self.rules.sham_rate is not None:
            verdict, reason = "negative" if self._rng.random() < self.rules.sham_rate else "neutral", "sham: by lot"
        elif n_votes <= len(good) / 2:
            return None
        if verdict == "negative" and self._skips_in_a_row >= self.rules.most_skips:
            return self._made(verdict, False, f"{reason}, but {self._skips_in_a_row} in a row were skipped already")
        return self._made(verdict, verdict == "negative", reason)

    def give_up(self, onset: float, predictions: Iterable[Prediction]) -> Decision:
        """The song has ended without a decision."""
        faults = Counter(each.reason for each in predictions if each.song == onset and each.reason)
        why = f"the signal was bad ({faults.most_common(1)[0][0]})" if faults else "it ended before a majority"
        return self._made("undecided", False, why)

    def _made(self, verdict: Verdict, skip: bool, reason: str) -> Decision:
        self._skips_in_a_row = self._skips_in_a_row + 1 if skip else 0
        return Decision(verdict, skip, reason)


def negative_rate(events: Iterable[Event], shuffler: Shuffler, result: CalibrationResult) -> float:
    """What a sham must match: the share among real decisions so far, or else among the calibration's unseen songs."""
    decisions = [event for event in events if event["event"] == "decision" and not event["sham"]]
    verdicts = [event["verdict"] for event in decisions if event["verdict"] != "undecided"]
    if len(verdicts) < 10:
        verdicts = [shuffler.verdict_on(result.ratings.answer_of(label)) for label in result.ratings.predicted]
    return verdicts.count("negative") / len(verdicts)
