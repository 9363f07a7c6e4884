"""The studies that were last opened on this computer."""

from dataclasses import dataclass
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import demo_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study

_MOST_KEPT = 10


@dataclass(frozen=True)
class RecentStudy:
    """`state` says how many participants it has, or why it cannot be opened."""

    folder: Path
    name: str
    state: str


def _folders(settings: Settings) -> list[str]:
    """Release 0.2.0 kept only the last study."""
    return list(dict.fromkeys(filter(None, [settings.last_study, *settings.recent_studies])))


def remember_study(settings: Settings, folder: Path) -> None:
    """Put a study first in the list, and have it opened at the next start."""
    newest = str(folder.absolute())
    folders = dict.fromkeys([newest, *_folders(Settings.load()), *_folders(settings)])
    settings.update(last_study=newest, recent_studies=list(folders)[:_MOST_KEPT])


def change_study(station: Station, study: Study) -> None:
    """Work in this study, with no participant yet, and remember it."""
    if station.study and station.study.folder == demo_folder() and station.headset.simulated:
        station.disconnect()  # or the demo's simulated EEG would be recorded into a real study
    station.choose(study, None)
    remember_study(station.settings, study.folder)


def forget_study(settings: Settings, folder: Path) -> None:
    """Take a study off the list. Its files stay."""
    last = "" if Path(settings.last_study) == folder else settings.last_study
    settings.update(last_study=last, recent_studies=[each for each in _folders(settings) if Path(each) != folder])


def recent_studies(settings: Settings) -> list[RecentStudy]:
    """The newest first. This can take long when a network drive is away."""
    return [_look_at(Path(folder)) for folder in _folders(settings)]


def _look_at(folder: Path) -> RecentStudy:
    try:
        if not (folder / "study.json").is_file():
            return RecentStudy(folder, folder.name, "Not found")
        study = Study(folder)
        n_participants = len(study.participants())
    except (UserError, OSError):
        return RecentStudy(folder, folder.name, "Cannot be read")
    return RecentStudy(folder, study.name, f"{n_participants} participant{'s' * (n_participants != 1)}")


def holds_only_imports(study: Study) -> bool:
    """Whether there are participants, each has a session, and all sessions were imported. In doubt it is False."""
    try:
        for code in (codes := study.participants()):
            sessions = study.session_folders(code)
            if not sessions or not all("imported" in each.stored_description() for each in sessions):
                return False
    except (UserError, OSError):
        return False
    return bool(codes)


def open_recent(folder: Path) -> Study:
    """Open a study of the list. One that has gone is never made anew."""
    if not (folder / "study.json").is_file():
        raise UserError(
            f"The study is no longer at {folder}. If it is on a drive, plug that in. "
            "If it was moved, press Open a study and choose its new place."
        )
    return Study(folder)
