"""Calibrating, as the window and the commands both do it."""

from pathlib import Path
from typing import Any

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.onsets.calibrate import validate_onsets
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import numbered_path, write_atomically
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.methods.registry import ONSET_METHODS, ONSETS
from eeglab_desktop.study.study import Study

_VALIDATING = 0.7  # of the time


def decodes_onsets(study: Study, request: Request) -> bool:
    """An answer that happens to be called onsets stays a target of the other methods."""
    if request.method in ONSET_METHODS or request.target.casefold() != ONSETS:
        return request.method in ONSET_METHODS
    trials = (trial for session in study.sessions(request.participant) for trial in session.trials())
    return not any(name.casefold() == ONSETS for trial in trials for name in trial.answers)


def _model_and_report(study: Study, request: Request, progress: Progress) -> tuple[Model, bytes]:
    from eeglab_desktop.reports.onsets import onset_report
    from eeglab_desktop.reports.ratings import preference_report

    def validating(done: float, doing: str) -> None:
        progress(_VALIDATING * done, doing)

    def writing(done: float) -> None:
        progress(_VALIDATING + (1 - _VALIDATING) * done, "Writing the report")

    if decodes_onsets(study, request):
        validated = validate_onsets(study, request, validating)
        progress(_VALIDATING, "Fitting the model")
        model = validated.fit_model()
        writing(0.9)
        return model, onset_report(validated)
    calibration = calibrate(study, request, validating)
    writing(0.0)
    return calibration.model, preference_report(calibration, writing)


def calibrate_and_save(study: Study, request: Request, progress: Progress, out: Path | None = None) -> dict[str, Any]:
    """The result, with the paths of the model and its report."""
    if out and (out.suffix.lower() == ".html" or out.is_dir()):
        raise UserError(f"{out} cannot be the model's file. Give a name such as P01.model; the report goes beside it.")
    model, report = _model_and_report(study, request, progress)
    stem = f"{model.result['target'][:40]}-{request.method}"
    path = (out or numbered_path(study.models_folder(request.participant), stem, ".model")).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path.with_suffix(".html"), report)
    model.save(path)
    return without_details(model.result) | {"model": str(path), "report": str(path.with_suffix(".html"))}


def calibration_job(study: Study, options: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the Calibrate tab runs in a process of its own; `options` are the fields of a request."""
    return calibrate_and_save(study, Request(**options), progress)


def without_details(result: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in result.items() if key != "details"}
