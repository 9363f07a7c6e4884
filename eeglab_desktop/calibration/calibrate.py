"""From a participant's trials to a validated model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration import verdict
from eeglab_desktop.calibration.confounds import confound_warnings, constant_within_sessions
from eeglab_desktop.calibration.fold import Learner
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.paper_mode import paper_score
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.target import Target
from eeglab_desktop.calibration.trials import FEWEST_SONGS, Selection, label_trials, select_trials
from eeglab_desktop.calibration.validation import Validation, validate
from eeglab_desktop.calibration.windows import Described, describe_trials, survey
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import Method
from eeglab_desktop.methods.registry import AUTO, AUTO_METHODS, method_class
from eeglab_desktop.study.study import Study

SIGNIFICANCE = 0.05
Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Calibration:
    """`result` is the summary that is printed, shown and kept in the model file."""

    model: Model
    result: dict[str, Any]
    selection: Selection
    candidates: list[Described]


def calibrate(study: Study, request: Request, progress: Progress = lambda done, doing: None) -> Calibration:
    def stage(start: float, end: float, doing: str) -> Callable[[float], None]:
        return lambda done: progress(start + (end - start) * done, doing)

    classes = [method_class(name) for name in (AUTO_METHODS if request.method == AUTO else [request.method])]
    selection = select_trials(study, request.participant, request.target)
    # One thread: the matrices are small, the result does not depend on the machine, and recording keeps a core.
    with threadpool_limits(1):
        looked = survey(selection, stage(0.0, 0.15, "Checking the signal"))
        methods = _variants(classes, looked.channels, selection)
        candidates = describe_trials(selection, methods, request.seed, stage(0.15, 0.35, "Measuring the EEG"))
        candidates = [each for each in candidates if _has_enough(each, selection)] or candidates[:1]
        covered = {trial for each in candidates for trial in each.trial_of.tolist()}
        kept = selection.keep_unless(["no clean window" * (i not in covered) for i in range(len(selection.examples))])
        selection.require_enough()
        target, labels, labelled = label_trials(selection, request.as_classes)
        kept = kept[labelled]
        candidates = [each.of_trials(kept) for each in candidates]
        selection.require_enough()

        stimuli = [example.trial.stimulus for example in selection.examples]
        sessions = [example.trial.session for example in selection.examples]
        testing = stage(0.35, 0.95, "Testing on songs that the model has not heard")
        validation = validate(candidates, target, labels, stimuli, sessions, request.seed, testing)
        progress(0.95, "Fitting the model")
        best, fitted = _fit(candidates, target, labels, np.unique(stimuli, return_inverse=True)[1])
        nuisances = {name: values[kept] for name, values in looked.nuisances.items()}
        result = {
            "participant": study.spelling(request.participant),
            **_summary(request, selection, target, labels, validation, best, candidates),
            "warnings": confound_warnings(target, labels, sessions, nuisances),
        }
        if request.paper_mode:
            result["paper_mode_score"] = paper_score(best, target, labels, request.seed)
    model = Model(best.method, target, best.cutting.window_s, best.cutting.lead_in_s, best.limits_uv, *fitted, result)
    return Calibration(model, result, selection, candidates)


def _variants(classes: list[type[Method]], channels: list[str], selection: Selection) -> list[Method]:
    rate_hz = min(example.part.info.rate_hz for example in selection.examples)
    methods, refusals = [], []
    for method in classes:
        try:
            methods += method.variants(channels, rate_hz)
        except UserError as refusal:
            refusals.append(str(refusal))
    if not methods:
        raise UserError(refusals[0])
    selection.notes += refusals
    return methods


def _has_enough(described: Described, selection: Selection) -> bool:
    """A method that lost most songs to artefacts could be left with none in some fold."""
    songs = [example.trial.stimulus for example in selection.examples]
    return len({songs[trial] for trial in described.trial_of}) >= max(FEWEST_SONGS, len(set(songs)) / 2)


def _fit(
    candidates: list[Described], target: Target, labels: Array, songs: Array
) -> tuple[Described, tuple[dict[str, Array], Array, Array]]:
    """What each fold did, done on all trials: the candidate that wins, and its state, weights and bias."""
    encoded, everything = target.encode(labels[None]), np.arange(len(labels))
    learners = [Learner(each, songs, everything, everything[:0]) for each in candidates]
    choices = [learner.choose(target, encoded) for learner in learners]
    winner = int(np.argmin([choice.loss[0] for choice in choices]))
    learner, choice = learners[winner], choices[winner]
    weights, bias = learner.path.weights(int(choice.penalty[0]), encoded[0])
    return candidates[winner], (learner.state, weights * choice.gain[0], (bias + choice.shift[0]) * choice.gain[0])


def _summary(
    request: Request,
    selection: Selection,
    target: Target,
    labels: Array,
    validation: Validation,
    best: Described,
    candidates: list[Described],
) -> dict[str, Any]:
    trials = [example.trial for example in selection.examples]
    n_songs = len({trial.stimulus for trial in trials})
    confounded = constant_within_sessions(labels, [trial.session for trial in trials])
    usable = validation.skill > 0 and validation.p_value < SIGNIFICANCE and not confounded
    share_rejected = best.rejected.total() / (best.rejected.total() + len(best.trial_of))
    compared = zip(candidates, validation.scores_alone, validation.times_chosen, strict=True)
    return {
        "target": target.name,
        "method": best.method.name,
        "requested_method": request.method,
        "metric": target.metric,
        "score": validation.score,
        "baseline": validation.baseline,
        "p_value": validation.p_value,
        "usable": usable,
        "n_trials": len(trials),
        "n_songs": n_songs,
        "interval": list(validation.interval),
        "verdict": verdict.verdict(target, labels, validation, n_songs, usable),
        "advice": [] if usable or confounded else verdict.advice(validation, n_songs, share_rejected),
        "notes": selection.notes + best.method.adaptations(),
        "simulated": selection.examples[0].part.info.simulated,
        "seed": request.seed,
        "methods": [{"method": each.method.title, "score": score, "folds_won": won} for each, score, won in compared],
        "details": {
            "classes": list(target.classes),
            "scale": list(target.scale),
            "stimuli": [trial.stimulus for trial in trials],
            "true": labels.tolist(),
            "predicted": validation.predicted.tolist(),
            "permuted_scores": validation.permuted_scores(target).round(4).tolist(),
        },
    }
