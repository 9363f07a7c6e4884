"""What a runner needs of the world. `station/stage.py` has the real one."""

from concurrent.futures import Future
from typing import Protocol

from eeglab_desktop.audio.external import Command, Sighting
from eeglab_desktop.audio.library import Clip
from eeglab_desktop.audio.player import Playback, Player
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.experiment.losses import EegArrivals
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.study.journal import Event


class Stage(Protocol):
    """What a runner needs of the world."""

    clock: Clock

    @property
    def player(self) -> Player:
        """What plays the clips."""

    @property
    def eeg(self) -> EegArrivals:
        """Which EEG has come in."""

    def load(self, item: Item) -> Future[Clip]:
        """Begin decoding the item's song."""

    def log(self, event: Event) -> None:
        """Write an event to the journal."""

    def can_record(self) -> bool:
        """Whether a trial may begin now."""

    def external_player(self) -> Sighting | None:
        """The newest glimpse of an external player, if any."""

    def tell_external_player(self, command: Command) -> None:
        """Send a command to the external player."""

    def chime(self) -> None:
        """Sound the tone that ends a rest."""

    def sound_changed(self, playback: Playback) -> None:
        """Called when a trial's sound has its onset, and again when it has its end."""
