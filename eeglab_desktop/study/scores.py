"""Questionnaires' summed scores. A score is journalled as an answer, so it is exported and used like any other."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from eeglab_desktop.study.journal import Answer, Event


class Score(BaseModel):
    """The sum of the answers to `questions`.

    `reversed` holds the lowest plus the highest answer of each reversed question, from which its answer is taken.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    questions: tuple[str, ...]
    reversed: dict[str, float] = {}

    def of(self, answers: dict[str, Answer | None]) -> float | None:
        """The sum, or None unless every question has a number for an answer."""
        total = 0.0
        for name in self.questions:
            if not isinstance(value := answers.get(name), int | float):
                return None
            total += self.reversed[name] - value if name in self.reversed else value
        return round(total, 9)


class Scorer:
    """Follows a journal's answers, and says which scores the journal lacks or has wrong."""

    def __init__(self, scores: Iterable[Score], events: Iterable[Event] = ()) -> None:
        self._scores = {score.name: score for score in scores}
        # Both are keyed by the trial, which is None for the participant, and the score's name.
        self._answers: dict[tuple[int | None, str], dict[str, Answer | None]] = {}
        self._written: dict[tuple[int | None, str], Answer | None] = {}
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        """Take in one event of the journal."""
        if event["event"] != "answer":
            return
        trial, question = event["trial"], event["question"]
        if question in self._scores:
            self._written[trial, question] = event["value"]
        for score in self._scores.values():
            if question in score.questions:
                answers = self._answers.setdefault((trial, score.name), {})
                if trial is None and question in answers:  # the form is filled in anew, and the two must not mix
                    answers.clear()
                answers[question] = event["value"]

    def due(self) -> list[Event]:
        """The journal lines, without their time, that bring every score up to date."""
        return [
            {"event": "answer", "trial": trial, "question": name, "value": value}
            for (trial, name), answers in self._answers.items()
            if (value := self._scores[name].of(answers)) != self._written.get((trial, name))
        ]
