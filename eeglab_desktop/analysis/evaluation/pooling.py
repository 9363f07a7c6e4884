"""Everybody's trials in one pool, measured alike, so that each participant can be scored by the others' model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.calibrate import asks_for_onsets
from eeglab_desktop.calibration.candidates import competing_forms, make_candidates
from eeglab_desktop.calibration.cleaned import cleaned_if_asked
from eeglab_desktop.calibration.onsets.pipeline import decoder_asked_for
from eeglab_desktop.calibration.onsets.trials import OnsetTrial, prepare_onset_trials
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import Provenance
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.progress import Progress, no_progress, step
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import OnsetDecoder
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.features import Features, extract_features
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.screening import Screening, screen_trials
from eeglab_desktop.trials.selection import Example, Selection, select_trials
from eeglab_desktop.trials.sound import sound_features
from eeglab_desktop.trials.target import Target

_Measured = TypeVar("_Measured")


@dataclass(frozen=True)
class Pool:
    """Everybody's trials. Each session's name begins with its participant's code and a slash.

    Each participant has either a provenance or an error, which says why they cannot be scored.
    """

    selection: Selection
    provenances: dict[str, Provenance]
    errors: dict[str, str]

    @property
    def owners(self) -> Array:
        """Each trial's participant."""
        return np.array([_owner(example) for example in self.selection.examples])


@dataclass(frozen=True)
class RatingPool(Pool):
    """A pool with each trial's label, each method's features, and the screening of all trials."""

    target: Target
    labels: Array
    candidates: list[Features]
    screening: Screening
    sound: Array | None


@dataclass(frozen=True)
class OnsetPool(Pool):
    """A pool with each trial prepared for the decoder."""

    decoder: OnsetDecoder
    trials: list[OnsetTrial]


def pool_participants(study: Study, request: Request, progress: Progress) -> Pool:
    """Select and measure everybody's trials. The first participant's answers decide whether onsets are meant."""
    with threadpool_limits(1):
        if asks_for_onsets(study, replace(request, participant=study.participants()[0])):
            return _measure_onsets(_select_everybody(study, replace(request, only=()), None), request, progress)
        return _measure_ratings(_select_everybody(study, request, request.target), request, progress)


def _owner(example: Example) -> str:
    return example.trial.session.split("/")[0]


def _select_everybody(study: Study, request: Request, question: str | None) -> Pool:
    joint, provenances, errors, first_names = Selection(request.target), {}, {}, dict[str, str]()
    for code in study.participants():
        try:
            own = select_trials(study, code, question, first_names).with_answers_in(request.only)
            own = cleaned_if_asked(study, replace(request, participant=code), own)
        except (UserError, OSError) as error:
            errors[code] = explain(error)
            continue
        provenances[code] = Provenance.of(code, replace(request, participant=code), own)
        renamed = tuple(
            replace(each, trial=replace(each.trial, session=f"{code}/{each.trial.session}")) for each in own.examples
        )
        joint = Selection(own.question, joint.examples + renamed, scale=joint.scale or own.scale)
    if len(provenances) < 2:
        first_error = f" {next(iter(errors.values()))}" if errors else ""
        raise UserError(f"Leaving one participant out takes at least two who can be scored.{first_error}")
    return Pool(joint, provenances, errors)


def _measure_each(
    pool: Pool, selection: Selection, measure: Callable[[Selection], _Measured], progress: Progress
) -> tuple[list[_Measured], dict[str, str]]:
    """One participant at a time, so that the limits for artefacts are their own. Also gives everybody's errors."""
    measured, errors = [], dict(pool.errors)
    for place, code in enumerate(pool.provenances):
        progress(0.4 + 0.6 * place / len(pool.provenances), "Measuring everybody's EEG")
        own = Selection(selection.question, tuple(each for each in selection.examples if _owner(each) == code))
        try:
            measured.append(measure(own.require_enough()))
        except (UserError, OSError) as error:
            errors[code] = explain(error)
    return measured, errors


def _measure_onsets(pool: Pool, request: Request, progress: Progress) -> OnsetPool:
    screening = screen_trials(pool.selection, step(progress, 0, 0.4, "Checking everybody's signal"))
    decoder = decoder_asked_for(request)(screening.channels, screening.selection.lowest_rate_hz())
    prepared, errors = _measure_each(
        pool, screening.selection, lambda own: prepare_onset_trials(own, decoder), progress
    )
    trials = [trial for own in prepared for trial in own.trials]
    selection = replace(screening.selection, examples=tuple(trial.example for trial in trials))
    return OnsetPool(selection, pool.provenances, errors, decoder, trials)


def _measure_ratings(pool: Pool, request: Request, progress: Progress) -> RatingPool:
    forms = competing_forms(request)
    labelled = label_trials(pool.selection, request.as_classes or forms[0].load().only_classifies)
    screening = screen_trials(labelled.selection, step(progress, 0, 0.4, "Checking everybody's signal"))
    candidates = make_candidates(
        forms, screening.channels, screening.selection.lowest_rate_hz(), pool.selection.places()
    )
    cuttings = [method.cutting().within(screening.selection.common_s()) for method in candidates.methods]

    def measure(own: Selection) -> tuple[Selection, list[Features]]:
        return own, extract_features(own, candidates.methods, request.seed, no_progress, screening, cuttings)

    measured, errors = _measure_each(pool, screening.selection, measure, progress)
    examples: tuple[Example, ...] = ()
    renumbered = []
    for own, features in measured:
        renumbered.append([replace(each, trial_of=each.trial_of + len(examples)) for each in features])
        examples += own.examples
    selection = replace(screening.selection, examples=examples).with_notes(*candidates.refusals)
    return RatingPool(
        selection,
        pool.provenances,
        errors,
        labelled.target,
        labelled.labels[selection.rows_in(labelled.selection)],
        [_joined(of_method) for of_method in zip(*renumbered, strict=True)],
        screening,
        sound_features(selection),
    )


def _joined(parts: tuple[Features, ...]) -> Features:
    """One method's features of several participants, one after the other."""
    filled = [part for part in parts if len(part.trial_of)] or parts
    return replace(
        parts[0],
        descriptors=np.concatenate([part.descriptors for part in filled]),
        trial_of=np.concatenate([part.trial_of for part in filled]),
    )
