"""Everything that learns, learning from one set of training trials."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.target import Target
from eeglab_desktop.calibration.windows import Described
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.ridge import RidgePath


@dataclass(frozen=True)
class Choice:
    """For each set of labels: the inner loss of the best penalty, that penalty, and how to finish the outputs."""

    loss: Array
    penalty: Array
    shift: Array
    gain: Array


class Learner:
    """One method, fitted on the `train` trials as far as it can be without labels."""

    def __init__(self, described: Described, songs: Array, train: Array, test: Array) -> None:
        method, trial_of = described.method, described.trial_of
        in_training = np.isin(trial_of, train)
        self.state = method.learn(described.descriptors[in_training])
        features = method.embed(described.descriptors, self.state)
        # The readout is linear, so the mean of a trial's features gives the mean of its windows' predictions.
        counts = np.bincount(trial_of, minlength=len(songs))
        pooled = np.zeros((len(songs), *features.shape[1:]))
        pooled[counts > 0] = np.add.reduceat(features, np.flatnonzero(np.diff(trial_of, prepend=-1)))
        pooled /= np.maximum(counts, 1)[:, None, None]
        # Under `auto`, a trial that only another method could use gets this one's guess.
        pooled[counts == 0] = pooled[train[counts[train] > 0]].mean(axis=0)
        self._train = train
        self.path = RidgePath(pooled[train], songs[train])
        self._operator = self.path.operator(pooled[test])

    def choose(self, target: Target, encoded: Array) -> Choice:
        """Pick the penalty by leaving out each training song in turn. `encoded` is (n_sets, n_trials, n_outputs)."""
        labels = encoded[:, self._train]
        n_sets, n_rows, n_outputs = labels.shape
        columns = labels.swapaxes(0, 1).reshape(n_rows, -1)
        held_out = (self.path.held_out @ columns).reshape(-1, n_rows, n_sets, n_outputs)
        wanted = (columns - self.path.held_out_mean @ columns).reshape(n_rows, n_sets, n_outputs)
        losses = np.sum((held_out - wanted) ** 2, axis=(1, 3))
        penalty = losses.argmin(axis=0)
        means = labels.mean(axis=1)
        if not target.classes:
            return Choice(losses.min(axis=0), penalty, means, np.ones_like(means))
        # Put the boundary where every class weighs the same, as balanced accuracy does.
        present = means > 0
        weights = np.sum(labels / np.where(present, means, 1)[:, None], axis=2)
        chosen = held_out[penalty, :, np.arange(n_sets)]
        centre = np.einsum("sr,sro->so", weights / weights.sum(axis=1, keepdims=True), chosen)
        return Choice(losses.min(axis=0), penalty, np.where(present, -centre, -np.inf), 1 / np.where(present, means, 1))

    def outputs(self, encoded: Array, choice: Choice) -> Array:
        """(n_sets, n_test, n_outputs)."""
        raw = self._operator[choice.penalty] @ encoded[:, self._train]
        return (raw + choice.shift[:, None]) * choice.gain[:, None]
