"""Behind the playlist's card: keeping each change in the study, reading waveforms, and previewing."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox

from eeglab_desktop.audio.library import Library
from eeglab_desktop.audio.overview import song_peaks
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.stream import Array
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS
from eeglab_desktop.experiment.playlist import (
    Entry,
    Playlist,
    load_playlist,
    playlist_path,
    save_playlist,
    takes_playlist,
)
from eeglab_desktop.experiment.playlist_rows import describe_order, playlist_rows, same_excerpt
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.stimuli import Stimulus
from eeglab_desktop.gui.session.plan_card import PlanCard
from eeglab_desktop.gui.session.playlist_card import PlaylistCard
from eeglab_desktop.gui.session.value_fields import FILE_FILTERS, path_inside
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.station.preview import Preview


class PlaylistEditing(QObject):
    """Every change is saved at once, and then read back, so what is shown is what the study holds.

    `kept` is the study's playlist for the chosen protocol and music. Without one, the whole folder is shown.
    """

    changed = Signal()

    def __init__(self, tab: Tab, choices: PlanCard) -> None:
        super().__init__(tab)
        self._tab, self._choices, self.card = tab, choices, PlaylistCard()
        self.kept: Playlist | None = None
        self.preview: Preview | None = None
        self.applies = False
        self._path: Path | None = None
        self._library: Library | None = None
        self._shown, self._elsewhere = Playlist(), ""
        self._loudness_lufs: float | None = None
        self._drawn: Path | None = None
        card = self.card
        card.add_wanted.connect(self._add)
        card.copy_wanted.connect(self._copy)
        card.excerpt_chosen.connect(self._set_excerpt)
        card.excerpt_for_all_wanted.connect(self._use_excerpt_for_all)
        card.keep_order.clicked.connect(lambda is_ticked: self._save(keep_order=is_ticked))
        card.songs.moved.connect(self._move)
        card.songs.removal_wanted.connect(self._remove)
        card.songs.preview_wanted.connect(self._play_or_stop)
        card.songs.itemSelectionChanged.connect(self.stop_preview)
        choices.simple_changed.connect(lambda: self._save() if self.kept else self.changed.emit())

    def load(self, protocol: Protocol, library: Library | None) -> None:
        """Read the protocol's playlist. When the protocol has just been chosen, its music folder is chosen too."""
        study, before = self._tab.station.study, self._path
        self.kept, self._library, self._path, self._elsewhere = None, None, None, ""
        path = playlist_path(study.folder, protocol.name) if study and takes_playlist(protocol) else None
        saved = load_playlist(path) if path else None  # if it is damaged, nothing can be edited over it
        self._library, self._path = library, path
        if not self._path or not saved:
            return
        folder = Path(saved.music_folder)
        if self._path != before and saved.music_folder and folder != self._choices.music.folder():
            self._library = None
            self._choices.music.choose(folder)
        elif library and saved.is_for(library):
            self.kept = saved
            if self._choices.simple_settings():
                self._choices.show_simple_settings(saved)
            if not folder.is_dir():  # the music has moved
                save_playlist(saved.model_copy(update={"music_folder": str(library.folder)}), self._path)
        else:
            self._elsewhere = saved.music_folder

    def show(self, protocol: Protocol | None, drawn: Sequence[Stimulus]) -> None:
        """List the songs, with what the plan makes of them."""
        library, card = self._library, self.card
        self.applies = protocol is not None and takes_playlist(protocol)
        if not (protocol and library and self.applies):
            self._shown = Playlist()
            card.show_songs([], keeps_order=False, is_planned=False)
            card.order.say("The songs of the music folder are listed here.", "muted")
            card.remark.say("")
            return
        self._shown = self.kept or Playlist.of_all(library)
        self._loudness_lufs = LOUDNESS_LUFS if protocol.match_loudness else None
        rows = playlist_rows(self._shown, library, protocol, drawn)
        card.show_songs(rows, keeps_order=self._shown.keep_order, is_planned=bool(drawn))
        card.order.say(describe_order(self._shown, protocol), "")
        if self._elsewhere:
            card.remark.say(f"The study's playlist is for {self._elsewhere}. A change here replaces it.", "warning")
        elif self.kept:
            n_others = len(library.songs) - len({line.song.path for line in rows if line.song})
            others = f" Songs of the folder that are not listed: {n_others}." if n_others else ""
            card.remark.say(f"Saved in the study, for every participant.{others}", "muted")
        else:
            card.remark.say("This is the whole folder. Any change is saved in the study.", "muted")

    def pass_on(self, protocol: Protocol) -> None:
        """Give the playlist to a protocol that was saved under another name, unless that has one."""
        if self.kept and (study := self._tab.station.study) and takes_playlist(protocol):
            path = playlist_path(study.folder, protocol.name)
            if not path.exists():
                save_playlist(self.kept, path)

    def _save(self, select: int | None = None, **changes: Any) -> None:
        self.stop_preview()
        with self._tab.reporting():
            if self._path and self._library:
                changes |= {"music_folder": str(self._library.folder), **self._choices.simple_settings()}
                save_playlist(self._shown.model_copy(update=changes), self._path)
        self.changed.emit()
        if select is not None:
            self.card.songs.selectRow(select)

    def _move(self, index: int, to: int) -> None:
        if min(index, to) >= 0 and max(index, to) < len(songs := list(self._shown.songs)):
            songs.insert(to, songs.pop(index))
            self._save(to, songs=songs)

    def _replace_selected(self, entries: list[Entry]) -> None:
        index, songs = self.card.songs.currentRow(), self._shown.songs
        self._save(index + len(entries) - 1 if entries else None, songs=[*songs[:index], *entries, *songs[index + 1 :]])

    def _remove(self) -> None:
        if self.card.selected:
            self._replace_selected([])

    def _copy(self) -> None:
        self._replace_selected([self._shown.songs[self.card.songs.currentRow()]] * 2)

    def _set_excerpt(self, start_s: float | None, seconds: float | None) -> None:
        if line := self.card.selected:
            self._replace_selected([Entry(file=line.file, start_s=start_s, seconds=seconds)])

    def _use_excerpt_for_all(self) -> None:
        if not (chosen := self.card.selected):
            return
        if n_own := sum(line.has_own_excerpt for line in self.card.rows if line is not chosen):
            question = f"This replaces the excerpt that you chose for {n_own} other song{'s' * (n_own > 1)}. Go on?"
            if QMessageBox.question(self.card, "Same excerpt for all", question) != QMessageBox.StandardButton.Yes:
                return
        songs, n_short = same_excerpt(self.card.rows, chosen.start_s, chosen.seconds)
        self._save(songs=songs)
        if n_short:
            too_short = f"{n_short} songs are" if n_short > 1 else "One song is"
            self._tab.notice.say(f"{too_short} too short for that excerpt, so the last part plays instead.", "warning")

    def _add(self) -> None:
        if not (library := self._library):
            return
        picked = QFileDialog.getOpenFileNames(self.card, "Add songs", str(library.folder), FILE_FILTERS["sound"])[0]
        with self._tab.reporting():
            if added := [Entry(file=path_inside(library.folder, Path(path))) for path in picked]:
                self._save(len(self._shown.songs), songs=[*self._shown.songs, *added])
                if not all(Playlist(songs=added).songs_in(library)):  # they are newer than the look at the folder
                    self._choices.music.chosen.emit()

    def _play_or_stop(self) -> None:
        line = self.card.selected
        if self.preview:
            self.preview.stop()
        elif line and line.song:
            self._tab.notice.say("")
            self.preview = Preview(self._tab.station, line.song, (line.start_s, line.seconds), self._loudness_lufs)

    def stop_preview(self, *, wait: bool = False) -> None:
        """Fade out whatever is being previewed."""
        if self.preview:
            self.preview.stop(wait=wait)

    def poll(self) -> None:
        """Follow the preview and the selection. Out of sight, nothing is played or read."""
        card, is_seen = self.card, self.card.isVisible()
        if self.preview and self.preview.is_over:
            if self.preview.problem:
                self._tab.notice.say(self.preview.problem, "warning")
            self.preview = None
        if not is_seen:
            self.stop_preview()
            self._drawn = None if card.waveform.peaks is None else self._drawn
            return
        card.play_button.setText("Stop" if self.preview else "Preview")
        card.waveform.show_position(self.preview.position_s() if self.preview else None)
        card.setEnabled(self._library is not None and not self._tab.is_busy("check"))
        self._draw_selected()

    def _draw_selected(self) -> None:
        song, waveform = self.card.selected.song if self.card.selected else None, self.card.waveform
        if (path := song.path if song else None) == self._drawn:
            return

        def read() -> tuple[Array | None, str]:
            assert song
            try:
                return song_peaks(song.path, song.duration_s, lambda: self._drawn == path), ""
            except (UserError, OSError) as error:
                return None, explain(error)

        def draw(result: tuple[Array | None, str]) -> None:
            if self._drawn == path:
                waveform.show_peaks(*result)

        self._drawn = path
        waveform.show_peaks(None, "Reading the song…" if song else "")
        if song:
            self._tab.in_background("waveform", read, draw)

    def close(self) -> None:
        """End the preview, and the reading of a waveform."""
        self._drawn = None
        self.stop_preview(wait=True)
