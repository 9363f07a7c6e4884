"""A score on unseen songs, with its baselines, its interval, and a p-value from shuffles that respect time."""

from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.calibration import without_eeg
from eeglab_desktop.calibration.cross_validation import CrossValidation, Predictions, training_means
from eeglab_desktop.calibration.permutation_test import MOST_PERMUTATIONS, Null, permutation_test
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.calibration.splits import Split, balanced_folds, song_folds, splits_of
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.calibration.without_eeg import BlindPrediction
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.sound import sound_features
from eeglab_desktop.trials.target import Target

_TRAINED_FOLDS = 5
_BALANCED_UP_TO = 20  # songs
_BOOTSTRAPS = 1000


@dataclass(frozen=True)
class BlindScore:
    """A score without EEG, which is never worse than the baseline, and the `source` that it leaned on."""

    score: float
    skill: float
    source: str


@dataclass(frozen=True)
class Validation:
    """A skill is a score on a scale where higher is better and the baseline is zero. `null` holds the shuffles' skills.

    `by_design` uses only each trial's session, place and length. `no_eeg` is the best of that and of all else that
    needs no EEG, and `eeg_adds` says whether the EEG was shown to tell more.
    """

    predicted: Array
    score: float
    baseline: float
    skill: float
    interval: tuple[float, float]
    p_value: float
    null: Array
    by_design: BlindScore
    no_eeg: BlindScore
    eeg_adds: bool
    splits: list[Split]
    scores_alone: tuple[float, ...] = ()
    times_chosen: tuple[int, ...] = ()

    def permuted_scores(self, target: Target) -> Array:
        """The null in the metric's own unit."""
        return _as_scores(target, self.null, self.baseline)

    def with_candidates(self, target: Target, labels: Array, predictions: Predictions) -> "Validation":
        """A copy that says how each competing method did."""
        return replace(
            self,
            scores_alone=tuple(float(target.score(labels, own[0])) for own in predictions.alone),
            times_chosen=tuple(np.bincount(predictions.winners[:, 0], minlength=len(predictions.alone)).tolist()),
        )


def validate(
    candidates: list[Features],
    trials: LabelledTrials,
    seed: int,
    progress: StepProgress,
    permutations: int | None = None,
) -> Validation:
    """Predict each song from the others, and do it all again on shuffled labels."""
    target, labels, design = trials.target, trials.labels, Design.of(trials.selection)
    rng, method = np.random.default_rng(seed), candidates[0].method
    is_trained = isinstance(method, TrainedMethod)
    splits, strata = draw_splits(trials, design, is_trained, rng)
    share = 0.1 if is_trained else 0.6  # of the time, before the permutations
    folds = CrossValidation(candidates, target, design, splits, seed, lambda done: progress(share * done))
    predictions, means = folds.predict(labels[None]), training_means(labels, splits)

    null = permutation_test(
        lambda shuffled: skill_of(target, shuffled, folds.predict(shuffled).chosen, training_means(shuffled, splits)),
        labels,
        float(skill_of(target, labels, predictions.chosen[0], means)),
        CoursePermutations(design, target.encode(labels), strata),
        rng,
        permutations or (method.permutations if isinstance(method, TrainedMethod) else MOST_PERMUTATIONS),
        lambda done: progress(share + (1 - share) * done),
        is_slow=is_trained,
        names_matter=not target.classes,
    )
    sources = without_eeg.design_sources(design)
    by_design = without_eeg.predict_without_eeg(sources, design, target, labels, splits)
    sources[without_eeg.NEIGHBOURS] = without_eeg.neighbour_features(design)
    if (sound := sound_features(trials.selection)) is not None:
        sources[without_eeg.SOUND] = sound
    by_all = without_eeg.predict_without_eeg(sources, design, target, labels, splits)
    validation = conclude(trials, predictions.chosen[0], means, null, by_design, by_all, splits, rng)
    return validation.with_candidates(target, labels, predictions)


def validate_fixed(
    trials: LabelledTrials,
    predicted: Array,
    means: Array,
    by_design: BlindPrediction,
    by_all: BlindPrediction,
    splits: list[Split],
    seed: int,
    permutations: int | None,
) -> Validation:
    """For predictions that learned from none of these labels, and so stay as they are under every shuffle.

    `means` is the mean answer of each trial's training songs.
    """
    target, labels, rng = trials.target, trials.labels, np.random.default_rng(seed)
    null = permutation_test(
        lambda shuffled: skill_of(target, shuffled, predicted, means),
        labels,
        float(skill_of(target, labels, predicted, means)),
        CoursePermutations(Design.of(trials.selection), target.encode(labels)),
        rng,
        permutations or MOST_PERMUTATIONS,
    )
    return conclude(trials, predicted, means, null, by_design, by_all, splits, rng)


def score_on(splits: list[Split], features: Features, trials: LabelledTrials, seed: int) -> float | None:
    """One method's score on given folds, with no permutation test; None if some fold leaves it too little."""
    design = Design.of(trials.selection)
    if any(len(set(design.stimuli[np.intersect1d(train, features.trial_of)])) < 2 for train, _ in splits):
        return None
    predicted = CrossValidation([features], trials.target, design, splits, seed).predict(trials.labels[None]).chosen[0]
    return float(trials.target.score(trials.labels, predicted))


def skill_of(target: Target, labels: Array, predicted: Array, means: Array) -> Array:
    """How far labels (..., n_trials) are predicted better than by chance, or by the training songs' `means`."""
    score, baseline = target.score(labels, predicted), _baseline(target, labels, means)
    return score - baseline if target.classes else 1 - score / np.maximum(baseline, 1e-12)


def _baseline(target: Target, labels: Array, means: Array) -> Array:
    if target.classes:
        return np.asarray(1 / np.count_nonzero(target.encode(labels).sum(axis=-2), axis=-1))
    return target.score(labels, means)


def _as_scores(target: Target, skills: Array, baseline: float) -> Array:
    return baseline + skills if target.classes else baseline * (1 - skills)


def draw_splits(
    trials: LabelledTrials, design: Design, is_trained: bool, rng: np.random.Generator
) -> tuple[list[Split], list[str]]:
    """The folds, and for each trial the stratum within which its label may be shuffled.

    A few songs that are held out leave their class short in training, and a classifier then votes against it. The
    ridge corrects for that itself; a trained method with few songs needs balanced folds.
    """
    selection = trials.selection
    if is_trained and trials.target.classes and selection.n_songs <= _BALANCED_UP_TO:
        tests = balanced_folds(selection.stimuli, design.sessions, trials.labels, rng)
        fold_of = {int(trial): fold for fold, test in enumerate(tests) for trial in test}
        return splits_of(tests), [f"{session}/{fold_of[trial]}" for trial, session in enumerate(selection.sessions)]
    return splits_of(song_folds(selection.stimuli, rng, _TRAINED_FOLDS if is_trained else None)), selection.sessions


def conclude(
    trials: LabelledTrials,
    predicted: Array,
    means: Array,
    null: Null,
    by_design: BlindPrediction,
    by_all: BlindPrediction,
    splits: list[Split],
    rng: np.random.Generator,
) -> Validation:
    """Score the predictions, with EEG and without it, and judge whether the EEG adds anything."""
    target, labels, songs = trials.target, trials.labels, Design.of(trials.selection).songs
    baseline, skill = float(_baseline(target, labels, means)), float(skill_of(target, labels, predicted, means))

    def scored(blind: BlindPrediction) -> BlindScore:
        own = max(0.0, float(skill_of(target, labels, target.decide(blind.outputs), means)))
        return BlindScore(float(_as_scores(target, np.array(own), baseline)), own, blind.source)

    no_eeg = max(scored(by_design), scored(by_all), key=lambda each: each.skill)
    # The shuffles keep what time and length tell, but not what the sound does. That takes a second test.
    eeg_adds = skill > 0 and null.p_value < SIGNIFICANCE
    if eeg_adds and no_eeg.skill > 0 and by_all.source == without_eeg.SOUND:
        is_perfect = bool(np.all(target.decide(by_all.outputs) == labels))
        eeg_adds = not is_perfect and (
            without_eeg.adds_p_value(target, labels, predicted, by_all.outputs, songs) < SIGNIFICANCE
        )
    return Validation(
        predicted=predicted,
        score=float(target.score(labels, predicted)),
        baseline=baseline,
        skill=skill,
        interval=_interval(trials, predicted, _as_scores(target, null.statistics, baseline) - baseline, songs, rng),
        p_value=null.p_value,
        null=null.statistics,
        by_design=scored(by_design),
        no_eeg=no_eeg,
        eeg_adds=eeg_adds,
        splits=splits,
    )


def _interval(
    trials: LabelledTrials, predicted: Array, luck: Array, songs: Array, rng: np.random.Generator
) -> tuple[float, float]:
    """A 95 % interval for the score. `luck` holds how far each shuffle's score lay from the baseline.

    Drawing songs with replacement is too narrow by itself, since it keeps the fitted models, and cannot see what drift
    has added. So the interval also takes in every score from which luck could have led to this one.
    """
    from scipy import stats

    target, labels = trials.target, trials.labels
    trials_of = [np.flatnonzero(songs == song) for song in range(songs.max() + 1)]
    resampled = []
    for drawn in rng.integers(len(trials_of), size=(_BOOTSTRAPS, len(trials_of))):
        rows = np.concatenate([trials_of[song] for song in drawn])
        resampled.append(target.score(labels[rows], predicted[rows]))
    ends = np.percentile(resampled, [2.5, 97.5])
    if len(luck) > 1:
        reach = stats.t.ppf(0.975, len(luck) - 1) * luck.std(ddof=1) * np.sqrt(1 + 1 / len(luck))
        ends = np.append(ends, target.score(labels, predicted) - luck.mean() + np.array([-reach, reach]))
    return max(0.0, float(ends.min())), min(1.0 if target.classes else np.inf, float(ends.max()))
