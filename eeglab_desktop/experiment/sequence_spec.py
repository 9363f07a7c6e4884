"""What a protocol may say about a sequence of tones or short files."""

from typing import Annotated, Literal

from pydantic import Field

from eeglab_desktop.experiment.section import Count, Seconds, SecondsRange, Section, TriggerCode, Word, file_of
from eeglab_desktop.study.journal import Answer


class SoundSpec(Section):
    """One kind of sound in a sequence: a tone, a chord or a file. With neither `hz` nor `file`, it is silent."""

    name: str = Field(min_length=1, title="Name", description="What its markers are called.")
    hz: list[Annotated[float, Field(ge=20, le=20_000)]] = Field(
        default=[], max_length=12, title="Pitch, Hz", description="One number makes a tone, and several a chord."
    )
    file: str = Field(
        default="", title="File", description="A short sound, in place of a tone.", json_schema_extra=file_of("sound")
    )
    seconds: Seconds | None = Field(
        default=None, title="Length, s", description="Empty gives a tone 0.1 s, and a file its own length."
    )
    gain_db: Annotated[float, Field(ge=-80, le=12)] = Field(
        default=0, title="Level, dB", description="Louder or softer than the others."
    )
    picture: str = Field(
        default="", title="Picture", description="Shown while it lasts.", json_schema_extra=file_of("picture")
    )
    percent: Annotated[float, Field(gt=0, le=100)] | None = Field(
        default=None, title="Share, %", description="Sounds without a share divide the rest equally."
    )
    apart: Annotated[int, Field(ge=0, le=100)] = Field(
        default=0,
        title="Apart",
        description="The fewest ordinary sounds before it. 1 means never two in a row.",
    )
    labels: dict[str, Answer] = Field(default={}, title="Labels", description="Labels of its markers.")
    code: TriggerCode | None = Field(default=None, title="Trigger code", description="Sent as the sound begins.")


class SequenceSpec(Section):
    """Sounds at exact or jittered intervals, which make one stimulus. It is drawn anew for each trial."""

    name: str = Field(min_length=1, title="Name", description="By which a block's stimuli name it.")
    count: Count = Field(title="Count", description="How many sounds there are in all.")
    interval_s: SecondsRange = Field(
        title="Interval, s", description="From one sound's start to the next: one number, or a range to draw from."
    )
    pattern: list[str] = Field(
        default=[],
        max_length=1000,
        title="Pattern",
        description="Names of sounds, played in turn in place of a shuffle. A dash is a rest.",
    )
    lead_in: Annotated[int, Field(ge=0, le=5000)] = Field(
        default=0, title="Lead-in", description="How many ordinary sounds come first."
    )
    side: Annotated[Literal["both", "left", "right"], Word] = Field(
        default="both", title="Side", description="The ear that hears it."
    )
    sounds: list[SoundSpec] = Field(min_length=1, max_length=100)
