"""Calibrating and saving the model with its report, as the window and the commands both do it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import numbered_path, write_atomically
from eeglab_desktop.core.progress import Progress, portion, step
from eeglab_desktop.study.study import Study

_TESTING_ENDS = 0.7  # of the progress bar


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
    """The model goes to `out`, or else into the participant's models folder. The report goes beside it."""
    from eeglab_desktop.reports.calibration import calibration_report

    if out and (out.suffix.lower() == ".html" or out.is_dir()):
        raise UserError(f"{out} cannot be the model's file. Give a name such as P01.model; the report goes beside it.")
    calibration = calibrate(study, request, portion(progress, 0, _TESTING_ENDS))
    progress(_TESTING_ENDS, "Fitting the model")
    model = calibration.model
    report = calibration_report(calibration, step(progress, _TESTING_ENDS, 1, "Writing the report"))
    stem = f"{model.result.target[:40]}-{request.method}"
    path = (out or numbered_path(study.models_folder(request.participant), stem, ".model")).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path.with_suffix(".html"), report)
    model.save(path)
    return SavedCalibration(model.result, path, path.with_suffix(".html"))


def calibration_job(study: Study, options: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the Calibrate tab runs in a process of its own; `options` are the fields of a request."""
    return calibrate_and_save(study, Request(**options), progress).to_json()
