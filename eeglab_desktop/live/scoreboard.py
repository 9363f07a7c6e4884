"""Live predictions against the answers that the participant gave afterwards."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.calibration.splits import permutation_p
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.target import Target

_FEWEST_FOR_A_TEST, _PERMUTATIONS = 5, 399


def running_score(
    model: Model,
    songs: Sequence[tuple[str, Answer, Answer]],
    middle: float | None = None,
    lengths_s: Sequence[float] = (),
) -> str:
    """For (stimulus, prediction, answer), in the order heard. A song counts once, and not if calibration had it.

    A model of high against low is given the rating scale's `middle`. `lengths_s` says how long each song was heard.
    """
    target, calibrated_on = model.target, model.result.details.stimuli
    counted: dict[str, tuple[float, float, float]] = {}
    for (stimulus, predicted, given), length_s in zip(songs, lengths_s or [1.0] * len(songs), strict=True):
        answer = given
        if target.classes and middle is not None and not isinstance(given, str):
            answer = "high" if given > middle else "low"
        fits = answer in target.classes if target.classes else not isinstance(answer, str)
        if fits and stimulus not in calibrated_on:
            counted.setdefault(stimulus, (_label(target, predicted), _label(target, answer), length_s))
    n_known = sum(stimulus in calibrated_on for stimulus, _, _ in songs)
    known = f" Not counted: {n_known} that it was calibrated on." if n_known else ""
    if not counted:
        return known.strip()

    guesses, truth, counted_s = zip(*counted.values(), strict=True)
    score, new = (
        float(target.score(np.array(truth), np.array(guesses))),
        f"{len(truth)} new song{'s' * (len(truth) > 1)}",
    )
    if target.classes:
        chance = 1 / len(target.classes)
        beats_baseline = score > chance
        figures = f"Right on {np.equal(truth, guesses).sum()} of {new}; guessing gets {len(truth) * chance:.3g}"
    else:
        baseline = float(target.score(np.array(truth), np.array(model.result.ratings.true).mean()))
        beats_baseline = score < baseline
        figures = f"On {new} it is off by {score:.2f}; guessing the calibration's average is off by {baseline:.2f}"
    if len(truth) < _FEWEST_FOR_A_TEST:
        return f"{figures}. Too few songs to be sure.{known}"
    p_value = _p_value(target, truth, guesses, counted_s)
    verdict = "better" if p_value < SIGNIFICANCE and beats_baseline else "no better"
    return f"{figures}; p = {p_value:.3f}: {verdict} than chance so far.{known}"


def _label(target: Target, answer: Answer) -> float:
    return target.classes.index(answer) if isinstance(answer, str) else answer


@lru_cache(4)  # the window asks many times a second
def _p_value(
    target: Target, truth: tuple[float, ...], guesses: tuple[float, ...], lengths_s: tuple[float, ...]
) -> float:
    """Predictions drift with the EEG, so the shuffles keep the answers' course in time, as in calibration."""
    labels, predicted = np.array(truth), np.array(guesses)
    design = replace(Design.in_a_row(len(labels)), lengths_s=np.array(lengths_s))
    orders = CoursePermutations(design, target.encode(labels)).draw(_PERMUTATIONS, np.random.default_rng(0))
    null = target.score(labels[orders], predicted)
    return permutation_p(float(target.score(labels, predicted)), null, lower_is_better=not target.classes)
