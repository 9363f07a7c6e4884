"""The reports of a study's alignment and of its sonification."""

from typing import Any

import numpy as np

from eeglab_desktop.analysis.alignment.clips import BANDS, MEASURES
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.audio.features import ENVELOPE_RATE_HZ
from eeglab_desktop.reports.page import BLUE, COLOURS, GREY, ORANGE, Charts, head_map, render

Result = dict[str, Any]


def _page(template: str, study_name: str, request: AlignRequest, summary: Result, charts: Charts) -> bytes:
    simulated = any(result.get("simulated") for result in summary["results"])
    result = summary | {
        "simulated": simulated,
        "seed": request.seed,
        "warnings": [],
        "usable": summary["n_usable_corrected"] > 0,
    }
    return render(template, ["jax", "optax"], result=result, request=request, study=study_name, charts=charts)


def alignment_report(study_name: str, request: AlignRequest, summary: Result) -> bytes:
    results, charts = [result for result in summary["results"] if "error" not in result], Charts()
    _ranking(charts, results)
    kinds = [(result["channels"], result["details"]["windows_s"]) for result in results]
    channels, windows_s = usual = max(kinds, key=kinds.count)
    alike = [result["details"] for result, kind in zip(results, kinds, strict=True) if kind == usual]
    whose, ticks = f"The mean of {len(alike)} of {len(results)} participants.", [f"{each:g}" for each in windows_s]
    _by_window(charts, alike, ticks, whose)
    _by_electrode(charts, alike, channels, ticks, whose)
    with charts.drawing(
        f"Each band alone, held out: by window length, and over the clip in windows of 1.5 s. {whose}", 3.0
    ) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        course = np.mean([own["course"] for own in alike], axis=0)
        left.plot(ticks, np.mean([own["bands"] for own in alike], axis=0), "o-", label=list(BANDS))
        right.plot(0.75 * np.arange(1, course.shape[1] + 1), course.T, ".-")
        left.set(xlabel="Window, s", ylabel="r")
        right.set(xlabel="Seconds into the clip")
        left.legend()
    return _page("alignment", study_name, request, summary, charts)


def _ranking(charts: Charts, results: list[Result]) -> None:
    ranked = sorted(results, key=lambda result: -result["r"])
    with charts.drawing("Participants ranked by their held-out r, with both kinds of shuffle beside it.") as figure:
        axes, places, step = figure.subplots(), range(len(ranked)), len(ranked) // 60 + 1
        axes.bar(places, [result["r"] for result in ranked], 0.6, color=BLUE, label="held out")
        axes.plot(
            places, [r["within_quadrants"]["r"] for r in ranked], "D", color=ORANGE, label="shuffled within quadrants"
        )
        axes.plot(places, [result["baseline"] for result in ranked], "kx", label="shuffled")
        axes.axhline(0, color=GREY)
        axes.set_xticks(places[::step], [result["participant"] for result in ranked[::step]], rotation=90)
        axes.set(ylabel="r", xlim=(-1, len(ranked)))
        figure.legend(loc="outside upper center", ncols=3)


def _by_window(charts: Charts, alike: list[Result], ticks: list[str], whose: str) -> None:
    caption = (
        "By window length: held-out r; r squared on the very songs that were fitted, as the paper gives it, which "
        f"noise alone makes large; and the clustering coefficient of the held-out variates by quadrant. {whose}"
    )
    with charts.drawing(caption, 3.0) as figure:
        panels = figure.subplots(1, 3)
        for axes, key, title in zip(panels, ("r", "r2_in_sample"), ("r, held out", "r², in sample"), strict=False):
            for measure in MEASURES:
                values = np.mean([[window[measure][key] for window in own["measures"]] for own in alike], axis=0)
                axes.plot(ticks, values, "o-", label=measure)
            axes.set(title=title, ylim=(min(0, axes.get_ylim()[0]), 1))
        panels[2].plot(ticks, np.mean([own["clustering"] for own in alike], axis=0), "o-", color=COLOURS[3])
        panels[2].set_title("Clustering coefficient")
        panels[0].legend()
        figure.supxlabel("Window, s", fontsize=10)


def _by_electrode(charts: Charts, alike: list[Result], channels: list[str], ticks: list[str], whose: str) -> None:
    r, contributions = (np.mean([own[key] for own in alike], axis=0) for key in ("electrodes", "contributions"))
    signed = r * np.abs(r)
    with charts.drawing(f"Held-out r squared, with r's sign, of each electrode's pairs alone. {whose}", 2.8) as figure:
        axes, reach = figure.subplots(), max(0.05, float(np.abs(signed).max()))
        figure.colorbar(axes.imshow(signed, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto"), label="r²")
        axes.set_xticks(range(len(channels)), channels, rotation=90)
        axes.set_yticks(range(len(ticks)), [f"{tick} s" for tick in ticks])
    caption = (
        f"Each electrode's contribution: the mean r squared of its pairs with the sound's held-out variate. {whose}"
    )
    with charts.drawing(caption, 2.0) as figure:
        panels = figure.subplots(1, len(ticks))
        for axes, tick, values in zip(panels, ticks, contributions, strict=True):
            image = head_map(axes, values, channels, (0, max(0.05, contributions.max())), f"{tick} s", named=False)
        figure.colorbar(image, ax=panels, label="r²", shrink=0.8)


def sonification_report(study_name: str, request: AlignRequest, summary: Result) -> bytes:
    charts = Charts()
    for result in [result for result in summary["results"] if "error" not in result][:8]:
        labels, true, generated = (np.array(result["details"][key]) for key in ("labels", "true", "generated"))
        quadrants, seconds = np.unique(labels)[:6], np.arange(true.shape[1]) / ENVELOPE_RATE_HZ
        with charts.drawing(
            f"{result['participant']}: each quadrant's mean envelope, true and generated.", 2.4
        ) as figure:
            panels = figure.subplots(1, len(quadrants), sharey=True)
            for axes, quadrant in zip(panels, quadrants, strict=True):
                axes.plot(seconds, true[labels == quadrant].mean(axis=0), color=GREY, lw=1, label="true")
                axes.plot(seconds, generated[labels == quadrant].mean(axis=0), color=BLUE, lw=1, label="generated")
                axes.set(title=quadrant[:24], xlabel="Seconds")
            panels[0].legend(fontsize=8)
    return _page("sonification", study_name, request, summary, charts)
