"""From decoded onsets to a result: the score, its test, and the words."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.calibration.onsets import scoring
from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.result import SIGNIFICANCE, CalibrationResult, MethodScore, OnsetDetails, Provenance
from eeglab_desktop.calibration.splits import permutation_p
from eeglab_desktop.calibration.validation import MOST_PERMUTATIONS
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import OnsetDecoder
from eeglab_desktop.methods.registry import ONSETS

_ADVICE = "Sparse, sharp sounds and more minutes help, as does a headset with steady timing."
_BOOTSTRAPS = 1000


def judge_onsets(
    provenance: Provenance,
    decoder: OnsetDecoder,
    trials: Sequence[OnsetTrial],
    found_s: list[Array],
    compared: dict[str, list[Array]],
) -> CalibrationResult:
    """Decide whether a decoder is usable, from each trial's decoded onsets. `compared` has other decoders' by name."""
    counts, seed = scoring.tally(trials, found_s), provenance.seed
    null = scoring.shifted_scores(trials, found_s, provenance.request.permutations or MOST_PERMUTATIONS, seed)
    score, baseline = float(scoring.f_measure(counts)), float(null.mean())
    # A plain shift test cries wolf. A fluke that two folds share is learned from each and scored on the other, which
    # can double the variance; and where seconds were left out, the two seams coincide only before the shift.
    null = baseline + np.sqrt(2) * (null - baseline)
    p_value = permutation_p(score, null)
    usable = score > baseline and p_value < SIGNIFICANCE

    stimuli = [trial.example.trial.stimulus for trial in trials]
    blind = scoring.blind_guesses(trials)
    decoded = {decoder.name: found_s} | compared | blind
    curves = {name: scoring.by_tolerance(trials, onsets_s) for name, onsets_s in decoded.items()}
    scores = {name: curve["f"][scoring.TOLERANCES_S.index(scoring.TOLERANCE_S)] for name, curve in curves.items()}
    shifted = [scoring.shifted_scores(trials, found_s, 50, seed, each).mean() for each in scoring.TOLERANCES_S]
    best_blind = max(blind, key=scores.__getitem__)
    outdone = f"A guess that ignores the response scores as much: {best_blind}, F = {scores[best_blind]:.2f}."
    figures = (
        f"On {len(set(stimuli))} songs that it had not heard, it finds onsets to within 0.1 s with F = {score:.2f}; "
        f"the same onsets shifted in time get {baseline:.2f}; p = {p_value:.3f}."
    )
    return CalibrationResult(
        **dict(provenance),
        target=ONSETS,
        method=decoder.name,
        title=decoder.name,
        metric="f_measure",
        score=score,
        baseline=baseline,
        p_value=p_value,
        usable=usable,
        n_trials=len(trials),
        n_songs=len(set(stimuli)),
        interval=_interval(counts, stimuli, seed),
        verdict=f"{'Better' if usable else 'No better'} than chance. {figures}",
        warnings=(outdone,) if usable and scores[best_blind] >= score else (),
        advice=() if usable else (_ADVICE,),
        beside=tuple(MethodScore(method=name, score=value) for name, value in scores.items() if name != decoder.name),
        details=OnsetDetails(
            classes=(),
            stimuli=tuple(stimuli),
            permuted_scores=null.round(4).tolist(),
            tolerances_s=scoring.TOLERANCES_S,
            curves=curves | {"shifted in time": {"f": np.round(shifted, 4).tolist()}},
        ),
    )


def _interval(counts: Array, stimuli: list[str], seed: int) -> tuple[float, float]:
    """The middle 95 % of the scores when songs are drawn with replacement."""
    by_song = np.array([counts[np.array(stimuli) == song].sum(axis=0) for song in sorted(set(stimuli))])
    drawn = by_song[np.random.default_rng(seed).integers(len(by_song), size=(_BOOTSTRAPS, len(by_song)))]
    low, high = np.percentile(scoring.f_measure(drawn), [2.5, 97.5])
    return float(low), float(high)
