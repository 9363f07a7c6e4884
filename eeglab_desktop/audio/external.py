"""Watching a music player that is not ours."""

import threading
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Literal, Protocol

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError

Command = Literal["next", "previous"]


@dataclass(frozen=True)
class Track:
    """A song that is sounding. `position_s` is None when the player does not say."""

    id: str
    title: str
    artist: str = ""
    position_s: float | None = None

    @property
    def stimulus(self) -> str:
        """The song's name in a study: artist and title, or else the player's id."""
        return " - ".join(filter(None, (self.artist, self.title))) or self.id


@dataclass(frozen=True)
class Sighting:
    """What an external player was playing when it was asked.

    `track` is None in a pause or an advert, and when the player cannot be reached, which `problem` then explains.
    """

    time: float
    track: Track | None
    problem: str = ""


class ExternalPlayer(Protocol):
    """A music player of another program, which can be asked what it plays and be given commands."""

    ask_every_s: float

    def now_playing(self) -> Track | None:
        """Raises UserError when the player cannot be asked."""

    def obey(self, command: Command) -> None:
        """Raises UserError when the player refuses."""

    def close(self) -> None:
        """Let go of the connection to the player."""


class PlayerWatcher:
    """Polls an external player.

    Asks on a thread of its own, so that a slow player holds nothing up. `latest` is the newest answer.
    """

    def __init__(self, player: ExternalPlayer, clock: Clock) -> None:
        self.latest: Sighting | None = None
        self._player, self._clock = player, clock
        self.refusal = ""
        self._commands: SimpleQueue[Command] = SimpleQueue()
        self._stopping = threading.Event()
        threading.Thread(target=self._run, name="external player", daemon=True).start()

    def _run(self) -> None:
        while not self._stopping.is_set():
            while not self._commands.empty():
                try:
                    self._player.obey(self._commands.get())
                    self.refusal = ""
                except UserError as error:
                    self.refusal = str(error)
            asked = self._clock.now()
            try:
                track = self._player.now_playing()
                self.latest = Sighting((asked + self._clock.now()) / 2, track)
            except UserError as error:
                self.latest = Sighting(asked, None, str(error))
            self._stopping.wait(self._player.ask_every_s)
        self._player.close()

    def tell(self, command: Command) -> None:
        """Queue a command for the player. Never waits."""
        self._commands.put(command)

    def stop(self) -> None:
        """Ask the watching thread to end. Never waits."""
        self._stopping.set()
