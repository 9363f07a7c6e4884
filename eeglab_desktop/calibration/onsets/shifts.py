"""What luck would score: each song's onsets shifted in time against its EEG.

If the EEG ignores the music, and nothing in its treatment is tied to the trial's start, then onsets decoded from it
fit the song's own no better than they fit a shifted copy. So, for a decoder that has learned from other EEG, the rank
of the true fit among the shifted ones is uniform.

Cross-validated folds learn from each other, and their ranks go together. For the test they are therefore put in a
fixed order, and each learns only from those before it. A fold's rank is then uniform whatever happened in the earlier
folds, which makes the ranks independent, for any decoder. Their normal scores are added with fixed weights (Stouffer's
method), and the same sum over the shifts is the null.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.onsets.scoring import TOLERANCE_S, scored_onsets, tally
from eeglab_desktop.calibration.onsets.trials import OnsetTrial, sampled
from eeglab_desktop.calibration.splits import permutation_p, song_numbers
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import count_hits, distance_to_nearest
from eeglab_desktop.methods.onset_decoders import RATE_HZ

_SURROUNDINGS = 3 * RATE_HZ  # samples


@dataclass(frozen=True)
class Stage:
    """Trials, and their onsets as decoded by what learned nothing from this stage's EEG or from a later stage's."""

    trials: Sequence[OnsetTrial]
    found_s: Sequence[Array]
    weight: float = 1.0


def shifted_onsets(onsets_s: Array, span_s: tuple[float, float], shares: Array) -> Array:
    """(n_shares, n_moved), ascending: the onsets moved round a circle, by each of these shares of its length.

    The circle joins the last onset to the first, so a steady beat stays steady across the join, and a silent opening
    stays silent. It keeps clear of the ends of the scored `span_s`, where an onset can be hit from one side only.
    Where that leaves no two onsets to join, the whole span is the circle.
    """
    start_s, stop_s = span_s
    inner_s = np.unique(onsets_s[(onsets_s >= start_s + TOLERANCE_S) & (onsets_s <= stop_s - TOLERANCE_S)])
    if len(inner_s) >= 2:
        moved_s, start_s, stop_s = inner_s[:-1], inner_s[0], inner_s[-1]
    else:
        moved_s = onsets_s[(onsets_s >= start_s) & (onsets_s <= stop_s)]
    length_s = max(stop_s - start_s, 1 / RATE_HZ)
    return start_s + np.sort((moved_s - start_s + length_s * shares[:, None]) % length_s)


def shifted_scores(
    trials: Sequence[OnsetTrial], found_s: Sequence[Array], count: int, seed: int, tolerance_s: float = TOLERANCE_S
) -> Array:
    """(count,): F if the true onsets were hit as often as their shifted copies are."""
    hits, n_shifted = np.zeros(count), np.zeros(count)
    for trial, own, shares in zip(trials, found_s, _shares(trials, count, np.random.default_rng(seed)), strict=True):
        shifted_s = shifted_onsets(trial.onsets_s, trial.span_s, shares)
        is_scored = trial.counts(shifted_s)
        hits += count_hits(np.where(is_scored, shifted_s, np.nan), scored_onsets(trial, own), tolerance_s)
        n_shifted += is_scored.sum(axis=1)
    _, n_found, n_true = tally(trials, found_s).sum(axis=0)
    return 2 * n_true * hits / np.maximum(n_shifted, 1) / (n_found + n_true)


def shift_p_value(stages: Sequence[Stage], count: int, seed: int) -> float:
    """The chance of so good a fit if the EEG ignored the music, from `count` shifts."""
    from scipy.stats import norm, rankdata

    rng, combined = np.random.default_rng(seed), np.zeros(1 + count)
    for stage in stages:
        fits = np.zeros(1 + count)  # the first is the fit as it was heard
        for trial, own, shares in zip(stage.trials, stage.found_s, _shares(stage.trials, count, rng), strict=True):
            shifted_s = shifted_onsets(trial.onsets_s, trial.span_s, np.append(0.0, shares))
            fits += sampled(_closeness(trial, own), shifted_s).sum(axis=1)
        combined += stage.weight * norm.ppf(rankdata(fits.round(9)) / (count + 2))
    return permutation_p(combined[0], combined[1:])


def _shares(trials: Sequence[OnsetTrial], count: int, rng: np.random.Generator) -> Array:
    """(n_trials, count). The hearings of one song move together, so that repeats do not count as fresh evidence."""
    songs = song_numbers([trial.song for trial in trials])
    return rng.random((songs.max() + 1, count))[songs]


def _closeness(trial: OnsetTrial, found_s: Array) -> Array:
    """(n_times,): 1 at a decoded onset and 0 from the tolerance on, less its mean in the 3 s around; 0 where unscored.

    Taking out that mean leaves only the timing. Songs that grow busier, beside EEG that grows noisier as each trial
    goes on, gain nothing.
    """
    from scipy.ndimage import uniform_filter1d

    good = trial.stretch.good.astype(float)
    distance_s = distance_to_nearest(np.arange(len(good)) / RATE_HZ, trial.counted(found_s))
    closeness = np.maximum(1 - distance_s / TOLERANCE_S, 0) * good
    around, share_good = (uniform_filter1d(each, _SURROUNDINGS, mode="constant") for each in (closeness, good))
    return (closeness - around / np.maximum(share_good, 1e-9)) * good
