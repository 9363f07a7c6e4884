"""Spectra, the tested values, and maps over the head."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglab_desktop.analysis.bands.choices import MEASURES, STEP_HZ
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.findings import p_in_words
from eeglab_desktop.analysis.standard.inference import ALPHA
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map

if TYPE_CHECKING:
    from eeglab_desktop.analysis.bands.bands import Bands

_LEVEL_COLOURS = (ORANGE, BLUE)  # B and A
_LONGEST_LABEL, _MOST_NAMED = 40, 6


def draw(analysis: "Bands", summary: Result) -> Charts:
    """The figures that this measure has."""
    charts, details, measure = Charts(), summary["details"], MEASURES[analysis.measure]
    tests, is_power = details["tests"], analysis.measure == "power"
    unit = f" ({measure.unit})" if measure.unit else ""
    label = f"{measure.words[0].upper()}{measure.words[1:]}{unit}"
    dots = "stretch of the recording" if details["design"] == "alone" else "participant"
    with charts.drawing(f"The tested values, for each {dots}, and the effect with its 95 % interval.") as figure:
        left, right = figure.subplots(1, 2, width_ratios=(2, 1))
        _values(left, analysis, summary, label)
        _effect(right, summary, unit)
    if "spectra" in tests:
        caption = (
            f"Spectra at {summary['electrodes'].replace(' minus ', ' and ')}, with the tested band in grey. The "
            "shading is one standard error around a condition, and the uncorrected 95 % interval around the effect."
        )
        with charts.drawing(caption) as figure:
            _spectra(figure, summary)
        if is_power:
            charts.reverse()
    if "maps" not in tests:
        return charts
    marks = "Circles mark a corrected p under 0.05." if "maps_p" in tests else "The design allows no test of the maps."
    marks = f"{tests['reach']} No electrode is marked." if tests["reach"] else marks
    what, unit = ("Power", "dB") if measure.unit else (f"Each electrode's mean {measure.words} with the others", "")
    with charts.drawing(f"{what} in {details['bands'][0]}. {marks}", 3.0) as figure:
        _band_maps(figure, details, unit)
    if len(details["bands"]) > 1:
        with charts.drawing(f"The other bands, {details['change']}, corrected together. {marks}", 2.5) as figure:
            _effect_maps(figure, figure.subplots(1, len(details["bands"]) - 1, squeeze=False)[0], details, 1, unit)
    return charts


def _spectra(figure: Figure, summary: Result) -> None:
    details = summary["details"]
    panels = figure.subplots(1, 1 + bool(details["levels"]), squeeze=False)[0]
    hz = STEP_HZ * np.arange(1, len(details["tests"]["spectra"]) + 1)
    for (level, means), colour in zip(details["levels"].items(), _LEVEL_COLOURS, strict=False):
        mean, error = np.array(means["spectra"]), np.array(means.get("spectra_error", 0.0))
        panels[0].plot(hz, mean, color=colour, label=f" {level[:_LONGEST_LABEL]}")
        panels[0].fill_between(hz, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
    if details["levels"]:
        panels[0].set_ylabel("Power (dB re 1 µV²/Hz)")
        panels[0].legend()
    panels[-1].axhline(0, color=GREY, lw=0.8)
    panels[-1].plot(hz, details["tests"]["spectra"], color="black")
    if intervals := details["tests"].get("spectra_interval"):
        panels[-1].fill_between(hz, *np.array(intervals, float).T, color="black", alpha=0.15, lw=0)
    panels[-1].set(ylabel="Effect (dB)", title=details["change"][:60])
    for axes in panels:
        axes.axvspan(*summary["band_hz"], color=GREY, alpha=0.18, lw=0, zorder=0)
        axes.set(xlabel="Frequency (Hz)", xlim=(0, hz[-1]))


def _values(axes: Axes, analysis: "Bands", summary: Result, label: str) -> None:
    details, contrast = summary["details"], summary["contrast"]
    people = [without_errors(summary["results"])[i] for i in details["members"]]
    axes.set_ylabel(label)
    if len(people) == 1:
        x, values = np.array(details["x"]), np.array(details["values"])
        if contrast:
            for level, is_b, colour in zip(contrast, (1, 0), _LEVEL_COLOURS, strict=True):
                order = np.flatnonzero(x == is_b)
                size = 5 if len(x) < 200 else 2
                axes.plot(order + 1, values[order], "o", color=colour, ms=size, label=f" {level[:_LONGEST_LABEL]}")
                axes.axhline(values[order].mean(), color=colour, lw=1)
            axes.set_xlabel("Order of recording")
            axes.locator_params(axis="x", integer=True)
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
            return
        axes.plot(x, values, "o", color=BLUE, ms=4, alpha=0.6)
    if not contrast:
        for person in people:
            x, level = np.array(person["details"]["x"]), np.mean(person["details"]["values"])
            ends = np.array([x.min(), x.max()])
            axes.plot(ends, level + person["effect"] * (ends - x.mean()), color=_colour_of(person, details), lw=1.2)
        axes.set_xlabel(analysis.by[:_LONGEST_LABEL])
        return
    for person, shift in zip(people, np.linspace(-0.04, 0.04, len(people)), strict=True):
        pair = [person["means"].get(level, np.nan) for level in contrast]
        axes.plot([1 + shift, shift], pair, color=_colour_of(person, details), lw=1)
        axes.scatter([1 + shift, shift], pair, 22, _LEVEL_COLOURS, zorder=3)
    axes.set_xticks([1, 0], [level[:_LONGEST_LABEL] for level in contrast])
    axes.set(xlim=(-0.4, 1.4), xlabel=analysis.by[:_LONGEST_LABEL])


def _colour_of(person: Result, details: Result) -> str:
    return "black" if details["groups"] and person["group"] == details["groups"][0] else GREY


def _effect(axes: Axes, summary: Result, unit: str) -> None:
    details, effect = summary["details"], summary["effect"]
    people = [without_errors(summary["results"])[i] for i in details["members"]]
    axes.axhline(0, color=GREY, lw=0.8)
    ticks = {1.0: "Difference" if details["groups"] else "Effect"}
    if details["design"] not in ("alone", "two_groups"):
        for place, name in zip((0.0, -1.0), details["groups"] or [""], strict=False):
            own = [person["effect"] for person in people if not name or person["group"] == name]
            axes.plot(
                place + np.linspace(-0.15, 0.15, len(own)), own, "o", color=GREY if place or not name else "k", ms=4
            )
            ticks[place] = name[:14] or "Each person"
    axes.plot(1, effect, "D", color="black")
    if summary["interval"]:
        axes.plot([1, 1], summary["interval"], color="black", lw=2)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(min(ticks) - 0.6, 1.6), ylabel=f"{details['change'][:_LONGEST_LABEL]}{unit}")
    axes.set_title("No test" if summary["p_value"] is None else p_in_words(summary["p_value"]))


def _band_maps(figure: Figure, details: Result, unit: str) -> None:
    """The chosen band in each level, and its effect."""
    panels = figure.subplots(1, len(details["levels"]) + 1, squeeze=False)[0]
    if levels := {level: np.array(means["maps"][0]) for level, means in reversed(details["levels"].items())}:
        limits = float(np.min(list(levels.values()))), float(np.max(list(levels.values()))) + 1e-6
        for axes, (level, values) in zip(panels, levels.items(), strict=False):
            image = _map(axes, values, details, limits, level)
            image.set_cmap("viridis")
        figure.colorbar(image, ax=panels[:-1], shrink=0.7, label=unit)
    _effect_maps(figure, panels[-1:], details, 0, unit)


def _effect_maps(figure: Figure, panels: Array, details: Result, first: int, unit: str) -> None:
    rows = slice(first, first + len(panels))
    effects = np.array(details["tests"]["maps"])
    p_values = np.array(details["tests"].get("maps_p", np.ones(effects.shape)))
    limit = float(np.abs(effects[rows]).max()) + 1e-6
    titles = details["bands"][rows] if first else [details["change"]]
    for axes, effect, p_value, title in zip(panels, effects[rows], p_values[rows], titles, strict=True):
        image = _map(axes, effect, details, (-limit, limit), title)
        is_head = not axes.get_xticks().size
        size = 22 if is_head and len(effect) <= _MOST_NAMED else 5  # a large circle holds the electrode's name
        for column, name in enumerate(details["channels"]):
            if p_value[column] < ALPHA and (place := details["places"].get(name) if is_head else (column, 0)):
                axes.plot(*place, "o", mfc="white", mec="black", ms=size, clip_on=False)
    figure.colorbar(image, ax=panels, shrink=0.7, label=unit, panchor=False)


def _map(axes: Axes, values: Array, details: Result, limits: tuple[float, float], title: str) -> Any:
    places = {name: (x, y) for name, (x, y) in details["places"].items()}
    return head_map(axes, values, details["channels"], places, limits, title, named=len(values) <= _MOST_NAMED)
