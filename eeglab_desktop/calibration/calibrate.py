"""From a participant's trials to a validated model."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration import verdict
from eeglab_desktop.calibration.confounds import confound_warnings, constant_within_sessions
from eeglab_desktop.calibration.learners import make_learner
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.paper_mode import paper_score
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.validation import Validation, score_on, validate
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import Method, State
from eeglab_desktop.methods.registry import AUTO, AUTO_METHODS, Form, find_form, forms_of
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import FEWEST_SONGS, Selection, label_trials, select_trials
from eeglab_desktop.trials.target import Target
from eeglab_desktop.trials.windows import Described, Survey, describe_trials, survey

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Calibration:
    """`result` is the summary that is printed, shown and kept in the model file.

    The `candidates` competed inside each fold, and `best` won on all songs. Those in `beside` were only scored.
    """

    model: Model
    result: dict[str, Any]
    selection: Selection
    candidates: list[Described]
    beside: list[Described]
    best: Described
    looked: Survey
    labels: Array
    validation: Validation


def calibrate(study: Study, request: Request, progress: Progress = lambda done, doing: None) -> Calibration:
    def stage(start: float, end: float, doing: str) -> Callable[[float], None]:
        return lambda done: progress(start + (end - start) * done, doing)

    forms, other_forms = forms_asked_for(request)
    selection = select_trials(study, request.participant, request.target)
    if request.only:
        selection.keep_only(request.only)
    # One thread: the matrices are small, the result does not depend on the machine, and recording keeps a core.
    with threadpool_limits(1):
        measured = 0.12 if issubclass(forms[0].load(), TrainedMethod) else 0.5  # of the time
        looked = survey(selection, stage(0.0, 0.4 * measured, "Checking the signal"))
        methods = variants_of(forms, looked.channels, selection)
        others = variants_of(other_forms, looked.channels, selection)
        measuring = stage(0.4 * measured, measured, "Measuring the EEG")
        described = describe_trials(selection, methods + others, request.seed, measuring, looked)
        candidates, beside = described[: len(methods)], described[len(methods) :]
        candidates = [each for each in candidates if _has_enough(each, selection)] or candidates[:1]
        covered = {trial for each in candidates for trial in each.trial_of.tolist()}
        kept = selection.keep_unless(["no clean window" * (i not in covered) for i in range(len(selection.examples))])
        selection.require_enough()
        target, labels, labelled = label_trials(selection, request.as_classes or methods[0].only_classifies)
        kept = kept[labelled]
        candidates, beside = ([each.of_trials(kept) for each in group] for group in (candidates, beside))
        selection.require_enough()

        stimuli = [example.trial.stimulus for example in selection.examples]
        sessions = [example.trial.session for example in selection.examples]
        testing = stage(measured, 0.9, "Testing on songs that the model has not heard")
        validation = validate(
            candidates, target, labels, stimuli, sessions, request.seed, testing, request.permutations
        )
        progress(0.9, "Fitting the model")
        best, fitted = fit_best(candidates, target, labels, np.unique(stimuli, return_inverse=True)[1], request.seed)
        nuisances = {name: values[kept] for name, values in looked.nuisances.items()}
        result = {
            "participant": study.spelling(request.participant),
            **provenance(request, selection),
            **_summary(selection, target, labels, validation, best, candidates),
            "warnings": confound_warnings(target, labels, sessions, nuisances),
            "beside": [],
        }
        for index, each in enumerate(beside):
            progress(0.92 + 0.06 * index / len(beside), "Scoring the method's other forms")
            score = score_on(validation.splits, each, target, labels, stimuli, request.seed)
            result["beside"].append({"method": each.method.title, "score": score})
        if request.paper_mode:
            progress(0.98, "Repeating the paper's split")
            result["paper_mode_score"] = paper_score(best, target, labels, request.seed)
    cutting = best.cutting
    model = Model(
        best.method, target, cutting.window_s, cutting.lead_in_s, best.limits_uv, *fitted, result, looked.usual
    )
    return Calibration(model, result, selection, candidates, beside, best, looked, labels, validation)


def forms_asked_for(request: Request) -> tuple[list[Form], list[Form]]:
    """Those that compete, and those that are scored beside them."""
    if request.method == AUTO:
        if request.form:
            raise UserError(f"'{request.form}' is the form of one method. Name that method too, in place of auto.")
        return [find_form(name) for name in AUTO_METHODS], []
    form = find_form(request.method, request.form)
    others = [other for other in forms_of(request.method).values() if other is not form and other.compared]
    return [form], others if request.compare else []


def variants_of(forms: list[Form], channels: list[str], selection: Selection) -> list[Method]:
    methods, refusals = [], []
    for form in forms:
        try:
            variants = form.load().variants(channels, selection.lowest_rate_hz())
            methods += [variant.set_params(**form.parameters) for variant in variants]
        except UserError as refusal:
            refusals.append(str(refusal))
    if refusals and not methods:
        raise UserError(refusals[0])
    selection.notes += refusals
    return methods


def _has_enough(described: Described, selection: Selection) -> bool:
    """A method that lost most songs to artefacts could be left with none in some fold."""
    songs = [example.trial.stimulus for example in selection.examples]
    return len({songs[trial] for trial in described.trial_of}) >= max(FEWEST_SONGS, len(set(songs)) / 2)


def fit_best(
    candidates: list[Described], target: Target, labels: Array, songs: Array, seed: int
) -> tuple[Described, tuple[State, Array, Array]]:
    """What each fold did, done on all trials: the candidate that wins, and its state, weights and bias."""
    encoded, everything = target.encode(labels), np.arange(len(labels))
    learners = [make_learner(each, songs, everything, everything[:0], target, seed) for each in candidates]
    winner = int(np.argmin([learner.answer(target, encoded[None])[1][0] for learner in learners]))
    return candidates[winner], learners[winner].fit(target, encoded)


def provenance(request: Request, selection: Selection) -> dict[str, Any]:
    """The part of every result that says what was asked, and of what."""
    return {
        "requested_method": request.method,
        "request": asdict(request) | {"only": list(request.only)},
        "seed": request.seed,
        "simulated": selection.examples[0].part.info.simulated,
        "headset_electrodes": len(selection.examples[-1].part.info.eeg_columns),
    }


def _summary(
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
        "title": best.method.title,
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
