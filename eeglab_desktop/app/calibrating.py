"""Calibrating and evaluating, as the window and the commands both do it."""

import itertools
import re
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from eeglab_desktop.calibration.calibrate import Progress, calibrate
from eeglab_desktop.calibration.report.preference import preference_report
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import refuse_links, write_atomically
from eeglab_desktop.study.study import Study

_BEFORE_THE_REPORT = 0.7  # of the time
_SCORE_KEYS = ("method", "metric", "score", "baseline", "p_value", "n_trials")


def calibrate_and_save(study: Study, request: Request, progress: Progress, out: Path | None = None) -> dict[str, Any]:
    """The result, with the paths of the model and its report."""
    if out and (out.suffix.lower() == ".html" or out.is_dir()):
        raise UserError(f"{out} cannot be the model's file. Give a name such as P01.model; the report goes beside it.")
    calibration = calibrate(study, request, lambda done, doing: progress(_BEFORE_THE_REPORT * done, doing))

    def writing(done: float) -> None:
        progress(_BEFORE_THE_REPORT + (1 - _BEFORE_THE_REPORT) * done, "Writing the report")

    writing(0.0)
    report = preference_report(calibration, writing)
    path = (out or _free_model_path(study, request, calibration.result["target"])).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path.with_suffix(".html"), report)
    calibration.model.save(path)
    return _without_details(calibration.result) | {"model": str(path), "report": str(path.with_suffix(".html"))}


def _free_model_path(study: Study, request: Request, target: str) -> Path:
    stem = re.sub(r"[^\w-]+", "_", f"{target[:40]}-{request.method}")
    refuse_links((folder := study.models_folder(request.participant)).parent, folder)
    paths = (folder / f"{stem}-{number:02d}.model" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _without_details(result: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in result.items() if key != "details"}


def evaluate(study: Study, request: Request, progress: Progress) -> dict[str, Any]:
    """Every participant's scores; nothing is saved. One who cannot be scored gets an `error`, and the rest go on."""
    participants = study.participants()
    results: list[dict[str, Any]] = []
    for index, participant in enumerate(participants):

        def report(done: float, doing: str, index: int = index) -> None:
            progress((index + done) / len(participants), f"{participants[index]}: {doing}")

        try:
            results.append(_without_details(calibrate(study, replace(request, participant=participant), report).result))
        except (UserError, OSError) as error:
            results.append({"participant": participant, **dict.fromkeys(_SCORE_KEYS), "usable": False})
            results[-1]["error"] = explain(error)
    scored = [result for result in results if "error" not in result]
    if not scored:
        raise UserError(results[0]["error"] if results else "This study has no participants. Record or import first.")
    one_metric = len({result["metric"] for result in scored}) == 1
    return {"results": results, "mean_score": fmean(result["score"] for result in scored) if one_metric else None}
