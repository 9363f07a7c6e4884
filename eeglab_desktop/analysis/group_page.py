"""The page that every analysis's report is set in."""

from collections.abc import Sequence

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
    libraries: Sequence[str] = (),
) -> bytes:
    """A template of `resources/reports`, filled in. The page gives the versions of `libraries` with the usual ones."""
    result = summary | {
        "simulated": any(result.get("simulated") for result in summary["results"]),
        "seed": seed,
        "data_warnings": summary["warnings"],
        "usable": summary["n_usable_corrected"] > 0,
    }
    return render(template, libraries, result=result, request=request, study=study_name, charts=charts)
