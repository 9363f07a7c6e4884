"""One participant's sonification, step by step."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.held_out import Splits, song_splits
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.sonification.envelopes import generate_envelopes
from eeglab_desktop.analysis.sonification.significance import draw_permutations, nearer_own_quadrant, nearer_own_song
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import vqvae


@dataclass(frozen=True)
class SonifiedTrials:
    """What the sound files and the report are made from. Envelopes are (n_trials, n_points), as lists for the cache."""

    stimuli: list[str]
    labels: list[str]
    true: list[list[float]]
    generated: list[list[float]]


@dataclass(frozen=True)
class Sonification:
    """One participant's result. The fields' names are the keys of the command's JSON.

    Distances are RMS differences between cube-root envelopes, from the generated one to what the field names.
    """

    own_quadrant: float
    other_quadrants: float
    p_value: float
    usable: bool
    own_song: float
    another_song: float
    song_p_value: float
    codes: int  # the size of the VQ-VAE's codebook
    codes_used: float  # in a fold, on average
    perplexity: float  # the effective number of codes in use
    rebuilt_r: float  # of the true envelopes with their reconstructions
    n_trials: int
    simulated: bool
    details: SonifiedTrials


def sonify_clips(clips: Clips, request: AlignRequest) -> Sonification:
    """Generate each trial's envelope from its EEG, and test how near it lies to its quadrant's and to its song's."""
    every_measure, _ = clips.windows(request.window_s)
    eeg, true = flat(every_measure[:, :, MEASURES[request.connectivity]]), clips.envelopes
    splits = song_splits(clips.stimuli, request.seed)
    envelopes = generate_envelopes(eeg, true, clips.labels, splits, request.seed)

    permutations = draw_permutations(clips, envelopes.folds, request.seed)
    to_quadrants = _distances_to_quadrants(envelopes.generated, clips, splits)
    quadrant = nearer_own_quadrant(to_quadrants, clips.labels, permutations)
    song = nearer_own_song(_rms_distances(envelopes.generated, true), permutations)
    return Sonification(
        own_quadrant=quadrant.own,
        other_quadrants=quadrant.others,
        p_value=quadrant.p_value,
        usable=bool(quadrant.own < quadrant.others and quadrant.p_value < SIGNIFICANCE),
        own_song=song.own,
        another_song=song.others,
        song_p_value=song.p_value,
        codes=vqvae.N_CODES,
        codes_used=float(np.count_nonzero(envelopes.code_counts, axis=1).mean()),
        perplexity=_mean_perplexity(envelopes.code_counts),
        rebuilt_r=float(np.nan_to_num(np.corrcoef(envelopes.reconstructed.ravel(), true.ravel())[0, 1])),
        n_trials=len(true),
        simulated=clips.selection.examples[0].part.info.simulated,
        details=SonifiedTrials(
            stimuli=clips.stimuli,
            labels=[clips.classes[label] for label in clips.labels],
            true=true.astype(float).round(4).tolist(),
            generated=envelopes.generated.astype(float).round(4).tolist(),
        ),
    )


def _rms_distances(envelopes: Array, references: Array) -> Array:
    """(n_envelopes, n_references), from two arrays of (n, n_points)."""
    return np.array([np.sqrt(np.mean((references - envelope) ** 2, axis=1)) for envelope in envelopes])


def _distances_to_quadrants(generated: Array, clips: Clips, splits: Splits) -> Array:
    """(n_trials, n_classes). A quadrant's envelope is the mean of its training songs', or of all if it has none."""
    distances = np.empty((len(generated), len(clips.classes)))
    for train, test in splits:
        members = [train[clips.labels[train] == label] for label in range(len(clips.classes))]
        means = np.array([clips.envelopes[trials if len(trials) else train].mean(axis=0) for trials in members])
        distances[test] = _rms_distances(generated[test], means)
    return distances


def _mean_perplexity(code_counts: Array) -> float:
    """The exponential of the entropy of each fold's codes, (n_folds, n_codes), averaged over the folds."""
    shares = code_counts / code_counts.sum(axis=1, keepdims=True)
    return float(np.exp(-np.sum(shares * np.log(shares + 1e-12), axis=1)).mean())
