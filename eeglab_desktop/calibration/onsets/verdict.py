"""From decoded onsets to a result: the score, its test, and the words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.onsets import guesses, scoring
from eeglab_desktop.calibration.onsets.shifts import Stage, shift_p_value, shifted_scores
from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.permutation_test import MOST_PERMUTATIONS
from eeglab_desktop.calibration.result import (
    BETTER_THAN_CHANCE,
    SIGNIFICANCE,
    TEST_VERSION,
    CalibrationResult,
    MethodScore,
    OnsetDetails,
    Provenance,
)
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import OnsetDecoder
from eeglab_desktop.methods.registry import ONSETS

_ADVICE = "Sparse, sharp sounds and more minutes help, as does a headset with steady timing."
_FEW_SHIFTS = 50
_SHARED_TIMING = 0.1  # how much F the guess without EEG must lose when it is shifted


@dataclass(frozen=True)
class _Figures:
    """What the words are made from. `guess` names the best guess without EEG, and `beats_guess` allows for luck."""

    score: float
    baseline: float
    p_value: float
    no_eeg_score: float
    guess: str
    beats_guess: bool

    @property
    def usable(self) -> bool:
        return self.score > self.baseline and self.p_value < SIGNIFICANCE


def judge_onsets(
    provenance: Provenance,
    decoder: OnsetDecoder,
    trials: Sequence[OnsetTrial],
    found_s: list[Array],
    compared: dict[str, list[Array]],
    stages: Sequence[Stage] | None,
) -> CalibrationResult:
    """Decide whether a decoder is usable, from each trial's decoded onsets. `compared` has other decoders' by name.

    If the folds behind `found_s` learned from each other, `stages` has them decoded in order, for the test. It is None
    if they learned from other EEG than that of these `trials`.
    """
    seed, n_shifts = provenance.seed, provenance.request.permutations or MOST_PERMUTATIONS
    stimuli, is_mutual = [trial.song for trial in trials], stages is not None
    guessed_s, guess = guesses.best_without_eeg(trials, seed)
    counts, guess_counts = scoring.tally(trials, found_s), scoring.tally(trials, guessed_s)
    score, no_eeg_score = float(scoring.f_measure(counts)), float(scoring.f_measure(guess_counts))
    jackknife = scoring.f_without_each_song(trials, counts)
    gains = jackknife - scoring.f_without_each_song(trials, guess_counts)
    margin = scoring.margin_of_error(jackknife, 0.975, folds_teach_each_other=is_mutual)
    least_gain = scoring.margin_of_error(gains, 1 - SIGNIFICANCE, folds_teach_each_other=is_mutual)
    shifted = shifted_scores(trials, found_s, n_shifts, seed)
    p_value = shift_p_value([Stage(trials, found_s)] if stages is None else stages, n_shifts, seed)
    figures = _Figures(score, float(shifted.mean()), p_value, no_eeg_score, guess, score - no_eeg_score > least_gain)
    share_timing = no_eeg_score - shifted_scores(trials, guessed_s, _FEW_SHIFTS, seed).mean() > _SHARED_TIMING

    decoded = {decoder.name: found_s} | compared | guesses.plain_baselines(trials) | {"best without EEG": guessed_s}
    curves = {name: scoring.by_tolerance(trials, onsets_s) for name, onsets_s in decoded.items()}
    scores = {name: curve["f"][scoring.TOLERANCES_S.index(scoring.TOLERANCE_S)] for name, curve in curves.items()}
    cautions = [_caution(figures, share_timing)] if figures.usable and not figures.beats_guess else []
    return CalibrationResult(
        **dict(provenance),
        target=ONSETS,
        method=decoder.name,
        title=decoder.name,
        metric="f_measure",
        score=score,
        baseline=figures.baseline,
        no_eeg_score=no_eeg_score,
        eeg_adds=figures.usable and figures.beats_guess,
        p_value=p_value,
        usable=figures.usable,
        test_version=TEST_VERSION,
        n_trials=len(trials),
        n_songs=len(set(stimuli)),
        interval=(max(score - margin, 0.0), min(score + margin, 1.0)),
        verdict=_verdict(figures, len(set(stimuli))),
        warnings=(*cautions, *provenance.data_warnings),
        advice=() if figures.usable else (_ADVICE,),
        beside=tuple(MethodScore(method=name, score=value) for name, value in scores.items() if name != decoder.name),
        details=OnsetDetails(
            classes=(),
            stimuli=tuple(stimuli),
            permuted_scores=shifted.round(4).tolist(),
            tolerances_s=scoring.TOLERANCES_S,
            curves=curves | {"shifted in time": {"f": _shifted_curve(trials, found_s, seed)}},
        ),
    )


def _shifted_curve(trials: Sequence[OnsetTrial], found_s: Sequence[Array], seed: int) -> list[float]:
    scores = [shifted_scores(trials, found_s, _FEW_SHIFTS, seed, each) for each in scoring.TOLERANCES_S]
    return np.mean(scores, axis=1).round(4).tolist()


def _verdict(figures: _Figures, n_songs: int) -> str:
    if figures.usable and figures.beats_guess:
        finding = f"{BETTER_THAN_CHANCE}; it also beats the best guess without EEG."
    elif figures.usable:
        how = "not clearly" if figures.score > figures.no_eeg_score else "no"
        finding = f"{BETTER_THAN_CHANCE}; however, it is {how} better than {figures.guess}, for which no EEG is needed."
    elif figures.p_value < SIGNIFICANCE:
        finding = "No better than chance: the test sees a trace of the onsets' timing, but too little to raise F."
    elif figures.score > figures.baseline:
        finding = "No better than chance: luck could explain the lead over shifted onsets."
    else:
        finding = "No better than chance."
    return (
        f"{finding} On {n_songs} songs that it had not heard, it finds onsets to within 0.1 s with F = "
        f"{figures.score:.2f}, where the best guess without EEG gets {figures.no_eeg_score:.2f}. The same onsets "
        f"shifted in time get {figures.baseline:.2f}; p = {figures.p_value:.3f}."
    )


def _caution(figures: _Figures, share_timing: bool) -> str:
    caution = f"The EEG is not shown to add to {figures.guess} (F = {figures.no_eeg_score:.2f})."
    if share_timing:
        caution += (
            " The songs share their timing, so anything else that keeps time from the start of each trial would be "
            "taken for a response to them. Use songs that differ in tempo."
        )
    return caution
