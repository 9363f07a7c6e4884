"""The figures of an evoked analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglab_desktop.analysis.evoked.wording import Words, electrodes_text
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, COLOURS, GREY, ORANGE, Charts, head_map

_MOST_MAPS, _MOST_NAMED, _MOST_TICKS = 8, 7, 32
_FEWEST_FOR_HEADS = 8  # with fewer electrodes, most of a head would be made up
_MAP_STEPS_MS = (10, 25, 50, 100, 200, 250, 500, 1000, 2500, 5000)
_FOUND = "#f0e442"
_TIME_LABEL = "Time from the event (ms)"


def draw(summary: Result, words: Words) -> Charts:
    """Waveforms, then the time-frequency images, the maps, and each participant, where there are any."""
    charts, details = Charts(), summary["details"]
    where = electrodes_text(summary["tested_electrodes"])
    caption = (
        f"{words.quantity} at {where}. The bands are 95 % intervals across {details['units']}, for each moment by "
        "itself. Yellow shading marks any clusters with p < 0.05, whose edges are approximate."
        + (" Dashed lines enclose the window that was tested." if summary["named_window_s"] else "")
    )
    with charts.drawing(caption, 3.8) as figure:
        _waveforms(figure, summary, words, where)
    if details["images"]:
        caption = f"{words.image} at {electrodes_text(summary['electrodes'])}."
        with charts.drawing(f"{caption} Dashed lines enclose the band that was tested.") as figure:
            _images(figure, details, words)
    if len(details["places"]) >= max(_FEWEST_FOR_HEADS, len(details["channels"]) / 2):
        with charts.drawing(f"{words.effect} over the head, as its mean in successive windows.", 1.7) as figure:
            _heads(figure, details, words)
    if len(details["channels"]) > 1:
        caption = (
            f"{words.effect} at each electrode, from the front of the head to the back. Black outlines enclose any "
            "clusters over time and neighbouring electrodes with a corrected p < 0.05."
        )
        with charts.drawing(caption, 2 + min(len(details["channels"]), _MOST_TICKS) / 11) as figure:
            _electrodes(figure, details, words)
    if len(details["people"]) > 1:
        marked = " A line is thick where their own test found a cluster." if summary["test"] == "time" else ""
        with charts.drawing(f"Each participant's own curve at {where}.{marked}") as figure:
            _participants(figure.subplots(), details, words)
    return charts


def _time_axes(axes: Axes, times_ms: Array, label: str) -> None:
    axes.axhline(0, color=GREY, lw=0.8, zorder=0)
    axes.axvline(0, color=GREY, lw=0.8, zorder=0)
    axes.set(xlim=(times_ms[0], times_ms[-1]), xlabel=_TIME_LABEL, ylabel=label)


def _curve(axes: Axes, times_ms: Array, curve: Result, colour: str, label: str = "") -> None:
    axes.plot(times_ms, curve["mean"], color=colour, lw=1.6, label=label)
    if curve["margin"] is not None:
        mean, margin = np.array(curve["mean"]), np.array(curve["margin"])
        axes.fill_between(times_ms, mean - margin, mean + margin, color=colour, alpha=0.18, lw=0)


def _waveforms(figure: Figure, summary: Result, words: Words, where: str) -> None:
    details, times_ms = summary["details"], 1000 * np.array(summary["times_s"])
    has_levels = len(details["curves"]) > 1
    panels = figure.subplots(1, 1 + has_levels, sharey=True, squeeze=False)[0]
    if has_levels:
        for curve, colour in zip(details["curves"], (ORANGE, BLUE), strict=True):
            _curve(panels[0], times_ms, curve, colour, f"{words.name_of(curve['name'])} (n = {curve['n']})")
        panels[0].legend(loc="best", fontsize=9)
        panels[0].set_title(where[0].upper() + where[1:60])
    _curve(panels[-1], times_ms, details["difference"], "black")
    panels[-1].set_title(words.effect[:60])
    for cluster in summary["clusters"]:
        if cluster["is_found"]:
            panels[-1].axvspan(
                1000 * cluster["from_s"], 1000 * cluster["to_s"], color=_FOUND, alpha=0.4, lw=0, zorder=0
            )
    for edge_s in summary["named_window_s"] or ():
        panels[-1].axvline(1000 * edge_s, color="black", ls="--", lw=0.8)
    for axes in panels:
        _time_axes(axes, times_ms, words.axis if axes is panels[0] else "")


def _limit(*values: Array) -> float:
    return max(1e-9, *(float(np.abs(each).max()) for each in values))


def _images(figure: Figure, details: Result, words: Words) -> None:
    images = [(image["name"], np.array(image["values"])) for image in details["images"]]
    if len(images) == 2:
        images.append(("Difference", images[0][1] - images[1][1]))
    times_ms, limit = 1000 * np.array(details["times_s"]), _limit(*(image for _, image in images))
    panels = figure.subplots(1, len(images), sharey=True, squeeze=False)[0]
    for axes, (name, image) in zip(panels, images, strict=True):
        colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        mesh = axes.pcolormesh(times_ms, details["frequencies_hz"], image, rasterized=True, **colours)
        axes.axvline(0, color="black", lw=0.8)
        for edge_hz in details["band_hz"]:
            axes.axhline(edge_hz, color="black", ls="--", lw=0.6)
        axes.set(title=words.name_of(name), xlabel=_TIME_LABEL)
    panels[0].set_ylabel("Frequency (Hz)")
    figure.colorbar(mesh, ax=panels, label=words.axis)


def _heads(figure: Figure, details: Result, words: Words) -> None:
    effect, times_ms = np.array(details["map"]), 1000 * np.array(details["times_s"])
    places = {name: tuple(place) for name, place in details["places"].items()}
    first_ms = times_ms[0] if -times_ms[0] >= times_ms[-1] else max(0, times_ms[0])
    step_ms = next(step for step in _MAP_STEPS_MS if round((times_ms[-1] - first_ms) / step) <= _MOST_MAPS)
    starts_ms = np.arange(round(first_ms / step_ms), round(times_ms[-1] / step_ms)) * step_ms
    windows = {
        start: inside for start in starts_ms if (inside := abs(times_ms - start - step_ms / 2) <= step_ms / 2).any()
    }
    means = {start: effect[:, inside].mean(axis=1) for start, inside in windows.items()}
    heads, limit = figure.subplots(1, len(means), squeeze=False)[0], _limit(*means.values())
    for axes, (start, mean) in zip(heads, means.items(), strict=True):
        image = head_map(axes, mean, details["channels"], places, (-limit, limit), "", named=False)
        axes.set_title(f"{start} to\n{start + step_ms} ms", fontsize=9)
    figure.colorbar(image, ax=heads, label=words.unit, shrink=0.7, aspect=10, pad=0.02)


def _electrodes(figure: Figure, details: Result, words: Words) -> None:
    effect, times_ms, channels = np.array(details["map"]), 1000 * np.array(details["times_s"]), details["channels"]
    order = sorted(range(len(channels)), key=lambda row: details["places"].get(channels[row], (0, 0))[1])
    axes, limit, rows = figure.subplots(), _limit(effect), np.arange(len(channels))
    mesh = axes.pcolormesh(times_ms, rows, effect[order], cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
    _outline(axes, np.array(details["map_is_found"], bool)[order], times_ms)
    ticks = rows[:: -(-len(rows) // _MOST_TICKS)]
    axes.set_yticks(ticks, [channels[order[row]][:10] for row in ticks], fontsize=8)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set(xlim=(times_ms[0], times_ms[-1]), xlabel=_TIME_LABEL)
    figure.colorbar(mesh, ax=axes, label=words.axis, pad=0.02)


def _outline(axes: Axes, is_inside: Array, times_ms: Array) -> None:
    """Lines along the cells' borders. A contour would cut their corners."""
    padded, step_ms = np.pad(is_inside, 1), times_ms[1] - times_ms[0]
    rows, columns = np.nonzero(np.diff(padded, axis=1))
    axes.vlines(times_ms[0] + (columns - 0.5) * step_ms, rows - 1.5, rows - 0.5, color="black", lw=0.9)
    rows, columns = np.nonzero(np.diff(padded, axis=0))
    left_ms = times_ms[0] + (columns - 1.5) * step_ms
    axes.hlines(rows - 0.5, left_ms, left_ms + step_ms, color="black", lw=0.9)


def _participants(axes: Axes, details: Result, words: Words) -> None:
    times_ms, people = 1000 * np.array(details["times_s"]), details["people"]
    groups = [curve["name"] for curve in details["curves"]]
    for row, person in enumerate(people):
        if person["group"] in groups:
            is_first = all(other["group"] != person["group"] for other in people[:row])
            colour, label = (ORANGE, BLUE)[groups.index(person["group"])], person["group"] if is_first else None
        else:
            colour, label = (COLOURS[row], person["code"]) if len(people) < _MOST_NAMED else (GREY, None)
        axes.plot(times_ms, person["curve"], color=colour, lw=1, alpha=0.85, label=label)
        for first_s, last_s in person["found_s"]:
            inside = (times_ms >= 1000 * first_s) & (times_ms <= 1000 * last_s)
            axes.plot(times_ms[inside], np.array(person["curve"])[inside], color=colour, lw=2.6)
    if not people[0]["group"]:
        axes.plot(times_ms, details["difference"]["mean"], color="black", lw=2.2, label="Mean")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _time_axes(axes, times_ms, words.axis)
