"""What a protocol may say. Titles and descriptions here are what the editor and the manual show."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.phrases import LANGUAGES
from eeglab_desktop.experiment.protocol_checks import check_names_and_paths, named_files
from eeglab_desktop.experiment.question_spec import QuestionSpec as QuestionSpec
from eeglab_desktop.experiment.question_spec import ScoreSpec, check_scores
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.experiment.section import (
    Count,
    Seconds,
    SecondsRange,
    Section,
    SectionWithKind,
    TriggerCode,
    Word,
    file_of,
    names_of,
)
from eeglab_desktop.experiment.sequence_spec import SequenceSpec
from eeglab_desktop.experiment.step_spec import StepSpec, asked_together, check_steps
from eeglab_desktop.study.journal import Answer

PROTOCOL_FORMAT = 2
COMPOSED_S = 30.0
_MOST_COMPOSED, _MOST_COMPOSED_S = 100, 1800
# For each source of stimuli but a folder, the keys that it has no use for.
_NO_USE_WITH = {
    "table": ("folder", "sequence", "composed", "tones", "optional"),
    "sequence": (
        *("folder", "composed", "tones", "label", "count", "group"),
        *("start_s", "seconds", "optional", "video", "onset_code"),
    ),
    "composed": ("folder", "tones", "label", "optional", "video"),
    "tones": ("video",),
}


class StimuliSpec(Section):
    """The sound files that a block plays, and their labels."""

    folder: str = Field(
        default="",
        title="Folder",
        description="Inside the music folder. Empty takes all; * takes each sub-folder.",
        json_schema_extra=file_of("folder"),
    )
    table: str = Field(
        default="",
        title="Table",
        description="A CSV file or workbook with a row for each stimulus, in place of a folder.",
        json_schema_extra=file_of("table"),
    )
    sequence: str = Field(
        default="",
        title="Sequence",
        description="One of the protocol's sequences, in place of files.",
        json_schema_extra=names_of("sequences"),
    )
    composed: Count | None = Field(
        default=None, title="Composed", description="This many songs that the program composes, in place of files."
    )
    label: str = Field(
        default="",
        title="Label",
        description="The label whose value is the folder's name, or a table's column that stands for it.",
    )
    labels: dict[str, Answer] = Field(default={}, title="Labels", description="Labels that all these stimuli share.")
    count: Count | None = Field(default=None, title="Count", description="How many from each folder; empty takes all.")
    group: Count = Field(default=1, title="Group", description="How many of one folder are played in a row.")
    start_s: Seconds = Field(default=0, title="Start, s", description="Where the excerpt begins.")
    seconds: Seconds | None = Field(default=None, title="Length, s", description="Empty plays to the end.")
    optional: bool = Field(default=False, title="Optional", description="Whether the folder may be missing.")
    tones: Count | None = Field(default=None, title="Tones", description="This many made-up tones, in place of files.")
    video: bool = Field(default=False, title="Video", description="The files are videos, and their picture is shown.")
    code: TriggerCode | None = Field(
        default=None, title="Trigger code", description="Sent as the trial begins, in place of the trial's number."
    )
    onset_code: TriggerCode | None = Field(
        default=None, title="Onset code", description="A trigger code, sent at each of a song's annotated onsets."
    )

    @field_validator("folder")
    @classmethod
    def _stays_inside(cls, folder: str) -> str:
        parts = [part for part in folder.replace("\\", "/").split("/") if part not in ("", ".")]
        if ".." in parts or folder.startswith(("/", "\\")) or ":" in folder or "*" in "/".join(parts[:-1]):
            raise ValueError("it must lie inside the music folder, with * only at the end, as in speech/*")
        return "/".join(parts)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        for source, keys in _NO_USE_WITH.items():
            for key in keys if getattr(self, source) else ():
                if getattr(self, key) != StimuliSpec.model_fields[key].default:
                    raise ValueError(f"{source} and {key} do not go together. Remove one")
        length_s = self.start_s + (self.seconds or COMPOSED_S)
        if self.composed and (self.composed > _MOST_COMPOSED or not 1 <= length_s <= _MOST_COMPOSED_S / self.composed):
            raise ValueError(
                f"up to {_MOST_COMPOSED} songs are composed, of 1 s or more, and {_MOST_COMPOSED_S // 60} minutes in "
                "all. Change composed or seconds"
            )
        return self

    @property
    def is_folder(self) -> bool:
        """Whether these are the files of a folder."""
        return not any(getattr(self, source) for source in _NO_USE_WITH)

    def expectation(self) -> str:
        """In words, how many files are expected and where."""
        files = "1 file" if self.count == 1 else f"{self.count or 'any number of'} files"
        where = self.folder.replace("*", f"<each {self.label or 'kind'}>") + "/" if self.folder else "the music folder"
        return f"{files} in {where}" + " (optional)" * self.optional


class BlockSpec(SectionWithKind):
    """One block of a protocol."""

    NOUN: ClassVar[str] = "block"
    USES: ClassVar[dict[str, tuple[str, ...]]] = {
        "page": ("text", "picture", "groups"),
        "consent": ("text",),
        "form": ("questions", "shuffle_questions", "groups"),
        "rest": (
            *("text", "seconds", "labels", "chime", "fixation_s", "pause_s"),
            *("responses", "questions", "counterbalance", "groups"),
        ),
        "listen": (
            *("stimuli", "steps", "responses", "order", "repeats", "not_in_a_row", "minutes", "runs", "between_runs"),
            *("fixation_s", "pause_s", "questions", "shuffle_questions", "ask", "practice", "counterbalance", "groups"),
            "feedback",
        ),
        "follow": ("minutes", "questions", "shuffle_questions", "groups"),
    }
    NEEDS: ClassVar[dict[str, str]] = {
        "page": "text",
        "consent": "text",
        "form": "questions",
        "rest": "seconds",
        "listen": "stimuli",
        "follow": "minutes",
    }

    kind: Annotated[Literal["page", "consent", "form", "rest", "listen", "follow"], Word] = Field(
        title="Kind", description="A form asks about the participant; follow records an external player's songs."
    )
    name: str = Field(default="", title="Name", description="Shown to the experimenter, and stored with its trials.")
    text: str = Field(default="", title="Text", description="What the participant reads.")
    picture: str = Field(
        default="", title="Picture", description="Shown above the text.", json_schema_extra=file_of("picture")
    )
    seconds: Seconds | None = Field(default=None, title="Length, s", description="How long the rest lasts.")
    labels: dict[str, Answer] = Field(default={}, title="Labels", description="Labels of the rest's trial.")
    chime: bool = Field(default=False, title="Chime", description="A tone at the end, for closed eyes.")
    order: Annotated[Literal["shuffle", "interleave", "by name"], Word] = Field(
        default="shuffle", title="Order", description="Interleave shuffles, and spreads each folder evenly."
    )
    repeats: Count = Field(default=1, title="Repeats", description="How often each stimulus is played.")
    not_in_a_row: str = Field(
        default="", title="Not in a row", description="A label, or the word stimulus, that neighbours never share."
    )
    minutes: Annotated[float, Field(gt=0, le=1440)] | None = Field(
        default=None, title="Minutes", description="No new song starts after this much music."
    )
    runs: Count = Field(default=1, title="Runs", description="Splits the trials into runs, with a page between.")
    between_runs: str = Field(default="", title="Between runs", description="The text of that page.")
    fixation_s: Seconds = Field(default=1, title="Fixation, s", description="The cross before each trial.")
    pause_s: SecondsRange = Field(
        default=(0, 0), title="Pause, s", description="After each trial: one number, or a range to draw from."
    )
    responses: list[str] = Field(
        default=[],
        title="Responses",
        description="What the participant can press or trace during each trial.",
        json_schema_extra=names_of("responses"),
    )
    feedback: str = Field(
        default="",
        title="Feedback",
        description="What follows the participant's EEG during each trial.",
        json_schema_extra=names_of("feedback"),
    )
    questions: list[str] = Field(
        default=[], title="Questions", description="The questions to ask.", json_schema_extra=names_of("questions")
    )
    shuffle_questions: bool = Field(default=False, title="Shuffle questions", description="A new order each time.")
    ask: Annotated[Literal["after each", "at the end"], Word] = Field(
        default="after each", title="Ask", description="At the end, each song can be played again."
    )
    practice: bool = Field(default=False, title="Practice", description="Recorded, but never used for a model.")
    counterbalance: bool = Field(
        default=False, title="Counterbalance", description="Such blocks change places by the participant's number."
    )
    groups: list[str] = Field(
        default=[],
        title="Groups",
        description="Only these groups of participants get the block. Empty gives it to all.",
        json_schema_extra=names_of("groups"),
    )
    stimuli: list[StimuliSpec] = Field(default=[], max_length=100)
    steps: list[StepSpec] = Field(default=[], max_length=50)

    @model_validator(mode="after")
    def _pauses_forwards(self) -> Self:
        if self.pause_s[0] > self.pause_s[1]:
            raise ValueError("pause_s runs backwards. Put the shorter time first, as in [2, 4]")
        return self

    @model_validator(mode="after")
    def _makes_trials(self) -> Self:
        check_steps(self.steps)
        if self.not_in_a_row and self.order == "by name":
            raise ValueError("not_in_a_row would change the order by name. Remove it, or choose another order")
        return self


class Protocol(Section):
    """An experiment as its TOML file describes it."""

    format: int = PROTOCOL_FORMAT
    name: str = Field(min_length=1, max_length=60, title="Name", description="Stored with each session.")
    description: str = Field(default="", title="Description", description="Shown when the protocol is chosen.")
    language: Annotated[str, Word] = Field(
        default="en", title="Language", description=f"Of the participant's buttons: {', '.join(LANGUAGES)}."
    )
    match_loudness: bool = Field(default=True, title="Match loudness", description="Play all stimuli equally loud.")
    signal_check: bool = Field(
        default=False, title="Signal check", description="Report on alpha and the auditory response afterwards."
    )
    groups: list[str] = Field(
        default=[],
        max_length=100,
        title="Groups",
        description="Groups of participants, each with its own blocks.",
    )
    questions: list[QuestionSpec] = Field(default=[], max_length=500)
    scores: list[ScoreSpec] = Field(default=[], max_length=100)
    responses: list[ResponseSpec] = Field(default=[], max_length=50)
    sequences: list[SequenceSpec] = Field(default=[], max_length=100)
    feedback: list[FeedbackSpec] = Field(default=[], max_length=20)
    blocks: list[BlockSpec] = Field(min_length=1, max_length=500)

    @field_validator("language")
    @classmethod
    def _is_spoken(cls, language: str) -> str:
        if language not in LANGUAGES:
            raise ValueError(f"there are no buttons in '{language}'. Use one of: {', '.join(LANGUAGES)}")
        return language

    @model_validator(mode="after")
    def _names_what_exists(self) -> Self:
        check_names_and_paths(self)
        for group in self.groups:
            if not any(group in block.groups or not block.groups for block in self.blocks):
                raise ValueError(f"the group '{group}' gets no block. Name it in a block's groups, or remove it")
        return self

    @model_validator(mode="after")
    def _can_sum_its_scores(self) -> Self:
        asked = [{name for block in self.blocks if block.kind == "form" for name in block.questions}]
        asked += [names for block in self.blocks for names in asked_together(block.steps, block.questions)]
        check_scores(self.scores, self.questions, asked)
        return self

    @model_validator(mode="after")
    def _traces_one_rating_at_a_time(self) -> Self:
        for number, block in enumerate(self.blocks, 1):
            if len(traced := [r.name for r in self.responses if r.is_continuous and r.name in block.responses]) > 1:
                raise ValueError(
                    f"block {number} has the continuous ratings '{traced[0]}' and '{traced[1]}', but only one can be "
                    "moved at a time. Use a square for two, or give each a block of its own"
                )
        return self

    def expected_folders(self) -> list[str]:
        """A line for each folder that the lab has to fill, and each file it names; empty when none is needed."""
        folders = [spec.expectation() for block in self.blocks for spec in block.stimuli if spec.is_folder]
        return [*folders, *dict.fromkeys(path for _, _, path in named_files(self))]
