"""NeuroPicks (Kalaganis, Adamos and Laskaris): the published five-part biomarker and extreme learning machines."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit

from eeglab_desktop.core.channels import nearest, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Band, Spectrum, top_frequency
from eeglab_desktop.methods.method import Method, State, within_reach

_BANDS = ((0.5, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (30.0, 49.0), (51.0, 90.0))
_THETA, _ALPHA, _LOW_BETA, _LOW_GAMMA, _HIGH_GAMMA = 1, 2, 3, 5, 6
_SENSORS = ("TP9", "TP10", "Fp1")
_MACHINES, _HIDDEN_UNITS = 8, 15


class NeuroPicks(Method):
    """The hidden layers of the machines are the embedding; the ridge readout is their output layer."""

    name = "neuropicks"
    window_s = 90.0
    lead_in_s = 5.0
    extracts = 10

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        sides = [place[0] for name in channels if (place := position(name))]
        if not sides or min(sides) >= 0 or max(sides) <= 0:
            raise UserError(
                "neuropicks needs a working electrode with a 10-20 name on each side of the head. "
                "Name the channels, or use bandpower or tangent."
            )
        if top_frequency(rate_hz) < _BANDS[_LOW_GAMMA][0] + 1:
            raise UserError(f"neuropicks reads gamma, which {rate_hz:g} Hz cannot carry. Use bandpower or tangent.")
        return [cls(channels, rate_hz)]

    @cached_property
    def _stand_ins(self) -> list[str]:
        return [str(nearest(sensor, self.channels)) for sensor in _SENSORS]

    def bands(self) -> list[Band]:
        return within_reach(_BANDS, self.rate_hz)

    def adaptations(self) -> list[str]:
        pairs = zip(_SENSORS, self._stand_ins, strict=True)
        notes = [f"{used} stands in for {sensor}." for sensor, used in pairs if used != sensor]
        if len(self.bands()) <= _HIGH_GAMMA:
            return [*notes, "High gamma lies above this sampling rate, so the coupling feature is left out."]
        if (top := self.bands()[_HIGH_GAMMA][1]) < _BANDS[_HIGH_GAMMA][1]:
            notes.append(f"High gamma ends at {top:.0f} Hz at this sampling rate.")
        return [*notes, "The gamma coupling is computed as published, though high gamma is too narrow to carry it."]

    def describe(self, spectrum: Spectrum) -> Array:
        """Low-beta asymmetry, relative alpha left and right, relative theta left, and gamma coupling at the front."""
        rows = [list(self.channels).index(name) for name in self._stand_ins]
        temporal = Spectrum(spectrum.coefficients[rows[:2]], spectrum.frequencies_hz)
        frontal = Spectrum(spectrum.coefficients[rows[2:]], spectrum.frequencies_hz)
        bands = self.bands()
        amplitudes = np.array([temporal.envelope(band).mean(axis=-1) for band in bands]) + 1e-9
        relative = amplitudes / amplitudes.sum(axis=0)
        left, right = amplitudes[_LOW_BETA]
        coupling = frontal.coupling(bands[_LOW_GAMMA], bands[_HIGH_GAMMA]) if len(bands) > _HIGH_GAMMA else np.empty(0)
        return np.array([(left - right) / (left + right), *relative[_ALPHA], relative[_THETA, 0], *coupling])

    def learn(self, descriptors: Array) -> State:
        rng = np.random.default_rng(0)
        return super().learn(descriptors) | {
            "input_weights": rng.uniform(-1, 1, (_MACHINES, descriptors.shape[1], _HIDDEN_UNITS)),
            "input_biases": rng.uniform(-1, 1, (_MACHINES, _HIDDEN_UNITS)),
        }

    def embed(self, descriptors: Array, state: State) -> Array:
        scaled = super().embed(descriptors, state)[:, 0]
        return expit(np.einsum("wd,mdh->wmh", scaled, state["input_weights"]) + state["input_biases"])
