"""Labelled events inside a sound, from the table NAME.events.csv that lies beside it."""

from collections.abc import Callable
from pathlib import Path

from eeglab_desktop.audio.library import Song
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import LENGTH_TOLERANCE_S
from eeglab_desktop.experiment.label_tables import read_label_table
from eeglab_desktop.experiment.timeline import TimedEvent

EventsOf = Callable[[Song], list[TimedEvent]]

_WORDINGS = {
    "onset": ("onset", "onset time", "time", "start", "start time"),
    "name": ("name", "event", "trial_type"),
    "duration": ("duration", "length"),
    "end": ("end", "end time"),
    "code": ("code", "trigger", "trigger code"),
}
_MISNAMED = ("{}.events.csv", "_events.csv", ".events.xlsx", ".events.tsv", ".events.txt", ".events.csv.txt")


def events_path(song_path: Path) -> Path:
    """Return the path of the table that lists a song's labelled events."""
    return song_path.with_suffix(".events.csv")


def read_events(song: Song) -> tuple[list[TimedEvent], list[str]]:
    """All the song's events in the order of time, counted from the file's start, and remarks on the table."""
    if not (path := events_path(song.path)).is_file():
        misnamed = (song.path.with_name(song.path.stem + end.format(song.path.suffix)) for end in _MISNAMED)
        return [], [
            f"{each.name} is not read. For its events, save it as {path.name}." for each in misnamed if each.is_file()
        ]
    rows, remarks = read_label_table(path, _WORDINGS, ("onset",))
    events = []
    for row in rows:
        if (onset_s := row.times_s.get("onset")) is None:
            raise UserError(f"{row.place}: the onset is missing. Fill it in, or delete the row.")
        if onset_s > song.duration_s + LENGTH_TOLERANCE_S:
            raise UserError(
                f"{row.place}: the onset is {onset_s:g} s, but {song.path.name} lasts {song.duration_s:.1f} s. "
                "Give seconds, or call the column 'onset (ms)'."
            )
        name, duration_s = row.cells.get("name", "event"), row.times_s.get("duration", 0.0)
        events.append(
            TimedEvent(at_s=onset_s, kind="event", name=name, duration_s=duration_s, labels=row.labels, code=row.code())
        )
    if not events:
        remarks.append(f"{path.name} has a heading row but no events.")
    return sorted(events, key=lambda event: event.at_s), remarks


def events_in_excerpt(events: list[TimedEvent], start_s: float, duration_s: float) -> tuple[TimedEvent, ...]:
    """Those that begin within the excerpt, counted from its start, and ending with it at the latest."""
    shifted = ((round(event.at_s - start_s, 9), event) for event in events)
    return tuple(
        event.model_copy(update={"at_s": at_s, "duration_s": min(event.duration_s, round(duration_s - at_s, 9))})
        for at_s, event in shifted
        if 0 <= at_s < duration_s
    )
