"""NeuroPicks (Kalaganis, Adamos and Laskaris): the published five-part biomarker and extreme learning machines."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from eeglab_desktop.core.channels import nearest
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.dsp.spectra import Band, Spectrum, top_frequency, within_reach
from eeglab_desktop.methods.elm import hidden_units, random_layers
from eeglab_desktop.methods.method import Method, State

BANDS = ((0.5, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (30.0, 49.0), (51.0, 90.0))
BAND_NAMES = ("delta", "theta", "alpha", "low beta", "high beta", "low gamma", "high gamma")
MUSE_SITES = ("TP9", "Fp1", "Fp2", "TP10")
_THETA, _ALPHA, _LOW_BETA, _LOW_GAMMA, _HIGH_GAMMA = 1, 2, 3, 5, 6
_SENSORS = ("TP9", "TP10", "Fp1")


def stand_in_rows(sensors: tuple[str, ...], method: Method) -> list[int]:
    """The channel that lies nearest to each of the paper's sensors; in their order where no place is known."""
    channels, places = list(method.channels), method.places
    found = [nearest(sensor, channels, places) for sensor in sensors]
    return [channels.index(name) if name else index % len(channels) for index, name in enumerate(found)]


def stand_in_notes(sensors: tuple[str, ...], method: Method) -> list[str]:
    """Return a sentence for each of the paper's sensors that another electrode replaces."""
    channels, pairs = method.channels, zip(sensors, stand_in_rows(sensors, method), strict=True)
    return [f"{channels[row]} stands in for {sensor}." for sensor, row in pairs if channels[row] != sensor]


class NeuroPicks(Method):
    """The published NeuroPicks biomarker, read by extreme learning machines.

    The hidden layers of the machines are the embedding; the ridge readout is their output layer.
    """

    name = "neuropicks"
    window_s = 90.0
    lead_in_s = 5.0
    extracts = 10
    other_windows_s = (10.0, 20.0, 40.0, 60.0, 90.0, 100.0)

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        if top_frequency(rate_hz) < BANDS[_LOW_GAMMA][0] + 1:
            raise UserError(f"neuropicks reads gamma, which {rate_hz:g} Hz cannot carry. Use bandpower or tangent.")
        return [cls(channels, rate_hz)]

    def placed(self, places: Mapping[str, Place]) -> Self:
        sides = [places[name][0] for name in self.channels if name in places]
        if not sides or min(sides) >= 0 or max(sides) <= 0:
            raise UserError(
                "neuropicks needs a working electrode with a 10-20 name on each side of the head. "
                "Name the channels, import them with a montage, or use bandpower or tangent."
            )
        return super().placed(places)

    @property
    def title(self) -> str:
        return "neuropicks (published, ELM)"

    def account(self) -> str:
        return (
            "The five-part NeuroPicks biomarker (Kalaganis et al. 2017) was read out by eight extreme learning "
            "machines of 15 hidden units with ridge output layers."
        )

    def bands(self) -> list[Band]:
        return within_reach(BANDS, self.rate_hz)

    def adaptations(self) -> list[str]:
        notes = stand_in_notes(_SENSORS, self)
        if len(self.bands()) <= _HIGH_GAMMA:
            return [*notes, "High gamma lies above this sampling rate, so the coupling feature is left out."]
        if (top := self.bands()[_HIGH_GAMMA][1]) < BANDS[_HIGH_GAMMA][1]:
            notes.append(f"High gamma ends at {top:.0f} Hz at this sampling rate.")
        return [*notes, "The gamma coupling is computed as published, though high gamma is too narrow to carry it."]

    def describe(self, spectrum: Spectrum) -> Array:
        """Low-beta asymmetry, relative alpha left and right, relative theta left, and gamma coupling at the front."""
        rows = stand_in_rows(_SENSORS, self)
        temporal, frontal = spectrum.of_rows(rows[:2]), spectrum.of_rows(rows[2:])
        bands = self.bands()
        amplitudes = np.array([temporal.envelope(band).mean(axis=-1) for band in bands]) + 1e-9
        relative = amplitudes / amplitudes.sum(axis=0)
        left, right = amplitudes[_LOW_BETA]
        coupling = frontal.coupling(bands[_LOW_GAMMA], bands[_HIGH_GAMMA]) if len(bands) > _HIGH_GAMMA else np.empty(0)
        return np.array([(left - right) / (left + right), *relative[_ALPHA], relative[_THETA, 0], *coupling])

    def learn(self, descriptors: Array) -> State:
        return super().learn(descriptors) | random_layers(descriptors.shape[1])

    def embed(self, descriptors: Array, state: State) -> Array:
        return hidden_units(super().embed(descriptors, state)[:, 0], state)
