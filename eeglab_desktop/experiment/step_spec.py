"""What a protocol may say about the steps inside a trial."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from eeglab_desktop.experiment.section import Count, SecondsRange, SectionWithKind, TriggerCode, Word, file_of, names_of
from eeglab_desktop.study.journal import Answer

_TIMED = ("text", "picture", "labels", "code")


class StepSpec(SectionWithKind):
    """One step of each trial of a block. In `text`, `picture` and `file`, `{name}` stands for a stimulus's label."""

    NOUN: ClassVar[str] = "step"
    USES: ClassVar[dict[str, tuple[str, ...]]] = {
        "cue": ("seconds", "file", *_TIMED),
        "count-in": ("beats", "bpm", *_TIMED),
        "sound": (*_TIMED, "analyse"),
        "silence": ("seconds", *_TIMED, "analyse"),
        "question": ("questions",),
    }
    NEEDS: ClassVar[dict[str, str]] = {"question": "questions"}

    kind: Annotated[Literal["cue", "count-in", "sound", "silence", "question"], Word] = Field(
        title="Kind", description="A sound step plays the trial's stimulus; a cue shows or plays something else."
    )
    name: str = Field(default="", title="Name", description="What its marker is called. Empty takes the kind.")
    seconds: SecondsRange | None = Field(
        default=None,
        title="Length, s",
        description="One number, or a range to draw from. Empty makes a cue as long as its sound, and a silence as "
        "long as the stimulus.",
    )
    file: str = Field(default="", title="Sound", description="What a cue plays.", json_schema_extra=file_of("sound"))
    beats: Count = Field(default=4, title="Beats", description="How many clicks count in.")
    bpm: Annotated[float, Field(ge=20, le=600)] | None = Field(
        default=None, title="Beats a minute", description="Empty takes the stimulus's label bpm."
    )
    text: str = Field(default="", title="Text", description="Shown in place of the cross. {name} inserts a label.")
    picture: str = Field(
        default="", title="Picture", description="Shown during the step.", json_schema_extra=file_of("picture")
    )
    labels: dict[str, Answer] = Field(default={}, title="Labels", description="Labels of its marker.")
    code: TriggerCode | None = Field(default=None, title="Trigger code", description="Sent as the step begins.")
    analyse: bool = Field(
        default=False, title="Analyse", description="Models use this step's EEG, in place of the first sound step's."
    )
    questions: list[str] = Field(
        default=[], title="Questions", description="The questions to ask.", json_schema_extra=names_of("questions")
    )

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.seconds and not 0 < self.seconds[0] <= self.seconds[1]:
            raise ValueError("seconds must be above 0. In a range, put the shorter time first, as in [2, 4]")
        if self.kind == "cue" and not (self.seconds or self.file):
            raise ValueError("a cue step needs seconds, or a file to play. Add one")
        return self


def asked_together(steps: list[StepSpec], of_block: list[str]) -> list[set[str]]:
    """The questions about each of the trials into which question steps divide the steps.

    The block's own are about the last one that is analysed.
    """
    asked: list[set[str]] = [set()]
    marked, sounding = [], []
    for step in steps:
        if asked[-1] and step.kind != "question":
            asked.append(set())
        asked[-1].update(step.questions)
        marked += [asked[-1]] * step.analyse
        sounding += [asked[-1]] * (step.kind == "sound")
    (marked or sounding or asked)[-1].update(of_block)
    return asked


def check_steps(steps: list[StepSpec]) -> None:
    """Raise ValueError if the steps make no trial."""
    if steps and steps[0].kind == "question":
        raise ValueError("step 1 is a question, which has nothing to be about. Put a cue or the sound before it")
    is_analysed = False
    for number, step in enumerate(steps, 1):
        if step.analyse and is_analysed:
            raise ValueError(f"step {number} is the second with analyse. Keep one, or put a question between them")
        is_analysed = step.analyse or (is_analysed and step.kind != "question")
