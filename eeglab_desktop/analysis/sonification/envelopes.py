"""Envelopes generated from the aligned EEG of songs that nothing was fitted to."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.held_out import Splits
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import vqvae
from eeglab_desktop.methods.lca import Projection


@dataclass(frozen=True)
class HeldOutEnvelopes:
    """Each trial's envelopes, from the fold that left it out. They are in the units of the true ones."""

    generated: Array  # (n_trials, n_points), from the EEG
    reconstructed: Array  # (n_trials, n_points), from the true envelope: the best that the VQ-VAE can do
    folds: Array  # (n_trials,), the fold in which each trial was tested
    code_counts: Array  # (n_folds, n_codes), how often the test trials used each code


def generate_envelopes(eeg: Array, true: Array, labels: Array, splits: Splits, seed: int) -> HeldOutEnvelopes:
    """In each fold, train a VQ-VAE on the true envelopes, and then a layer that leads the aligned EEG into it.

    `eeg` is (n_trials, n_windows, n_features), and `true` is (n_trials, n_points) of cube-root amplitude.
    """
    generated, reconstructed = np.empty_like(true), np.empty_like(true)
    folds, code_counts = np.empty(len(true), int), []
    for fold, (train, test) in enumerate(splits):
        mean, scale = true[train].mean(), true[train].std() + np.float32(1e-6)
        standardised = (true - mean) / scale
        aligned = Projection.fit(eeg[train], labels[train])(eeg)
        frames = _windows_to_frames(aligned / (aligned[train].std() + 1e-9), true.shape[1] // vqvae.STRIDE)
        autoencoder = vqvae.train_vqvae(standardised[train], seed)
        eeg_layer = vqvae.train_added_layer(autoencoder, frames[train], standardised[train], seed)

        generated[test] = mean + scale * vqvae.generate(autoencoder, eeg_layer, frames[test])
        reconstructed[test] = mean + scale * vqvae.rebuild(autoencoder, standardised[test])
        folds[test] = fold
        codes = vqvae.codes_of(autoencoder, standardised[test])
        code_counts.append(np.bincount(codes.ravel(), minlength=vqvae.N_CODES))
    return HeldOutEnvelopes(generated, reconstructed, folds, np.array(code_counts))


def _windows_to_frames(aligned: Array, n_frames: int) -> Array:
    """(n_trials, n_windows, n_features) to (n_trials, n_frames, n_features), interpolated between window centres."""
    n_windows = aligned.shape[1]
    window_centres = np.arange(1, n_windows + 1) / (n_windows + 1)  # as shares of the clip
    frame_centres = (np.arange(n_frames) + 0.5) / n_frames
    frames = np.apply_along_axis(lambda course: np.interp(frame_centres, window_centres, course), 1, aligned)
    return frames.astype(np.float32)
