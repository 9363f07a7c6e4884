"""The figures of tracking."""

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import sem, t

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map

_MOST_COLUMNS = 3


def draw_figures(analysis: Tracking, summary: Result) -> Charts:
    """The comparison comes first if there is one, and otherwise the response functions."""
    charts, people = Charts(), without_errors(summary["results"])
    if analysis.by or analysis.between:
        _draw_comparison(charts, analysis, people)
    if not analysis.backward:
        _draw_responses(charts, analysis, people)
    _draw_scores(charts, people)
    if not analysis.backward:
        _draw_map(charts, people)
    if summary["identification"]:
        _draw_identification(charts, [person["identification"] for person in people if person["identification"]])
    return charts


def _draw_mean(axes: Axes, x: Array, curves: Array) -> None:
    """Each curve in grey, and their mean with its 95 % interval."""
    mean = curves.mean(axis=0)
    if len(curves) > 1:
        axes.plot(x, curves.T, color=GREY, lw=0.7)[0].set_label("Each participant")
    if len(curves) > 2:
        margin = t.ppf(0.975, len(curves) - 1) * sem(curves)
        axes.fill_between(x, mean - margin, mean + margin, color=BLUE, alpha=0.18, lw=0, label="95 % interval")
    axes.plot(x, mean, color=BLUE, lw=2.2, label="Mean")


def _draw_responses(charts: Charts, analysis: Tracking, people: list[Result]) -> None:
    details = [person["details"] for person in people]
    lags_ms, n_features = 1000 * np.array(details[0]["lags_s"]), len(analysis.feature)
    n_rows, n_columns = -(-n_features // _MOST_COLUMNS), min(n_features, _MOST_COLUMNS)
    best = max((by_channel := _r_by_channel(people)), key=lambda name: by_channel[name])
    where = "the mean of the chosen electrodes" if analysis.channels else f"{best}, where r is highest"
    where = best if len(by_channel) == 1 else where
    caption = (
        f"Response functions at {where}: how the EEG answers a brief rise of the feature by one standard deviation."
    )
    with charts.drawing(caption, 3.6 * n_rows) as figure:
        for index, feature in enumerate(analysis.feature):
            axes, curves = figure.add_subplot(n_rows, n_columns, index + 1), []
            for own in details:
                if rows := [row for row, name in enumerate(own["channels"]) if analysis.channels or name == best]:
                    curves.append(np.array(own["responses_uv"][index])[rows].mean(axis=0))
            axes.axhline(0, color="black", lw=0.6)
            axes.axvline(0, color="black", lw=0.6, ls=":")
            _draw_mean(axes, lags_ms, np.array(curves))
            axes.set(xlabel="Time after the sound (ms)", ylabel="Weight (µV)", title=feature[:40].capitalize())
            axes.margins(x=0)
        if len(people) > 1:
            figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)


def _draw_scores(charts: Charts, people: list[Result]) -> None:
    caption = "Each participant's r on held-out sounds. The bars span the null's 5th to 95th percentile."
    with charts.drawing(caption) as figure:
        axes, places = figure.add_subplot(), np.arange(len(people))
        lows = [np.quantile(person["details"]["null"], 0.05) for person in people]
        highs = [person["null_r_95"] for person in people]
        axes.use_sticky_edges = False
        axes.axhline(0, color="black", lw=0.6)
        axes.bar(places, np.subtract(highs, lows), 0.3, lows, color=GREY, alpha=0.6, label="Shifted sound")
        axes.plot(places, [person["r"] for person in people], "o", color=BLUE, ms=8, label="True sound")
        axes.set_xticks(places, [person["participant"][:14] for person in people], rotation=90 * (len(people) > 10))
        axes.set(ylabel="r", xlabel="Participant", xlim=(-1, len(people)))
        figure.legend(loc="outside lower center", ncols=2)


def _r_by_channel(people: list[Result]) -> dict[str, float]:
    """The mean at each electrode that at least half of the people have, or else at every electrode."""
    values: dict[str, list[float]] = {}
    for person in people:
        for name, r in zip(person["details"]["channels"], person["details"]["r_by_channel"], strict=True):
            values.setdefault(name, []).append(r)
    common = {name: own for name, own in values.items() if 2 * len(own) >= len(people)}
    return {name: float(np.mean(own)) for name, own in (common or values).items()}


def _draw_map(charts: Charts, people: list[Result]) -> None:
    if len(by_channel := _r_by_channel(people)) < 2:
        return
    places = {name: (x, y) for person in people for name, (x, y) in person["details"]["places"].items()}
    values = np.array(list(by_channel.values()))
    limit = float(np.abs(values).max()) or 1.0
    with charts.drawing("Mean r at each electrode. Single electrodes are not tested.") as figure:
        axes = figure.add_subplot(figure.add_gridspec(1, 3, width_ratios=(1, 2, 1.6))[1])
        figure.colorbar(head_map(axes, values, list(by_channel), places, (-limit, limit), ""), ax=axes, label="r")


def _draw_identification(charts: Charts, found: list[Result]) -> None:
    scores = [{each["window_s"]: 100 * each["accuracy"] for each in own["by_length"]} for own in found]
    lengths_s = sorted(set.intersection(*map(set, scores)))
    with charts.drawing("How often a window of held-out EEG fitted its own song best.") as figure:
        axes, curves = figure.add_subplot(), np.array([[own[length] for length in lengths_s] for own in scores])
        _draw_mean(axes, np.array(lengths_s), curves)
        axes.plot(lengths_s, curves.mean(axis=0), "o", color=BLUE)
        axes.axhline(100 * float(np.mean([own["chance"] for own in found])), color=ORANGE, ls="--", label="Chance")
        axes.set(xlabel="Length of the window (s)", ylabel="Songs identified (%)", xticks=lengths_s)
        axes.set_ylim(0, min(102, axes.get_ylim()[1]))
        figure.legend(loc="outside lower center", ncols=4)


def _draw_comparison(charts: Charts, analysis: Tracking, people: list[Result]) -> None:
    levels = analysis.contrast[::-1] or ("",)
    groups = sorted({person["group"] for person in people if person["group"]}) if analysis.between else [""]
    with charts.drawing("Each participant's r. The thick lines are the means.") as figure:
        axes, labels = figure.add_subplot(), list[str]()
        for group in groups:
            members = [person for person in people if not group or person["group"] == group]
            r = np.array(
                [[one["r_by_level"][level] if level else one["r"] for level in levels] for one in members], float
            )
            places = len(labels) + np.arange(len(levels))
            axes.plot(places, r.T, "o-", color=GREY, lw=0.8, ms=4)
            for place, own in zip(places, r.T, strict=True):
                if np.isfinite(own).any():
                    axes.hlines(np.nanmean(own), place - 0.2, place + 0.2, color=BLUE, lw=3, zorder=3)
            labels += [f"{group[:20]}\n{level[:20]}".strip() for level in levels]
        axes.set_xticks(range(len(labels)), labels)
        axes.set(ylabel="r", xlim=(-0.7, len(labels) - 0.3))
