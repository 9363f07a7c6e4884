"""From a participant's trials to a validated onset decoder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.calibrate import SIGNIFICANCE, provenance
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.onsets import scoring
from eeglab_desktop.calibration.onsets.fitting import fit, held_out
from eeglab_desktop.calibration.onsets.hearings import LEAD_IN_S, Hearing, Hearings, hear
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.splits import permutation_p, song_folds
from eeglab_desktop.calibration.validation import MOST_PERMUTATIONS
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import LinearOnsets, NetworkOnsets, OnsetDecoder
from eeglab_desktop.methods.registry import AUTO, ONSET_METHODS, ONSETS, find_form
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import Selection, select_trials
from eeglab_desktop.trials.target import Target
from eeglab_desktop.trials.windows import survey

_LINEAR_FOLDS, _NETWORK_FOLDS = 6, 3
_LIVE_WINDOW_S = 5.0


@dataclass(frozen=True)
class OnsetValidation:
    """`found_s` holds each trial's onsets, decoded without its song."""

    decoder: OnsetDecoder
    selection: Selection
    hearings: Hearings
    found_s: list[Array]
    result: dict[str, Any]

    def fit_model(self) -> Model:
        with threadpool_limits(1):
            state = fit(self.decoder, self.hearings.trials, self.result["seed"]) | {"scale_uv": self.hearings.scale_uv}
        limits_uv, nothing = self.hearings.limits_uv, np.empty(0)
        return Model(
            self.decoder, Target(ONSETS), _LIVE_WINDOW_S, LEAD_IN_S, limits_uv, state, nothing, nothing, self.result
        )


def decoder_for(request: Request, channels: Sequence[str], rate_hz: float) -> OnsetDecoder:
    if request.target.casefold() != ONSETS:
        raise UserError(f"{request.method} decodes when notes begin. Use the target {ONSETS}, or another method.")
    if request.method not in (AUTO, *ONSET_METHODS):
        raise UserError(f"{request.method} cannot decode onsets. Use one of: {', '.join(ONSET_METHODS)}.")
    decoder = find_form(ONSET_METHODS[0] if request.method == AUTO else request.method, request.form).load()
    assert issubclass(decoder, OnsetDecoder)
    return decoder(channels, rate_hz)


def validate_onsets(study: Study, request: Request, progress: Progress) -> OnsetValidation:
    decoder_for(request, (), 0)  # a wrong request is refused before any work
    selection = select_trials(study, request.participant, None)
    with threadpool_limits(1):
        channels = survey(selection, lambda done: progress(0.05 * done, "Checking the signal")).channels
        decoder = decoder_for(request, channels, selection.lowest_rate_hz())
        hearings = hear(selection, decoder, lambda done: progress(0.05 + 0.05 * done, "Finding the songs' onsets"))
        trials, is_network = hearings.trials, isinstance(decoder, NetworkOnsets)
        stimuli = [trial.example.trial.stimulus for trial in trials]
        tests = song_folds(
            stimuli, np.random.default_rng(request.seed), _NETWORK_FOLDS if is_network else _LINEAR_FOLDS
        )
        folds = [([trial for i, trial in enumerate(trials) if i not in test], test) for test in tests]
        share = 0.45 if request.paper_mode and is_network else 0.9

        def run(each: OnsetDecoder, start: float, doing: str) -> list[Array]:
            return decode_folds(each, trials, folds, request.seed, lambda done: progress(start + share * done, doing))

        found_s = run(decoder, 0.1, "Testing on songs that the decoder has not heard")
        beside = {}
        if is_network and request.compare:
            linear = LinearOnsets(channels, decoder.rate_hz)
            beside[linear.name] = decode_folds(linear, trials, folds, request.seed, lambda _: None)
        if is_network and request.paper_mode:
            as_published = type(decoder)(channels, decoder.rate_hz, ahead=False)
            beside[f"{decoder.name}, not looking ahead"] = run(as_published, 0.55, "Repeating it as the paper does")
        result = {"participant": study.spelling(request.participant), **provenance(request, selection)}
        result |= summarise(request, decoder, trials, found_s, beside) | {
            "notes": selection.notes,
            "n_folds": len(folds),
        }
    return OnsetValidation(decoder, selection, hearings, found_s, result)


def decode_folds(
    decoder: OnsetDecoder,
    trials: Sequence[Hearing],
    folds: Sequence[tuple[Sequence[Hearing], Array]],
    seed: int,
    report: Callable[[float], None],
) -> list[Array]:
    """Each fold is what to learn from, and the indices of the trials to decode."""
    found_s: dict[int, Array] = {}
    for done, (lessons, test) in enumerate(folds):
        report(done / len(folds))
        found_s.update(zip(test.tolist(), held_out(decoder, lessons, [trials[i] for i in test], seed), strict=True))
    return [found_s[index] for index in range(len(trials))]


def summarise(
    request: Request,
    decoder: OnsetDecoder,
    trials: Sequence[Hearing],
    found_s: list[Array],
    beside: dict[str, list[Array]],
) -> dict[str, Any]:
    counts, seed = scoring.tally(trials, found_s), request.seed
    null = scoring.shifted_scores(trials, found_s, request.permutations or MOST_PERMUTATIONS, seed)
    score, baseline = float(scoring.f_measure(counts)), float(null.mean())
    # A plain shift test cries wolf. A fluke that two folds share is learned from each and scored on the other, which
    # can double the variance; and where seconds were left out, the two seams coincide only before the shift.
    null = baseline + np.sqrt(2) * (null - baseline)
    p_value = permutation_p(score, null)
    stimuli = [trial.example.trial.stimulus for trial in trials]
    by_song = np.array([counts[np.array(stimuli) == song].sum(axis=0) for song in sorted(set(stimuli))])
    drawn = by_song[np.random.default_rng(seed).integers(len(by_song), size=(1000, len(by_song)))]
    blind = scoring.blind_guesses(trials)
    curves = {
        name: scoring.by_tolerance(trials, each) for name, each in ({decoder.name: found_s} | beside | blind).items()
    }
    scores = {name: curve["f"][scoring.TOLERANCES_S.index(scoring.TOLERANCE_S)] for name, curve in curves.items()}
    usable, best_blind = score > baseline and p_value < SIGNIFICANCE, max(blind, key=scores.__getitem__)
    figures = (
        f"On {len(by_song)} songs that it had not heard, it finds onsets to within 0.1 s with F = {score:.2f}; the "
        f"same onsets shifted in time get {baseline:.2f}; p = {p_value:.3f}."
    )
    outdone = f"A guess that ignores the response scores as much: {best_blind}, F = {scores[best_blind]:.2f}."
    shifted = [scoring.shifted_scores(trials, found_s, 50, seed, each).mean() for each in scoring.TOLERANCES_S]
    return {
        "target": ONSETS,
        "method": decoder.name,
        "title": decoder.name,
        "metric": "f_measure",
        "score": score,
        "baseline": baseline,
        "p_value": p_value,
        "usable": usable,
        "n_trials": len(trials),
        "n_songs": len(by_song),
        "interval": np.percentile(scoring.f_measure(drawn), [2.5, 97.5]).tolist(),
        "verdict": f"{'Better' if usable else 'No better'} than chance. {figures}",
        "warnings": [outdone] if usable and scores[best_blind] >= score else [],
        "advice": []
        if usable
        else ["Sparse, sharp sounds and more minutes help, as does a headset with steady timing."],
        "methods": [],
        "beside": [{"method": name, "score": value} for name, value in scores.items() if name != decoder.name],
        "details": {
            "classes": [],
            "stimuli": stimuli,
            "permuted_scores": null.round(4).tolist(),
            "tolerances_s": list(scoring.TOLERANCES_S),
            "curves": curves | {"shifted in time": {"f": np.round(shifted, 4).tolist()}},
        },
    }
