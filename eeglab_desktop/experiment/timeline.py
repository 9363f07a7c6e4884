"""All that happens inside one trial, in seconds from the first sample of its sound.

The sounds are mixed into one clip, so every interval is exact to the sample. The markers and the screen follow that
clip's onset. Files lie in the plan's music folder, unless their paths are absolute.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from eeglab_desktop.study.journal import Answer

LONGEST_MIX_S = 1800  # a trial of steps or of a sequence lies in memory whole
MOST_EVENTS = 100_000  # in a session


class Frozen(BaseModel):
    """The base of every part of a plan."""

    model_config = ConfigDict(frozen=True)


class Sound(Frozen):
    """An excerpt of `file` from `start_s` on, or else sine tones at `hz`.

    `is_stimulus` marks the trial's own song, which alone is matched in loudness and has onsets beside it.
    """

    at_s: float
    duration_s: float
    file: str = ""
    start_s: float = 0.0
    hz: tuple[float, ...] = ()
    gain_db: float = 0.0
    side: Literal["both", "left", "right"] = "both"
    is_stimulus: bool = False


class TimedEvent(Frozen):
    """What becomes a marker: a `step`, a `sound` of a sequence or a count-in, or an `event` inside a song."""

    at_s: float
    kind: Literal["step", "sound", "event"]
    name: str
    duration_s: float = 0.0
    labels: dict[str, Answer] = {}
    code: int | None = None


class Screen(Frozen):
    """What the participant sees for a while, in place of the cross. `video` plays from `video_start_s` on."""

    at_s: float
    duration_s: float
    text: str = ""
    picture: str = ""
    video: str = ""
    video_start_s: float = 0.0


class Timeline(Frozen):
    """Each of the three lists is in the order of time. `span_s` is the stretch whose EEG models use."""

    span_s: tuple[float, float]
    sounds: tuple[Sound, ...] = ()
    events: tuple[TimedEvent, ...] = ()
    screens: tuple[Screen, ...] = ()
