"""NeuroPicksVQ (Kalaganis, Adamos and Laskaris): how often the signal looks like each of a few learned waveforms."""

from collections.abc import Sequence
from itertools import product
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.spectra import Band, Spectrum, top_frequency, within_reach
from eeglab_desktop.methods.elm import elm_outputs, train_elm
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.neural_gas import nearest_codes, neural_gas
from eeglab_desktop.methods.neuropicks import BANDS, MUSE_SITES, stand_in_notes, stand_in_rows
from eeglab_desktop.methods.selection import Selector
from eeglab_desktop.methods.trained import TrainedMethod, Trainer, TrainingSet

TRACE_RATE_HZ = 220.0  # the paper's; every headset is brought to it, so that 50 dimensions last as long
_DIMENSIONS, _CODES, _TRAINING_VECTORS = 50, 100, 8000
_LOW_GAMMA = BANDS[5]


class CodeWaves(TrainedMethod):
    """Describes a window by how often it resembles each of a few learned waveforms.

    Reads Fp1 in low gamma; with `search`, the sensor and band whose codewaves go best with the training labels.
    """

    name = "codewaves"
    window_s = 20.0
    lead_in_s = 5.0
    extracts = 10
    scores_first_window = True
    other_windows_s = (5.0, 10.0, 20.0)

    def __init__(self, channels: Sequence[str], rate_hz: float, search: bool = False) -> None:
        super().__init__(channels, rate_hz)
        self.search = search

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        if top_frequency(rate_hz) < _LOW_GAMMA[0] + 1:
            raise UserError(f"codewaves reads gamma, which {rate_hz:g} Hz cannot carry. Use bandpower or tangent.")
        return [cls(channels, rate_hz)]

    @property
    def title(self) -> str:
        return "codewaves (searched)" if self.search else "codewaves"

    def account(self) -> str:
        return (
            "The band-passed signal of one sensor was delay-embedded and quantised with a Neural Gas codebook of 100 "
            "vectors; codewaves were selected by distance correlation and read out by extreme learning machines "
            "(NeuroPicksVQ; Kalaganis et al. 2017). Each test song was predicted from its first clean extract alone."
        )

    def _sites(self) -> tuple[str, ...]:
        return MUSE_SITES if self.search else ("Fp1",)

    def bands(self) -> list[Band]:
        return within_reach(BANDS if self.search else [_LOW_GAMMA], self.rate_hz)

    def signals(self) -> list[tuple[int, Band]]:
        """The channel and band of each trace."""
        return list(product(dict.fromkeys(stand_in_rows(self._sites(), self)), self.bands()))

    def adaptations(self) -> list[str]:
        top = self.bands()[-1][1]
        cut_short = [f"The bands end at {top:.0f} Hz at this sampling rate."] * (self.bands()[-1] not in BANDS)
        return stand_in_notes(self._sites(), self) + cut_short

    def describe(self, spectrum: Spectrum) -> Array:
        """(n_signals, n_points); a short window is filled up with NaN."""
        traces = np.full((len(self.signals()), round(self.window_s * TRACE_RATE_HZ)), np.nan, np.float32)
        for trace, (row, band) in zip(traces, self.signals(), strict=True):
            points = spectrum.of_rows([row]).trace(band, TRACE_RATE_HZ)[0, : len(trace)]
            trace[: len(points)] = points
        return traces

    def learn(self, descriptors: Array) -> State:
        rng = np.random.default_rng(0)
        windows = rng.integers(len(descriptors), size=_TRAINING_VECTORS)
        starts = rng.integers(np.isfinite(descriptors[:, 0]).sum(axis=1)[windows] - _DIMENSIONS, endpoint=True)
        vectors = sliding_window_view(descriptors, _DIMENSIONS, axis=2)[windows, :, starts]
        return {"codebooks": np.array([neural_gas(signal, _CODES) for signal in vectors.swapaxes(0, 1)])}

    def embed(self, descriptors: Array, state: State) -> Array:
        """(n_windows, n_signals, n_codes): the share of time spent nearest to each code vector."""
        shares = np.zeros((*descriptors.shape[:2], _CODES))
        for window, signal in np.ndindex(descriptors.shape[:2]):
            trace = descriptors[window, signal]
            vectors = np.ascontiguousarray(sliding_window_view(trace[np.isfinite(trace)], _DIMENSIONS))
            codes = nearest_codes(vectors, state["codebooks"][signal])
            shares[window, signal] = np.bincount(codes, minlength=_CODES) / len(codes)
        return shares

    def trainer(self, lesson: TrainingSet) -> Trainer:
        mean, scale = lesson.features.mean(axis=0), np.maximum(lesson.features.std(axis=0), 1e-4)
        scaled = ((lesson.features - mean) / scale).swapaxes(0, 1)
        selectors = [Selector(shares, lesson) for shares in scaled]

        def train(labels: Array) -> State:
            walks = [selector.select(labels) for selector in selectors]
            signal = int(np.argmax([joint[-1] for _, joint in walks]))
            chosen, joint = walks[signal]
            return train_elm(scaled[signal][:, chosen], lesson, labels) | {
                "signal": np.array(signal),
                "chosen": np.array(chosen),
                "joint": np.array(joint),
                "mean": mean[signal, chosen],
                "scale": scale[signal, chosen],
            }

        return train

    def respond(self, features: Array, state: State) -> Array:
        shares = features[:, int(state["signal"]), state["chosen"]]
        return elm_outputs((shares - state["mean"]) / state["scale"], state)
