"""What a protocol may say about questions, and about the scores that are summed from them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from eeglab_desktop.experiment.plan import Choice, Question, Slider
from eeglab_desktop.experiment.section import Section, file_of, names_of
from eeglab_desktop.study.scores import Score

_MOST_CHOICES, _SLIDER_LIMIT = 11, 1e6


class QuestionSpec(Section):
    """A question as a protocol states it."""

    name: str = Field(min_length=1, title="Name", description="What the answer is called, as a target for instance.")
    text: str = Field(min_length=1, title="Text", description="The question as the participant reads it.")
    scale: tuple[int, int] | None = Field(default=None, title="Scale", description="The lowest and highest number.")
    choices: list[str] = Field(default=[], title="Choices", description="Words to pick from, in place of a scale.")
    slider: tuple[float, float] | None = Field(
        default=None, title="Slider", description="The numbers at a slider's two ends, in place of a scale."
    )
    labels: list[str] = Field(
        default=[], title="Labels", description="What the buttons say: one for each, or two for a scale's ends."
    )
    pictures: list[str] = Field(
        default=[],
        title="Pictures",
        description="One for each button, or a row of them above a slider.",
        json_schema_extra=file_of("picture"),
    )

    @property
    def n_choices(self) -> int:
        """How many answers there are to pick from."""
        return self.scale[1] - self.scale[0] + 1 if self.scale else len(self.choices)

    @model_validator(mode="after")
    def _is_answerable(self) -> Self:
        if self.scale and self.choices:
            raise ValueError("it has both a scale and choices. Keep one")
        if "" in self.pictures:
            raise ValueError("one of its pictures has no file. Name one, or remove it")
        if self.slider:
            self._check_slider(*self.slider)
        elif (self.scale or self.choices) and not 2 <= self.n_choices <= _MOST_CHOICES:
            raise ValueError(f"it needs from 2 to {_MOST_CHOICES} answers to pick from, as in scale = [1, 5]")
        elif len(self.labels) not in (0, self.n_choices, 2 if self.scale else 0):
            raise ValueError(f"it has {len(self.labels)} labels for {self.n_choices} answers. Give one for each")
        elif len(self.pictures) not in (0, self.n_choices):
            raise ValueError(f"it has {len(self.pictures)} pictures for {self.n_choices} answers. Give one for each")
        return self

    def _check_slider(self, low: float, high: float) -> None:
        if self.scale or self.choices:
            raise ValueError(f"it has both a slider and {'a scale' if self.scale else 'choices'}. Keep one")
        if high - low < 0.01 or max(-low, high) > _SLIDER_LIMIT:
            raise ValueError("its slider must run from a lower to a higher number within a million, as in [0, 100]")
        for what, marks in (("labels", self.labels), ("pictures", self.pictures)):
            if len(marks) == 1 or len(marks) > _MOST_CHOICES:
                raise ValueError(f"a slider takes from 2 to {_MOST_CHOICES} {what}, which stand evenly along it")


class ScoreSpec(Section):
    """A questionnaire's summed score."""

    name: str = Field(min_length=1, title="Name", description="What the sum is called among the answers.")
    questions: list[str] = Field(
        min_length=1,
        title="Questions",
        description="The scales and sliders whose answers are added up.",
        json_schema_extra=names_of("questions"),
    )
    reversed: list[str] = Field(
        default=[],
        title="Reversed",
        description="Those of them that count from the other end of their scale.",
        json_schema_extra=names_of("questions"),
    )


def check_scores(scores: Sequence[ScoreSpec], questions: Sequence[QuestionSpec], asked: Sequence[set[str]]) -> None:
    """Raise ValueError for a score that cannot be summed. Each set in `asked` is about one and the same thing."""
    names = Counter([*(score.name for score in scores), *(question.name for question in questions)])
    numeric = {question.name for question in questions if question.scale or question.slider}
    for number, score in enumerate(scores, 1):
        place = f"score {number} ({score.name})"
        if names[score.name] > 1:
            raise ValueError(f"{place} has the name of a question or of another score. Rename it")
        for name, count in Counter(score.questions).items():
            if name not in numeric:
                raise ValueError(f"{place} adds '{name}', which is no question with a scale or a slider. Correct that")
            if count > 1:
                raise ValueError(f"{place} adds '{name}' twice. Remove one")
        if stray := [name for name in score.reversed if name not in score.questions]:
            raise ValueError(f"{place} reverses '{stray[0]}', which is not among its questions. Add it there")
        if not any(together.issuperset(score.questions) for together in asked):
            raise ValueError(f"{place} could never be summed. Ask all its questions in forms, or about one trial")


def as_question(spec: QuestionSpec) -> Question:
    """Turn a protocol's question into a plan's, with every choice and label spelt out."""
    if spec.slider:
        low, high = spec.slider
        ends = spec.labels or [f"{low:g}", f"{high:g}"]
        slider = Slider(low=low, high=high, labels=tuple(ends), pictures=tuple(spec.pictures))
        return Question(name=spec.name, text=spec.text, slider=slider)
    values: list[Any] = list(range(spec.scale[0], spec.scale[1] + 1)) if spec.scale else spec.choices
    labels = spec.labels or [value[:1].upper() + value[1:] if isinstance(value, str) else "" for value in values]
    if len(labels) < len(values):
        labels = [labels[0], *[""] * (len(values) - 2), labels[1]]
    rows = zip(values, labels, spec.pictures or [""] * len(values), strict=True)
    choices = tuple(Choice(value=value, label=label, picture=picture) for value, label, picture in rows)
    return Question(name=spec.name, text=spec.text, choices=choices)


def as_scores(scores: Sequence[ScoreSpec], questions: Sequence[QuestionSpec]) -> tuple[Score, ...]:
    """Turn a protocol's scores into a plan's."""
    ends = {question.name: float(sum(question.scale or question.slider or ())) for question in questions}
    return tuple(
        Score(name=spec.name, questions=tuple(spec.questions), reversed={name: ends[name] for name in spec.reversed})
        for spec in scores
    )
