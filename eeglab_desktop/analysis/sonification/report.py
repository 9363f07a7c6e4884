"""The report of a study's sonification."""

import numpy as np

from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.group_page import render_group_page
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.audio.features import ENVELOPE_RATE_HZ
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREY, Charts

_MOST_PARTICIPANTS_DRAWN, _MOST_QUADRANTS_DRAWN = 8, 6


def sonification_report(study_name: str, request: AlignRequest, summary: Result) -> bytes:
    """The page: everybody's distances, and the first few participants' envelopes."""
    charts = Charts()
    for result in without_errors(summary["results"])[:_MOST_PARTICIPANTS_DRAWN]:
        _draw_envelopes(charts, result)
    return render_group_page("sonification", study_name, summary, charts, request=request, seed=request.seed)


def _draw_envelopes(charts: Charts, result: Result) -> None:
    labels, true, generated = (np.array(result["details"][key]) for key in ("labels", "true", "generated"))
    quadrants = np.unique(labels)[:_MOST_QUADRANTS_DRAWN]
    times_s = np.arange(true.shape[1]) / ENVELOPE_RATE_HZ
    with charts.drawing(f"{result['participant']}: each quadrant's mean envelope, true and generated.", 2.4) as figure:
        panels = figure.subplots(1, len(quadrants), sharey=True)
        for axes, quadrant in zip(panels, quadrants, strict=True):
            axes.plot(times_s, true[labels == quadrant].mean(axis=0), color=GREY, lw=1, label="true")
            axes.plot(times_s, generated[labels == quadrant].mean(axis=0), color=BLUE, lw=1, label="generated")
            axes.set(title=quadrant[:24], xlabel="Seconds")
        panels[0].legend(fontsize=8)
