"""Everything that learns, learning from one set of training trials.

Labels come encoded, as (n_sets, n_trials, n_outputs), so that many permutations are learned at once.
"""

from typing import NamedTuple

import numpy as np

from eeglab_desktop.calibration.splits import Split
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.ridge import RidgePath
from eeglab_desktop.methods.trained import TrainedMethod, TrainingSet, trial_means
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.target import Target


class Readout(NamedTuple):
    """All that was learned: the method's `state`, and the ridge's `weights` and `bias` (empty for a trained method)."""

    state: State
    weights: Array
    bias: Array


class HeldOut(NamedTuple):
    """The test trials' `outputs` (n_sets, n_test, n_outputs). Learners compete by their `evidence` (n_sets,)."""

    outputs: Array
    evidence: Array


def evidence(correlation: Array, n_songs: int, n_tried: int) -> Array:
    """How strongly an inner correlation speaks for a readout: a log likelihood ratio, less a price for the search.

    Correlation, unlike squared error, does not count it against a readout that its penalty has shrunk it. The best of
    `n_tried` readouts is flattered by luck, so they share the prior probability of one.
    """
    return -0.5 * n_songs * np.sign(correlation) * np.log(1 + 1e-9 - correlation**2) - np.log(n_tried)


class RidgeLearner:
    """A ridge readout of features (n_trials, n_members, n_features), fitted as far as it can be without labels.

    If the features come in `n_bands` equal blocks, it may read one block alone. With `sessions`, it learns from
    differences within each.
    """

    def __init__(
        self,
        features: Array,
        songs: Array,
        split: Split,
        n_bands: int = 1,
        sessions: Array | None = None,
        state: State | None = None,
    ) -> None:
        (self._train, test), self._state = split, state or {}
        self._n_songs, self._n_tried = len(set(songs[self._train])), sorted({1, n_bands})
        training_sessions = None if sessions is None else sessions[self._train]
        self._paths, self._operators = [], []
        for n_blocks in self._n_tried:
            own = features.reshape(len(features), n_blocks, -1) if n_blocks > 1 else features
            path = RidgePath(own[self._train], songs[self._train], training_sessions, members_compete=n_blocks > 1)
            self._paths.append(path)
            self._operators.append(path.operator(own[test]))

    def _by_path(self, target: Target, encoded: Array) -> HeldOut:
        """As `predict`, with a first axis: for all features, and then for the best single band."""
        labels, outputs, evidences = encoded[:, self._train], [], []
        for path, operator, n_tried in zip(self._paths, self._operators, self._n_tried, strict=True):
            choice = path.choose(labels, bool(target.classes))
            outputs.append((operator[choice.setting] @ labels + choice.shift[:, None]) * choice.gain[:, None])
            evidences.append(evidence(choice.correlation, self._n_songs, n_tried))
        return HeldOut(np.array(outputs), np.array(evidences))

    def predict(self, target: Target, encoded: Array) -> HeldOut:
        """The test trials' outputs, by the bands and the penalty that the training trials speak for."""
        outputs, evidences = self._by_path(target, encoded)
        return HeldOut(outputs[evidences.argmax(axis=0), np.arange(len(encoded))], evidences.max(axis=0))

    def fit(self, target: Target, encoded: Array) -> Readout:
        """What a model stores, for one set of labels (n_trials, n_outputs). Features that it does not read weigh 0."""
        best = self._paths[int(self._by_path(target, encoded[None]).evidence.argmax())]
        return Readout(self._state, *best.fit(encoded[self._train], bool(target.classes)))


class TrainedLearner:
    """The same for a method that must be trained again for each set of labels. It never competes."""

    def __init__(self, features: Features, songs: Array, split: Split, target: Target, seed: int) -> None:
        assert isinstance(features.method, TrainedMethod)
        self._method, trial_of, (train, self._test) = features.method, features.trial_of, split
        self._state, embedded = embed(features, train)
        in_training, in_test = np.isin(trial_of, train), np.isin(trial_of, self._test)
        if self._method.scores_first_window:
            in_test &= np.diff(trial_of, prepend=-1) > 0
        self._train, own_trial_of = np.unique(trial_of[in_training], return_inverse=True)
        training = TrainingSet(embedded[in_training], own_trial_of, songs[self._train], bool(target.classes), seed)
        self._trainer = self._method.trainer(training)
        self._test_features, self._test_trial_of = embedded[in_test], trial_of[in_test]

    def predict(self, target: Target, encoded: Array) -> HeldOut:
        """The test trials' outputs. One with no clean window gets the training mean."""
        outputs = np.repeat(encoded[:, self._train].mean(axis=1, keepdims=True), len(self._test), axis=1)
        has_windows = np.isin(self._test, self._test_trial_of)
        for labels, own in zip(encoded, outputs, strict=True) if has_windows.any() else ():
            responses = self._method.respond(self._test_features, self._state | self._trainer(labels[self._train]))
            own[has_windows] = trial_means(responses, self._test_trial_of, len(labels))[self._test[has_windows]]
        return HeldOut(outputs, np.zeros(len(encoded)))

    def fit(self, target: Target, encoded: Array) -> Readout:
        """What a model stores, for one set of labels (n_trials, n_outputs)."""
        return Readout(self._state | self._trainer(encoded[self._train]), np.empty(0), np.empty(0))


Learner = RidgeLearner | TrainedLearner


def embed(features: Features, train: Array) -> tuple[State, Array]:
    """What the method learns from the training windows without their labels, and every window's features."""
    state = features.learn(train)
    return state, features.method.embed(features.descriptors, state)


def trial_features(features: Features, split: Split, n_trials: int) -> tuple[State, Array]:
    """What `embed` learns, and the mean features of each trial of the split; zero for any other."""
    train, is_used = split[0], np.isin(features.trial_of, np.concatenate(split))

    def measure() -> State:
        if is_used.all():
            state, embedded = embed(features, train)
        else:
            state = features.learn(train)
            embedded = features.method.embed(features.descriptors[is_used], state)
        return state | {"trial_means": trial_means(embedded, features.trial_of[is_used], n_trials)}

    is_kept = features.method.embeds_slowly and features.cache.folder
    state = features.cache.cached(measure, features.digest, train, is_used, n_trials) if is_kept else measure()
    return state, state.pop("trial_means")


def make_learner(features: Features, design: Design, split: Split, target: Target, seed: int) -> Learner:
    """The learner that suits the method."""
    if isinstance(features.method, TrainedMethod):
        return TrainedLearner(features, design.songs, split, target, seed)
    train, n_trials = split[0], len(design.stimuli)
    # The readout is linear, so the mean of a trial's features gives the mean of its windows' predictions.
    state, pooled = trial_features(features, split, n_trials)
    # Under `auto`, a trial that only another method could use gets this one's guess.
    has_windows = np.isin(np.arange(n_trials), features.trial_of)
    pooled[~has_windows] = pooled[train[has_windows[train]]].mean(axis=0)
    return RidgeLearner(pooled, design.songs, split, features.method.n_separable_bands(), design.sessions, state)


def fit_best(
    candidates: list[Features], target: Target, labels: Array, design: Design, seed: int
) -> tuple[Features, Readout]:
    """What each fold does, done on all trials: choose a candidate, and fit it."""
    encoded, everything = target.encode(labels), np.arange(len(labels))
    learners = [make_learner(each, design, (everything, everything[:0]), target, seed) for each in candidates]
    winner = int(np.argmax([learner.predict(target, encoded[None]).evidence[0] for learner in learners]))
    return candidates[winner], learners[winner].fit(target, encoded)
