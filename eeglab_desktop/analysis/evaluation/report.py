"""The report of one method over a whole study."""

from eeglab_desktop.analysis.group_page import render_group_page
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREEN, GREY, ORANGE, Charts
from eeglab_desktop.trials.target import METRIC_LABELS

_MOST_TICKS = 60
# The legend's label, the marker and its colour, and how many of the two tests (own and corrected) were passed.
_MARKERS = (("corrected p < 0.05", "D", GREEN, 2), ("p < 0.05", "o", BLUE, 1), ("chance", "x", "k", 0))


def group_report(study_name: str, request: Request, summary: Result) -> bytes:
    """The page, with one chart for each metric among the participants."""
    scored, charts = without_errors(summary["results"]), Charts()
    for metric in dict.fromkeys(result["metric"] for result in scored):
        _draw_ranking(charts, [result for result in scored if result["metric"] == metric], metric)
    return render_group_page("group", study_name, summary, charts, request=request, seed=request.seed)


def _draw_ranking(charts: Charts, results: list[Result], metric: str) -> None:
    ranked = sorted(results, key=lambda result: result["score"], reverse=metric != "rmse")
    places, tick_step = range(len(ranked)), len(ranked) // _MOST_TICKS + 1
    with charts.drawing("Each participant's score on unseen songs with its 95 % interval, the best first.") as figure:
        axes = figure.subplots()
        axes.vlines(places, *zip(*(result["interval"] for result in ranked), strict=True), color=GREY)
        axes.plot(places, [result["baseline"] for result in ranked], "_", color=ORANGE, markersize=12, label="baseline")
        for label, marker, colour, n_passed in _MARKERS:
            own = [place for place in places if ranked[place]["usable"] + ranked[place]["usable_corrected"] == n_passed]
            axes.plot(own, [ranked[place]["score"] for place in own], marker, color=colour, label=label)
        axes.set_xticks(places[::tick_step], [result["participant"] for result in ranked[::tick_step]], rotation=90)
        axes.set(ylabel=METRIC_LABELS[metric], xlim=(-1, len(ranked)))
        figure.legend(loc="outside upper center", ncols=4)
