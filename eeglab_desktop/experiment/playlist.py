"""A study's own choice of songs, excerpts and order for one protocol, kept as a TOML file."""

import unicodedata
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, field_validator

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.core.text import folded, safe_file_stem
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.protocol_files import LARGEST_TOML_BYTES, describe_mistake, read_toml
from eeglab_desktop.experiment.section import Seconds, Section, Word
from eeglab_desktop.study.personal_paths import hide_personal_paths, restore_personal_paths

PLAYLIST_FORMAT = 1
MOST_SONGS = 5000


class Entry(Section):
    """A file inside the music folder. Where `start_s` or `seconds` is None, the protocol's own value holds."""

    model_config = ConfigDict(frozen=True, str_strip_whitespace=False)

    file: str = Field(min_length=1)
    start_s: Seconds | None = None
    seconds: Annotated[float, Field(ge=0.1, le=86_400)] | None = None

    @field_validator("file")
    @classmethod
    def _with_slashes(cls, file: str) -> str:
        return unicodedata.normalize("NFC", file).replace("\\", "/")


class Playlist(Section):
    """The songs that a protocol draws from, in place of all that its folders hold.

    `rating` and `longest_s` are the settings of the simple playlist, which has no protocol file to keep them.
    """

    model_config = ConfigDict(frozen=True, str_strip_whitespace=False)

    format: int = PLAYLIST_FORMAT
    music_folder: str = ""
    keep_order: bool = False
    rating: Annotated[Literal["rating", "liking"], Word] = "rating"
    longest_s: Annotated[int, Field(ge=0, le=3600)] = 0
    songs: list[Entry] = Field(default=[], max_length=MOST_SONGS)

    @classmethod
    def of_all(cls, library: Library) -> Self:
        """Every song of the folder, as the protocol would play it."""
        songs = [Entry(file=song.path.relative_to(library.folder).as_posix()) for song in library.songs]
        return cls(music_folder=str(library.folder)).model_copy(update={"songs": songs})

    def songs_in(self, library: Library) -> list[Song | None]:
        """Each entry's song, or None where it is missing. Letter case counts only between namesakes."""
        exact = {entry.file: song for entry, song in zip(self.of_all(library).songs, library.songs, strict=True)}
        loose = {folded(file): song for file, song in exact.items()}
        return [exact.get(entry.file) or loose.get(folded(entry.file)) for entry in self.songs]

    def is_for(self, library: Library) -> bool:
        """Whether this is its folder, or one that its songs have moved to. One that names no folder fits any."""
        is_same = not self.music_folder or Path(self.music_folder).resolve() == library.folder.resolve()
        return is_same or (bool(self.songs) and all(self.songs_in(library)))


def takes_playlist(protocol: Protocol) -> bool:
    """Whether the protocol draws songs from folders. Tables, sequences and composed songs are left as they are."""
    return any(spec.is_folder for block in protocol.blocks for spec in block.stimuli)


def playlist_path(study_folder: Path, protocol_name: str) -> Path:
    """Where a study keeps its playlist for a protocol."""
    return study_folder / "playlists" / f"{safe_file_stem(protocol_name)}.toml"


def load_playlist(path: Path) -> Playlist | None:
    """None if there is no such file."""
    if not path.is_file():
        return None
    document = read_toml(path, "playlist", PLAYLIST_FORMAT)
    try:
        playlist = Playlist.model_validate(document)
    except ValidationError as error:
        raise UserError(describe_mistake(error, Playlist, f"playlists/{path.name}")) from error
    if "songs" not in document:
        raise UserError(f"{path} lists no songs. Restore it from a copy, or delete it to play the whole folder.")
    return playlist.model_copy(update={"music_folder": restore_personal_paths(playlist.music_folder)})


def save_playlist(playlist: Playlist, path: Path) -> None:
    """Write a playlist in place of any other."""
    import tomli_w

    document = {"format": PLAYLIST_FORMAT, **playlist.model_dump(exclude_defaults=True)}
    document.setdefault("songs", [])
    content = tomli_w.dumps(document | {"music_folder": hide_personal_paths(playlist.music_folder)}).encode()
    if len(playlist.songs) > MOST_SONGS or len(content) > LARGEST_TOML_BYTES:
        raise UserError(f"A playlist holds up to {MOST_SONGS} songs, in 1 MB. Choose a smaller music folder.")
    refuse_links(path.parent)
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, content)
