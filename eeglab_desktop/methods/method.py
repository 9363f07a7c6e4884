"""The seam through which every method comes in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from eeglab_desktop.core.channels import places_of
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.dsp.artefacts import GAMMA_ENDS_HZ, RHYTHMS_END_HZ
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import Band, Spectrum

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
    other_windows_s: ClassVar[tuple[float, ...]] = (1.0, 2.0, 4.0, 8.0)  # for the report's curve
    only_classifies: ClassVar[bool] = False
    scores_first_window: ClassVar[bool] = False  # for a quick estimate: test on a song's first window alone
    embeds_slowly: ClassVar[bool] = False  # then each fold's features are worth keeping on disk
    paper_split: ClassVar[str] = "60/40"
    _places: dict[str, Place] | None = None

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self.channels = channels
        self.rate_hz = rate_hz

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        """The forms that validation chooses among. Raises UserError when the headset cannot carry the method."""
        return [cls(channels, rate_hz)]

    def placed(self, places: Mapping[str, Place]) -> Self:
        """Tell the method where the electrodes lie. Raises UserError when it needs some that are not there."""
        self._places = {name: places[name] for name in self.channels if name in places}
        return self

    @property
    def places(self) -> dict[str, Place]:
        """Where the electrodes lie, as the method was told, or else as their names say."""
        return places_of(self.channels) if self._places is None else self._places

    @property
    def title(self) -> str:
        """The name with its form, as tables show it."""
        return self.name

    def account(self) -> str:
        """A sentence for a paper's methods section."""
        return f"Features were computed by the method {self.name} and read out by ridge regression."

    def cutting(self) -> Cutting:
        """How a trial is cut into windows."""
        return Cutting(self.window_s, self.lead_in_s, self.extracts, from_start=self.scores_first_window)

    def bands(self) -> Sequence[Band]:
        """Every band that is read, as it is after adapting to the sampling rate."""
        raise NotImplementedError

    @property
    def is_built_in(self) -> bool:
        """False for a plug-in, which gets the whole spectrum on one thread, and whose descriptors are never cached."""
        return type(self).__module__.startswith(f"{__package__}.")

    def up_to_hz(self) -> float:
        """Where the spectrum that `describe` gets may end."""
        top_hz = max(high for _, high in self.bands()) if self.is_built_in else np.inf
        return next((end for end in (RHYTHMS_END_HZ, GAMMA_ENDS_HZ) if top_hz <= end), np.inf)

    def adaptations(self) -> list[str]:
        """How the method departs from its usual form on this headset."""
        return []

    def describe(self, spectrum: Spectrum) -> Array:
        """One window's descriptors, usually (n_descriptors,)."""
        raise NotImplementedError

    def learn(self, descriptors: Array) -> State:
        """What `embed` needs, from the training windows' (n_windows, ...). By default their mean and deviation."""
        return {"mean": descriptors.mean(axis=0), "scale": np.maximum(descriptors.std(axis=0), 1e-9)}

    def learner(self, descriptors: Array, trial_of: Array) -> Callable[[Array], State]:
        """`learn` as a function of the training trials' numbers, so that a method can share work between folds."""
        return lambda train: self.learn(descriptors[np.isin(trial_of, train)])

    def embed(self, descriptors: Array, state: State) -> Array:
        """(n_windows, n_members, n_features). Each member gets its own readout, and their outputs are averaged."""
        return ((descriptors - state["mean"]) / state["scale"])[:, None]

    def n_separable_bands(self) -> int:
        """If the features are equal blocks, one for each band, how many; the readout may then use one alone.

        A rhythm lives in one band, and the other bands only add noise to it. Inner validation chooses.
        """
        return 1

    def fit(self, X: Array, y: Any = None) -> Self:
        """X is (n_windows, n_channels, n_times) in microvolts."""
        self.state_ = self.learn(self._describe_all(X))
        return self

    def transform(self, X: Array) -> Array:
        """(n_windows, n_features), for windows as `fit` takes them."""
        return self.embed(self._describe_all(X), self.state_).reshape(len(X), -1)

    def _describe_all(self, windows: Array) -> Array:
        return np.array([self.describe(Spectrum.of(window, self.rate_hz)) for window in windows])
