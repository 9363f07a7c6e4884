"""Finding the files that a protocol or a table names. No path may leave the music folder."""

import posixpath
from pathlib import Path

from eeglab_desktop.audio.library import Library, Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import Unplayable, sound_length
from eeglab_desktop.core.text import folded

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".svg")


class MusicFolder:
    """A library, and the tables and pictures that lie with it. `place` begins each message."""

    def __init__(self, library: Library) -> None:
        self.library, self.path = library, library.folder
        self._songs = {song.path: song for song in library.songs}
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def inside(self, path: Path) -> str:
        """The path as a plan stores it: relative, unless the program made the file elsewhere."""
        return path.relative_to(self.path).as_posix() if path.is_relative_to(self.path) else str(path)

    def find(self, typed: str, place: str, beside: str = "") -> Path:
        """The file that Windows would find, looked for in the sub-folder `beside` and then in the folder itself."""
        typed = typed.strip('"').replace("\\", "/")
        tries = [posixpath.normpath(posixpath.join(start, typed)) for start in dict.fromkeys((beside, ""))]
        tries = [path for path in tries if ":" not in path and path.split("/")[0] not in ("", "..")]
        if not tries:
            raise UserError(f"{place}: {typed} lies outside the music folder. Put it inside, and give its path there.")
        for path in tries:
            if found := self._in_any_case(path, place):
                return found
        raise UserError(f"{place}: there is no file {typed} in {self.path}. Put it there, or correct the name.")

    def song(self, typed: str, place: str, beside: str = "") -> Song:
        """A sound file, or the sound of a video."""
        path = self.find(typed, place, beside)
        if path not in self._songs:
            try:
                length = sound_length(path)
            except Unplayable as error:
                raise UserError(f"{place}: {typed} cannot be played: {error.reason}") from error
            self._songs[path] = Song(path, length.duration_s, self.inside(path), cut_short=length.cut_short)
        return self._songs[path]

    def picture(self, typed: str, place: str, beside: str = "") -> str:
        """A picture's path as a plan stores it. An empty name stays empty."""
        if not typed:
            return ""
        path = self.find(typed, place, beside)
        if path.suffix.lower() not in PICTURE_SUFFIXES:
            raise UserError(f"{place}: {typed} is not a picture. Use a PNG or JPEG file.")
        return self.inside(path)

    def _in_any_case(self, path: str, place: str) -> Path | None:
        found = self.path
        for name in path.split("/"):
            alike = self._listing(found).get(folded(name), [])
            alike = [each for each in alike if each.name == name] or alike
            if len(alike) > 1:
                raise UserError(f"{place}: {name} may be {alike[0].name} or {alike[1].name}. Spell it as one of them.")
            if not alike:
                return None
            found = alike[0]
        return found if found.is_file() else None

    def _listing(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            self._listings[folder] = {}
            for path in sorted(folder.iterdir()) if folder.is_dir() else ():
                self._listings[folder].setdefault(folded(path.name), []).append(path)
        return self._listings[folder]
