"""From a validation to a result, in words that a student can act on."""

import math

import numpy as np

from eeglab_desktop.calibration.confounds import Caution, constant_within_sessions
from eeglab_desktop.calibration.result import SIGNIFICANCE, CalibrationResult, Provenance, RatingDetails
from eeglab_desktop.calibration.validation import Validation
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.target import Target

_FEW_SONGS, _USUAL_SONGS = 20, 30
_Z_FOR_GOOD_POWER = 2.5  # one-sided 5 %, reached four times in five


def judge_ratings(
    provenance: Provenance, trials: LabelledTrials, validation: Validation, best: Features, cautions: list[Caution]
) -> CalibrationResult:
    """Decide whether a model of answers is usable. `best` is the method that the model uses."""
    selection, target, labels = trials.selection, trials.target, trials.labels
    confounded = constant_within_sessions(labels, selection.sessions)
    usable = validation.skill > 0 and validation.p_value < SIGNIFICANCE and not confounded
    return CalibrationResult(
        **dict(provenance),
        target=target.name,
        method=best.method.name,
        title=best.method.title,
        metric=target.metric,
        score=validation.score,
        baseline=validation.baseline,
        p_value=validation.p_value,
        usable=usable,
        n_trials=len(labels),
        n_songs=selection.n_songs,
        n_folds=len(validation.splits),
        interval=validation.interval,
        verdict=_verdict(target, labels, validation, selection.n_songs, usable),
        warnings=tuple(caution.text for caution in cautions),
        advice=() if usable or confounded else tuple(_advice(validation, selection.n_songs, best.share_rejected)),
        notes=(*selection.notes, *best.method.adaptations()),
        details=RatingDetails(
            classes=target.classes,
            scale=target.scale,
            stimuli=tuple(selection.stimuli),
            true=labels.tolist(),
            predicted=validation.predicted.tolist(),
            permuted_scores=validation.permuted_scores(target).round(4).tolist(),
        ),
    )


def _verdict(target: Target, labels: Array, validation: Validation, n_songs: int, usable: bool) -> str:
    p = f"p = {validation.p_value:.3f}"
    if target.classes:
        heard = "songs" if n_songs == len(labels) else "trials of songs"
        figures = (
            f"Right on {np.sum(validation.predicted == labels)} of {len(labels)} {heard} that it had not heard: "
            f"balanced accuracy {validation.score:.0%}, where guessing gets {validation.baseline:.0%}; {p}."
        )
    else:
        figures = (
            f"On {n_songs} songs that it had not heard, it is typically off by {validation.score:.2f}; always guessing "
            f"the average is off by {validation.baseline:.2f}; {p}."
        )
    if usable:
        return f"Better than chance. {figures}"
    if n_songs < _FEW_SONGS:
        return f"No better than chance, with too few songs to be sure. {figures}"
    return f"No better than chance. {figures}"


def _advice(validation: Validation, n_songs: int, share_rejected: float) -> list[str]:
    """What to try after a result that is no better than chance."""
    z = (validation.skill - validation.null.mean()) / max(validation.null.std(), 1e-9)
    tips = []
    if n_songs < _FEW_SONGS:
        tips.append(f"{n_songs} songs can show only a huge effect. Record at least {_USUAL_SONGS - n_songs} more.")
    elif z > 0.8 and validation.skill > 0:
        more = max(5, 5 * math.ceil(n_songs * ((_Z_FOR_GOOD_POWER / z) ** 2 - 1) / 5))
        tips.append(f"There is a hint of an effect. If it is real, about {more} more songs should show it.")
    else:
        tips.append(
            "There is no hint of an effect, so a few more songs are unlikely to help. Songs that the participant "
            "feels strongly about, for and against, give the best chance."
        )
    if share_rejected > 0.2:
        tips.append(
            f"{share_rejected:.0%} of the windows were unusable. Check the contacts, and ask for less movement."
        )
    return [*tips, "Preference from EEG is often at chance. That is a result, and worth reporting."]
