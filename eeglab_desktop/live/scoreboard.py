"""Live predictions against the answers that the participant gave afterwards."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.splits import permutation_p
from eeglab_desktop.study.journal import Answer

_FEWEST_FOR_A_TEST, _PERMUTATIONS = 5, 999


def running_score(model: Model, songs: Sequence[tuple[str, Answer, Answer]], middle: float | None = None) -> str:
    """For (stimulus, prediction, answer). Only a song's first hearing counts, and only if calibration never had it.

    A model of high against low is given the rating scale's `middle`.
    """
    target, details, first = model.target, model.result.details, dict[str, tuple[Answer, Answer]]()
    for stimulus, predicted, given in songs:
        answer = given
        if target.classes and middle is not None and not isinstance(given, str):
            answer = "high" if given > middle else "low"
        fits = answer in target.classes if target.classes else not isinstance(answer, str)
        if fits and stimulus not in details.stimuli:
            first.setdefault(stimulus, (predicted, answer))
    n_known = sum(stimulus in details.stimuli for stimulus, _, _ in songs)
    known = f" Not counted: {n_known} that it was calibrated on." if n_known else ""
    if not first:
        return known.strip()
    guesses, truth = np.array(
        [[target.classes.index(v) if isinstance(v, str) else v for v in p] for p in first.values()]
    ).T
    score, new = float(target.score(truth, guesses)), f"{len(truth)} new song{'s' * (len(truth) > 1)}"
    if target.classes:
        baseline, sign = 1 / len(target.classes), 1
        figures = f"Right on {np.sum(truth == guesses)} of {new}; guessing gets {len(truth) * baseline:.3g}"
    else:
        baseline, sign = float(target.score(truth, np.array(model.result.ratings.true).mean())), -1
        figures = f"On {new} it is off by {score:.2f}; guessing the calibration's average is off by {baseline:.2f}"
    if len(truth) < _FEWEST_FOR_A_TEST:
        return f"{figures}. Too few songs to be sure.{known}"
    null = target.score(np.random.default_rng(0).permuted(np.tile(truth, (_PERMUTATIONS, 1)), axis=1), guesses)
    p_value = permutation_p(sign * score, sign * null)
    is_better = p_value < 0.05 and sign * score > sign * baseline
    return f"{figures}; p = {p_value:.3f}: {'better' if is_better else 'no better'} than chance so far.{known}"
