"""Envelopes generated from the aligned EEG of songs that nothing was fitted to."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.held_out import Splits
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import vqvae
from eeglab_desktop.methods.lca import Projection, aligned_pair
from eeglab_desktop.methods.method import State


@dataclass(frozen=True)
class _Fold:
    """All that a fold learns from the sounds and labels alone.

    `standardised` is every trial's envelope less `mean`, the training songs' mean envelope, and divided by `scale`.
    """

    train: Array
    test: Array
    mean: Array
    scale: float
    standardised: Array
    autoencoder: State
    audio_projection: Projection


class HeldOutEnvelopes:
    """Makes each trial's envelope in the fold that left it out, from any features of the EEG.

    `true` and every envelope that is returned are (n_trials, n_points) of cube-root amplitude. `audio` and the EEG's
    features are (n_trials, n_windows, n_features). The VQ-VAEs see no EEG, so they are trained once for all shuffles.
    """

    def __init__(self, true: Array, audio: Array, labels: Array, splits: Splits, seed: int) -> None:
        self._true, self._audio, self._labels = true, audio, labels
        self._folds = []
        for train, test in splits:
            mean = true[train].mean(axis=0)
            scale = float(np.std(true[train] - mean)) + 1e-6
            standardised = (true - mean) / scale
            autoencoder = vqvae.train_vqvae(standardised[train], seed)
            audio_projection = Projection.fit(audio[train], labels[train])
            self._folds.append(_Fold(train, test, mean, scale, standardised, autoencoder, audio_projection))

    def from_aligned(self, eeg: Array) -> Array:
        """From the EEG's canonical variate, after both steps of the alignment."""
        return self._generate([self._variate(fold, eeg) for fold in self._folds])

    def from_unaligned(self, eeg: Array) -> Array:
        """From the features as they are, only standardised."""
        return self._generate([Projection.fit(eeg[fold.train], None)(eeg) for fold in self._folds])

    def training_means(self) -> Array:
        """The mean envelope of the training songs, which takes no EEG and no model."""
        return self._gather([np.zeros_like(fold.mean) for fold in self._folds])

    def reconstructed(self) -> Array:
        """From the true envelope, which is the best that the VQ-VAE can do."""
        return self._gather([vqvae.rebuild(fold.autoencoder, fold.standardised[fold.test]) for fold in self._folds])

    def code_counts(self) -> Array:
        """(n_folds, n_codes): how often the test trials' true envelopes use each code."""
        codes = [vqvae.codes_of(fold.autoencoder, fold.standardised[fold.test]) for fold in self._folds]
        return np.array([np.bincount(each.ravel(), minlength=vqvae.N_CODES) for each in codes])

    def _variate(self, fold: _Fold, eeg: Array) -> Array:
        training_eeg = eeg[fold.train]
        to_labels = Projection.fit(training_eeg, self._labels[fold.train])
        to_variate, _ = aligned_pair(training_eeg, self._audio[fold.train], to_labels, fold.audio_projection)
        return to_variate(eeg)[..., None]

    def _generate(self, features_by_fold: list[Array]) -> Array:
        generated = []
        for fold, features in zip(self._folds, features_by_fold, strict=True):
            frames = _windows_to_frames(features, self._true.shape[1] // vqvae.STRIDE)
            layer = vqvae.fit_added_layer(frames[fold.train], fold.standardised[fold.train])
            generated.append(vqvae.generate(fold.autoencoder, layer, frames[fold.test]))
        return self._gather(generated)

    def _gather(self, standardised_by_fold: list[Array]) -> Array:
        envelopes = np.empty_like(self._true)
        for fold, standardised in zip(self._folds, standardised_by_fold, strict=True):
            envelopes[fold.test] = fold.mean + fold.scale * standardised
        return envelopes


def _windows_to_frames(features: Array, n_frames: int) -> Array:
    """(n_trials, n_windows, n_features) to (n_trials, n_frames, n_features), interpolated between window centres."""
    n_windows = features.shape[1]
    window_centres = np.arange(1, n_windows + 1) / (n_windows + 1)  # as shares of the clip
    frame_centres = (np.arange(n_frames) + 0.5) / n_frames
    weights = np.column_stack([np.interp(frame_centres, window_centres, window) for window in np.eye(n_windows)])
    return (weights @ features).astype(np.float32)
