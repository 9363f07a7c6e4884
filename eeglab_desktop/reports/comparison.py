"""Methods side by side: one calibration's forms, and the participant's other models of the same kind."""

from typing import Any

Result = dict[str, Any]


def comparison_rows(result: Result, others: dict[str, Result]) -> list[list[str]]:
    """Method, score, baseline, p and a remark. Only a tested score has a p-value."""
    rows, parts = [_tested(result, "this model")], result["methods"]
    n_folds = sum(part["folds_won"] for part in parts)
    for part in parts if len(parts) > 1 else []:
        rows.append(_untested(part, f"chosen in {part['folds_won']} of {n_folds} folds"))
    rows += [_untested(part, "scored on the same folds") for part in result.get("beside", [])]
    if "paper_mode_score" in result:
        rows.append(_untested({"method": "paper mode", "score": result["paper_mode_score"]}, "inflated: do not quote"))
    for name, other in others.items():
        if _kind(other) == _kind(result):
            rows.append(_tested(other, f"{name}, {other['n_trials']} trials"))
    return rows


def _kind(result: Result) -> tuple[object, ...]:
    return result["target"], result["metric"], result["details"]["classes"]


def _tested(result: Result, remark: str) -> list[str]:
    name = "auto" if result["requested_method"] == "auto" else result.get("title") or result["method"]
    return [name, f"{result['score']:.2f}", f"{result['baseline']:.2f}", f"{result['p_value']:.3f}", remark]


def _untested(part: dict[str, Any], remark: str) -> list[str]:
    if part["score"] is None:
        return [f"    {part['method']}", "", "", "", "too few clean songs"]
    return [f"    {part['method']}", f"{part['score']:.2f}", "", "", remark]


def study_rows(results: list[Result]) -> list[list[str]]:
    """Participant, score, baseline, p, corrected p and a remark, for an evaluation, an alignment or a sonification."""
    rows = []
    for result in results:
        if "error" in result:
            rows.append([result["participant"], "", "", "", "", result["error"]])
            continue
        keys = next(
            pair
            for pair in (("score", "baseline"), ("r", "baseline"), ("own_quadrant", "other_quadrants"))
            if pair[0] in result
        )
        remark = "better than chance" + ", but not once corrected" * (not result["usable_corrected"])
        remark = remark if result["usable"] else "no better than chance"
        if cautions := result.get("warnings"):
            remark += f". Caution: {' '.join(cautions)}"
        figures = [f"{result[key]:.3f}" for key in (*keys, "p_value", "p_corrected")]
        rows.append([result["participant"], *figures, remark])
    return rows
