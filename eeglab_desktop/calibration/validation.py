"""A score on unseen songs, its baseline, and a p-value from running the whole procedure on permuted labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.learners import RidgeLearner, TrainedLearner, make_learner
from eeglab_desktop.calibration.splits import SongPermutations, Split, song_folds, song_numbers
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.target import Target

MOST_PERMUTATIONS = 999
_BATCH = 111
_TRAINED_FOLDS = 5
_BOOTSTRAPS = 1000
_TIE = 1e-9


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
    splits: list[Split]

    def permuted_scores(self, target: Target) -> Array:
        """The null in the metric's own unit."""
        return self.baseline + self.null if target.classes else self.baseline * (1 - self.null)


class CrossValidation:
    """Held-out predictions for any number of label sets. The method and its penalty are chosen inside each fold."""

    def __init__(
        self,
        candidates: list[Features],
        target: Target,
        stimuli: Sequence[str],
        rng: np.random.Generator,
        progress: StepProgress,
        splits: list[Split] | None = None,
        seed: int = 0,
    ) -> None:
        """`splits` holds each fold's training and test trials; by default they are drawn."""
        self._target = target
        self.songs = song_numbers(stimuli)
        self._folds: list[tuple[Array, Array, list[RidgeLearner | TrainedLearner]]] = []
        if splits is None:
            tests = song_folds(stimuli, rng, _TRAINED_FOLDS if _is_trained(candidates) else None)
            splits = [(np.setdiff1d(np.arange(len(stimuli)), test), test) for test in tests]
        self.splits = splits
        for train, test in splits:
            progress(len(self._folds) / len(splits))
            learners = [make_learner(each, self.songs, train, test, target, seed) for each in candidates]
            self._folds.append((train, test, learners))

    def predict(self, labels: Array) -> tuple[Array, Array, Array]:
        """For labels (n_sets, n_trials): the predictions, each candidate's own, and who was chosen in each fold."""
        encoded = self._target.encode(labels)
        alone = np.empty((len(self._folds[0][2]), *labels.shape), labels.dtype)
        predicted, winners = np.empty_like(labels), []
        for _, test, learners in self._folds:
            outputs, losses = zip(*(learner.predict(self._target, encoded) for learner in learners), strict=True)
            alone[:, :, test] = decided = self._target.decide(np.array(outputs))
            winners.append(np.argmin(losses, axis=0))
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

    def skill(self, labels: Array, predicted: Array | None = None) -> Array:
        """How far each set of labels is predicted better than by the baseline; (n_sets,)."""
        predicted = self.predict(labels)[0] if predicted is None else predicted
        score, baseline = self._target.score(labels, predicted), self.baseline(labels)
        return score - baseline if self._target.classes else 1 - score / np.maximum(baseline, 1e-12)


def _is_trained(candidates: list[Features]) -> bool:
    return isinstance(candidates[0].method, TrainedMethod)


def score_on(splits: list[Split], features: Features, trials: LabelledTrials, seed: int) -> float | None:
    """One method's score on given folds, with no permutation test; None if some fold leaves it too little."""
    target, labels, stimuli = trials.target, trials.labels, trials.selection.stimuli
    songs = np.array(stimuli)
    if any(len(set(songs[np.intersect1d(train, features.trial_of)])) < 2 for train, _ in splits):
        return None
    folds = CrossValidation([features], target, stimuli, np.random.default_rng(seed), no_progress, splits, seed)
    return float(target.score(labels, folds.predict(labels[None])[0][0]))


def validate(
    candidates: list[Features],
    trials: LabelledTrials,
    seed: int,
    progress: StepProgress,
    permutations: int | None = None,
) -> Validation:
    """Predict each song from the others, and compare the score with those of permuted labels."""
    target, labels, stimuli = trials.target, trials.labels, trials.selection.stimuli
    rng, method = np.random.default_rng(seed), candidates[0].method
    is_trained = isinstance(method, TrainedMethod)
    share = 0.1 if is_trained else 0.7  # of the time, before the permutations
    folds = CrossValidation(candidates, target, stimuli, rng, lambda done: progress(share * done), seed=seed)
    predicted, alone, winners = folds.predict(labels[None])
    skill = float(folds.skill(labels[None], predicted)[0])
    known = {_grouping(labels, target): skill}

    def skills_of(orders: Array) -> Array:
        """With few songs, many orders hand out the same answers."""
        keys = [_grouping(row, target) for row in labels[orders]]
        if new := {key: row for key, row in zip(keys, labels[orders], strict=True) if key not in known}:
            known.update(zip(new, folds.skill(np.array(list(new.values()))).tolist(), strict=True))
        return np.array([known[key] for key in keys])

    most = permutations or (method.permutations if isinstance(method, TrainedMethod) else MOST_PERMUTATIONS)
    orders = SongPermutations(stimuli, trials.selection.sessions)
    every = orders.every() if orders.can_enumerate else None
    if every is not None and (not is_trained or len({_grouping(row, target) for row in labels[every]}) <= most):
        null = np.concatenate([skills_of(every[start : start + _BATCH]) for start in range(0, len(every), _BATCH)])
        p_value = float(np.mean(null >= skill - _TIE))
    else:
        batch = 1 if is_trained else _BATCH
        p_value, null = sequential_test(
            lambda count: skills_of(orders.draw(count, rng)),
            skill,
            most,
            batch,
            lambda done: progress(share + (1 - share) * done),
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
        splits=folds.splits,
    )


def validate_fixed(
    trials: LabelledTrials, predicted: Array, usual: Array, splits: list[Split], seed: int, permutations: int | None
) -> Validation:
    """For predictions that learned from none of these labels, and so stay as they are under every permutation.

    `usual` is the mean answer of each trial's training songs.
    """
    target, labels, stimuli = trials.target, trials.labels, trials.selection.stimuli
    rng, orders = np.random.default_rng(seed), SongPermutations(stimuli, trials.selection.sessions)
    score = float(target.score(labels, predicted))
    baseline = 1 / len(set(labels.tolist())) if target.classes else float(target.score(labels, usual))

    def skills_of(given: Array) -> Array:
        scores = target.score(given, predicted)
        return scores - baseline if target.classes else 1 - scores / np.maximum(target.score(given, usual), 1e-12)

    skill, most = float(skills_of(labels)), permutations or MOST_PERMUTATIONS
    p_value, null = sequential_test(lambda n: skills_of(labels[orders.draw(n, rng)]), skill, most, _BATCH, no_progress)
    interval = _interval(target, labels, predicted, song_numbers(stimuli), rng)
    return Validation(predicted, score, baseline, interval, p_value, skill, null, [], [], splits)


def _grouping(labels: Array, target: Target) -> bytes:
    """Equal for labels that only swap the classes' names, which must tie even where training favours one class."""
    if not target.classes:
        return labels.tobytes()
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse].tobytes()


def sequential_test(
    draw: Callable[[int], Array], observed: float, most: int, batch: int, progress: StepProgress
) -> tuple[float, Array]:
    """The p-value and the null that was drawn, stopping early by the rule of Besag and Clifford (1991)."""
    enough = max(1, (most + 1) // 20)  # their h: p = 0.05 is settled only at the last permutation
    null = np.empty(0)
    while len(null) < most:
        progress(len(null) / most)
        null = np.append(null, draw(min(batch, most - len(null))))
        exceeding = np.flatnonzero(null >= observed - _TIE)
        if len(exceeding) >= enough:
            return enough / float(exceeding[enough - 1] + 1), null
    return (len(exceeding) + 1) / (most + 1), null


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
