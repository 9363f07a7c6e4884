"""Methods whose features or readout learn from the labels, so that every permutation trains them again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import Method, State


@dataclass(frozen=True)
class TrainingSet:
    """The training windows' features. `trial_of` ascends, and indexes `songs` and the labels."""

    features: Array
    trial_of: Array
    songs: Array
    classify: bool
    seed: int = 0


Trainer = Callable[[Array], State]


class TrainedMethod(Method):
    """The base of the methods that learn from the labels.

    `learn` and `embed` still see no label, and run once a fold. `trainer` and `respond` do the rest.
    """

    permutations: ClassVar[int] = 99

    def trainer(self, lesson: TrainingSet) -> Trainer:
        """A function from labels (n_trials, n_outputs), numbers or one-hot, to the arrays that `respond` needs."""
        raise NotImplementedError

    def respond(self, features: Array, state: State) -> Array:
        """(n_windows, n_outputs). A trial's outputs are the mean of its windows'."""
        raise NotImplementedError

    def fit(self, X: Array, y: Any = None) -> Self:
        """X is (n_windows, n_channels, n_times) in microvolts. Floats in y are regressed; all else is classes."""
        descriptors, y, rows = self._describe_all(X), np.asarray(y), np.arange(len(X))
        classify = self.only_classifies or y.dtype.kind != "f"
        self.classes_ = np.unique(y) if classify else None
        state = self.learn(descriptors)
        train = self.trainer(TrainingSet(self.embed(descriptors, state), rows, rows, classify))
        self.state_ = state | train((y[:, None] == self.classes_).astype(float) if classify else y[:, None])
        return self

    def predict(self, X: Array) -> Array:
        """A number or a class for each window."""
        outputs = self.respond(self.embed(self._describe_all(X), self.state_), self.state_)
        return outputs[:, 0] if self.classes_ is None else self.classes_[outputs.argmax(axis=1)]


def trial_means(values: Array, trial_of: Array, n_trials: int) -> Array:
    """The mean of each trial's rows, where `trial_of` ascends; zero for a trial that has none."""
    counts = np.bincount(trial_of, minlength=n_trials)
    sums = np.zeros((n_trials, *values.shape[1:]))
    if len(values):
        sums[counts > 0] = np.add.reduceat(values, np.flatnonzero(np.diff(trial_of, prepend=-1)))
    return sums / np.maximum(counts, 1).reshape(-1, *[1] * (values.ndim - 1))
