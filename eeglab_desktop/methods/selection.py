"""The choice of features that NeuroPicks and its codewaves share."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.dependence import FeatureWalk
from eeglab_desktop.methods.trained import TrainingSet, trial_means

_MOST_ROWS = 120  # distances between rows grow with the square


class Selector:
    """Selects features by their distance correlation with the labels.

    A row is a trial's mean, not an extract: extracts of one song would vouch for each other.
    """

    def __init__(self, scaled: Array, training: TrainingSet) -> None:
        rng = np.random.default_rng(training.seed)
        self._rows = np.sort(rng.permutation(len(training.songs))[:_MOST_ROWS])
        self._walk = FeatureWalk(trial_means(scaled, training.trial_of, len(training.songs))[self._rows], rng)

    def relevance(self, labels: Array) -> Array:
        return self._walk.relevance(labels[self._rows])

    def select(self, labels: Array) -> tuple[list[int], list[float]]:
        return self._walk.select(labels[self._rows])
