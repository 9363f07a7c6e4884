"""The papers' split, which lets windows of one song fall on both sides. Its score is inflated and decides nothing."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.calibration.fold import Learner
from eeglab_desktop.calibration.target import Target
from eeglab_desktop.calibration.windows import Described
from eeglab_desktop.core.stream import Array

_REPEATS, _TRAINING_SHARE = 10, 0.6
_MOST_WINDOWS = 800


def paper_score(described: Described, target: Target, labels: Array, seed: int) -> float:
    """The mean score over ten random 60/40 splits of the windows, as in the NeuroPicks paper."""
    rng = np.random.default_rng(seed)
    scores = []
    for _ in range(_REPEATS):
        windows = rng.permutation(len(described.trial_of))[:_MOST_WINDOWS]
        rows = np.arange(len(windows))
        each_a_trial = replace(described, descriptors=described.descriptors[windows], trial_of=rows)
        train, test = np.split(rows, [round(_TRAINING_SHARE * len(rows))])
        truth = labels[described.trial_of[windows]]
        learner, encoded = Learner(each_a_trial, rows, train, test), target.encode(truth[None])
        predicted = target.decide(learner.outputs(encoded, learner.choose(target, encoded)))
        scores.append(target.score(truth[test], predicted[0]))
    return float(np.mean(scores))
