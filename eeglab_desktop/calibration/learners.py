"""Everything that learns, learning from one set of training trials."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.ridge import Choice, RidgePath
from eeglab_desktop.methods.trained import Lesson, TrainedMethod, trial_means
from eeglab_desktop.trials.target import Target
from eeglab_desktop.trials.windows import Described


def _label_free(described: Described, train: Array) -> tuple[State, Array]:
    """What the method learns from the training windows without their labels, and every window's features."""
    method, descriptors = described.method, described.descriptors
    state = method.learn(descriptors[np.isin(described.trial_of, train)])
    return state, method.embed(descriptors, state)


class Learner:
    """A method with a ridge readout, fitted on the `train` trials as far as it can be without labels."""

    def __init__(self, described: Described, songs: Array, train: Array, test: Array) -> None:
        self.state, features = _label_free(described, train)
        # The readout is linear, so the mean of a trial's features gives the mean of its windows' predictions.
        pooled = trial_means(features, described.trial_of, len(songs))
        has_windows = np.isin(np.arange(len(songs)), described.trial_of)
        # Under `auto`, a trial that only another method could use gets this one's guess.
        pooled[~has_windows] = pooled[train[has_windows[train]]].mean(axis=0)
        self._train = train
        self.path = RidgePath(pooled[train], songs[train])
        self._operator = self.path.operator(pooled[test])

    def choose(self, target: Target, encoded: Array) -> Choice:
        return self.path.choose(encoded[:, self._train], bool(target.classes))

    def outputs(self, encoded: Array, choice: Choice) -> Array:
        raw = self._operator[choice.penalty] @ encoded[:, self._train]
        return (raw + choice.shift[:, None]) * choice.gain[:, None]

    def answer(self, target: Target, encoded: Array) -> tuple[Array, Array]:
        """For labels (n_sets, n_trials, n_outputs): the test trials' outputs, and each set's inner loss."""
        choice = self.choose(target, encoded)
        return self.outputs(encoded, choice), choice.loss

    def fit(self, target: Target, encoded: Array) -> tuple[State, Array, Array]:
        """A model's state, weights and bias, for labels (n_trials, n_outputs)."""
        return self.state, *self.path.fit(encoded[self._train], bool(target.classes))


class TrainedLearner:
    """The same for a method that must be trained again for each set of labels. It never competes, so it has no loss."""

    def __init__(
        self, described: Described, songs: Array, train: Array, test: Array, target: Target, seed: int
    ) -> None:
        assert isinstance(described.method, TrainedMethod)
        self._method, trial_of = described.method, described.trial_of
        self._state, features = _label_free(described, train)
        in_training, in_test = np.isin(trial_of, train), np.isin(trial_of, test)
        self._train, own_trial_of = np.unique(trial_of[in_training], return_inverse=True)
        lesson = Lesson(features[in_training], own_trial_of, songs[self._train], bool(target.classes), seed)
        self._trainer = self._method.trainer(lesson)
        self._test, self._test_features, self._test_trial_of = test, features[in_test], trial_of[in_test]

    def answer(self, target: Target, encoded: Array) -> tuple[Array, Array]:
        outputs = np.repeat(encoded[:, self._train].mean(axis=1, keepdims=True), len(self._test), axis=1)
        has_windows = np.isin(self._test, self._test_trial_of)
        for labels, own in zip(encoded, outputs, strict=True) if has_windows.any() else ():
            responses = self._method.respond(self._test_features, self._state | self._trainer(labels[self._train]))
            own[has_windows] = trial_means(responses, self._test_trial_of, len(labels))[self._test[has_windows]]
        return outputs, np.zeros(len(encoded))

    def fit(self, target: Target, encoded: Array) -> tuple[State, Array, Array]:
        return self._state | self._trainer(encoded[self._train]), np.empty(0), np.empty(0)


def make_learner(
    described: Described, songs: Array, train: Array, test: Array, target: Target, seed: int
) -> Learner | TrainedLearner:
    if isinstance(described.method, TrainedMethod):
        return TrainedLearner(described, songs, train, test, target, seed)
    return Learner(described, songs, train, test)
