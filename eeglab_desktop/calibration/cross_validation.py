"""Predicting each trial from the folds that do not hold its song."""

from typing import NamedTuple

import numpy as np

from eeglab_desktop.calibration.learners import Learner, make_learner
from eeglab_desktop.calibration.splits import Split
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.target import Target


class Predictions(NamedTuple):
    """Labels predicted by the candidate that each fold `chosen`, (n_sets, n_trials), and by each one `alone`.

    `alone` has a first axis for the candidates, and `winners` (n_folds, n_sets) indexes them.
    """

    chosen: Array
    alone: Array
    winners: Array


class CrossValidation:
    """Held-out predictions for any number of label sets. The method and its penalty are chosen inside each fold."""

    def __init__(
        self,
        candidates: list[Features],
        target: Target,
        design: Design,
        splits: list[Split],
        seed: int = 0,
        progress: StepProgress = no_progress,
    ) -> None:
        self._target, self._splits = target, splits
        self._learners: list[list[Learner]] = []
        for done, split in enumerate(splits):
            progress(done / len(splits))
            self._learners.append([make_learner(each, design, split, target, seed) for each in candidates])

    def predict(self, labels: Array) -> Predictions:
        """For labels (n_sets, n_trials). A trial that no fold tests is left at zero."""
        encoded = self._target.encode(labels)
        alone = np.zeros((len(self._learners[0]), *labels.shape), labels.dtype)
        chosen, winners = np.zeros_like(labels), []
        for (_, test), learners in zip(self._splits, self._learners, strict=True):
            held_out = [learner.predict(self._target, encoded) for learner in learners]
            alone[:, :, test] = decided = self._target.decide(np.array([each.outputs for each in held_out]))
            winners.append(np.argmax([each.evidence for each in held_out], axis=0))
            chosen[:, test] = decided[winners[-1], np.arange(len(labels))]
        return Predictions(chosen, alone, np.array(winners))


def training_means(labels: Array, splits: list[Split]) -> Array:
    """For each trial of labels (..., n_trials), the mean of those that its fold learns from."""
    means = np.zeros(labels.shape)
    for train, test in splits:
        means[..., test] = labels[..., train].mean(axis=-1, keepdims=True)
    return means
