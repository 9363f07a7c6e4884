"""The SNR spectrum of each level, and the maps."""

import numpy as np
from matplotlib.axes import Axes

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.tagging.beat import HARMONICS
from eeglab_desktop.analysis.tagging.findings import cell_in_words
from eeglab_desktop.analysis.tagging.spectrum import finite_mean
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import COLOURS, GREY, Charts, head_map
from eeglab_desktop.trials.conditions import ALL

_MOST_SPECTRA, _MOST_MAPS, _MAPS_IN_A_ROW = 6, 12, 4


def draw_tagging(summary: Result) -> Charts:
    """The spectra, then the participants if there are several, then the maps if there are several electrodes."""
    charts, people = Charts(), without_errors(summary["results"])
    details, levels = [person["details"] for person in people], list(summary["snr_db"])[:_MOST_SPECTRA]
    cells = [(level, name) for level, row in summary["snr_db"].items() for name in row]
    caption = "Power over that of the neighbouring bins. Dots are the tested frequencies, filled where they stand out."
    with charts.drawing(caption + _first_of(levels, summary["snr_db"]), 1.4 + 1.7 * len(levels)) as figure:
        rows = figure.subplots(len(levels), sharex=True, sharey=True, squeeze=False)[:, 0]
        for place, (axes, level) in enumerate(zip(rows, levels, strict=True)):
            _spectrum(axes, summary, details, level, COLOURS[place])
        rows[-1].set_xlabel("Frequency (times the beat)" if cells[0][1] in HARMONICS else "Frequency (Hz)")
    shown = cells[:_MOST_MAPS]
    if len(people) > 1:
        caption = "Each participant's SNR in grey, and the mean with its 95 % interval."
        with charts.drawing(caption + _first_of(shown, cells)) as figure:
            _participants(figure.subplots(), summary, people, shown)
    channels = list(dict.fromkeys(name for own in details for name in own["channels"]))
    if len(channels) > 1:
        _maps(charts, details, channels, shown, "The SNR at each electrode." + _first_of(shown, cells))
    return charts


def _first_of(shown: list[str] | list[tuple[str, str]], every: Result | list[tuple[str, str]]) -> str:
    return f" The first {len(shown)} of {len(every)} are shown." if len(shown) < len(every) else ""


def _spectrum(axes: Axes, summary: Result, details: list[Result], level: str, colour: str) -> None:
    having = [own for own in details if level in own["curves"]]
    axis = np.array(having[0]["axis"])
    curves = [np.interp(axis, own["axis"], np.array(own["curves"][level], float)) for own in having]
    axes.axhline(0, color=GREY, lw=0.8)
    axes.plot(axis, finite_mean(np.array(curves)), color=colour, lw=1.1)
    for name, snr_db in summary["snr_db"][level].items():
        place, fill = having[0]["targets"][name], colour if summary["found"][level][name] else "white"
        axes.axvline(place, color=GREY, lw=0.8, ls=":", zorder=0)
        axes.plot(place, snr_db, "o", color=colour, markerfacecolor=fill)
    axes.set(ylabel="SNR (dB)", xlim=(0, axis[-1]))
    axes.set_title("" if level == ALL else level, loc="left")


def _participants(axes: Axes, summary: Result, people: list[Result], cells: list[tuple[str, str]]) -> None:
    axes.axhline(0, color=GREY, lw=0.8)
    for place, (level, name) in enumerate(cells):
        own = np.array([person["snr_db"].get(level, {}).get(name) for person in people], float)
        axes.plot(place + np.linspace(-0.25, -0.08, len(own)), own, "o", color=GREY, ms=4)
        axes.plot(place + 0.05, summary["snr_db"][level][name], "o", color=COLOURS[0])
        if interval := summary["intervals"][level][name]:
            axes.plot([place + 0.05] * 2, interval, color=COLOURS[0])
    names = [cell_in_words(*cell).replace(" in ", "\n", 1) for cell in cells]
    axes.set_xticks(range(len(cells)), names, rotation=45 if len(cells) > 6 else 0)
    axes.set(ylabel="SNR (dB)", xlim=(-0.6, len(cells) - 0.4))


def _maps(
    charts: Charts, details: list[Result], channels: list[str], cells: list[tuple[str, str]], caption: str
) -> None:
    values = np.full((len(details), len(cells), len(channels)), np.nan)
    for person, own in enumerate(details):
        columns = [channels.index(name) for name in own["channels"]]
        for cell in own["cells"]:
            if (key := (cell["level"], cell["frequency"])) in cells:
                values[person, cells.index(key), columns] = np.array(cell["by_channel"], float)
    means = finite_mean(values)
    places = {name: tuple(place) for own in details for name, place in own["places"].items()}
    n_in_level = sum(level == cells[0][0] for level, _ in cells)
    n_columns = n_in_level if len(cells) > _MAPS_IN_A_ROW and 1 < n_in_level <= 6 else min(len(cells), _MAPS_IN_A_ROW)
    limit, n_rows = max(1.0, float(np.nanmax(np.abs(means)))), -(-len(cells) // n_columns)
    with charts.drawing(caption, 0.3 + 2.3 * n_rows) as figure:
        for place, (cell, mean) in enumerate(zip(cells, means, strict=True)):
            axes, known = figure.add_subplot(n_rows, n_columns, place + 1), np.isfinite(mean)
            names = np.array(channels)[known].tolist()
            image = head_map(axes, mean[known], names, places, (-limit, limit), cell_in_words(*cell))
        figure.colorbar(image, ax=figure.axes, label="SNR (dB)", shrink=0.7)
