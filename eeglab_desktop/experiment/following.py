"""Turning glimpses of an external player into trials. Whatever is in doubt is left out of them."""

from collections.abc import Callable

from eeglab_desktop.audio.external import Sighting, Track

SHORTEST_SONG_S = 10.0
_BLIND_S = 10.0  # with no glimpse for this long, the song may have been paused meanwhile


class SongFollower:
    """Turns what an external player reports into trials.

    `log` takes an event's name, time and fields. `song_s` is how much of the current song has been heard.
    """

    def __init__(self, item: int, next_trial: Callable[[], int], log: Callable[..., None], block: str = "") -> None:
        self.track: Track | None = None
        self.trial: int | None = None
        self._item, self._next_trial, self._log, self._block = item, next_trial, log, block
        self._previous: Sighting | None = None
        self._last_heard = self.song_s = 0.0

    @property
    def is_sounding(self) -> bool:
        """Whether the last glimpse showed a track."""
        return bool(self._previous and self._previous.track)

    def see(self, sighting: Sighting, may_begin: bool = True) -> None:
        """Take in one glimpse of the player, which may begin, continue or end a trial."""
        previous, self._previous = self._previous, sighting
        track = sighting.track
        if sighting is previous or track is None:
            return
        if self.track and track.id == self.track.id:
            if previous and previous.track and sighting.time - previous.time < _BLIND_S:
                self.song_s += sighting.time - self._last_heard
            else:
                self._log("cut", self._last_heard, trial=self.trial, end=sighting.time)
        else:
            self.end_song()
            if may_begin:
                # The player's position says when the song began, as long as that was after the last glimpse.
                earliest = previous.time if previous and sighting.time - previous.time < _BLIND_S else sighting.time
                start = max(earliest, sighting.time - (track.position_s or 0.0))
                self.track, self.trial, self.song_s = track, self._next_trial(), sighting.time - start
                known = {"stimulus": track.stimulus, "labels": {"artist": track.artist} if track.artist else {}}
                self._log(
                    "trial_start", start, trial=self.trial, item=self._item, block=self._block, coarse=True, **known
                )
        self._last_heard = sighting.time

    def end_song(self) -> None:
        """End the current song's trial, which is complete only if enough of it was heard."""
        if self.track:
            outcome = "complete" if self.song_s >= SHORTEST_SONG_S else "skipped"
            self._log(
                "trial_end", self._last_heard, trial=self.trial, item=self._item, outcome=outcome, heard_s=self.song_s
            )
        self.track, self.trial, self.song_s = None, None, 0.0
