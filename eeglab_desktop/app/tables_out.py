"""Trials, features and predictions as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.calibration.model import read_result
from eeglab_desktop.calibration.trials import Example
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.dsp.artefacts import bridge_missing, inspect
from eeglab_desktop.dsp.spectra import RHYTHMS, Spectrum
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.study import Study

_Rows = Iterator[dict[str, Any]]


def write_csv(path: Path, rows: _Rows) -> Path:
    def cell(value: Any) -> Any:
        """A spreadsheet runs text that begins like a formula; an apostrophe keeps it text."""
        return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@") else value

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
    for participant in study.participants():
        for trial in (trial for session in study.sessions(participant) for trial in session.trials()):
            row = _named(participant, trial) | {
                "outcome": trial.outcome,
                "practice": trial.practice,
                "excluded": trial.excluded,
            }
            row["duration"] = None if trial.end is None else round(trial.end - trial.start, 3)
            yield row | {f"answer {name}" if name in row else name: value for name, value in trial.answers.items()}


def feature_rows(study: Study) -> _Rows:
    """Each trial's log10 band power in squared microvolts: the median of its windows that are not flat or clipped."""
    from eeglab_desktop.calibration.windows import Cutting

    for participant in study.participants():
        for session in study.sessions(participant):
            trials = [trial for trial in session.trials() if trial.counts]
            parts = {number: session.open_part(number) for number in {trial.part for trial in trials}}
            for trial in trials:
                names, rate_hz = list(parts[trial.part].info.good_columns), parts[trial.part].info.rate_hz
                eeg_uv, times = Example(trial, parts[trial.part], "").read(names)
                windows = [eeg_uv[:, rows] for rows in Cutting(4.0).cut(times, rate_hz, np.random.default_rng(0))[0]]
                good = np.array([inspect(window, rate_hz).faults == "" for window in windows]).reshape(-1, len(names))
                spectra, row = (
                    [Spectrum.of(bridge_missing(window), rate_hz) for window in windows],
                    _named(participant, trial),
                )
                for rhythm, band in RHYTHMS.items():
                    powers = np.array([spectrum.power(band) for spectrum in spectra]).reshape(good.shape)
                    for name, values, usable in zip(names, powers.T, good.T, strict=True):
                        row[f"{name} {rhythm}"] = (
                            round(float(np.log10(np.median(values[usable]) + 1e-12)), 4) if usable.any() else None
                        )
                yield row


def prediction_rows(study: Study) -> _Rows:
    """Each saved model's predictions from validation, every one made without its own song."""
    for participant in study.participants():
        for path in study.models(participant):
            result = read_result(path)
            details = result["details"]
            for stimulus, *pair in zip(details["stimuli"], details["true"], details["predicted"], strict=True):
                answer, predicted = (details["classes"][value] if details["classes"] else value for value in pair)
                row = {
                    "participant": participant,
                    "model": path.stem,
                    "target": result["target"],
                    "usable": result["usable"],
                }
                yield row | {"stimulus": stimulus, "answer": answer, "predicted": predicted}
