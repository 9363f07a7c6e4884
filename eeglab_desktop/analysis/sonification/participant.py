"""One participant's sonification, step by step."""

from dataclasses import asdict, dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.held_out import song_splits
from eeglab_desktop.analysis.alignment.no_eeg import NO_GAIN, no_eeg_features
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.alignment.shuffles import eeg_orders, playlist_course
from eeglab_desktop.analysis.sonification.envelopes import HeldOutEnvelopes
from eeglab_desktop.analysis.sonification.significance import Distances, Targets, shuffle_eeg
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
    `baseline`, `no_eeg_score` and `raw_eeg_score` are what `own_quadrant` would be with another way to make it.
    """

    own_quadrant: float
    other_quadrants: float
    baseline: float  # the training songs' mean envelope
    no_eeg_score: float  # from position, session and trial length, or the baseline if that is nearer
    raw_eeg_score: float  # from each electrode's amplitude, with no alignment
    p_value: float
    usable: bool  # whether the EEG adds to `no_eeg_score`, and also beats `song_baseline`
    warnings: list[str]
    own_song: float
    another_song: float  # made from another song's EEG
    song_baseline: float  # from the mean envelope to the song's own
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
    every_measure, audio = clips.windows(request.window_s)
    eeg, true = flat(every_measure[:, :, MEASURES[request.connectivity]]), clips.envelopes
    splits = song_splits(clips.stimuli, request.seed)
    envelopes = HeldOutEnvelopes(true, audio, clips.labels, splits, request.seed)
    targets = Targets(true, clips.labels, splits)

    def distances_from(features: Array) -> Distances:
        return targets.distances(envelopes.from_aligned(features))

    generated = envelopes.from_aligned(eeg)
    observed, of_mean = targets.distances(generated), targets.distances(envelopes.training_means())
    without_eeg = [of_mean, *map(distances_from, no_eeg_features(clips.design, eeg.shape[1]))]
    no_eeg_score = min(each.own_quadrant for each in without_eeg)
    of_raw_eeg = targets.distances(envelopes.from_unaligned(clips.amplitudes_in(request.window_s)))

    orders = eeg_orders(clips.design, playlist_course(clips.labels, audio), request.seed)
    shuffled = shuffle_eeg(lambda order: distances_from(eeg[order]), observed, orders, request.permutations)
    is_significant = shuffled.quadrant_p_value < SIGNIFICANCE
    beats_baselines = observed.own_quadrant < no_eeg_score and observed.own_song < of_mean.own_song
    code_counts = envelopes.code_counts()
    return Sonification(
        **asdict(observed),
        baseline=of_mean.own_quadrant,
        no_eeg_score=no_eeg_score,
        raw_eeg_score=of_raw_eeg.own_quadrant,
        p_value=shuffled.quadrant_p_value,
        usable=is_significant and beats_baselines and observed.quadrant_margin > 0,
        warnings=[NO_GAIN] if is_significant and not beats_baselines else [],
        another_song=shuffled.another_song,
        song_baseline=of_mean.own_song,
        song_p_value=shuffled.song_p_value,
        codes=vqvae.N_CODES,
        codes_used=float(np.count_nonzero(code_counts, axis=1).mean()),
        perplexity=_mean_perplexity(code_counts),
        rebuilt_r=float(np.nan_to_num(np.corrcoef(envelopes.reconstructed().ravel(), true.ravel())[0, 1])),
        n_trials=len(true),
        simulated=clips.selection.examples[0].part.info.simulated,
        details=SonifiedTrials(
            stimuli=clips.stimuli,
            labels=[clips.classes[label] for label in clips.labels],
            true=true.astype(float).round(4).tolist(),
            generated=generated.astype(float).round(4).tolist(),
        ),
    )


def _mean_perplexity(code_counts: Array) -> float:
    """The exponential of the entropy of each fold's codes, (n_folds, n_codes), averaged over the folds."""
    shares = code_counts / code_counts.sum(axis=1, keepdims=True)
    return float(np.exp(-np.sum(shares * np.log(shares + 1e-12), axis=1)).mean())
