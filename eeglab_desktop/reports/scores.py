"""The figures that every calibration has."""

import numpy as np
from matplotlib.axes import Axes

from eeglab_desktop.calibration.curves import Curve
from eeglab_desktop.calibration.result import CalibrationResult, RatingDetails
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map
from eeglab_desktop.trials.target import METRIC_LABELS


def draw_outcome(charts: Charts, result: CalibrationResult) -> None:
    """Add the figure that shows the predictions beside the test."""
    with charts.drawing("Predictions against answers, and the score among the scores of shuffled answers.") as figure:
        left, right = figure.subplots(1, 2)
        (_confusion if result.details.classes else _scatter)(left, result.ratings)
        draw_luck(right, result, "with the answers shuffled")


def draw_luck(axes: Axes, result: CalibrationResult, null_label: str) -> None:
    """A histogram of the scores that luck gave, with a line at the model's."""
    axes.hist(result.details.permuted_scores, bins=30, color=GREY, label=null_label)
    axes.axvline(result.score, color=ORANGE, linewidth=2, label="this model")
    axes.set(xlabel=METRIC_LABELS[result.metric], ylabel="Permutations", title="Could luck do as well?")
    axes.margins(y=0.3)
    axes.legend(loc="upper center", ncols=2, frameon=True)


def draw_pattern(charts: Charts, result: CalibrationResult) -> None:
    """Add the figure of what the model uses, if it uses anything."""
    if not (pattern := result.ratings.pattern):
        return
    caption = (
        f"{pattern.describe(is_usable=result.usable)} This is the covariance of power with the saved model's output "
        "(Haufe et al. 2014), on the songs that it learned from. It describes the model, and is not a test. Slow waves "
        "at the forehead suggest eyes, and a broad band above 20 Hz at the rim suggests muscle."
    )
    decibels, rows, hz = np.array(pattern.decibels), pattern.front_to_back(), pattern.frequencies_hz
    limits, column = (-pattern.largest_db, pattern.largest_db), pattern.peak[1]
    with charts.drawing(caption, max(3.2, 0.8 + 0.11 * min(len(rows), 64))) as figure:
        grid, head = figure.subplots(1, 2, width_ratios=(2, 1))
        extent = (hz[0] - 1, hz[-1] + 1, len(rows) - 0.5, -0.5)
        image = grid.imshow(decibels[rows], "RdBu_r", aspect="auto", interpolation="nearest", extent=extent)
        image.set_clim(*limits)
        named = range(0, len(rows), -(-len(rows) // 64))
        names = [pattern.channels[rows[place]][:8] for place in named]
        grid.set_yticks(named, names, fontsize=9 if len(rows) <= 20 else 7)
        grid.set(xlabel="Hz", title="Electrodes from front to back")
        head_map(head, decibels[:, column], pattern.channels, pattern.places, limits, f"At {hz[column]:g} Hz")
        figure.colorbar(image, ax=grid, label="dB for one deviation of the output")


def draw_curves(charts: Charts, result: CalibrationResult, by_songs: Curve, by_window: Curve) -> None:
    """Add the figure of the score against the number of songs and against the window's length."""
    caption = (
        f"{result.title} on unseen songs, with the same folds. Each point is one noisy estimate. A curve that is "
        "still improving at its right end suggests more songs; choosing a window from it would flatter the score."
    )
    with charts.drawing(caption, 3.0) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, curve, label in zip(panels, (by_songs, by_window), ("Training songs", "Window, s"), strict=True):
            axes.plot(*np.array(curve).T, "o-", color=BLUE, label="score")
            axes.axhline(result.baseline, color=GREY, linestyle="--", label="baseline")
            axes.set(xlabel=label, xticks=[x for x, _ in curve])
        panels[0].set_ylabel(METRIC_LABELS[result.metric].replace(" (", "\n("))
        panels[0].legend()


def _scatter(axes: Axes, details: RatingDetails) -> None:
    axes.plot(details.scale, details.scale, color=GREY, linestyle="--")
    axes.scatter(details.true, details.predicted, color=BLUE, alpha=0.6)
    axes.set(xlabel="Answer", ylabel="Prediction", title="Songs that the model had not heard")


def _confusion(axes: Axes, details: RatingDetails) -> None:
    names = [name[:24] for name in details.classes]
    counts = np.zeros((len(names), len(names)), int)
    np.add.at(counts, (np.array(details.true), np.array(details.predicted)), 1)
    axes.imshow(counts, cmap="Blues", vmin=0)
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, str(count), ha="center", va="center", color="w" if count > counts.max() / 2 else "k")
    axes.set_xticks(range(len(names)), names, rotation=0 if len(names) < 5 else 60)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Prediction", ylabel="Answer", title="Songs that the model had not heard")
