"""The correlation of EEG and sound on songs that the alignment was not fitted to.

Features are (n_trials, n_windows, n_features) throughout, and labels are (n_trials,) class numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.splits import Split, song_folds, splits_of
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.lca import LABELLED_SHRINKAGE, PLAIN_SHRINKAGE, Projection, aligned_pair

_N_FOLDS = 5
Splits = Sequence[Split]
"""For each fold, the indices of the training trials and of the test trials."""


@dataclass(frozen=True)
class Correlations:
    """The held-out r, and the r squared on the songs that were fitted, which the paper gives and noise inflates."""

    r: float
    r2_in_sample: float


def song_splits(stimuli: Sequence[str], seed: int) -> Splits:
    """Five folds that keep all trials of a song on one side."""
    return splits_of(song_folds(stimuli, np.random.default_rng(seed), _N_FOLDS))


def correlation(eeg_variate: Array, audio_variate: Array) -> float:
    """About the training songs' means, which are zero: about the folds' own, leaving songs out would bias it."""
    norms = np.linalg.norm(eeg_variate) * np.linalg.norm(audio_variate)
    return float(np.vdot(eeg_variate, audio_variate) / (norms + 1e-12))


class HeldOutAlignment:
    """Aligns any EEG features with one set of sound features, fold by fold. With no labels it is plain CCA."""

    def __init__(
        self, audio: Array, labels: Array | None, splits: Splits, shrinkage: float = LABELLED_SHRINKAGE
    ) -> None:
        self._audio, self._labels, self._splits = audio, labels, splits
        self._shrinkage = PLAIN_SHRINKAGE if labels is None else shrinkage
        self._audio_projections = [Projection.fit(audio[train], self._labels_of(train)) for train, _ in splits]

    def _labels_of(self, trials: Array) -> Array | None:
        return None if self._labels is None else self._labels[trials]

    def variates(self, eeg: Array) -> tuple[Array, Array]:
        """The EEG's and the sound's canonical variates, (n_trials, n_windows), each from its test fold."""
        eeg_variate, audio_variate = np.zeros(eeg.shape[:2]), np.zeros(eeg.shape[:2])
        first_fold = None
        for (train, test), audio_projection in zip(self._splits, self._audio_projections, strict=True):
            training_eeg = eeg[train]
            eeg_projection = Projection.fit(training_eeg, self._labels_of(train))
            project_eeg, project_audio = aligned_pair(
                training_eeg, self._audio[train], eeg_projection, audio_projection, self._shrinkage
            )
            # A canonical pair's sign is arbitrary and leaves r alone, so each fold takes that of the first.
            this_fold = project_audio(self._audio)
            if first_fold is None:
                first_fold = this_fold
            sign = 1 if np.vdot(this_fold, first_fold) >= 0 else -1
            eeg_variate[test] = sign * project_eeg(eeg[test])
            audio_variate[test] = sign * project_audio(self._audio[test])
        return eeg_variate, audio_variate

    def r(self, eeg: Array) -> float:
        """The correlation of the held-out variates, over all trials and windows."""
        return correlation(*self.variates(eeg))

    def correlations(self, eeg: Array) -> Correlations:
        """The held-out r, with the in-sample r squared beside it. That one is hardly shrunk, as in the paper."""
        every_trial = np.arange(len(eeg))
        in_sample = HeldOutAlignment(self._audio, self._labels, [(every_trial, every_trial)], PLAIN_SHRINKAGE)
        return Correlations(self.r(eeg), in_sample.r(eeg) ** 2)
