"""One method over a whole study."""

from dataclasses import asdict, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from eeglab_desktop.analysis.evaluation.across_participants import Pool, gather, score_across
from eeglab_desktop.analysis.group_statistics import group_verdict
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.onsets.calibrate import validate_onsets
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.per_participant import Spread, cache_path, fingerprint, spread
from eeglab_desktop.reports.saving import save_report
from eeglab_desktop.station.save_calibration import decodes_onsets, without_details
from eeglab_desktop.study.study import Study

_SCORE_KEYS = ("method", "metric", "score", "baseline", "p_value", "n_trials")


def _within(shared: tuple[Path, Request], participant: str) -> dict[str, Any]:
    study, request = Study(shared[0]), replace(shared[1], participant=participant)
    validate = validate_onsets if decodes_onsets(study, request) else calibrate
    return without_details(validate(study, request, lambda done, doing: None).result)


def _across(shared: tuple[Pool, Request], participant: str) -> dict[str, Any]:
    return without_details(score_across(shared[0], replace(shared[1], participant=participant)))


def evaluate(
    study: Study, request: Request, progress: Progress, *, across: bool = False, how: Spread | None = None
) -> dict[str, Any]:
    """Every participant's scores. One who cannot be scored gets an `error`, and the rest go on."""
    if not (participants := study.participants()):
        raise UserError("This study has no participants. Record or import first.")
    everybody, start = fingerprint(study, participants) if across else "", 0.3 * across
    caches = {
        code: cache_path(study, code, "evaluate", asdict(request), across, everybody or fingerprint(study, [code]))
        for code in participants
    }

    def shared() -> tuple[Pool | Path, Request]:
        if not across:
            return study.folder.absolute(), request
        is_onsets = decodes_onsets(study, replace(request, participant=participants[0]))
        return gather(study, request, is_onsets, lambda done, doing: progress(start * done, doing)), request

    def report(done: float) -> None:
        progress(start + (1 - start) * done, f"Scored {round(done * len(caches))} of {len(caches)} participants")

    unscored = {**dict.fromkeys(_SCORE_KEYS), "usable": False}
    found = spread(_across if across else _within, shared, caches, how or Spread(), report)
    results = [{"participant": code, **unscored, **result} for code, result in found.items()]
    if not (scored := [result for result in results if "error" not in result]):
        raise UserError(results[0]["error"])
    one_metric = len({result["metric"] for result in scored}) == 1
    mean_score = fmean(result["score"] for result in scored) if one_metric else None
    return {"results": results, "mean_score": mean_score, "across": across, **group_verdict(scored, not across)}


def evaluate_and_report(study: Study, request: Request, progress: Progress, **options: Any) -> dict[str, Any]:
    from eeglab_desktop.analysis.evaluation.report import group_report

    scored = evaluate(study, request, progress, **options)
    name = f"{request.target[:40]}-{request.method}{'-across' * scored['across']}"
    return scored | {"report": str(save_report(study, name, group_report(study.name, request, scored)))}
