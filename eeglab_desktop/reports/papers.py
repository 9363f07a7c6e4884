"""Each paper's own figures, drawn for this participant."""

import contextlib
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eeglab_desktop.calibration.learners import make_learner
from eeglab_desktop.calibration.model import BadWindow, RatingModel
from eeglab_desktop.calibration.ratings import RatingCalibration
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.dsp.coupling import band_pairs, can_carry
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.dependence import distance_correlation
from eeglab_desktop.methods.codewaves import TRACE_RATE_HZ, CodeWaves
from eeglab_desktop.methods.energy import LinearEnergy
from eeglab_desktop.methods.neuropicks import BAND_NAMES, MUSE_SITES, NeuroPicks, stand_in_rows
from eeglab_desktop.methods.neuropicks_trained import TrainedNeuroPicks
from eeglab_desktop.methods.rcsp import RCSP
from eeglab_desktop.methods.trained import trial_means
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map, waveform
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features, extract_features

_ON_ALL_SONGS = "It describes all songs and proves nothing by itself."


def paper_charts(done: RatingCalibration) -> Charts:
    """The figures of the paper that the saved method comes from, if any."""
    charts, method = Charts(), done.model.method
    if isinstance(method, NeuroPicks):
        _dependence_tables(charts, done)
    elif isinstance(method, CodeWaves):
        _codebook(charts, done.model, method)
        _courses(charts, done)
    elif isinstance(method, RCSP) and method.filtered:
        _patterns(charts, done.model)
    elif isinstance(method, LinearEnergy):
        _energies(charts, done, method)
    return charts


def _all_descriptors(done: RatingCalibration) -> Features:
    for each in (done.best, *done.trials.compared):
        if isinstance(each.method, TrainedNeuroPicks) and each.method.learned:
            return each
    method = TrainedNeuroPicks(done.best.method.channels, done.best.method.rate_hz)
    cutting = replace(method.cutting(), extracts=3)
    return extract_features(done.selection, [method], done.result.seed, no_progress, done.trials.screening, [cutting])[
        0
    ]


def _dependence_tables(charts: Charts, done: RatingCalibration) -> None:
    features = _all_descriptors(done)
    trials, bands, channels = np.unique(features.trial_of), features.method.bands(), features.method.channels
    means = trial_means(features.descriptors, features.trial_of, len(done.trials.labelled.labels))[trials]
    labels = done.model.target.encode(done.trials.labelled.labels[trials])
    table = np.array([distance_correlation(column, labels) for column in means.T]).reshape(-1, 4)
    names, pairs = list(BAND_NAMES[: len(bands)]), band_pairs(len(bands))
    amplitudes, asymmetries, couplings, relative = np.split(table, np.cumsum([len(bands), len(bands), len(pairs)]))
    sites = [channels[row] for row in stand_in_rows(MUSE_SITES, features.method)]
    pair_names = [f"{names[a]} to {names[b]}{'' if can_carry(bands[a], bands[b]) else ' *'}" for a, b in pairs]
    caption = (
        "Distance correlation of each descriptor with the answers. It is well above zero by luck alone when songs are "
        f"few. {_ON_ALL_SONGS} *: the fast band is too narrow to carry this coupling."
    )
    with charts.drawing(caption, 7.0) as figure:
        panels = figure.subplot_mosaic("ac\nrc\nsc")
        sides = ["temporal", "frontal", "temporal,\nnormalised", "frontal,\nnormalised"]
        for key, title, values, rows, columns in (
            ("a", "Amplitude", amplitudes, names, sites),
            ("r", "Relative amplitude", relative, names, sites),
            ("s", "Left-right asymmetry", asymmetries, names, sides),
            ("c", "Phase-amplitude coupling", couplings, pair_names, sites),
        ):
            axes = panels[key]
            axes.imshow(values, cmap="Blues", vmin=table.min(), vmax=table.max(), aspect="auto")
            for (row, column), value in np.ndenumerate(values):
                colour = "w" if value > 0.4 * table.min() + 0.6 * table.max() else "k"
                axes.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize=8)
            axes.set_xticks(range(4), columns, fontsize=8)
            axes.set_yticks(range(len(rows)), rows, fontsize=8)
            axes.set_title(title)


def _codebook(charts: Charts, model: RatingModel, method: CodeWaves) -> None:
    from sklearn.decomposition import PCA

    codebook, chosen = model.state["codebooks"][int(model.state["signal"])], model.state["chosen"]
    row, (low_hz, high_hz) = method.signals()[int(model.state["signal"])]
    points = PCA(2, svd_solver="full").fit_transform(codebook)  # classical MDS, for Euclidean distances
    caption = (
        f"The codebook of {method.channels[row]} from {low_hz:g} to {high_hz:g} Hz, and the {len(chosen)} codewaves "
        f"that were selected (the first 12 are drawn). {_ON_ALL_SONGS}"
    )
    with charts.drawing(caption, 4.0) as figure:
        left, right = figure.subplots(1, 2)
        left.scatter(*points.T, color=GREY, s=14)
        left.scatter(*points[chosen].T, color=ORANGE, s=30)
        left.set(title="MDS map of the codebook", xticks=[], yticks=[])
        shown, milliseconds = chosen[:12], 1000 * np.arange(codebook.shape[1]) / TRACE_RATE_HZ
        for place, code in enumerate(shown):
            left.annotate(f" {code}", points[code])
            right.plot(milliseconds, place + codebook[code] / (2 * np.abs(codebook[shown]).max()), color=ORANGE)
        right.set_yticks(range(len(shown)), [str(code) for code in shown])
        right.set(title="Selected codewaves", xlabel="ms")


def _courses(charts: Charts, done: RatingCalibration) -> None:
    (train, test), target = done.validation.splits[0], done.model.target
    learner = make_learner(done.best, Design.of(done.selection), (train, test[:0]), target, done.result.seed)
    model = replace(done.model, state=learner.fit(target, target.encode(done.trials.labelled.labels)).state)
    caption = "Predictions (dots) and the answer (line) over songs that the model drawn here had not heard."
    with charts.drawing(caption, 0.5 + 1.5 * len(test[:3])) as figure:
        for axes, trial in zip(figure.subplots(len(test[:3]), squeeze=False).flat, test, strict=False):
            _course(axes, done, model, trial)
        axes.set_xlabel("Seconds into the song")


def _course(axes: Axes, done: RatingCalibration, model: RatingModel, index: int) -> None:
    example, target = done.selection.examples[index], model.target
    (eeg_uv, times), rate_hz = example.read(model.spatial.inputs), example.part.info.rate_hz
    low, high = (-0.4, len(target.classes) - 0.6) if target.classes else target.scale
    seconds = times[-1] - example.trial.start
    with contextlib.suppress(UserError):  # the figure can do without the sound
        waveform(axes, example.sound()[0], seconds, low, high)
    cutting = Cutting(model.window_s, model.lead_in_s, step_s=1.0, most=40)
    for window in cutting.cut(times, rate_hz, np.random.default_rng(0))[0]:
        with contextlib.suppress(BadWindow):
            outputs = model.outputs(
                eeg_uv[:, window], times[window], rate_hz, done.trials.screening.level_so_far(example, window.stop)
            )
            axes.plot(times[window][-1] - example.trial.start, target.decide(outputs), "o", color=BLUE, markersize=4)
    axes.axhline(done.trials.labelled.labels[index], color=ORANGE)
    axes.set(title=example.trial.stimulus[:70], xlim=(0, 1.01 * seconds), ylim=(low - 0.1, high + 0.1))
    if target.classes:
        axes.set_yticks(range(len(target.classes)), [name[:16] for name in target.classes])


def _head_maps(
    charts: Charts, caption: str, maps: dict[str, Array], channels: list[str], places: dict[str, Place], unit: str
) -> None:
    reach = max(1e-9, *(np.abs(values).max() for values in maps.values()))
    with charts.drawing(f"{caption} {_ON_ALL_SONGS}", 2.8) as figure:
        panels = figure.subplots(1, len(maps), squeeze=False)[0]
        for axes, (title, values) in zip(panels, maps.items(), strict=True):
            image = head_map(axes, values, channels, places, (-reach, reach), title)
        figure.colorbar(image, ax=panels, label=unit, shrink=0.8)


def _patterns(charts: Charts, model: RatingModel) -> None:
    patterns, classes = np.linalg.pinv(model.state["filters"])[:4], model.target.classes
    maps = {
        f"{place + 1}: {classes[place % len(classes)]}": pattern / pattern[np.abs(pattern).argmax()]
        for place, pattern in enumerate(patterns)
    }
    caption = "The first spatial patterns, each with the class in which it is strongest."
    _head_maps(charts, caption, maps, list(model.method.channels), model.method.places, "Relative weight")


def _energies(charts: Charts, done: RatingCalibration, method: LinearEnergy) -> None:
    energies, label_of = done.best.descriptors, done.trials.labelled.labels[done.best.trial_of]
    maps = {
        done.model.target.classes[label]: energies[label_of == label].mean(axis=0) - energies.mean(axis=0)
        for label in np.unique(label_of)[:6]
    }
    caption = f"Each class's mean {'change of ' * method.derivative}energy, less the mean of all windows."
    _head_maps(charts, caption, maps, method.used(), method.places, "dB")
