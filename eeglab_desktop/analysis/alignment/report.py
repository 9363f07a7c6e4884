"""The report of a study's alignment."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.breakdown import TIME_COURSE_WINDOW_S
from eeglab_desktop.analysis.alignment.clips import BANDS, MEASURES
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.group_page import render_group_page
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.core.channels import places_of
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, COLOURS, GREY, ORANGE, Charts, head_map

_MOST_TICKS = 60


@dataclass(frozen=True)
class _Group:
    """The participants who can be averaged: those with the commonest electrodes and window lengths."""

    channels: list[str]
    windows_s: list[float]
    breakdowns: list[list[Result]]  # a `WindowBreakdown`'s fields, by participant and then window length
    places: dict[str, Place]
    note: str  # for the captions

    @property
    def ticks(self) -> list[str]:
        return [f"{seconds:g}" for seconds in self.windows_s]

    def mean(self, field: str) -> Array:
        """The mean over participants, (n_window_lengths, ...)."""
        return np.mean([[window[field] for window in own] for own in self.breakdowns], axis=0)

    def mean_of_measure(self, measure: str, field: str) -> Array:
        """The same for one connectivity measure's `Correlations`."""
        return np.mean([[window["by_measure"][measure][field] for window in own] for own in self.breakdowns], axis=0)


def alignment_report(study_name: str, request: AlignRequest, summary: Result) -> bytes:
    """The page: everybody's held-out r, and the group's mean by window length, electrode and band."""
    aligned, charts = without_errors(summary["results"]), Charts()
    group = _commonest_group(aligned)
    _draw_ranking(charts, aligned)
    _draw_by_window(charts, group)
    _draw_by_electrode(charts, group)
    _draw_contributions(charts, group)
    _draw_by_band(charts, group)
    return render_group_page("alignment", study_name, summary, charts, request=request, seed=request.seed)


def _commonest_group(results: list[Result]) -> _Group:
    breakdowns = [result["details"]["by_window"] for result in results]
    layouts = [
        (result["channels"], [window["window_s"] for window in own])
        for result, own in zip(results, breakdowns, strict=True)
    ]
    commonest = max(layouts, key=layouts.count)
    alike = [own for own, layout in zip(breakdowns, layouts, strict=True) if layout == commonest]
    stated = results[layouts.index(commonest)]["details"].get("places", places_of(commonest[0]))
    places = {name: (x, y) for name, (x, y) in stated.items()}
    return _Group(*commonest, alike, places, f"The mean of {len(alike)} of {len(results)} participants.")


def _draw_ranking(charts: Charts, results: list[Result]) -> None:
    ranked = sorted(results, key=lambda result: -result["r"])
    places, tick_step = range(len(ranked)), len(ranked) // _MOST_TICKS + 1
    within_quadrants = [result["within_quadrants"]["r"] for result in ranked]
    with charts.drawing(
        "Participants ranked by their held-out r, beside both shuffles and the r without EEG."
    ) as figure:
        axes = figure.subplots()
        axes.bar(places, [result["r"] for result in ranked], 0.6, color=BLUE, label="held out")
        axes.plot(places, within_quadrants, "D", color=ORANGE, label="shuffled within quadrants")
        axes.plot(places, [result["baseline"] for result in ranked], "kx", label="shuffled")
        axes.plot(places, [result["no_eeg_score"] for result in ranked], "k_", ms=12, label="without EEG")
        axes.axhline(0, color=GREY)
        axes.set_xticks(places[::tick_step], [result["participant"] for result in ranked[::tick_step]], rotation=90)
        axes.set(ylabel="r", xlim=(-1, len(ranked)))
        figure.legend(loc="outside upper center", ncols=4)


def _draw_by_window(charts: Charts, group: _Group) -> None:
    caption = (
        "By window length: held-out r; r squared on the very songs that were fitted, as the paper gives it, which "
        f"noise alone makes large; and the clustering coefficient of the held-out variates by quadrant. {group.note}"
    )
    with charts.drawing(caption, 3.0) as figure:
        held_out, in_sample, clustering = figure.subplots(1, 3)
        for axes, field, title in ((held_out, "r", "r, held out"), (in_sample, "r2_in_sample", "r², in sample")):
            for measure in MEASURES:
                axes.plot(group.ticks, group.mean_of_measure(measure, field), "o-", label=measure)
            axes.set(title=title, ylim=(min(0, axes.get_ylim()[0]), 1))
        clustering.plot(group.ticks, group.mean("clustering"), "o-", color=COLOURS[3])
        clustering.set_title("Clustering coefficient")
        held_out.legend()
        figure.supxlabel("Window, s", fontsize=10)


def _draw_by_electrode(charts: Charts, group: _Group) -> None:
    r = group.mean("r_by_electrode")
    signed_r2 = r * np.abs(r)
    limit = max(0.05, float(np.abs(signed_r2).max()))
    caption = f"Held-out r squared, with r's sign, of each electrode's pairs alone. {group.note}"
    with charts.drawing(caption, 2.8) as figure:
        axes = figure.subplots()
        figure.colorbar(axes.imshow(signed_r2, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto"), label="r²")
        axes.set_xticks(range(len(group.channels)), group.channels, rotation=90)
        axes.set_yticks(range(len(group.ticks)), [f"{tick} s" for tick in group.ticks])


def _draw_contributions(charts: Charts, group: _Group) -> None:
    contributions = group.mean("contributions")
    limits = (0, max(0.05, contributions.max()))
    caption = "Each electrode's contribution: the mean r squared of its pairs with the sound's held-out variate."
    with charts.drawing(f"{caption} {group.note}", 2.0) as figure:
        panels = figure.subplots(1, len(group.ticks))
        for axes, tick, values in zip(panels, group.ticks, contributions, strict=True):
            image = head_map(axes, values, group.channels, group.places, limits, f"{tick} s", named=False)
        figure.colorbar(image, ax=panels, label="r²", shrink=0.8)


def _draw_by_band(charts: Charts, group: _Group) -> None:
    length = group.windows_s.index(TIME_COURSE_WINDOW_S)
    time_course = np.mean([own[length]["time_course"] for own in group.breakdowns], axis=0)  # (n_bands, n_windows)
    centres_s = TIME_COURSE_WINDOW_S / 2 * np.arange(1, time_course.shape[1] + 1)  # windows overlap by half
    caption = f"Each band alone, held out: by window length, and over the clip in windows of {TIME_COURSE_WINDOW_S} s."
    with charts.drawing(f"{caption} {group.note}", 3.0) as figure:
        by_length, over_time = figure.subplots(1, 2, sharey=True)
        by_length.plot(group.ticks, group.mean("r_by_band"), "o-", label=list(BANDS))
        over_time.plot(centres_s, time_course.T, ".-")
        by_length.set(xlabel="Window, s", ylabel="r")
        over_time.set(xlabel="Seconds into the clip")
        by_length.legend()
