"""A trial on its way into a study, whatever it was read from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglab_desktop.core.stream import Recording
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.exchange.montages import with_montage
from eeglab_desktop.study.journal import Answer


@dataclass(frozen=True)
class IncomingTrial:
    """A trial that is to be imported.

    `place` says where it was found. In a file of several recordings, `piece` names this one and `load` reads it.
    `warnings` are those of its table; they are stored with its session. `montage` is a cap's name or a file's path.
    `has_clock_times` says that its times were typed with colons, and so cannot be milliseconds.
    """

    place: str
    participant: str
    stimulus: str
    eeg_file: Path
    session: str = ""
    onset_s: float = 0.0
    duration_s: float | None = None
    answers: dict[str, Answer] = field(default_factory=dict)
    audio_file: Path | None = None
    onsets_file: Path | None = None
    rate_hz: float | None = None
    labels: tuple[str, ...] = ()
    excluded: bool = False
    cuts: tuple[tuple[float, float], ...] = ()
    piece: str = ""
    load: Callable[[], Recording] | None = None
    stream: str = ""
    warnings: tuple[str, ...] = ()
    montage: str = ""
    has_clock_times: bool = False

    def with_warnings(self, *warnings: str) -> "IncomingTrial":
        """The same trial, with these sentences added."""
        return replace(self, warnings=self.warnings + warnings)

    def read_recording(self) -> Recording:
        """Read the whole recording in which the trial lies."""
        found = self.load() if self.load else read_recording(self.eeg_file, self.rate_hz, self.labels, self.stream)
        return with_montage(found, self.montage) if self.montage else found
