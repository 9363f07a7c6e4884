"""The pipeline for a model of answers, which are ratings or classes."""

from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.calibration.candidates import compared_forms, competing_forms, make_candidates
from eeglab_desktop.calibration.cleaned import cleaned_if_asked
from eeglab_desktop.calibration.confounds import find_cautions
from eeglab_desktop.calibration.learners import fit_best
from eeglab_desktop.calibration.model import RatingModel
from eeglab_desktop.calibration.paper_mode import paper_score
from eeglab_desktop.calibration.pattern import find_pattern
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import CalibrationResult, CandidateScore, MethodScore, Provenance
from eeglab_desktop.calibration.validation import Validation, score_on, validate
from eeglab_desktop.calibration.verdict import judge_ratings
from eeglab_desktop.core.progress import Progress, StepProgress, portion, step
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features, extract_features
from eeglab_desktop.trials.labels import LabelledTrials, label_trials
from eeglab_desktop.trials.screening import Screening, screen_trials
from eeglab_desktop.trials.selection import FEWEST_SONGS, Selection, select_trials


@dataclass(frozen=True)
class MeasuredTrials:
    """Labelled trials with their features. The `candidates` compete in each fold; those `compared` are only scored."""

    labelled: LabelledTrials
    screening: Screening
    candidates: list[Features]
    compared: list[Features]


@dataclass(frozen=True)
class RatingCalibration:
    """The model with its result, and the steps that led to it. `best` is the candidate that won on all songs."""

    model: RatingModel
    trials: MeasuredTrials
    validation: Validation
    best: Features

    @property
    def result(self) -> CalibrationResult:
        """The score on unseen songs, its test and the verdict."""
        return self.model.result

    @property
    def selection(self) -> Selection:
        """The trials that were used, and those that were left out."""
        return self.trials.labelled.selection

    def with_result(self, result: CalibrationResult) -> "RatingCalibration":
        """The same calibration, with more in its result."""
        return replace(self, model=replace(self.model, result=result))


def calibrate_ratings(study: Study, request: Request, progress: Progress) -> RatingCalibration:
    """Select the trials, measure them, test on unseen songs, and fit the model on all of them."""
    measuring_ends = 0.12 if issubclass(competing_forms(request)[0].load(), TrainedMethod) else 0.5
    selection = select_trials(study, request.participant, request.target).with_answers_in(request.only)
    trials = measure_trials(cleaned_if_asked(study, request, selection), request, portion(progress, 0, measuring_ends))
    labelled = trials.labelled

    testing = step(progress, measuring_ends, 0.9, "Testing on songs that the model has not heard")
    validation = validate(trials.candidates, labelled, request.seed, testing, request.permutations)

    progress(0.9, "Fitting the model")
    best, readout = fit_best(
        trials.candidates, labelled.target, labelled.labels, Design.of(labelled.selection), request.seed
    )

    provenance = Provenance.of(study.spelling(request.participant), request, labelled.selection)
    result = judge_ratings(provenance, labelled, validation, best, find_cautions(labelled, trials.screening))
    comparing = step(progress, 0.92, 0.98, "Scoring the method's other forms")
    result = result.changed(
        details=result.ratings.model_copy(update={"pattern": find_pattern(best, readout, labelled, trials.screening)}),
        methods=candidate_scores(trials, validation),
        compared=_compared_scores(trials, validation, request.seed, comparing),
    )
    if request.paper_mode:
        progress(0.98, "Repeating the paper's split")
        result = result.changed(paper_mode_score=paper_score(best, labelled.target, labelled.labels, request.seed))
    model = RatingModel.of(best, labelled.target, readout, result, trials.screening.usual).cleaned_like(
        labelled.selection
    )
    return RatingCalibration(model, trials, validation, best)


def measure_trials(selection: Selection, request: Request, progress: Progress) -> MeasuredTrials:
    """Screen the EEG, extract every method's features, and label the trials that have a clean window."""
    screening = screen_trials(selection, step(progress, 0, 0.4, "Checking the signal"))
    rate_hz = screening.selection.lowest_rate_hz()
    competing = make_candidates(competing_forms(request), screening.channels, rate_hz, selection.places())
    compared = make_candidates(compared_forms(request), screening.channels, rate_hz, selection.places())
    screened = screening.selection.with_notes(*competing.refusals, *compared.refusals)

    measuring = step(progress, 0.4, 1, "Measuring the EEG")
    features = extract_features(screened, competing.methods + compared.methods, request.seed, measuring, screening)
    candidates, others = features[: len(competing.methods)], features[len(competing.methods) :]
    candidates = [each for each in candidates if _has_enough_songs(each, screened)] or candidates[:1]

    has_window = np.isin(range(len(screened.examples)), np.concatenate([each.trial_of for each in candidates]))
    clean = screened.without(["" if found else "no clean window" for found in has_window]).require_enough()
    labelled = label_trials(clean, request.as_classes or competing.methods[0].only_classifies)
    rows = labelled.selection.require_enough().rows_in(screened)
    return MeasuredTrials(
        labelled, screening, [each.of_trials(rows) for each in candidates], [each.of_trials(rows) for each in others]
    )


def _has_enough_songs(features: Features, selection: Selection) -> bool:
    """A method that lost most songs to artefacts could be left with none in some fold."""
    stimuli = selection.stimuli
    return len({stimuli[trial] for trial in features.trial_of}) >= max(FEWEST_SONGS, selection.n_songs / 2)


def candidate_scores(trials: MeasuredTrials, validation: Validation) -> tuple[CandidateScore, ...]:
    """What each competing method would have scored alone, and how many folds it won."""
    rows = zip(trials.candidates, validation.scores_alone, validation.times_chosen, strict=True)
    return tuple(CandidateScore(method=each.method.title, score=score, folds_won=won) for each, score, won in rows)


def _compared_scores(
    trials: MeasuredTrials, validation: Validation, seed: int, progress: StepProgress
) -> tuple[MethodScore, ...]:
    scores = []
    for index, features in enumerate(trials.compared):
        progress(index / len(trials.compared))
        score = score_on(validation.splits, features, trials.labelled, seed)
        scores.append(MethodScore(method=features.method.title, score=score))
    return tuple(scores)
