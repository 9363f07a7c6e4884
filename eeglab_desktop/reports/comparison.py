"""Methods side by side: one calibration's forms, and the participant's other models of the same kind."""

from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.methods.registry import AUTO


def comparison_rows(result: CalibrationResult, others: dict[str, CalibrationResult]) -> list[list[str]]:
    """Method, score, baseline, the best score without EEG, p and a remark. Only a tested score has a p-value."""
    rows = [_tested(result, "this model")]
    if len(result.methods) > 1:
        n_folds = sum(each.folds_won for each in result.methods)
        for candidate in result.methods:
            rows.append(
                _untested(candidate.method, candidate.score, f"chosen in {candidate.folds_won} of {n_folds} folds")
            )
    rows += [_untested(each.method, each.score, "scored on the same folds") for each in result.compared]
    if result.paper_mode_score is not None:
        rows.append(_untested("paper mode", result.paper_mode_score, "inflated: do not quote"))
    for name, other in others.items():
        if _kind(other) == _kind(result):
            rows.append(_tested(other, f"{name}, {other.n_trials} trials"))
    return rows


def _kind(result: CalibrationResult) -> tuple[object, ...]:
    return result.target, result.metric, result.details.classes


def _tested(result: CalibrationResult, remark: str) -> list[str]:
    name = AUTO if result.requested_method == AUTO else result.title
    if result.is_from_earlier_test:
        remark += "; earlier test: calibrate again"
    elif result.cautions:
        remark += "; has a caution"
    no_eeg = "" if result.no_eeg_score is None else f"{result.no_eeg_score:.2f}"
    return [name, f"{result.score:.2f}", f"{result.baseline:.2f}", no_eeg, f"{result.p_value:.3f}", remark]


def _untested(method: str, score: float | None, remark: str) -> list[str]:
    if score is None:
        return [f"    {method}", "", "", "", "", "too few clean songs"]
    return [f"    {method}", f"{score:.2f}", "", "", "", remark]
