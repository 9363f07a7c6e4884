"""The report of one method over a whole study."""

from typing import Any

from eeglab_desktop.calibration.request import Request
from eeglab_desktop.reports.page import BLUE, GREEN, GREY, ORANGE, Charts, render
from eeglab_desktop.trials.target import METRIC_LABELS


def group_report(study_name: str, request: Request, scored: dict[str, Any]) -> bytes:
    results, charts = [result for result in scored["results"] if "error" not in result], Charts()
    for metric in dict.fromkeys(result["metric"] for result in results):
        ranked = sorted(
            (r for r in results if r["metric"] == metric), key=lambda r: r["score"], reverse=metric != "rmse"
        )
        with charts.drawing(
            "Each participant's score on unseen songs with its 95 % interval, the best first."
        ) as figure:
            axes, places = figure.subplots(), range(len(ranked))
            axes.vlines(places, *zip(*(result["interval"] for result in ranked), strict=True), color=GREY)
            axes.plot(places, [r["baseline"] for r in ranked], "_", color=ORANGE, markersize=12, label="baseline")
            for label, style, colour, n_passed in (
                ("corrected p < 0.05", "D", GREEN, 2),
                ("p < 0.05", "o", BLUE, 1),
                ("chance", "x", "k", 0),
            ):
                own = [
                    place for place in places if ranked[place]["usable"] + ranked[place]["usable_corrected"] == n_passed
                ]
                axes.plot(own, [ranked[place]["score"] for place in own], style, color=colour, label=label)
            axes.set_xticks(
                places[:: len(ranked) // 60 + 1],
                [r["participant"] for r in ranked[:: len(ranked) // 60 + 1]],
                rotation=90,
            )
            axes.set(ylabel=METRIC_LABELS[metric], xlim=(-1, len(ranked)))
            figure.legend(loc="outside upper center", ncols=4)
    shared = {"simulated": any(result["simulated"] for result in results), "seed": request.seed, "warnings": []}
    result = scored | shared | {"usable": scored["n_usable_corrected"] > 0}
    return render("group", result=result, request=request, study=study_name, charts=charts)
