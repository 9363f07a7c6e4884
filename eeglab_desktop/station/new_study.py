"""Beginning a study: the protocols to begin from, its name and its place."""

from dataclasses import dataclass
from pathlib import Path

import platformdirs

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.study.problems import is_left_by_a_system
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.paths import why_not_on_windows

LONGEST_NAME = 60
# By the name of a shipped protocol, in the order in which they are offered. The simple playlist has no name.
_PURPOSES = {
    "": ("Liking: a simple playlist", "Play your own songs, and ask for a rating after each. Start here if unsure."),
    "neuropicks": ("Liking: half an hour of songs", "Collect enough ratings to predict what one person will like."),
    "genres": ("Liking across genres", "Compare short clips from four genres."),
    "mood": ("Liked and disliked songs", "Compare songs that each participant has picked as liked or disliked."),
    "radio": ("Liking: songs from another player", "Record while Spotify or another player chooses the songs."),
    "affect": ("Feelings after short clips", "Ask how each clip made the participant feel."),
    "continuous": ("Feelings while the music plays", "Have the participant trace their feeling from moment to moment."),
    "oddball": ("Oddball tones", "Measure the brain's response to a rare tone among common ones."),
    "listening": ("Following the notes", "Measure how the EEG follows the notes of whole songs."),
    "imagery": ("Heard and imagined music", "Compare hearing a piece with imagining it."),
    "speech": ("Speech and music", "Compare listening to sentences with listening to music."),
    "tapping": ("Tapping to a beat", "Record taps and EEG, with and without a metronome."),
    "feedback": ("Neurofeedback", "Let the participant's own alpha rhythm change what they see and hear."),
    "check": ("A test of the headset", "Find out whether a headset picks up real brain signals."),
}


@dataclass(frozen=True)
class Beginning:
    """A protocol that a study can begin from. `purpose` says what it is for, and `details` what it does and needs."""

    protocol: str
    title: str
    purpose: str
    details: str


def beginnings() -> list[Beginning]:
    """The simple playlist, and every shipped protocol."""
    from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol

    found = [Beginning("", *_PURPOSES[""], "You will need a folder of songs, and about 30 to predict ratings.")]
    for name in dict.fromkeys([*filter(None, _PURPOSES), *available_protocols(None)]):
        protocol = find_protocol(name)
        folders = "; ".join(protocol.expected_folders())
        needs = f"You will need {folders}." if folders else "You need no sound files."
        details = f"{protocol.description}\n\n{needs}\n\nThe Session tab lists it as '{name}'."
        found.append(Beginning(name, *_PURPOSES.get(name, (name, "")), details))
    return found


def default_place(settings: Settings) -> Path:
    """Where the last new study was made, or else a folder among the user's documents."""
    return Path(settings.studies_folder or Path(platformdirs.user_documents_dir(), "EEG studies"))


def create_study(name: str, place: Path | None, protocol: str = "") -> Study:
    """Make a study in a new folder of this name. A folder that holds anything is never taken over."""
    name = name.strip()
    if not name:
        raise UserError("Give the study a name, such as Liking pilot.")
    if len(name) > LONGEST_NAME or name.startswith("."):
        raise UserError(f"The name becomes a folder's name. Use up to {LONGEST_NAME} letters, with no dot in front.")
    if reason := why_not_on_windows(name):  # on every system, since a study moves between them
        raise UserError(f"The name becomes a folder's name. {reason} Choose another.")
    if not (place and place.is_absolute()):
        raise UserError("Press Browse, and choose the place in which the study's folder is to be made.")
    if outer := next((each for each in (place, *place.parents) if (each / "study.json").is_file()), None):
        raise UserError(f"{outer} is a study, and one study cannot lie inside another. Choose another place.")
    folder = place / name
    if (folder / "study.json").exists():
        raise UserError(f"There is a study '{name}' in that place already. Choose another name, or go back to open it.")
    if folder.exists() and not (folder.is_dir() and all(map(is_left_by_a_system, folder.iterdir()))):
        raise UserError(f"{folder} exists, and is not an empty folder. Choose another name.")
    study = Study.open_or_create(folder)
    study.set_protocol(protocol)
    return study
