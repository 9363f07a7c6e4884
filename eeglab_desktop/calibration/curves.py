"""How the saved method's score moves with the number of songs and the window's length. They choose nothing."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.calibration.ratings import RatingCalibration
from eeglab_desktop.calibration.validation import score_on
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.trials.features import extract_features

Curve = list[tuple[float, float]]
_SHARES_OF_SONGS = (0.25, 0.5, 0.75)
_FEWEST_TRAINING_SONGS = 3
_MOST_WINDOWS_A_TRIAL = 10


def _own_score(done: RatingCalibration) -> float:
    scores = zip(done.trials.candidates, done.validation.scores_alone, strict=True)
    return next(score for candidate, score in scores if candidate is done.best)


def song_curve(done: RatingCalibration) -> Curve:
    """The same folds, each learning from a random part of its training songs."""
    stimuli, seed = np.array(done.selection.stimuli), done.result.seed
    rng, splits = np.random.default_rng(seed), done.validation.splits
    orders = [rng.permutation(np.unique(stimuli[train])) for train, _ in splits]
    curve, most = [], min(len(order) for order in orders)
    for n_songs in sorted({round(share * most) for share in _SHARES_OF_SONGS} - {most}):
        if n_songs >= _FEWEST_TRAINING_SONGS:
            fewer = [
                (train[np.isin(stimuli[train], order[:n_songs])], test)
                for (train, test), order in zip(splits, orders, strict=True)
            ]
            curve.append((n_songs, score_on(fewer, done.best, done.trials.labelled, seed)))
    return [(n_songs, score) for n_songs, score in [*curve, (most, _own_score(done))] if score is not None]


def window_curve(done: RatingCalibration, progress: StepProgress) -> Curve:
    """The same folds, with the trials cut into windows of the method's other lengths."""
    method, own, seed = done.best.method, done.best.cutting, done.result.seed
    longest_s = done.selection.common_s() - own.lead_in_s
    lengths_s = [
        length for length in method.other_windows_s if length <= longest_s and abs(length - own.window_s) > 0.1
    ]
    curve = [(own.window_s, _own_score(done))]
    cuttings = [
        replace(own, window_s=length_s, most=own.most or max(_MOST_WINDOWS_A_TRIAL, round(40 / length_s)))
        for length_s in lengths_s
    ]
    methods, screening = [method] * len(cuttings), done.trials.screening
    measured = extract_features(done.selection, methods, seed, progress, screening, cuttings) if cuttings else []
    for length_s, features in zip(lengths_s, measured, strict=True):
        if (score := score_on(done.validation.splits, features, done.trials.labelled, seed)) is not None:
            curve.append((length_s, score))
    return sorted(curve)
