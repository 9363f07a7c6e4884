"""What a protocol may say about the participant's responses while a trial runs."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from eeglab_desktop.experiment.buttons import checked_key
from eeglab_desktop.experiment.section import Seconds, SectionWithKind, TriggerCode, Word
from eeglab_desktop.study.journal import Answer


class ResponseSpec(SectionWithKind):
    """A button that is pressed or held, or a rating that is traced on a slider or a square."""

    NOUN: ClassVar[str] = "response"
    USES: ClassVar[dict[str, tuple[str, ...]]] = {
        "press": ("keys", "mouse", "marker", "code", "right_for", "within_s"),
        "hold": ("keys", "mouse", "marker", "release_marker", "code"),
        "slider": ("text", "labels"),
        "square": ("text", "labels", "axes"),
    }

    kind: Annotated[Literal["press", "hold", "slider", "square"], Word] = Field(
        title="Kind", description="Taps are presses. A slider or a square is a continuous rating."
    )
    name: str = Field(min_length=1, title="Name", description="What its markers or its trace are called.")
    keys: list[str] = Field(default=["space"], title="Keys", description="Any of these keys gives the response.")
    mouse: Annotated[Literal["none", "left", "right"], Word] = Field(
        default="none", title="Mouse", description="A mouse button that gives it too."
    )
    marker: str = Field(default="", title="Marker", description="What a response box sends by LSL for a press.")
    release_marker: str = Field(default="", title="Release marker", description="What it sends for letting go.")
    code: TriggerCode | None = Field(default=None, title="Trigger code", description="Sent at each press.")
    right_for: dict[str, Answer] = Field(
        default={}, title="Right for", description="A press is right after a sound or an event with these labels."
    )
    within_s: tuple[Seconds, Seconds] = Field(
        default=(0.1, 1.5), title="Within, s", description="How soon and how late after it a press counts."
    )
    text: str = Field(default="", title="Text", description="What the participant reads above it.")
    labels: list[str] = Field(
        default=[], title="Labels", description="The words at its ends: left and right, then bottom and top."
    )
    axes: tuple[str, str] = Field(
        default=("valence", "arousal"), title="Axes", description="The names of the square's two traces."
    )

    @property
    def is_continuous(self) -> bool:
        """Whether it is traced, and not pressed."""
        return self.kind in ("slider", "square")

    @property
    def trace_names(self) -> tuple[str, ...]:
        """The names of what is traced: a slider's own, or those of a square's axes."""
        return {"slider": (self.name,), "square": self.axes}.get(self.kind, ())

    @model_validator(mode="after")
    def _can_be_traced(self) -> Self:
        if len(self.labels) not in (0, n_ends := 2 * len(self.trace_names)):
            raise ValueError(f"a {self.kind} has {n_ends} ends, but {len(self.labels)} labels. Give one for each")
        if not all(self.axes) or self.axes[0].casefold() == self.axes[1].casefold():
            raise ValueError('its axes need two different names, as in axes = ["valence", "arousal"]')
        return self

    @property
    def buttons(self) -> list[str]:
        """All that gives a press or a hold, as in `key space`, `mouse left` and `marker 1`."""
        others = [f"mouse {self.mouse}"] * (self.mouse != "none") + [f"marker {self.marker}"] * bool(self.marker)
        return [f"key {key}" for key in self.keys] + others

    @field_validator("keys")
    @classmethod
    def _are_keys(cls, keys: list[str]) -> list[str]:
        return [checked_key(key) for key in keys]

    @model_validator(mode="after")
    def _can_be_given(self) -> Self:
        if not self.buttons:
            raise ValueError("nothing gives this response. Add keys, a mouse button or a marker")
        is_unpaired = bool(self.marker) != bool(self.release_marker) or self.release_marker == self.marker != ""
        if self.kind == "hold" and is_unpaired:
            raise ValueError("a hold on a response box needs a marker and another release_marker. Give both")
        if self.within_s[0] >= self.within_s[1]:
            raise ValueError("within_s leaves no time. Put the shorter time first, as in [0.1, 1.5]")
        if not self.right_for and self.within_s != type(self).model_fields["within_s"].default:
            raise ValueError("within_s has no use without right_for. Add that, or remove within_s")
        return self
