"""A session as it will be run: every song, pause and question, in order. It is stored with the session."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from eeglab_desktop.audio.library import Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.timeline import Frozen, Timeline
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.scores import Score

LOUDNESS_LUFS = -23.0  # EBU R 128; low enough that hardly any recording has to be held back to avoid clipping
_SECONDS_PER_ANSWER = 4.0


class Feedback(Frozen):
    """The feedback of one trial. `baseline` is the number of its rest's item, and `mix_file` its second sound."""

    name: str
    sham: bool = False
    baseline: int | None = None
    mix_file: str = ""


class Choice(Frozen):
    """One possible answer: the value that is stored, and the label and picture that are shown."""

    value: Answer
    label: str = ""
    picture: str = ""


class Slider(Frozen):
    """Any number from `low` to `high` is an answer. The labels, and the pictures, stand evenly along it."""

    low: float
    high: float
    labels: tuple[str, ...] = ()
    pictures: tuple[str, ...] = ()

    def value_at(self, share: float) -> float:
        """The answer at this share of the way from the low end to the high end."""
        return min(self.high, max(self.low, round(self.low + share * (self.high - self.low), 6)))


class Question(Frozen):
    """A question as the participant is asked it. With no choices and no slider, the answer is typed."""

    name: str
    text: str
    choices: tuple[Choice, ...] = ()
    slider: Slider | None = None

    @property
    def pictures(self) -> list[str]:
        """The files that are shown with it."""
        return list(self.slider.pictures) if self.slider else [each.picture for each in self.choices if each.picture]

    def allows(self, value: Answer) -> bool:
        """Whether this can be its answer."""
        if self.slider:
            return not isinstance(value, str) and self.slider.low <= value <= self.slider.high
        return not self.choices or value in [choice.value for choice in self.choices]

    @property
    def keys(self) -> list[str]:
        """What to press for each choice: a number's own digits, or a word's place in the row."""
        return [str(n) if isinstance(c.value, str) else f"{c.value:g}" for n, c in enumerate(self.choices, 1)]


def typed_answer(question: Question, text: str) -> Answer:
    """Turn typed text into an answer, and refuse one that is not among the question's choices."""
    text = text.strip()
    if slider := question.slider:
        if (number := parse_number(text)) is None or not question.allows(number):
            raise UserError(f"Type a number from {slider.low:g} to {slider.high:g}.")
        return number
    if not question.choices and text:
        return text if (number := parse_number(text)) is None else number
    for key, choice in zip(question.keys, question.choices, strict=True):
        if text.lower() in (key, str(choice.value).lower()):
            return choice.value
    raise UserError(f"Type one of: {', '.join(question.keys)}." if question.choices else "Type an answer.")


class Item(Frozen):
    """One step. `listen` and `rest` make a trial; a `page` is read; a `form` only asks; `follow` makes a trial
    of each song that an external player plays.

    A form's questions are about the trial of the item numbered `about`, or else about the participant. An item
    that `continues` is the rest of the trial before it, which a question has divided.

    A `listen` item with a `timeline` plays that, for `duration_s`. Its `file` and `start_s` are then those of the song
    that fills the timeline's span, and empty if none does. `code` is the trigger code of the trial's start, and
    `onset_code` that of each of that song's annotated onsets.
    """

    kind: Literal["listen", "rest", "page", "form", "follow"] = "listen"
    block: str = ""
    stimulus: str = ""
    file: str = ""
    start_s: float = 0.0
    duration_s: float = 0.0
    text: str = ""
    consent: bool = False
    chime: bool = False
    practice: bool = False
    labels: dict[str, Answer] = Field(default={})
    fixation_s: float = 0.0
    pause_s: float = 0.0
    questions: tuple[str, ...] = ()
    about: int | None = None
    continues: bool = False
    picture: str = ""
    code: int | None = None
    onset_code: int | None = None
    responses: tuple[str, ...] = ()
    timeline: Timeline | None = None
    feedback: Feedback | None = None

    @property
    def is_trial(self) -> bool:
        """Whether this is a song or a rest."""
        return self.kind in ("listen", "rest")

    @property
    def looks_back(self) -> bool:
        """Whether it asks about a song that was heard long before, which is then named and can be played again."""
        return self.about is not None and not self.continues

    @property
    def span_s(self) -> tuple[float, float]:
        """The stretch whose EEG models use, in seconds from the item's start."""
        return self.timeline.span_s if self.timeline else (0.0, self.duration_s)

    @property
    def expected_s(self) -> float:
        """How long this should take, with an allowance for reading and answering."""
        reading_s = 5 + len(self.text) / 15 if self.kind == "page" else 0.0
        return self.fixation_s + self.duration_s + self.pause_s + reading_s + _SECONDS_PER_ANSWER * len(self.questions)


class Plan(Frozen):
    """Every item of one session, in order.

    Items' files lie in `music_folder`. `source` is the protocol that the plan was made from.
    """

    protocol: str
    seed: int
    language: str = "en"
    music_folder: str = ""
    loudness_lufs: float | None = None
    signal_check: bool = False
    questions: tuple[Question, ...] = ()
    scores: tuple[Score, ...] = ()
    responses: tuple[ResponseSpec, ...] = ()
    feedback: tuple[FeedbackSpec, ...] = ()
    group: str = ""
    number_in_group: int = 0
    items: tuple[Item, ...]
    source: dict[str, Any] = Field(default={})

    @property
    def needs_sound(self) -> bool:
        """Whether any item plays a song or a chime."""
        return any(item.kind == "listen" or item.chime for item in self.items)

    def song(self, item: Item) -> Song:
        """The item's song, with its path in the music folder."""
        return Song(Path(self.music_folder) / item.file, item.duration_s, item.stimulus)

    def question(self, name: str) -> Question:
        """The question of this name, which the plan must have."""
        return next(question for question in self.questions if question.name == name)

    def responses_of(self, item: Item) -> list[ResponseSpec]:
        """What the participant can press or trace during the item."""
        return [response for response in self.responses if response.name in item.responses]

    def feedback_of(self, item: Item) -> FeedbackSpec | None:
        """What follows the participant's EEG during the item."""
        return next((spec for spec in self.feedback if item.feedback and spec.name == item.feedback.name), None)

    def name_of(self, index: int) -> str:
        """What the experimenter calls a step without a stimulus. A page inside a block of trials is a break."""
        item, following = self.items[index], self.items[index + 1 : index + 2]
        is_inside = item.block and any(each.is_trial and each.block == item.block for each in following)
        is_break = item.kind == "page" and is_inside and index > 0 and self.items[index - 1].block == item.block
        return "break" if is_break else item.block or item.kind

    def closing_index(self) -> int:
        """Where the closing pages and forms begin, which follow the last trial and all questions about trials."""
        of_trials = (
            n for n, item in enumerate(self.items) if item.kind not in ("page", "form") or item.about is not None
        )
        return max(of_trials, default=-1) + 1

    def expected_s(self, from_item: int = 0) -> float:
        """How long the items from this one on should take."""
        return sum(item.expected_s for item in self.items[from_item:])
