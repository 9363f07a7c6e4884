"""The seam through which every method comes in."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Band, Spectrum, top_frequency

State = dict[str, Array]


class Method(TransformerMixin, BaseEstimator):
    """Turns windows of EEG into features for a ridge readout, in three steps that never see a label.

    `describe` looks at one window alone, so it runs once however many folds and permutations follow. `learn` sees the
    training windows' descriptors and returns plain arrays, which is all that a model file stores. `embed` applies them.
    """

    name: ClassVar[str]
    window_s: ClassVar[float] = 4.0
    lead_in_s: ClassVar[float] = 0.0
    extracts: ClassVar[int | None] = None  # random extracts a trial; None covers the trial with windows

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self.channels = channels
        self.rate_hz = rate_hz

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        """The forms that validation chooses among. Raises UserError when the headset cannot carry the method."""
        return [cls(channels, rate_hz)]

    @property
    def title(self) -> str:
        return self.name

    def bands(self) -> Sequence[Band]:
        """Every band that is read, as it is after adapting to the sampling rate."""
        raise NotImplementedError

    def adaptations(self) -> list[str]:
        """How the method departs from its usual form on this headset."""
        return []

    def describe(self, spectrum: Spectrum) -> Array:
        raise NotImplementedError

    def learn(self, descriptors: Array) -> State:
        return {"mean": descriptors.mean(axis=0), "scale": np.maximum(descriptors.std(axis=0), 1e-9)}

    def embed(self, descriptors: Array, state: State) -> Array:
        """(n_windows, n_members, n_features). Each member gets its own readout, and their outputs are averaged."""
        return ((descriptors - state["mean"]) / state["scale"])[:, None]

    def fit(self, X: Array, y: Any = None) -> Self:
        """X is (n_windows, n_channels, n_times) in microvolts."""
        self.state_ = self.learn(self._describe_all(X))
        return self

    def transform(self, X: Array) -> Array:
        return self.embed(self._describe_all(X), self.state_).reshape(len(X), -1)

    def _describe_all(self, windows: Array) -> Array:
        return np.array([self.describe(Spectrum.of(window, self.rate_hz)) for window in windows])


def within_reach(bands: Sequence[Band], rate_hz: float) -> list[Band]:
    """The bands cut off at the highest frequency that this rate carries."""
    top = top_frequency(rate_hz)
    reachable = [(low, min(high, top)) for low, high in bands if low + 1 <= top]
    if not reachable:
        raise UserError(f"A rate of {rate_hz:g} Hz is too low for EEG. Record at 100 Hz or more.")
    return reachable
