"""Envelopes made from the aligned EEG of songs that nothing was fitted to, and how near they come."""

from typing import Any

import numpy as np

from eeglab_desktop.analysis.alignment.analysis import song_splits
from eeglab_desktop.analysis.alignment.clips import MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.calibration.calibrate import SIGNIFICANCE
from eeglab_desktop.calibration.splits import SongPermutations, permutation_p
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import vqvae
from eeglab_desktop.methods.lca import Projection

_SHUFFLES = 999


def _distances(a: Array, b: Array) -> Array:
    """The RMS difference of each row of one from each of the other."""
    return np.array([np.sqrt(np.mean((b - row) ** 2, axis=1)) for row in a])


def _frames(aligned: Array, n_frames: int) -> Array:
    """Windows (n_trials, n_windows, n_features), stretched between their centres to the VQ-VAE's frames."""
    centres, wanted = (
        np.arange(1, aligned.shape[1] + 1) / (aligned.shape[1] + 1),
        (np.arange(n_frames) + 0.5) / n_frames,
    )
    return np.apply_along_axis(lambda course: np.interp(wanted, centres, course), 1, aligned).astype(np.float32)


def sonify(clips: Clips, request: AlignRequest) -> dict[str, Any]:
    eeg, true = flat(clips.windows(request.window_s)[0][:, :, MEASURES[request.connectivity]]), clips.envelopes
    n_trials, labels, seed = len(true), clips.labels, request.seed
    generated, rebuilt, fold_of, usage = np.empty_like(true), np.empty_like(true), np.empty(n_trials, int), []
    to_quadrants = np.empty((n_trials, len(clips.classes)))
    for fold, (train, test) in enumerate(song_splits(clips.stimuli, seed)):
        mean, scale = true[train].mean(), true[train].std() + np.float32(1e-6)
        standard, aligned = (true - mean) / scale, Projection.fit(eeg[train], labels[train])(eeg)
        frames = _frames(aligned / (aligned[train].std() + 1e-9), true.shape[1] // vqvae.STRIDE)
        coder = vqvae.train_vqvae(standard[train], seed)
        added = vqvae.train_added_layer(coder, frames[train], standard[train], seed)
        generated[test] = mean + scale * vqvae.generate(coder, added, frames[test])
        rebuilt[test], fold_of[test] = mean + scale * vqvae.rebuild(coder, standard[test]), fold
        usage.append(np.bincount(vqvae.codes_of(coder, standard[test]).ravel(), minlength=vqvae.N_CODES))
        # A quadrant's envelope is the mean of its training songs', or of all where the fold has none of them.
        members = [train[labels[train] == label] for label in range(len(clips.classes))]
        usual = np.array([true[own if len(own) else train].mean(axis=0) for own in members])
        to_quadrants[test] = _distances(generated[test], usual)

    # Within a fold, the generated envelopes are fixed, and handing them to other songs is a fair shuffle.
    strata = [f"{session}/{fold}" for session, fold in zip(clips.sessions, fold_of, strict=True)]
    orders = SongPermutations(clips.stimuli, strata).draw(_SHUFFLES, np.random.default_rng(seed))
    rows, to_songs = np.arange(n_trials), _distances(generated, true)
    own, shuffled = to_quadrants[rows, labels], to_quadrants[rows, labels[orders]].mean(axis=1)
    others = (to_quadrants.sum(axis=1) - own) / (len(clips.classes) - 1)
    p_value = permutation_p(own.mean(), shuffled, lower_is_better=True)
    other_songs = to_songs[rows, orders].mean(axis=1)
    shares = np.array(usage) / np.sum(usage, axis=1, keepdims=True)
    return {
        "own_quadrant": float(own.mean()),
        "other_quadrants": float(others.mean()),
        "p_value": p_value,
        "usable": bool(own.mean() < others.mean() and p_value < SIGNIFICANCE),
        "own_song": float(to_songs.diagonal().mean()),
        "another_song": float(other_songs.mean()),
        "song_p_value": permutation_p(to_songs.diagonal().mean(), other_songs, lower_is_better=True),
        "codes": vqvae.N_CODES,
        "codes_used": float(np.count_nonzero(usage, axis=1).mean()),
        "perplexity": float(np.exp(-np.sum(shares * np.log(shares + 1e-12), axis=1)).mean()),
        "rebuilt_r": float(np.nan_to_num(np.corrcoef(rebuilt.ravel(), true.ravel())[0, 1])),
        "n_trials": n_trials,
        "simulated": clips.selection.examples[0].part.info.simulated,
        "details": {
            "stimuli": clips.stimuli,
            "labels": [clips.classes[label] for label in labels],
            "true": true.astype(float).round(4).tolist(),
            "generated": generated.astype(float).round(4).tolist(),
        },
    }
