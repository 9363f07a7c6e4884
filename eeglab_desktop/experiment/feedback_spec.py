"""What a protocol may say about feedback: which live value is taken, how it is scaled, and what it moves."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from eeglab_desktop.experiment.section import SectionWithKind, Word, file_of, names_of

_SCALING = ("baseline", "deviations", "ends", "invert", "smooth_s")
_SHARED = (*_SCALING, "bar", "labels", "mix", "mix_file", "sham_percent")
_BAND = ("band_hz", "window_s", "limit_uv", *_SHARED)


class FeedbackSpec(SectionWithKind):
    """A live value that moves a bar, or the mix between the stimulus and a second sound."""

    NOUN: ClassVar[str] = "feedback"
    USES: ClassVar[dict[str, tuple[str, ...]]] = {
        "power": ("electrodes", *_BAND),
        "asymmetry": ("left", "right", *_BAND),
        "model": ("target", "towards", *_SHARED),
    }
    NEEDS: ClassVar[dict[str, str]] = {"model": "target"}

    kind: Annotated[Literal["power", "asymmetry", "model"], Word] = Field(
        title="Kind", description="A band's power, its right side less its left, or the participant's own model."
    )
    name: str = Field(min_length=1, title="Name", description="What blocks and its recording call it.")
    electrodes: list[str] = Field(
        default=[], title="Electrodes", description="Their power is averaged. Empty takes all."
    )
    left: list[str] = Field(default=[], title="Left", description="The electrodes on the left, such as F3.")
    right: list[str] = Field(default=[], title="Right", description="The electrodes on the right, such as F4.")
    band_hz: tuple[float, float] = Field(default=(8, 13), title="Band, Hz", description="Its lower and upper edge.")
    window_s: Annotated[float, Field(ge=1, le=10)] = Field(
        default=2, title="Window, s", description="How much of the newest EEG gives each value."
    )
    limit_uv: Annotated[float, Field(gt=0)] = Field(
        default=50, title="Limit, \N{MICRO SIGN}V", description="A window with a larger RMS is an artefact."
    )
    target: str = Field(default="", title="Target", description="The newest model that predicts this is used.")
    towards: str = Field(default="", title="Towards", description="The class that raises the bar, if it has classes.")
    baseline: str = Field(
        default="",
        title="Baseline",
        description="An earlier rest, whose usual value becomes the middle.",
        json_schema_extra=names_of("blocks"),
    )
    deviations: Annotated[float, Field(gt=0, le=100)] = Field(
        default=2,
        title="Deviations",
        description="How many of the baseline's deviations lie from the middle to an end.",
    )
    ends: tuple[float, float] | None = Field(
        default=None, title="Ends", description="The values at the bottom and the top, in place of a baseline."
    )
    invert: bool = Field(default=False, title="Invert", description="A lower value raises the bar.")
    smooth_s: Annotated[float, Field(ge=0, le=30)] = Field(
        default=1, title="Smoothing, s", description="The time constant with which it follows the value."
    )
    bar: bool = Field(default=True, title="Bar", description="Whether the participant sees a bar.")
    labels: list[str] = Field(default=[], title="Labels", description="The words at the bar's bottom and top.")
    mix: Annotated[Literal["none", "noise", "file"], Word] = Field(
        default="none", title="Mix", description="What is heard in place of the stimulus as the value falls."
    )
    mix_file: str = Field(
        default="",
        title="Second sound",
        description="The file to mix with. {name} inserts a label of the stimulus.",
        json_schema_extra=file_of("sound"),
    )
    sham_percent: Annotated[float, Field(ge=0, le=100)] = Field(
        default=0, title="Sham, %", description="The share of each block's trials that do not follow the EEG."
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        mistakes = {
            "an asymmetry needs left and right. Add both": self.kind == "asymmetry" and not (self.left and self.right),
            "an electrode is both left and right. Keep it on one side": {name.casefold() for name in self.left}
            & {name.casefold() for name in self.right},
            "band_hz must rise from 1 Hz or more, as in [8, 13]": not 1 <= self.band_hz[0] < self.band_hz[1],
            "it has both a baseline and ends. Keep one": self.baseline and self.ends,
            "deviations are those of a baseline. Name one, or remove them": self.deviations != 2 and not self.baseline,
            "nothing scales it. Name an earlier rest as its baseline, or state its ends": self.kind != "model"
            and not (self.baseline or self.ends),
            "ends must rise. Put the lower value first, and use invert": self.ends and self.ends[0] >= self.ends[1],
            "it moves nothing. Turn on bar, or choose a mix": not self.bar and self.mix == "none",
            "labels are two words for a bar, its bottom and its top": self.labels
            and (len(self.labels) != 2 or not self.bar),
            'mix = "file" and mix_file go together. Give both, or neither': (self.mix == "file") != bool(self.mix_file),
        }
        if mistake := next((text for text, is_made in mistakes.items() if is_made), None):
            raise ValueError(mistake)
        return self
