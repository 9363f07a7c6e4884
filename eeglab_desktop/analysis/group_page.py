"""The page that every analysis's report is set in."""

from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import Charts, render


def render_group_page(
    template: str,
    study_name: str,
    summary: Result,
    charts: Charts,
    *,
    request: object,
    seed: int,
) -> bytes:
    """A template of `resources/reports`, filled in."""
    result = summary | {
        "simulated": any(result.get("simulated") for result in summary["results"]),
        "seed": seed,
        "data_warnings": summary["warnings"],
        "usable": summary["n_usable_corrected"] > 0,
    }
    return render(template, result=result, request=request, study=study_name, charts=charts)
