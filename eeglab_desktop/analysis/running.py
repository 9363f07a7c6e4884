"""Running any analysis: each participant's work, then the group's summary, then the report."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eeglab_desktop.analysis.past_results import keep_result
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.analysis.seam import Analysis, without_errors
from eeglab_desktop.analysis.standard.base import StandardAnalysis
from eeglab_desktop.analysis.standard.page import render_page
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress, portion
from eeglab_desktop.jobs.cache import cache_path, fingerprint
from eeglab_desktop.jobs.per_participant import RunSettings, run_per_participant
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.saving import save_report
from eeglab_desktop.study.known_copies import note_copy
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.study import Study

# Shares of the progress bar.
_POOLING_ENDS, _REPORT_BEGINS = 0.3, 0.95
_ON_THIS_COMPUTER = RunSettings()


def analyse_and_report(
    analysis: Analysis,
    study: Study,
    progress: Progress,
    settings: RunSettings = _ON_THIS_COMPUTER,
    participants: Sequence[str] = (),
) -> Result:
    """What the command prints as JSON: the summary without its details, and the path of the saved `report`."""
    summary = analyse_study(analysis, study, portion(progress, 0, _REPORT_BEGINS), settings, participants)
    progress(_REPORT_BEGINS, "Writing the report")
    shown = [hide_personal_paths(result) if "error" in result else result for result in summary["results"]]
    brief = _brief(summary) | {"results": list(map(_brief, summary["results"]))}
    summary |= {"results": shown, "warnings": hide_personal_paths(summary["warnings"])}
    if not isinstance(analysis, StandardAnalysis):
        report = _save(study, analysis, analysis.report(study.name, summary))
        if hasattr(analysis, "title"):  # without one it is only a command, and has no place in the window
            keep_result(report, analysis, brief)
        return brief | {"report": str(report)}
    charts, methods = analysis.figures(summary), analysis.whole_methods(summary)
    report = _save(study, analysis, render_page(analysis, study.name, summary, charts, methods))
    kept = keep_result(report, analysis, brief, methods, charts, analysis.tidy_tables(summary))
    return brief | {"methods": methods, "figures": kept.figures, "tables": kept.tables, "report": str(report)}


def _save(study: Study, analysis: Analysis, page: bytes) -> Path:
    report = save_report(study, analysis.report_stem, page)
    if not report.is_relative_to(study.folder.resolve()):
        sessions = [session for code in study.participants() for session in study.sessions(code)]
        note_copy("report", report, sessions)
        note_copy("result", report.with_suffix(""), sessions)
    return report


def _brief(result: Result) -> Result:
    return {key: value for key, value in result.items() if key != "details"}


def analyse_study(
    analysis: Analysis,
    study: Study,
    progress: Progress,
    settings: RunSettings = _ON_THIS_COMPUTER,
    participants: Sequence[str] = (),
) -> Result:
    """The summary for these participants, by default everybody. One who cannot be analysed gets an `error`."""
    codes = list(dict.fromkeys(map(study.spelling, participants))) or study.participants()
    if not codes:
        raise UserError("This study has no participants. Record or import first.")
    prepared = _POOLING_ENDS if analysis.pools_participants else 0.0

    def count_finished(done: float) -> None:
        doing = f"{analysis.progress_verb} {round(done * len(codes))} of {len(codes)} participants"
        progress(prepared + (1 - prepared) * done, doing)

    by_code = run_per_participant(
        lambda: analysis.prepare(study, portion(progress, 0, prepared)),
        _cache_paths(analysis, study, codes),
        settings,
        count_finished,
    )
    results = [{"participant": code, **result} for code, result in by_code.items()]
    if not without_errors(results):
        raise UserError(results[0]["error"])
    warnings = study.warnings(study.participants() if analysis.pools_participants else codes)
    return analysis.conclude(study, analysis.combine(study, results), warnings)


def analysis_job(study: Study, order: dict[str, Any], progress: Progress) -> Result:
    """What the window runs in a process of its own. The order has the `analysis` by name, and its `options`.

    It may also have `participants`, and a number of `jobs`.
    """
    analysis, settings = ANALYSES[order["analysis"]].from_options(order["options"]), RunSettings(jobs=order.get("jobs"))
    return analyse_and_report(analysis, study, progress, settings, order.get("participants", ()))


def _cache_paths(analysis: Analysis, study: Study, codes: Sequence[str]) -> dict[str, Path]:
    everybody = fingerprint(study, study.participants()) if analysis.pools_participants else ""
    return {
        code: cache_path(study, code, analysis.name, asdict(analysis), everybody or fingerprint(study, [code]))
        for code in codes
    }
