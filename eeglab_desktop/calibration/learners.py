"""Everything that learns, learning from one set of training trials."""

from typing import NamedTuple

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.ridge import RidgePath
from eeglab_desktop.methods.trained import TrainedMethod, TrainingSet, trial_means
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.target import Target


class Readout(NamedTuple):
    """All that was learned: the method's `state`, and the ridge's `weights` and `bias` (empty for a trained method)."""

    state: State
    weights: Array
    bias: Array


def _embed(features: Features, train: Array) -> tuple[State, Array]:
    """What the method learns from the training windows without their labels, and every window's features."""
    method, descriptors = features.method, features.descriptors
    state = method.learn(descriptors[np.isin(features.trial_of, train)])
    return state, method.embed(descriptors, state)


class RidgeLearner:
    """A method with a ridge readout, fitted on the `train` trials as far as it can be without labels."""

    def __init__(self, features: Features, songs: Array, train: Array, test: Array) -> None:
        self.state, embedded = _embed(features, train)
        # The readout is linear, so the mean of a trial's features gives the mean of its windows' predictions.
        pooled = trial_means(embedded, features.trial_of, len(songs))
        has_windows = np.isin(np.arange(len(songs)), features.trial_of)
        # Under `auto`, a trial that only another method could use gets this one's guess.
        pooled[~has_windows] = pooled[train[has_windows[train]]].mean(axis=0)
        self._train = train
        self.path = RidgePath(pooled[train], songs[train])
        self._operator = self.path.operator(pooled[test])

    def predict(self, target: Target, encoded: Array) -> tuple[Array, Array]:
        """For labels (n_sets, n_trials, n_outputs): the test trials' outputs, and each set's inner loss."""
        choice = self.path.choose(encoded[:, self._train], bool(target.classes))
        raw = self._operator[choice.penalty] @ encoded[:, self._train]
        return (raw + choice.shift[:, None]) * choice.gain[:, None], choice.loss

    def fit(self, target: Target, encoded: Array) -> Readout:
        """What a model stores, for labels (n_trials, n_outputs)."""
        return Readout(self.state, *self.path.fit(encoded[self._train], bool(target.classes)))


class TrainedLearner:
    """The same for a method that must be trained again for each set of labels. It never competes, so it has no loss."""

    def __init__(self, features: Features, songs: Array, train: Array, test: Array, target: Target, seed: int) -> None:
        assert isinstance(features.method, TrainedMethod)
        self._method, trial_of = features.method, features.trial_of
        self._state, embedded = _embed(features, train)
        in_training, in_test = np.isin(trial_of, train), np.isin(trial_of, test)
        self._train, own_trial_of = np.unique(trial_of[in_training], return_inverse=True)
        training = TrainingSet(embedded[in_training], own_trial_of, songs[self._train], bool(target.classes), seed)
        self._trainer = self._method.trainer(training)
        self._test, self._test_features, self._test_trial_of = test, embedded[in_test], trial_of[in_test]

    def predict(self, target: Target, encoded: Array) -> tuple[Array, Array]:
        """As `RidgeLearner.predict`. A trial with no clean window gets the training mean."""
        outputs = np.repeat(encoded[:, self._train].mean(axis=1, keepdims=True), len(self._test), axis=1)
        has_windows = np.isin(self._test, self._test_trial_of)
        for labels, own in zip(encoded, outputs, strict=True) if has_windows.any() else ():
            responses = self._method.respond(self._test_features, self._state | self._trainer(labels[self._train]))
            own[has_windows] = trial_means(responses, self._test_trial_of, len(labels))[self._test[has_windows]]
        return outputs, np.zeros(len(encoded))

    def fit(self, target: Target, encoded: Array) -> Readout:
        """What a model stores, for labels (n_trials, n_outputs)."""
        return Readout(self._state | self._trainer(encoded[self._train]), np.empty(0), np.empty(0))


def make_learner(
    features: Features, songs: Array, train: Array, test: Array, target: Target, seed: int
) -> RidgeLearner | TrainedLearner:
    """The learner that suits the method. `songs` numbers each trial's song; `train` and `test` index the trials."""
    if isinstance(features.method, TrainedMethod):
        return TrainedLearner(features, songs, train, test, target, seed)
    return RidgeLearner(features, songs, train, test)


def fit_best(
    candidates: list[Features], target: Target, labels: Array, songs: Array, seed: int
) -> tuple[Features, Readout]:
    """What each fold does, done on all trials: choose a candidate, and fit it."""
    encoded, everything = target.encode(labels), np.arange(len(labels))
    learners = [make_learner(each, songs, everything, everything[:0], target, seed) for each in candidates]
    winner = int(np.argmin([learner.predict(target, encoded[None])[1][0] for learner in learners]))
    return candidates[winner], learners[winner].fit(target, encoded)
