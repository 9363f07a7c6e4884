"""A participant's favourite songs, kept between days."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, refuse_links, write_atomically, write_json
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.study.personal_paths import hide_personal_paths, restore_personal_paths
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.target import as_text

FAVOURITES_FORMAT = 1


class Favourite(BaseModel):
    """`location` is the sound file; it is empty for a song of an external player."""

    location: str = ""
    duration_s: float = 0.0
    predicted: Answer | None = None


class Favourites:
    """`songs` is keyed by stimulus. Every change is on disk at once."""

    def __init__(self, study: Study, participant: str) -> None:
        self._path = study.participant_folder(participant) / "favourites.json"
        self.songs: dict[str, Favourite] = {}
        if self._path.exists():
            try:
                stored = parse_versioned(self._path.read_bytes(), FAVOURITES_FORMAT, self._path)["songs"]
                songs = restore_personal_paths(stored)
                self.songs = {name: Favourite.model_validate(song) for name, song in songs.items()}
            except (ValidationError, KeyError, AttributeError) as error:
                raise UserError(f"{self._path} is damaged. Restore it from a copy, or delete it.") from error

    def put(self, stimulus: str, song: Favourite | None) -> None:
        """None removes the song."""
        self.songs = {name: old for name, old in (self.songs | {stimulus: song}).items() if old}
        refuse_links(self._path.parent)
        songs = {name: song.model_dump() for name, song in self.songs.items()}
        write_json(self._path, {"format": FAVOURITES_FORMAT, "songs": hide_personal_paths(songs)})

    def export_m3u(self, path: Path) -> None:
        """UTF-8. A song without a file, or whose path would break its line, is only a comment."""
        if not self.songs:
            raise UserError("There are no favourites yet. The shuffler adds the songs that it finds positive.")
        lines = ["#EXTM3U"]
        for stimulus, song in self.songs.items():
            predicted = round(song.predicted, 1) if isinstance(song.predicted, float) else song.predicted
            title = " ".join(f"{stimulus}{'' if predicted is None else f' (predicted {as_text(predicted)})'}".split())
            if Path(song.location).is_absolute() and song.location.splitlines() == [song.location]:
                lines += [f"#EXTINF:{song.duration_s:.0f},{title}", song.location]
            else:
                lines.append(f"# {title}")
        write_atomically(path, "\n".join([*lines, ""]).encode(errors="replace"))
