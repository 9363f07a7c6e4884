"""What the user asks to import, and the trials that it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import AUDIO_SUFFIXES
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.bids.reading import read_bids
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.marker_trials import MarkerRule, trials_at_markers
from eeglab_desktop.exchange.matlab_sets import read_matlab_set
from eeglab_desktop.exchange.table_columns import Column
from eeglab_desktop.exchange.trial_checks import with_spelling_warnings
from eeglab_desktop.exchange.trial_table import open_trial_table
from eeglab_desktop.study.study import checked_code

_NEVER_TABLES = (".xdf", ".xdfz", ".edf", ".bdf", ".vhdr", ".vmrk", ".eeg", ".set", ".fdt", ".fif", ".gz")
_TABLES_OF_A_FOLDER = ("trials.csv", "trials.tsv", "trials.xlsx")
_HEADER_OF = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


@dataclass(frozen=True)
class ImportRequest:
    """With a `participant`, the `sources` are that person's recordings; without, one table or data set.

    `stream`, `rate_hz`, `labels` and `montage` serve every recording for which no table states them. `columns` says,
    by heading, what the user takes a table's column for.
    """

    sources: tuple[Path, ...]
    participant: str = ""
    session: str = ""
    audio_folder: Path | None = None
    stream: str = ""
    rate_hz: float | None = None
    labels: tuple[str, ...] = ()
    montage: str = ""
    markers: MarkerRule | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)


def is_data_set(source: Path) -> bool:
    """Whether it is a folder or a MATLAB file, which are read as published data sets."""
    return source.is_dir() or source.suffix.lower() == ".mat"


def is_never_a_table(source: Path) -> bool:
    """Whether its suffix is one that only recordings have. A folder's name tells nothing."""
    return source.suffix.lower() in _NEVER_TABLES and not source.is_dir()


def table_or_source(source: Path) -> Path:
    """A folder that is no published data set stands for its trial table, if it has just one."""
    if not source.is_dir() or (source / "dataset_description.json").is_file() or any(source.glob("*.mat")):
        return source
    tables = [path for path in source.iterdir() if path.name.lower() in _TABLES_OF_A_FOLDER]
    return tables[0] if len(tables) == 1 else source


def find_trials(request: ImportRequest) -> list[IncomingTrial]:
    """The trials that a request would bring in, with sound files matched by name. No study is touched."""
    if not request.participant:
        trials = with_spelling_warnings([_with_defaults(trial, request) for trial in _listed_trials(request)])
    elif rule := request.markers:
        trials = [t for whole in whole_files(request) for t in trials_at_markers(whole, whole.read_recording(), rule)]
    else:
        trials = whole_files(request)
    return _with_audio(trials, request.audio_folder) if request.audio_folder else trials


def whole_files(request: ImportRequest) -> list[IncomingTrial]:
    """Each recording as one trial, whose stimulus is the file's name. Files that belong to a header are passed over."""
    participant = checked_code(request.participant)
    session = checked_code(request.session, "session") if request.session else ""
    given = {(path.parent, path.stem.lower(), path.suffix.lower()) for path in request.sources}
    trials = []
    for path in dict.fromkeys(request.sources):
        if not path.is_file():
            raise UserError(f"There is no file {path}. With a participant, give the recordings themselves.")
        if (path.parent, path.stem.lower(), _HEADER_OF.get(path.suffix.lower())) not in given:
            trials.append(_with_defaults(IncomingTrial(path.name, participant, path.stem, path, session), request))
    return trials


def _with_defaults(trial: IncomingTrial, request: ImportRequest) -> IncomingTrial:
    return replace(
        trial,
        stream=trial.stream or request.stream,
        rate_hz=trial.rate_hz or request.rate_hz,
        labels=trial.labels or request.labels,
        montage=trial.montage or request.montage,
    )


def _listed_trials(request: ImportRequest) -> list[IncomingTrial]:
    source = table_or_source(request.sources[0])
    if len(request.sources) > 1 or request.markers or request.session or is_never_a_table(source):
        raise UserError(
            f"Say whose recording {source.name} is, with --participant, or name it in a trial table. Tables are "
            "imported one at a time, and state their own sessions and trials."
        )
    if (source / "dataset_description.json").is_file():
        return read_bids(source)
    if not is_data_set(source):
        return open_trial_table(source, request.columns).trials()
    if not (trials := read_matlab_set(sorted(source.glob("*.mat")) if source.is_dir() else [source])):
        raise UserError(
            f"{source} is neither BIDS (no dataset_description.json), nor a folder with one table named trials.csv, "
            "nor the MATLAB files of DEAP, NMED-T or Music-EEG under their own names. Choose the files themselves: a "
            "trial table, or one participant's recordings."
        )
    return trials


def _with_audio(trials: list[IncomingTrial], audio_folder: Path) -> list[IncomingTrial]:
    files = {
        folded(path.stem).lstrip("0"): path
        for path in sorted(audio_folder.rglob("*"))
        if path.suffix.lower() in AUDIO_SUFFIXES
    }
    if not any(folded(trial.stimulus).lstrip("0") in files for trial in trials):
        raise UserError(f"No sound file in {audio_folder} is named as a stimulus, such as {trials[0].stimulus}.wav.")
    return [replace(t, audio_file=t.audio_file or files.get(folded(t.stimulus).lstrip("0"))) for t in trials]
