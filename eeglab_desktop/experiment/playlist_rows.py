"""What becomes of each song of a playlist in a planned session, for showing it."""

from collections.abc import Sequence
from dataclasses import dataclass

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.experiment.playlist import Entry, Playlist
from eeglab_desktop.experiment.protocol import Protocol, StimuliSpec
from eeglab_desktop.experiment.stimuli import Stimulus


@dataclass(frozen=True)
class PlaylistRow:
    """`song` is None if the file is missing. `places` count the session's stimuli from 1, and say when it plays."""

    file: str
    song: Song | None
    start_s: float
    seconds: float
    has_own_excerpt: bool
    places: tuple[int, ...]

    @property
    def title(self) -> str:
        """Its title tag, with the name that its trials get if that is another."""
        if not self.song:
            return self.file
        title, name = self.song.title, self.song.stimulus
        return f"{title} ({name})" if title and title not in name else name


def playlist_rows(
    playlist: Playlist, library: Library, protocol: Protocol, drawn: Sequence[Stimulus]
) -> list[PlaylistRow]:
    """A row for each entry. The excerpt of a song that is played is the one in the plan."""
    places: dict[int | None, list[int]] = {}
    for place, stimulus in enumerate(drawn, 1):
        places.setdefault(stimulus.entry, []).append(place)
    specs = [spec for block in protocol.blocks if not block.practice for spec in block.stimuli if spec.is_folder]
    usual, rows = specs[0] if specs else StimuliSpec(), []
    for index, (entry, song) in enumerate(zip(playlist.songs, playlist.songs_in(library), strict=True)):
        if index in places:
            start_s, seconds = (last := drawn[places[index][-1] - 1]).start_s, last.duration_s
        else:
            start_s = usual.start_s if entry.start_s is None else entry.start_s
            left_s = max(0.0, song.duration_s - start_s) if song else 0.0
            seconds = entry.seconds or min(left_s, usual.seconds or left_s)
        is_own = entry.start_s is not None or entry.seconds is not None
        rows.append(PlaylistRow(entry.file, song, start_s, seconds, is_own, tuple(places.get(index, ()))))
    return rows


def same_excerpt(rows: Sequence[PlaylistRow], start_s: float, seconds: float) -> tuple[list[Entry], int]:
    """Entries that all have this excerpt, and how many songs are too short for it.

    In those it starts earlier, since trials of unequal length can pass for an effect of the songs.
    """
    entries, n_short = [], 0
    for line in rows:
        if line.song and line.song.duration_s < start_s + seconds - 0.001:
            n_short += 1
            spare_s = round(line.song.duration_s - seconds, 3)
            entries.append(
                Entry(file=line.file, start_s=max(0.0, spare_s), seconds=round(seconds + min(0.0, spare_s), 3))
            )
        else:
            entries.append(Entry(file=line.file, start_s=start_s, seconds=seconds))
    return entries, n_short


def describe_order(playlist: Playlist, protocol: Protocol) -> str:
    """Whether the songs are played as they are listed."""
    if playlist.keep_order:
        return "Every participant hears the songs in this order, so tiredness can pass for an effect of the songs."
    blocks = [block for block in protocol.blocks if any(spec.is_folder for spec in block.stimuli)]
    if all(block.order == "by name" for block in blocks):
        return "The protocol plays its folders in turn, without shuffling. Plays shows when each song comes."
    return "The songs are shuffled anew for each session. Plays shows when each comes in the next one."
