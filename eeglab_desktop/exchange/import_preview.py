"""What an import would bring in, and what the user may still choose, for the window to show."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from eeglab_desktop.core.errors import SeveralStreams, UserError, explain
from eeglab_desktop.core.stream import Recording
from eeglab_desktop.exchange.formats.recordings import summarise
from eeglab_desktop.exchange.import_request import (
    ImportRequest,
    find_trials,
    is_data_set,
    is_never_a_table,
    table_or_source,
    whole_files,
)
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.exchange.table_columns import Column, count_required
from eeglab_desktop.exchange.trial_checks import check_against_recording, warnings_of
from eeglab_desktop.exchange.trial_table import open_trial_table
from eeglab_desktop.exchange.workbook import is_workbook

_MOST_READ = 8  # recordings; the import itself checks them all
_HEAD_BYTES = 8192
_FILE_NAME = re.compile(r"\w\.(xdf|edf|bdf|vhdr|set|fif|csv|tsv|txt)\b", re.IGNORECASE)


@dataclass
class Preview:
    """It is filled in as far as the sources can be read; `problem` says what stops the import.

    `columns` pairs each column of a table with its first cell. `markers` counts each text in recordings that come with
    no table, and `streams` names those among which the user must choose.
    """

    is_recordings: bool = False
    trials: list[IncomingTrial] = field(default_factory=list)
    columns: list[tuple[Column, str]] = field(default_factory=list)
    markers: Counter[str] = field(default_factory=Counter)
    streams: tuple[str, ...] = ()
    summary: str = ""
    warnings: list[str] = field(default_factory=list)
    problem: str = ""


def preview_import(request: ImportRequest) -> Preview:
    """Look at the sources, which may be a table, a data set or recordings. No study is touched."""
    preview = Preview()
    try:
        preview.is_recordings = len(request.sources) > 1 or _is_recording(request.sources[0])
        if preview.is_recordings:
            _look_at_recordings(request, preview)
        else:
            _look_at_table(replace(request, participant="", session="", markers=None), preview)
    except (UserError, OSError) as error:
        preview.problem = explain(error)
        preview.streams = error.names if isinstance(error, SeveralStreams) else ()
    preview.warnings = list(dict.fromkeys(preview.warnings))
    return preview


def _is_recording(source: Path) -> bool:
    """Text is a trial table if it has our headings, or if most of its lines name a file."""
    if is_never_a_table(source):
        return True
    if is_data_set(source) or not source.is_file() or is_workbook(source):
        return False
    with source.open("rb") as file:
        lines = file.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", "ignore").splitlines()[:20]
    has_headings = any(count_required(re.split("[,;|\t]", line)) > 1 for line in lines)
    return not has_headings and 2 * sum(bool(_FILE_NAME.search(line)) for line in lines) < len(lines)


def _look_at_table(request: ImportRequest, preview: Preview) -> None:
    if not is_data_set(source := table_or_source(request.sources[0])):
        table = open_trial_table(source, request.columns)
        by_heading = {
            column.heading: (column, next(filter(None, sheet.cells(index)), ""))
            for sheet in reversed(table.sheets)
            for index, column in enumerate(sheet.columns)
            if column.heading
        }
        preview.columns, preview.warnings = list(by_heading.values()), list(table.warnings)
    _check_trials(find_trials(request), preview, 1 if is_data_set(source) else _MOST_READ)


def _look_at_recordings(request: ImportRequest, preview: Preview) -> None:
    named = replace(request, participant=request.participant or "nobody")
    for whole in whole_files(named)[:_MOST_READ]:
        preview.markers.update(" ".join(marker.text.split()) for marker in whole.read_recording().markers)
    _check_trials(find_trials(named), preview, _MOST_READ)
    if not request.participant:
        preview.trials = [replace(trial, participant="") for trial in preview.trials]
        preview.problem = "Type the code of the participant whose recordings these are."


def _check_trials(trials: list[IncomingTrial], preview: Preview, most_read: int) -> None:
    preview.trials = trials
    preview.warnings += warnings_of(trials)
    by_recording = defaultdict(list)
    for trial in trials:
        by_recording[trial.participant.casefold(), trial.session, trial.eeg_file, trial.piece].append(trial)
    for together in list(by_recording.values())[:most_read]:
        recording = together[0].read_recording()
        preview.summary = preview.summary or _summary(trials, recording)
        preview.warnings += check_against_recording(together, recording)
    if (n_unread := len(by_recording) - most_read) > 0:
        preview.summary += f" The other recordings ({n_unread}) are checked when you import."


def _summary(trials: list[IncomingTrial], first: Recording) -> str:
    n_participants = len({trial.participant.casefold() for trial in trials})
    size_uv = summarise(first)["median_std_uv"] or 0.0
    return (
        f"Trials: {len(trials)}. Participants: {n_participants}. {trials[0].eeg_file.name} has "
        f"{len(first.info.eeg_columns)} EEG channels at {first.info.rate_hz:g} Hz, with a standard deviation of "
        f"{size_uv:.1f} \N{MICRO SIGN}V. Markers in it: {len(first.markers)}."
    )
