"""From a validation to a result, in words that a student can act on."""

import math

import numpy as np

from eeglab_desktop.calibration.caution import Caution
from eeglab_desktop.calibration.confounds import constant_within_sessions
from eeglab_desktop.calibration.result import (
    BETTER_THAN_CHANCE,
    SIGNIFICANCE,
    TEST_VERSION,
    CalibrationResult,
    Provenance,
    RatingDetails,
)
from eeglab_desktop.calibration.validation import Validation
from eeglab_desktop.calibration.without_eeg import COURSE, SOUND
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.target import Target

_FEW_SONGS, _USUAL_SONGS = 20, 30
_Z_FOR_A_HINT = 0.8  # one-sided 20 %
_CLEAR_SKILL = 0.05  # less than this without EEG is not worth naming a source for
_TELLING_SKILL = 0.2  # more than this without EEG leaves the test little to go on
_Z_FOR_GOOD_POWER = 2.5  # one-sided 5 %, reached four times in five


def judge_ratings(
    provenance: Provenance, trials: LabelledTrials, validation: Validation, best: Features, cautions: list[Caution]
) -> CalibrationResult:
    """Decide whether a model of answers is usable. `best` holds the features that the model uses."""
    selection, target, labels = trials.selection, trials.target, trials.labels
    confounded = constant_within_sessions(labels, selection.sessions)
    is_significant = validation.skill > 0 and validation.p_value < SIGNIFICANCE and not confounded
    usable = is_significant and validation.skill > validation.by_design.skill
    headline = _headline(is_significant, usable, selection.n_songs)
    figures = _figures(target, labels, validation, selection.n_songs)
    return CalibrationResult(
        **dict(provenance),
        target=target.name,
        method=best.method.name,
        title=best.method.title,
        metric=target.metric,
        score=validation.score,
        baseline=validation.baseline,
        no_eeg_score=validation.no_eeg.score,
        eeg_adds=validation.eeg_adds and is_significant,
        test_version=TEST_VERSION,
        p_value=validation.p_value,
        usable=usable,
        n_trials=len(labels),
        n_songs=selection.n_songs,
        n_folds=len(validation.splits),
        interval=validation.interval,
        verdict=f"{headline} {figures} {_without_eeg(target, validation, is_significant)}",
        warnings=provenance.data_warnings,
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
    ).with_cautions(cautions)


def _headline(is_significant: bool, usable: bool, n_songs: int) -> str:
    if usable:
        return f"{BETTER_THAN_CHANCE}."
    if is_significant:
        return "Not usable: the EEG goes with the answers, but by itself it predicts them worse than no EEG does."
    if n_songs < _FEW_SONGS:
        return "No better than chance, with too few songs to be sure."
    return "No better than chance."


def _figures(target: Target, labels: Array, validation: Validation, n_songs: int) -> str:
    """The score, the baseline and the p-value; and what the shuffles get, if that is clearly more than the baseline."""
    luck = ""
    if validation.null.mean() > _CLEAR_SKILL:
        usual = _shown(target, float(validation.permuted_scores(target).mean()))
        luck = f", and made-up answers that follow time and trial length as these do get {usual}"
    ending = f"{_shown(target, validation.baseline)}{luck}; p = {validation.p_value:.3f}."
    if not target.classes:
        return (
            f"On {n_songs} songs that it had not heard, it is typically off by {validation.score:.2f}; always guessing "
            f"the average is off by {ending}"
        )
    heard = "songs" if n_songs == len(labels) else "trials of songs"
    return (
        f"Right on {np.sum(validation.predicted == labels)} of {len(labels)} {heard} that it had not heard: "
        f"balanced accuracy {validation.score:.0%}, where guessing gets {ending}"
    )


def _without_eeg(target: Target, validation: Validation, is_significant: bool) -> str:
    no_eeg = validation.no_eeg
    source = f", from {no_eeg.source}," if no_eeg.skill > _CLEAR_SKILL else ""
    result = f"{'gets' if target.classes else 'is off by'} {_shown(target, no_eeg.score)}"
    adds = "the EEG adds to that" if validation.eeg_adds and is_significant else "the EEG was not shown to add to that"
    return f"The best guess without EEG{source} {result}; {adds}."


def _shown(target: Target, score: float) -> str:
    return f"{score:.0%}" if target.classes else f"{score:.2f}"


def _advice(validation: Validation, n_songs: int, share_rejected: float) -> list[str]:
    """What to try after a result that is not usable."""
    if validation.no_eeg.skill > _TELLING_SKILL and validation.no_eeg.source == COURSE:
        return ["The traces take much the same course in every song. Choose songs that rise and fall at other times."]
    if validation.no_eeg.skill > _TELLING_SKILL and validation.no_eeg.source != SOUND:
        return [
            f"Much of the answers can be told from {validation.no_eeg.source}, which can hide a real effect as well as "
            "imitate one. Shuffle the songs, mix their kinds within each session, and play each for the same time."
        ]
    if validation.skill > 0 and validation.p_value < SIGNIFICANCE:
        return ["There is an effect, but a weak one. A model that learns from more songs may become usable."]
    z = (validation.skill - validation.null.mean()) / max(validation.null.std(), 1e-9)
    tips = []
    if n_songs < _FEW_SONGS:
        tips.append(f"{n_songs} songs can show only a huge effect. Record at least {_USUAL_SONGS - n_songs} more.")
    elif z > _Z_FOR_A_HINT and validation.skill > 0:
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
