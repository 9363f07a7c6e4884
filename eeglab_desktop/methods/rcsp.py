"""The mood classifier of MyMusicShuffler: regularised common spatial patterns, band energies and an SVM."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import Band, Spectrum, within_reach
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.svm import svm_outputs, train_svm
from eeglab_desktop.methods.trained import TrainedMethod, Trainer, TrainingSet, trial_means

_BANDS = ((0.0, 4.0), (4.0, 7.0), (7.0, 13.0), (13.0, 30.0), (30.0, 50.0))
_RATE_HZ, _SEGMENT_S = 128.0, 4.0
_MOST_TRAINING_WINDOWS = 1500


def regularised_csp(covariances: Array, alpha: float, beta: float) -> Array:
    """As many filters as channels, (n_channels, n_filters), from the classes' (n_classes, n_channels, n_channels).

    Each class has its own eigenproblem against the rest, and they take turns to give their best remaining filter.
    """
    n_classes, n_channels, _ = covariances.shape
    shrunk = (1 - beta) * covariances + beta * np.eye(n_channels)
    rests = (shrunk.sum(axis=0) - shrunk) / (n_classes - 1) + alpha * np.eye(n_channels)
    best_first = np.array([eigh(own, rest)[1].T[::-1] for own, rest in zip(shrunk, rests, strict=True)])
    filters = best_first.swapaxes(0, 1).reshape(-1, n_channels)[:n_channels].T
    return filters / np.linalg.norm(filters, axis=0)


class RCSP(TrainedMethod):
    """Classifies windows by regularised common spatial patterns and an SVM.

    Each window casts one vote. The paper gives no `alpha` and `beta`; these add about 1 % on its headset.
    """

    name = "rcsp"
    window_s = 8.0
    other_windows_s = (2.0, 4.0, 8.0, 15.0)
    only_classifies = True
    paper_split = "ten-fold"

    def __init__(
        self, channels: Sequence[str], rate_hz: float, filtered: bool = True, alpha: float = 1e-3, beta: float = 1e-3
    ) -> None:
        super().__init__(channels, rate_hz)
        self.filtered = filtered
        self.alpha = alpha
        self.beta = beta

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        if len(channels) < 2:
            raise UserError("rcsp combines electrodes, and only one works. Use bandpower or codewaves.")
        return [cls(channels, rate_hz)]

    @property
    def title(self) -> str:
        return "rcsp" if self.filtered else "rcsp (without the filters)"

    def account(self) -> str:
        filters = "after Tikhonov-regularised common spatial patterns " * self.filtered
        return (
            f"Log energies in five bands {filters}were classified by an RBF support vector machine, with a majority "
            "vote over each trial's windows (MyMusicShuffler; Shin et al. 2016)."
        )

    def cutting(self) -> Cutting:
        # Windows a quarter of a second apart, as they are live, share 97 % of their samples and teach nothing more.
        return Cutting(self.window_s, step_s=2.0, most=24)

    def bands(self) -> list[Band]:
        return within_reach(_BANDS, self.rate_hz)

    def adaptations(self) -> list[str]:
        top = self.bands()[-1][1]
        return [f"The bands end at {top:.0f} Hz at this sampling rate."] * (top < _BANDS[-1][1])

    def describe(self, spectrum: Spectrum) -> Array:
        """Welch's covariance in each band, (n_bands, n_channels, n_channels): any filter's energy follows from it."""
        trace = spectrum.trace((0.0, self.bands()[-1][1]), _RATE_HZ)
        size = min(round(_SEGMENT_S * _RATE_HZ), trace.shape[1])
        taper = np.hanning(size + 1)[:-1]
        segments = sliding_window_view(trace, size, axis=1)[:, :: size // 2]
        coefficients = np.fft.rfft(segments * taper) * np.sqrt(2 / (size * (taper @ taper) * segments.shape[1]))
        hz = np.fft.rfftfreq(size, 1 / _RATE_HZ)
        inside = [coefficients[..., (hz >= low) & (hz < high)].reshape(len(trace), -1) for low, high in self.bands()]
        return np.array([(band @ band.conj().T).real for band in inside])

    def learn(self, descriptors: Array) -> State:
        return {}

    def embed(self, descriptors: Array, state: State) -> Array:
        return descriptors

    def trainer(self, lesson: TrainingSet) -> Trainer:
        whole = lesson.features.sum(axis=1)
        normalised = whole / np.trace(whole, axis1=1, axis2=2)[:, None, None]
        per_trial = trial_means(normalised, lesson.trial_of, len(lesson.songs))
        rows = slice(None, None, -(-len(whole) // _MOST_TRAINING_WINDOWS))
        covariances, trial_of = lesson.features[rows], lesson.trial_of[rows]

        def train(labels: Array) -> State:
            means = [per_trial[members > 0].mean(axis=0) for members in labels.T if members.any()]
            filters = np.eye(len(self.channels))
            if self.filtered and len(means) > 1:
                filters = regularised_csp(np.array(means), self.alpha, self.beta)
            energies = log_energies(covariances, filters)
            mean, scale = energies.mean(axis=0), np.maximum(energies.std(axis=0), 1e-9)
            machine = train_svm((energies - mean) / scale, labels[trial_of], classify=True)
            return machine | {"filters": filters, "mean": mean, "scale": scale}

        return train

    def respond(self, features: Array, state: State) -> Array:
        margins = svm_outputs((log_energies(features, state["filters"]) - state["mean"]) / state["scale"], state)
        votes = np.eye(margins.shape[1])[margins.argmax(axis=1)]
        return votes + 1e-3 * np.tanh(margins)  # the margins only break a tie


def log_energies(covariances: Array, filters: Array) -> Array:
    """Return the log energy of each spatial filter in each band, as (n_windows, n_bands * n_filters)."""
    pairs = (filters[:, None] * filters).reshape(-1, filters.shape[1])
    return np.log(np.maximum(covariances.reshape(-1, len(pairs)) @ pairs, 1e-9)).reshape(len(covariances), -1)
