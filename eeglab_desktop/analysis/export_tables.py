"""Trials, features and predictions as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.analysis.personal_data import runs_in_a_spreadsheet
from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.calibration.result import RatingDetails
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.dsp.artefacts import examine
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import RHYTHMS
from eeglab_desktop.study.groups import group_of
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.responses import responses_of
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.traces import replay_traces
from eeglab_desktop.trials.selection import Example, examples_of

_Rows = Iterator[dict[str, Any]]
_TRACE_ROWS_A_SECOND = 10


def write_csv(path: Path, rows: _Rows) -> Path:
    """Write the rows under every heading that any of them has, in the UTF-8 that Excel recognises."""

    def cell(value: Any) -> Any:
        """A spreadsheet runs text that begins like a formula; an apostrophe keeps it text."""
        return f"'{value}" if runs_in_a_spreadsheet(value) else value

    listed = list(rows)
    names = list(dict.fromkeys(name for row in listed for name in row)) or ["participant"]
    csv.writer(text := io.StringIO()).writerows(
        [map(cell, names), *([cell(row.get(n)) for n in names] for row in listed)]
    )
    write_atomically(path, text.getvalue().encode("utf-8-sig", "replace"))
    return path


def _named(participant: str, trial: Trial) -> dict[str, Any]:
    return {"participant": participant, "session": trial.session, "trial": trial.number, "stimulus": trial.stimulus}


def trial_rows(study: Study) -> _Rows:
    """Every trial of the study with its outcome and its answers."""
    for participant in study.participants():
        sessions = [(session, group_of(session)) for session in study.sessions(participant)]
        for trial, group in ((trial, group) for session, group in sessions for trial in session.trials()):
            row = _named(participant, trial) | {
                **({"group": group} if group else {}),
                "outcome": trial.outcome,
                "practice": trial.practice,
                "excluded": trial.excluded,
            }
            row["duration"] = None if trial.end is None else round(trial.end - trial.start, 3)
            row |= trial.losses | trial.pulse_figures
            known = {"clean_share": trial.clean_share, "repeat_of": trial.repeat_of, "stim_start": trial.stim_start_s}
            row |= {heading: value for heading, value in known.items() if value is not None}
            yield row | {f"answer {name}" if name in row else name: value for name, value in trial.answers.items()}


def trace_rows(study: Study) -> _Rows:
    """The continuous ratings of the trials that count, ten times a second. A value is empty until the first touch."""
    for participant in study.participants():
        for session in study.sessions(participant):
            traces = replay_traces(session.events())
            for trial in (trial for trial in session.trials() if trial.counts and trial.number in traces):
                trace, named = traces[trial.number], _named(participant, trial) | {"excluded": trial.excluded}
                first, last = (round(_TRACE_ROWS_A_SECOND * (time - trial.start)) for time in (trace.start, trace.end))
                seconds = np.arange(first, last) / _TRACE_ROWS_A_SECOND
                for axis, values in zip(trace.axes, trace.at(trial.start + seconds).T, strict=True):
                    for second, value in zip(seconds.tolist(), values.tolist(), strict=True):
                        yield named | {"trace": axis, "seconds": second, "value": None if np.isnan(value) else value}


def event_rows(study: Study) -> _Rows:
    """The events and annotated onsets of the trials that count. `onset` is in seconds from the stimulus's start."""
    for participant in study.participants():
        for trial in (trial for session in study.sessions(participant) for trial in session.trials() if trial.counts):
            for event in trial.events_and_onsets:
                row = _named(participant, trial) | {"excluded": trial.excluded, "kind": event.kind, "name": event.name}
                row |= {"onset": round(event.time - trial.start, 6), "duration": event.duration_s, "code": event.code}
                yield row | {f"label {name}" if name in row else name: value for name, value in event.labels.items()}


def response_rows(study: Study) -> _Rows:
    """Every press, hold and miss. `counts` is false in practice, and in a trial that was broken off or started over."""
    for participant in study.participants():
        for session in study.sessions(participant):
            responses = responses_of(session)
            for trial in session.trials():
                of_trial = _named(participant, trial) | {"counts": trial.counts, "excluded": trial.excluded}
                for response in responses.get(trial.number, ()):
                    fields = asdict(response)
                    row = {"response": fields.pop("name"), "seconds": fields.pop("time") - trial.start, **fields}
                    yield of_trial | {name: round(v, 6) if isinstance(v, float) else v for name, v in row.items()}


def feature_rows(study: Study) -> _Rows:
    """Each trial's log10 band power in squared microvolts: the median of its windows that are not flat or clipped."""
    for participant in study.participants():
        for session in study.sessions(participant):
            for example in examples_of(session, (trial for trial in session.trials() if trial.counts)):
                yield _named(participant, example.trial) | _band_powers(example)


def _band_powers(example: Example) -> dict[str, float | None]:
    names, rate_hz = list(example.part.info.good_columns), example.part.info.rate_hz
    eeg_uv, times = example.read(names)
    windows, _ = Cutting(4.0).cut(times, rate_hz, np.random.default_rng(0))
    seen = [examine(eeg_uv[:, rows], rate_hz) for rows in windows]
    good, row = np.array([inspection.faults == "" for inspection, _ in seen]).reshape(-1, len(names)), {}
    for rhythm, band in RHYTHMS.items():
        powers = np.array([spectrum.power(band) for _, spectrum in seen]).reshape(good.shape)
        for name, values, usable in zip(names, powers.T, good.T, strict=True):
            level = round(float(np.log10(np.median(values[usable]) + 1e-12)), 4) if usable.any() else None
            row[f"{name} {rhythm}"] = level
    return row


def prediction_rows(study: Study) -> _Rows:
    """Each saved model's predictions from validation, every one made without its own song."""
    for participant in study.participants():
        for path in study.models(participant):
            try:
                result = read_result(path)
            except (UserError, OSError):  # the export's warnings name it
                continue
            if not isinstance(details := result.details, RatingDetails):  # an onset decoder
                continue
            of_model = {
                "participant": participant,
                "model": path.stem,
                "target": result.target,
                "usable": result.usable,
            }
            for stimulus, true, predicted in zip(details.stimuli, details.true, details.predicted, strict=True):
                labels = {"answer": details.answer_of(true), "predicted": details.answer_of(predicted)}
                yield of_model | {"stimulus": stimulus} | labels
