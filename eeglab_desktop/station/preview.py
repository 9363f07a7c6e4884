"""Hearing an excerpt before a session, through the sound device and at the level that the session will use."""

import threading
from dataclasses import replace

from eeglab_desktop.audio.library import Song, decode
from eeglab_desktop.audio.player import NoSoundDevice, Playback, require_audible
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.station.station import Station

LONGEST_PREVIEW_S = 300.0


class Preview:
    """Starts at once, on a thread. It holds the equipment, so it and a session can never sound together.

    `problem` says why it could not be played.
    """

    def __init__(
        self, station: Station, song: Song, excerpt_s: tuple[float, float], loudness_lufs: float | None
    ) -> None:
        """`excerpt_s` is its start and its length."""
        self._station, self._start_s, self._loudness_lufs = station, excerpt_s[0], loudness_lufs
        self._song = replace(song, duration_s=min(excerpt_s[1], LONGEST_PREVIEW_S))
        self._stopped = threading.Event()
        self.playback: Playback | None = None
        self.problem = ""
        self._thread = threading.Thread(target=self._run, name="preview", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            with self._station.equipment.testing("the preview") as player:
                require_audible(player)
                clip = decode(self._song, player.rate_hz, self._start_s, self._loudness_lufs)
                if self._stopped.is_set():
                    return
                playback = self.playback = player.play(replace(clip, pulses_s=()))
                while playback.end is None or self._station.clock.now() < playback.end:
                    if self._stopped.is_set():
                        player.stop(playback)
                    if not player.is_alive():
                        raise NoSoundDevice("The sound device has stopped or changed. Plug it in, and try again.")
                    self._station.clock.sleep(0.02)
                player.stop(playback)
        except (UserError, OSError) as error:
            self.problem = explain(error)

    @property
    def is_over(self) -> bool:
        """Whether it has fallen silent, and the equipment is free again."""
        return not self._thread.is_alive()

    def position_s(self) -> float | None:
        """The moment of the song that is being heard."""
        onset = self.playback.onset if self.playback else None
        return None if onset is None else self._start_s + max(0.0, self._station.clock.now() - onset)

    def stop(self, *, wait: bool = False) -> None:
        """Fade it out."""
        self._stopped.set()
        if wait:
            self._thread.join()
