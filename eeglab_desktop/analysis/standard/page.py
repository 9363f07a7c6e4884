"""The report and the participants' table that all standard analyses share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from eeglab_desktop.analysis.options import Choice, Option, single_options
from eeglab_desktop.analysis.standard.findings import p_in_words
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.personal_paths import hide_personal_paths

if TYPE_CHECKING:
    from eeglab_desktop.analysis.standard.base import StandardAnalysis
    from eeglab_desktop.reports.page import Charts


def participant_rows(results: Sequence[Result]) -> list[list[str]]:
    """For each participant: code, effect, interval, p, what was counted, and a remark."""
    largest = max((abs(result.get("effect") or 0) for result in results), default=0)
    digits = next((digits for digits in range(2, 6) if largest >= 10 ** (2 - digits)), 5)
    rows = []
    for result in results:
        effect, interval, p_value = (result.get(key) for key in ("effect", "interval", "p_value"))
        rows.append(
            [
                result["participant"],
                "" if effect is None else f"{effect:+.{digits}f}",
                " to ".join(f"{edge:+.{digits}f}" for edge in interval or ()),
                "" if p_value is None else p_in_words(p_value).removeprefix("p ").removeprefix("= "),
                f"{result['n_units']} {result.get('unit', '')}".strip() if result.get("n_units") else "",
                _remark(result),
            ]
        )
    return rows


def _remark(result: Result) -> str:
    if "error" in result:
        return str(result["error"])
    if result.get("p_value") is None:
        return str(result.get("caution") or "Not tested alone.")
    return f"{'Shows it alone.' if result.get('is_found') else 'Cannot be sure.'} {result.get('caution') or ''}".strip()


def render_page(
    analysis: "StandardAnalysis", study_name: str, summary: Result, charts: "Charts", methods: str
) -> bytes:
    """The HTML page: the verdict, the figures, the participants, the methods, what was left out, and the settings."""
    from eeglab_desktop.reports.page import render

    result = summary | {"usable": bool(summary.get("is_found")), "data_warnings": summary["warnings"]}
    options = (option for option in single_options(analysis.options) if hasattr(analysis, option.name))
    settings = [(f"{o.label} ({o.flag})" if o.label else o.flag, _shown(o, getattr(analysis, o.name))) for o in options]
    context = {"charts": charts, "methods": methods, "analysis": analysis, "settings": hide_personal_paths(settings)}
    return render("standard", ["mne"], study=study_name, result=result, **context)


def _shown(option: Option, value: Any) -> str:
    if isinstance(option, Choice):
        return next((each.label for each in option.alternatives if each.value == value), str(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    values = value if isinstance(value, tuple | list) else [] if value is None else [value]
    text = ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in values)
    return f"{text} {getattr(option, 'unit', '')}".strip() if text else "left to the default"
