"""Calibrating and saving the model with its report, as the window and the commands both do it."""

import contextlib
import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder, numbered_path, refuse_links, write_atomically
from eeglab_desktop.core.progress import Progress, portion, step
from eeglab_desktop.study.known_copies import note_copy
from eeglab_desktop.study.study import Study

_TESTING_ENDS = 0.7  # of the progress bar
_SAVED_ELSEWHERE = "saved-elsewhere.txt"


@dataclass(frozen=True)
class SavedCalibration:
    """A result, and where its model and its report were written."""

    result: CalibrationResult
    model_file: Path
    report_file: Path

    def to_json(self) -> dict[str, Any]:
        """What `calibrate --json` prints."""
        return self.result.to_json() | {"model": str(self.model_file), "report": str(self.report_file)}


def calibrate_and_save(study: Study, request: Request, progress: Progress, out: Path | None = None) -> SavedCalibration:
    """The model goes to `out`, or else into the participant's models folder. The report goes beside it.

    Where the study cannot be written to, both go to the user's data folder.
    """
    from eeglab_desktop.reports.calibration import calibration_report

    if out and (out.suffix.lower() == ".html" or out.is_dir()):
        raise UserError(f"{out} cannot be the model's file. Give a name such as P01.model; the report goes beside it.")
    calibration = calibrate(study, request, portion(progress, 0, _TESTING_ENDS))
    progress(_TESTING_ENDS, "Fitting the model")
    folder = study.models_folder(request.participant)
    elsewhere, fingerprint = _saved_elsewhere(folder), _fingerprint(calibration.result)
    n_earlier = len(study.models(request.participant)) + len(elsewhere - {fingerprint})
    calibration = calibration.with_result(calibration.result.changed(n_earlier_models=n_earlier))
    model = calibration.model
    report = calibration_report(calibration, step(progress, _TESTING_ENDS, 1, "Writing the report"))
    stem = f"{model.result.target[:40]}-{request.method}"

    def save_as(path: Path) -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path.with_suffix(".html"), report)
        model.save(path)
        return path.absolute()

    try:
        path = save_as(out or numbered_path(folder, stem, ".model"))
    except OSError:
        if out:
            raise
        path = save_as(numbered_path(home_folder().resolve() / "models", f"{request.participant}-{stem}", ".model"))
    if path.resolve() not in [each.resolve() for each in study.models(request.participant)]:
        for file in (path, path.with_suffix(".html")):
            note_copy("model", file, study.sessions(request.participant))
        with contextlib.suppress(OSError, UserError):  # a study that cannot be written to can still be calibrated
            refuse_links(folder.parent, folder)
            folder.mkdir(exist_ok=True)
            write_atomically(folder / _SAVED_ELSEWHERE, "\n".join([*sorted(elsewhere | {fingerprint}), ""]).encode())
    return SavedCalibration(model.result, path, path.with_suffix(".html"))


def _saved_elsewhere(folder: Path) -> set[str]:
    """The fingerprints of the models that were saved outside this models folder."""
    path = folder / _SAVED_ELSEWHERE
    return set(path.read_text("ascii", errors="replace").split()) if path.is_file() else set()


def _fingerprint(result: CalibrationResult) -> str:
    """The same for an exact repeat, which gives luck no new chance."""
    return hashlib.sha256(
        f"{result.request} {result.details.stimuli} {result.score:.6f}".encode(errors="replace")
    ).hexdigest()[:16]


def calibration_job(study: Study, options: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the Calibrate tab runs in a process of its own; `options` are the fields of a request."""
    return calibrate_and_save(study, Request(**options), progress).to_json()
