"""Aligning and sonifying a whole study."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Any

from threadpoolctl import threadpool_limits

from eeglab_desktop.analysis.alignment import across, analysis
from eeglab_desktop.analysis.alignment.clips import read_clips
from eeglab_desktop.analysis.alignment.report import alignment_report, sonification_report
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.group_statistics import group_verdict
from eeglab_desktop.analysis.sonification import envelopes as sonification
from eeglab_desktop.analysis.sonification.files import sonified_folder, write_sonified
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.per_participant import Spread, Work, cache_path, fingerprint, spread
from eeglab_desktop.reports.saving import save_report
from eeglab_desktop.study.study import Study

Result = dict[str, Any]


def _align(shared: tuple[Path, AlignRequest], participant: str) -> Result:
    with threadpool_limits(1):
        return analysis.analyse(read_clips(Study(shared[0]), participant, shared[1]), shared[1])


def _sonify(shared: tuple[Path, AlignRequest], participant: str) -> Result:
    with threadpool_limits(1):
        return sonification.sonify(read_clips(Study(shared[0]), participant, shared[1]), shared[1])


def _for_each(
    work: Work, study: Study, request: AlignRequest, participants: Sequence[str], how: Spread, progress: Progress
) -> tuple[list[Result], list[Result]]:
    """Everybody's results, and those among them that are not errors."""
    codes = [study.spelling(code) for code in participants] or study.participants()
    caches = {
        code: cache_path(study, code, work.__name__, asdict(request), fingerprint(study, [code])) for code in codes
    }

    def report(done: float) -> None:
        progress(0.95 * done, f"Finished {round(done * len(codes))} of {len(codes)} participants")

    found = spread(work, lambda: (study.folder.absolute(), request), caches, how, report)
    results = [{"participant": code, **result} for code, result in found.items()]
    if not (scored := [result for result in results if "error" not in result]):
        raise UserError(results[0]["error"] if results else "This study has no participants. Record or import first.")
    progress(0.95, "Writing the report")
    return results, scored


def _brief(summary: Result, report: Path) -> Result:
    results = [{key: value for key, value in r.items() if key not in ("details", "trials")} for r in summary["results"]]
    return summary | {"results": results, "report": str(report)}


def align(study: Study, request: AlignRequest, participants: Sequence[str], how: Spread, progress: Progress) -> Result:
    results, scored = _for_each(_align, study, request, participants, how, progress)
    with threadpool_limits(1):
        for result, left_out in zip(scored, across.leave_one_out(scored, request.seed), strict=True):
            result["from_the_others"] = left_out
    means = {f"mean_{key}": fmean(result[key] for result in scored) for key in ("r", "baseline", "r2_in_sample")}
    summary = {"results": results, **means, **group_verdict(scored, True)}
    summary["verdict"] = (
        f"On songs that it had not heard, EEG and sound correlate at r = {means['mean_r']:.2f}; with the pairs "
        f"shuffled, at {means['mean_baseline']:.2f}. {summary['verdict']}"
    )
    return _brief(summary, save_report(study, "alignment", alignment_report(study.name, request, summary)))


def sonify(study: Study, request: AlignRequest, participants: Sequence[str], how: Spread, progress: Progress) -> Result:
    results, scored = _for_each(_sonify, study, request, participants, how, progress)
    for result in scored:
        result["folder"] = str(
            write_sonified(sonified_folder(study, result["participant"]), result["details"]).absolute()
        )
    own, other = (fmean(result[key] for result in scored) for key in ("own_quadrant", "other_quadrants"))
    summary = {"results": results, "own_quadrant": own, "other_quadrants": other, **group_verdict(scored, True)}
    song, another = (fmean(result[key] for result in scored) for key in ("own_song", "another_song"))
    summary["verdict"] = (
        f"Envelopes made from the EEG of unheard songs lie {own:.3f} from their own quadrant's, and {other:.3f} from "
        f"the others'. {summary['verdict']} That tests the quadrant alone: they lie {song:.3f} from "
        f"their own song's, and {another:.3f} from another's."
    )
    return _brief(summary, save_report(study, "sonification", sonification_report(study.name, request, summary)))


def analysis_job(study: Study, options: dict[str, Any], progress: Progress) -> Result:
    """What the window runs in a process of its own."""
    from eeglab_desktop.analysis.evaluation.evaluate import evaluate_and_report
    from eeglab_desktop.calibration.request import Request

    if options["task"] == "evaluate":
        return evaluate_and_report(study, Request(**options["request"]), progress, across=options["across"])
    task = align if options["task"] == "align" else sonify
    return task(study, AlignRequest(**options["request"]), (), Spread(), progress)
