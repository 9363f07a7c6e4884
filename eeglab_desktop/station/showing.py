"""What a view of predictions draws, live or replayed, and what an audience is told about them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eeglab_desktop.audio.library import Outline
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.live.suitability import KNOWN_SONG, public_warnings
from eeglab_desktop.station.live_snapshot import LiveSnapshot


@dataclass(frozen=True)
class Showing:
    """Predictions at the time `now`, from the EEG of `participant` in the stream `info`.

    `waiting` is the title while there is no song. `is_known_song` says that a model was calibrated on the song.
    With `is_hidden`, the participant can see the screen and has yet to rate the song.
    """

    live: LiveSnapshot
    now: float
    outline: Outline | None
    waiting: str
    participant: str | None
    info: StreamInfo
    is_known_song: bool = False
    is_hidden: bool = False
    is_replay: bool = False

    def public_notes(self) -> list[str]:
        """What an audience must know in order not to be misled. No participant is named."""
        notes = [
            f"Second model: {text}" if place else text
            for place, each in enumerate(self.live.predictors)
            for text in public_warnings(each.model.result, self.participant, self.info)
        ]
        if self.is_known_song:
            notes.append(KNOWN_SONG)
        return [*notes, "There is a warning in the main window."] if self.live.warning else notes

    def without_codes(self) -> "Showing":
        """The same with no participant's code in a song's name, where an import may have put it."""
        codes = [self.participant or "", *(each.model.result.participant for each in self.live.predictors)]
        songs = tuple(replace(song, stimulus=_without(song.stimulus, codes)) for song in self.live.songs[-1:])
        return replace(self, live=replace(self.live, songs=songs))


def _without(text: str, codes: Sequence[str]) -> str:
    for code in filter(None, codes):
        text = re.sub(rf"(?<![^\W_]){re.escape(code)}(?![^\W_])", "…", text, flags=re.IGNORECASE)
    return text
