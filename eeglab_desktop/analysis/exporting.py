"""Exporting a study, as the command and the window both do it."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglab_desktop.analysis.export_fif import export_fif
from eeglab_desktop.analysis.export_tables import (
    event_rows,
    feature_rows,
    prediction_rows,
    response_rows,
    trace_rows,
    trial_rows,
    write_csv,
)
from eeglab_desktop.analysis.personal_data import column_warnings
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.station.study_check import damaged_models
from eeglab_desktop.study.known_copies import note_copy
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study


@dataclass(frozen=True)
class Exported:
    """The files that were written, and what to know before using or sharing them."""

    files: list[Path]
    warnings: list[str]


def export_study(
    study: Study,
    bids: Path | None = None,
    trials: Path | None = None,
    features: Path | None = None,
    predictions: Path | None = None,
    traces: Path | None = None,
    events: Path | None = None,
    responses: Path | None = None,
    fif: Path | None = None,
    *,
    clean: bool = False,
) -> Exported:
    """Write each form that is given a path. With `clean`, the FIF files get the study's cleaning."""
    if clean and not fif:
        raise UserError("Only FIF files can be cleaned. Export to FIF as well, or leave the cleaning out.")
    codes = study.participants()
    sessions = [session for code in codes for session in study.sessions(code)]
    files: list[Path] = []
    open_parts = bool(bids or fif or features) or any(session.has_short_journal() for session in sessions)
    warnings = study.warnings(codes, open_parts=open_parts)
    if bids:
        files += export_bids(study, bids)
        note_copy("export", bids, sessions)
    if fif:
        written, found = export_fif(study, fif, clean=clean)
        files, warnings = files + written, warnings + found
        note_copy("export", fif, sessions)
    if clean and (bids or features):
        warnings.append("Only the FIF files are cleaned. BIDS and the band powers come from the EEG as recorded.")
    tables = ((trials, trial_rows), (features, feature_rows), (predictions, prediction_rows), (traces, trace_rows))
    for path, rows in (*tables, (events, event_rows), (responses, response_rows)):
        if path:
            files.append(write_csv(path, rows(study)))
            note_copy("export", path, sessions)
    if predictions:
        warnings += [problem.describe(study.folder) for code in codes for problem in damaged_models(study, code)]
    warnings += _sharing_warnings(sessions, has_answers=bool(bids or fif or trials), has_markers=bool(bids or fif))
    return Exported(files, warnings)


def export_job(study: Study, order: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the window runs in a process of its own. The order has a `form`, its `path`, and whether to `clean`."""
    progress(0.0, "Exporting")
    paths = {order["form"]: Path(order["path"])}
    return {"warnings": export_study(study, **paths, clean=order["clean"]).warnings}


def _sharing_warnings(sessions: list[Session], *, has_answers: bool, has_markers: bool) -> list[str]:
    """Only BIDS and FIF hold the experimenter's notes, and the answers about the participant."""
    columns: dict[str, list[object]] = defaultdict(list)
    answered, with_choices = set(), set()
    for session in sessions:
        plan = session.stored_description().get("plan") or {}
        with_choices |= {each["name"] for each in plan.get("questions", []) if each["choices"] or each.get("slider")}
        with_choices |= {score["name"] for score in plan.get("scores", [])}
        answers = [pair for trial in session.trials() for pair in trial.answers.items()] if has_answers else []
        columns["stimulus"] += [trial.stimulus for trial in session.trials()]
        for event in session.events() if has_markers else []:
            if event["event"] == "answer" and not event["trial"]:
                answers.append((event["question"], event["value"]))
            elif event["event"] == "note":
                columns["value"].append(f"note/{event.get('text')}")
        for question, value in answers:
            columns[question].append(value)
            answered.add(question)
    return list(column_warnings(columns, typed=answered - with_choices))
