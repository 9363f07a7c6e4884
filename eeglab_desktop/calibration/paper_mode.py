"""The papers' splits, which let windows of one song fall on both sides. Their score is inflated and decides nothing."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.calibration.learners import make_learner
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.target import Target

_REPEATS = 10
_TEST_SHARES = {"60/40": 0.4, "50/50": 0.5}
_MOST_WINDOWS, _MOST_FOR_A_NETWORK = 800, 3200


def paper_score(features: Features, target: Target, labels: Array, seed: int) -> float:
    """The score of single windows over ten random splits, or ten folds, as the method's own paper has it."""
    rng, split = np.random.default_rng(seed), features.method.paper_split
    most = _MOST_FOR_A_NETWORK if split == "50/50" and isinstance(features.method, TrainedMethod) else _MOST_WINDOWS
    windows = rng.permutation(len(features.trial_of))[:most]
    rows, truth = np.arange(len(windows)), labels[features.trial_of[windows]]
    each_a_trial = replace(features, descriptors=features.descriptors[windows], trial_of=rows)
    if split in _TEST_SHARES:
        tests = [np.sort(rng.permutation(rows)[: round(_TEST_SHARES[split] * len(rows))]) for _ in range(_REPEATS)]
    else:
        tests = np.array_split(rows, min(_REPEATS, len(rows)))
    guesses = []
    for test in tests:
        learner = make_learner(each_a_trial, Design.in_a_row(len(rows)), (np.setdiff1d(rows, test), test), target, seed)
        guesses.append(target.decide(learner.predict(target, target.encode(truth[None])).outputs[0]))
    return float(target.score(truth[np.concatenate(tests)], np.concatenate(guesses)))
