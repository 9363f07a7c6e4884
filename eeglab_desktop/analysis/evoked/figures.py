"""The figures of an evoked analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglab_desktop.analysis.evoked.wording import Words, electrodes_text
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, COLOURS, GREY, ORANGE, Charts, head_map

_N_MAPS, _MOST_NAMED, _MOST_TICKS = 6, 7, 32
_TIME_LABEL = "Time from the event (ms)"


def draw(summary: Result, words: Words) -> Charts:
    """Waveforms, then the time-frequency images, the maps, and each participant, where there are any."""
    charts, details = Charts(), summary["details"]
    where = electrodes_text(summary["tested_electrodes"])
    caption = (
        f"{words.quantity} at {where}. The bands are 95 % intervals across {details['units']}, for each moment by "
        "itself. Grey shading marks the clusters with p < 0.05, whose edges are approximate."
        + (" Dashed lines enclose the window that was tested." if summary["named_window_s"] else "")
    )
    with charts.drawing(caption, 3.8) as figure:
        _waveforms(figure, summary, words, where)
    if details["images"]:
        caption = f"{words.image} at {electrodes_text(summary['electrodes'])}."
        with charts.drawing(f"{caption} Dashed lines enclose the band that was tested.") as figure:
            _images(figure, details, words)
    if len(details["channels"]) > 1:
        caption = (
            f"{words.effect} at each electrode: above, its mean in successive windows; below, moment by moment. Black "
            "outlines enclose the clusters over time and neighbouring electrodes with a corrected p < 0.05."
        )
        with charts.drawing(caption, 4.4 + min(len(details["channels"]), _MOST_TICKS) / 14) as figure:
            _maps(figure, details, words)
    if len(details["people"]) > 1:
        with charts.drawing(f"Each participant's own curve at {where}.") as figure:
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
            _curve(panels[0], times_ms, curve, colour, f"{curve['name'][:30]} (n = {curve['n']})")
        panels[0].legend(loc="best", fontsize=9)
        panels[0].set_title(where[0].upper() + where[1:60])
    _curve(panels[-1], times_ms, details["difference"], "black")
    panels[-1].set_title(words.effect[:60])
    for cluster in summary["clusters"]:
        if cluster["is_found"]:
            panels[-1].axvspan(1000 * cluster["from_s"], 1000 * cluster["to_s"], color=GREY, alpha=0.3, lw=0, zorder=0)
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
        axes.set(title=name[:30], xlabel=_TIME_LABEL)
    panels[0].set_ylabel("Frequency (Hz)")
    figure.colorbar(mesh, ax=panels, label=words.axis)


def _maps(figure: Figure, details: Result, words: Words) -> None:
    effect, times_ms, channels = np.array(details["map"]), 1000 * np.array(details["times_s"]), details["channels"]
    places = {name: tuple(place) for name, place in details["places"].items()}
    after = np.flatnonzero(times_ms >= 0) if times_ms[-1] > 0 else np.arange(len(times_ms))
    windows = np.array_split(after, min(_N_MAPS, len(after)))
    means = [effect[:, window].mean(axis=1) for window in windows]
    above, below = figure.subfigures(2, 1, height_ratios=(1, 1.2 + min(len(channels), _MOST_TICKS) / 32))
    heads, limit = above.subplots(1, len(windows), squeeze=False)[0], _limit(*means)
    for axes, window, mean in zip(heads, windows, means, strict=True):
        title = f"{times_ms[window[0]]:.0f} to {times_ms[window[-1]]:.0f} ms"
        image = head_map(axes, mean, channels, places, (-limit, limit), title, named=False)
    above.colorbar(image, ax=heads, label=words.unit, shrink=0.7, aspect=10)

    order = sorted(range(len(channels)), key=lambda row: places.get(channels[row], (0, 0))[1])  # the nose at the top
    axes, limit, rows = below.subplots(), _limit(effect), np.arange(len(channels))
    mesh = axes.pcolormesh(times_ms, rows, effect[order], cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
    _outline(axes, np.array(details["map_is_found"], bool)[order], times_ms)
    ticks = rows[:: -(-len(rows) // _MOST_TICKS)]
    axes.set_yticks(ticks, [channels[order[row]][:10] for row in ticks], fontsize=8)
    axes.axvline(0, color=GREY, lw=0.8)
    axes.set(xlim=(times_ms[0], times_ms[-1]), xlabel=_TIME_LABEL)
    below.colorbar(mesh, ax=axes, label=words.axis)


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
    if not people[0]["group"]:
        axes.plot(times_ms, details["difference"]["mean"], color="black", lw=2.2, label="Mean")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _time_axes(axes, times_ms, words.axis)
