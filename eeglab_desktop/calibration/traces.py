"""The pipeline for a model of a continuous rating. Stretches of songs take the place of trials in that of ratings.

Traces and EEG are both smooth in time, so the stretches of one song are not independent. A song's stretches therefore
stay in one fold, and the test exchanges whole songs' traces. That keeps each trace's smoothness, and also whatever
course all songs share, so EEG that only tells how long a song has played gains nothing over the shuffles.
"""

from dataclasses import replace

import numpy as np

from eeglab_desktop.calibration import without_eeg
from eeglab_desktop.calibration.candidates import competing_forms
from eeglab_desktop.calibration.cleaned import cleaned_if_asked
from eeglab_desktop.calibration.confounds import find_cautions
from eeglab_desktop.calibration.cross_validation import CrossValidation, training_means
from eeglab_desktop.calibration.learners import fit_best
from eeglab_desktop.calibration.model import RatingModel
from eeglab_desktop.calibration.pattern import find_pattern
from eeglab_desktop.calibration.permutation_test import MOST_PERMUTATIONS, permutation_test
from eeglab_desktop.calibration.ratings import MeasuredTrials, RatingCalibration, candidate_scores, measure_trials
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import Provenance
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.calibration.validation import Validation, conclude, draw_splits, skill_of
from eeglab_desktop.calibration.verdict import judge_ratings
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress, StepProgress, portion, step
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.selection import select_trials
from eeglab_desktop.trials.sound import sound_courses
from eeglab_desktop.trials.stretches import LAG_S, TracedTrials, cut_traced_trials


def calibrate_trace(study: Study, request: Request, axis: str, progress: Progress) -> RatingCalibration:
    """Test on unseen songs how well the EEG predicts the trace of this axis, and fit the model on all songs."""
    if request.as_classes or request.only or request.paper_mode:
        raise UserError("A trace is predicted as a number. Turn off classes, paper mode and the choice of answers.")
    if competing_forms(request)[0].load().only_classifies:
        raise UserError(f"{request.method} only tells classes apart, and a trace is a number. Use the method auto.")
    traced = cut_traced_trials(select_trials(study, request.participant, None), axis)
    traced = replace(traced, selection=cleaned_if_asked(study, request, traced.selection))
    return calibrate_stretches(traced, study.spelling(request.participant), request, progress)


def calibrate_stretches(
    traced: TracedTrials, participant: str, request: Request, progress: Progress
) -> RatingCalibration:
    """The same for trials that are cut already."""
    measured = measure_trials(traced.stretches(), replace(request, compare=False), portion(progress, 0, 0.5))
    stretches = measured.labelled.selection
    n_unusable = traced.ratings.size - len(stretches.examples)
    traced, trial_of, place_of = traced.locate(stretches)
    stretches = replace(stretches, left_out=traced.selection.left_out)
    if n_unusable:
        stretches = stretches.with_notes(f"{n_unusable} stretches have no clean EEG, and are left out.")
    labelled = replace(measured.labelled, selection=stretches)
    measured = replace(measured, labelled=labelled)

    testing = step(progress, 0.5, 0.9, "Testing on songs that the model has not heard")
    validation = _validate(measured, traced, trial_of, place_of, request, testing)

    progress(0.9, "Fitting the model")
    best, readout = fit_best(measured.candidates, labelled.target, labelled.labels, Design.of(stretches), request.seed)
    cautions = find_cautions(labelled, measured.screening, traced.selection)
    result = judge_ratings(Provenance.of(participant, request, stretches), labelled, validation, best, cautions)
    stretch_s = float(traced.edges_s[1] - traced.edges_s[0])
    pattern = find_pattern(best, readout, labelled, measured.screening)
    result = result.changed(
        n_trials=len(traced.ratings),
        verdict=f"{result.verdict} Each {stretch_s:.0f} s of EEG predicts the trace {LAG_S:g} s later, from -1 to 1.",
        details=result.ratings.model_copy(update={"pattern": pattern, "stretch_s": stretch_s, "lag_s": LAG_S}),
        methods=candidate_scores(measured, validation),
    )
    model = RatingModel.of(best, labelled.target, readout, result, measured.screening.usual).cleaned_like(stretches)
    return RatingCalibration(model, measured, validation, best)


def _validate(
    measured: MeasuredTrials,
    traced: TracedTrials,
    trial_of: Array,
    place_of: Array,
    request: Request,
    progress: StepProgress,
) -> Validation:
    """`trial_of` and `place_of` (n_stretches,) say where each measured stretch stands in `traced.ratings`."""
    labelled, method, rng = measured.labelled, measured.candidates[0].method, np.random.default_rng(request.seed)
    target, labels = labelled.target, labelled.labels
    of_stretches, of_trials = Design.of(labelled.selection), Design.of(traced.selection)
    is_trained = isinstance(method, TrainedMethod)
    splits, _ = draw_splits(labelled, of_stretches, is_trained, rng)
    folds = CrossValidation(measured.candidates, target, of_stretches, splits, request.seed, lambda x: progress(x / 3))
    predictions, means = folds.predict(labels[None]), training_means(labels, splits)

    def skills(givers: Array) -> Array:
        """For (n_sets, n_trials), which names the trial whose whole trace each trial takes."""
        shuffled = traced.ratings[givers[:, trial_of], place_of]
        return skill_of(target, shuffled, folds.predict(shuffled).chosen, training_means(shuffled, splits))

    null = permutation_test(
        skills,
        np.arange(len(traced.ratings)),
        float(skill_of(target, labels, predictions.chosen[0], means)),
        CoursePermutations(of_trials, traced.ratings.mean(axis=1, keepdims=True)),
        rng,
        request.permutations or (method.permutations if isinstance(method, TrainedMethod) else MOST_PERMUTATIONS),
        lambda done: progress((1 + 2 * done) / 3),
        is_slow=is_trained,
    )
    sources = {name: values[trial_of] for name, values in without_eeg.design_sources(of_trials).items()}
    sources[without_eeg.COURSE] = np.eye(traced.ratings.shape[1])[place_of]
    by_design = without_eeg.predict_without_eeg(sources, of_stretches, target, labels, splits)
    sources[without_eeg.NEIGHBOURS] = without_eeg.neighbour_features(of_trials)[trial_of]
    if (sound := sound_courses(traced.selection, traced.edges_s)) is not None:
        sources[without_eeg.SOUND] = sound[trial_of, place_of]
    by_all = without_eeg.predict_without_eeg(sources, of_stretches, target, labels, splits)
    validation = conclude(labelled, predictions.chosen[0], means, null, by_design, by_all, splits, rng)
    return validation.with_candidates(target, labels, predictions)
