"""A score on unseen songs, its baseline, and a p-value from running the whole procedure on permuted labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.fold import Learner
from eeglab_desktop.calibration.splits import SongPermutations, song_folds
from eeglab_desktop.calibration.target import Target
from eeglab_desktop.calibration.windows import Described
from eeglab_desktop.core.stream import Array

MOST_PERMUTATIONS = 999
_ENOUGH_EXCEEDANCES = 50  # Besag and Clifford's h: p = 0.05 is settled only at the last permutation
_BATCH = 111
_BOOTSTRAPS = 1000


@dataclass(frozen=True)
class Validation:
    """`skill` is the score on a scale where higher is better and the baseline is zero; `null` holds permuted skills."""

    predicted: Array
    score: float
    baseline: float
    interval: tuple[float, float]
    p_value: float
    skill: float
    null: Array
    scores_alone: list[float]
    times_chosen: list[int]

    def permuted_scores(self, target: Target) -> Array:
        """The null in the metric's own unit."""
        return self.baseline + self.null if target.classes else self.baseline * (1 - self.null)


class CrossValidation:
    """Held-out predictions for any number of label sets. The method and its penalty are chosen inside each fold."""

    def __init__(
        self,
        candidates: list[Described],
        target: Target,
        stimuli: Sequence[str],
        rng: np.random.Generator,
        report: Callable[[float], None],
    ) -> None:
        self._target = target
        self.songs = np.unique(stimuli, return_inverse=True)[1]
        self._folds: list[tuple[Array, Array, list[Learner]]] = []
        tests = song_folds(stimuli, rng)
        for test in tests:
            report(len(self._folds) / len(tests))
            train = np.setdiff1d(np.arange(len(stimuli)), test)
            self._folds.append((train, test, [Learner(each, self.songs, train, test) for each in candidates]))

    def predict(self, labels: Array) -> tuple[Array, Array, Array]:
        """For labels (n_sets, n_trials): the predictions, each candidate's own, and who was chosen in each fold."""
        encoded = self._target.encode(labels)
        alone = np.empty((len(self._folds[0][2]), *labels.shape), labels.dtype)
        predicted, winners = np.empty_like(labels), []
        for _, test, learners in self._folds:
            choices = [learner.choose(self._target, encoded) for learner in learners]
            outputs = [learner.outputs(encoded, choice) for learner, choice in zip(learners, choices, strict=True)]
            alone[:, :, test] = decided = self._target.decide(np.array(outputs))
            winners.append(np.argmin([choice.loss for choice in choices], axis=0))
            predicted[:, test] = decided[winners[-1], np.arange(len(labels))]
        return predicted, alone, np.array(winners)

    def baseline(self, labels: Array) -> Array:
        """Chance, or the error of always answering the training songs' mean."""
        if self._target.classes:
            return np.full(len(labels), 1 / len(self._target.classes))
        means = np.empty_like(labels)
        for train, test, _ in self._folds:
            means[:, test] = labels[:, train].mean(axis=1, keepdims=True)
        return self._target.score(labels, means)

    def skill(self, labels: Array) -> Array:
        score, baseline = self._target.score(labels, self.predict(labels)[0]), self.baseline(labels)
        return score - baseline if self._target.classes else 1 - score / np.maximum(baseline, 1e-12)


def validate(
    candidates: list[Described],
    target: Target,
    labels: Array,
    stimuli: Sequence[str],
    sessions: Sequence[str],
    seed: int,
    report: Callable[[float], None],
) -> Validation:
    rng = np.random.default_rng(seed)
    folds = CrossValidation(candidates, target, stimuli, rng, lambda done: report(0.7 * done))
    predicted, alone, winners = folds.predict(labels[None])
    skill = float(folds.skill(labels[None])[0])
    p_value, null = _permutation_test(
        lambda orders: folds.skill(labels[orders]),
        skill,
        SongPermutations(stimuli, sessions),
        rng,
        lambda done: report(0.7 + 0.3 * done),
    )
    return Validation(
        predicted=predicted[0],
        score=float(target.score(labels, predicted[0])),
        baseline=float(folds.baseline(labels[None])[0]),
        interval=_interval(target, labels, predicted[0], folds.songs, rng),
        p_value=p_value,
        skill=skill,
        null=null,
        scores_alone=[float(target.score(labels, own[0])) for own in alone],
        times_chosen=np.bincount(winners[:, 0], minlength=len(candidates)).tolist(),
    )


def _permutation_test(
    skills_of: Callable[[Array], Array],
    observed: float,
    permutations: SongPermutations,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> tuple[float, Array]:
    """Exact when the orders are few enough to try all; otherwise sequential, after Besag and Clifford (1991)."""
    threshold = observed - 1e-9
    if permutations.can_enumerate:
        orders = permutations.every()
        null = np.concatenate([skills_of(orders[start : start + _BATCH]) for start in range(0, len(orders), _BATCH)])
        return float(np.mean(null >= threshold)), null
    null = np.empty(0)
    while len(null) < MOST_PERMUTATIONS:
        report(len(null) / MOST_PERMUTATIONS)
        null = np.append(null, skills_of(permutations.draw(min(_BATCH, MOST_PERMUTATIONS - len(null)), rng)))
        exceeding = np.flatnonzero(null >= threshold)
        if len(exceeding) >= _ENOUGH_EXCEEDANCES:
            return _ENOUGH_EXCEEDANCES / float(exceeding[_ENOUGH_EXCEEDANCES - 1] + 1), null
    return (len(exceeding) + 1) / (MOST_PERMUTATIONS + 1), null


def _interval(
    target: Target, labels: Array, predicted: Array, songs: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """The middle 95 % of the scores when songs are drawn with replacement."""
    trials_of = [np.flatnonzero(songs == song) for song in range(songs.max() + 1)]
    scores = []
    for drawn in rng.integers(len(trials_of), size=(_BOOTSTRAPS, len(trials_of))):
        trials = np.concatenate([trials_of[song] for song in drawn])
        scores.append(target.score(labels[trials], predicted[trials]))
    low, high = np.percentile(scores, [2.5, 97.5])
    return float(low), float(high)
