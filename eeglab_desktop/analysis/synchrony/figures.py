"""r beside its null, by listener and by stimulus; the components' maps; and the shared spectrum."""

from operator import itemgetter

import numpy as np
from matplotlib.axes import Axes

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.tagging.beat import HARMONICS
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map

_MOST_NAMED, _SPECTRA_IN_A_ROW = 40, 3
_BY_NAME = itemgetter("stimulus")


def draw_synchrony(summary: Result) -> Charts:
    """All figures, with the comparison first where there is one."""
    charts, people, details = Charts(), without_errors(summary["results"]), summary["details"]
    if "r_by_level" in summary or "r_by_group" in summary:
        caption = "The correlation between listeners of the same level or group. Grey lines are single listeners."
        with charts.drawing(caption, 3.2) as figure:
            _comparison(figure.subplots(), summary, people)
    caption = "The correlation between listeners, and what shifts in time give. Dashes mark 95 % of the shifts."
    with charts.drawing(caption, 3.2) as figure:
        left, right = figure.subplots(1, 2)
        left.hist(details["null"], 30, color=GREY, label="Shifted in time")
        left.axvline(summary["r"], color=BLUE, lw=2, label="As heard")
        left.set(xlabel="Mean r between listeners", ylabel="Number of shifts")
        left.locator_params("x", nbins=5)
        figure.legend(loc="outside upper left", ncols=2)
        _against_null(right, people, "participant", "r with the others")
    with charts.drawing("The correlation for each stimulus. Dashes mark 95 % of the shifts.", 3.0) as figure:
        _against_null(
            figure.subplots(), sorted(details["stimuli"], key=_BY_NAME), "stimulus", "Mean r between listeners"
        )
    if len(summary["channels"]) > 1:
        with charts.drawing(
            "How the components show on the scalp, fitted on all stimuli. r is held out.", 2.8
        ) as figure:
            places = {name: tuple(place) for name, place in details["places"].items()}
            for k, (pattern, r) in enumerate(zip(details["patterns"], summary["r_by_component"], strict=True), 1):
                axes, title = figure.add_subplot(1, len(details["patterns"]), k), f"Component {k}, r = {r:.3f}"
                image = head_map(axes, np.array(pattern), summary["channels"], places, (-1, 1), title)
            figure.colorbar(image, ax=figure.axes, label="Relative weight", shrink=0.7)
    _spectra(charts, sorted(details["spectra"], key=_BY_NAME), len(details["stimuli"]))
    return charts


def _against_null(axes: Axes, rows: list[Result], key: str, label: str) -> None:
    places = np.arange(len(rows))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.hlines([row["null_r_95"] for row in rows], places - 0.3, places + 0.3, color="black", lw=1)
    axes.plot(places, [row["r"] for row in rows], "o", color=BLUE)
    if len(rows) <= _MOST_NAMED:
        names = [row[key][:18] for row in rows]
        axes.set_xticks(
            places, names, rotation=90 if sum(map(len, names)) > (24 if key == "participant" else 40) else 0
        )
    axes.set(xlabel=key.capitalize(), ylabel=label, xlim=(-0.6, len(rows) - 0.4))


def _comparison(axes: Axes, summary: Result, people: list[Result]) -> None:
    means = summary.get("r_by_level") or summary["r_by_group"]
    axes.axhline(0, color=GREY, lw=0.8)
    if "r_by_level" in summary:
        for person in people:
            axes.plot(np.array([person["r_by_level"][level] for level in means], float), ".-", color=GREY, lw=0.8)
    axes.plot(np.array(list(means.values()), float), "o", color=BLUE, ms=9)
    axes.set_xticks(range(len(means)), [name[:18] for name in means])
    axes.set(ylabel="Mean r between listeners", xlim=(-0.5, len(means) - 0.5))


def _spectra(charts: Charts, spectra: list[Result], n_stimuli: int) -> None:
    caption = "The amplitude spectrum of the first component, averaged over listeners and scaled to its peak."
    if any(each["beat_hz"] for each in spectra):
        caption += " Dotted lines mark the beat and its harmonics."
    if len(spectra) < n_stimuli:
        caption += f" Only {len(spectra)} of {n_stimuli} stimuli are shown."
    n_rows, n_columns = -(-len(spectra) // _SPECTRA_IN_A_ROW), min(len(spectra), _SPECTRA_IN_A_ROW)
    with charts.drawing(caption, 0.8 + 1.4 * n_rows) as figure:
        for place, each in enumerate(spectra, 1):
            axes = figure.add_subplot(n_rows, n_columns, place)
            for k in HARMONICS.values() if each["beat_hz"] else ():
                axes.axvline(k * each["beat_hz"], color=ORANGE, lw=1, ls=":")
            axes.plot(each["hz"], each["amplitude"], color=BLUE, lw=0.8)
            axes.set(xlim=(0, each["hz"][-1]), ylim=(0, 1.05), yticks=[0, 1], title=each["stimulus"][:30])
        figure.supxlabel("Frequency (Hz)", fontsize=10)
        figure.supylabel("Relative amplitude", fontsize=10)
