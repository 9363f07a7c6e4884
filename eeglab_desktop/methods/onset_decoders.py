"""From EEG to the likelihood of an onset, 125 times a second (Vinay, Lerch and Leslie 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.dsp.spectra import MAINS_HZ, Band, detrend, within_reach
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.gru import gru_layer
from eeglab_desktop.methods.method import Method, State

RATE_HZ = 125
N_AHEAD = 75  # 600 ms: the brain answers after the sound
_BAND, _CLIP_DEVIATIONS = (0.1, 40.0), 4.0
_LAG_STEP, _PENALTIES = 2, (1e-3, 1e-2, 1e-1, 1.0)
_UNITS, _HIDDEN, _BATCH, _LEARNING_RATE = 64, 256, 32, 1e-3
_EPOCHS, _PATIENCE, _FEWEST_STEPS_AN_EPOCH, _MOST_STEPS_AN_EPOCH = 50, 4, 12, 40


@dataclass(frozen=True)
class Stretch:
    """One trial at 125 Hz: `eeg` is (n_times, n_channels), `wanted` peaks at each onset, and `good` is what counts."""

    eeg: Array
    wanted: Array
    good: Array


class OnsetDecoder(Method):
    """The base of the methods that decode note onsets from EEG.

    Without `ahead`, a network sees only the second that it describes, as in the paper.
    """

    def __init__(self, channels: Sequence[str], rate_hz: float, ahead: bool = True) -> None:
        super().__init__(channels, rate_hz)
        self.ahead = ahead

    def bands(self) -> list[Band]:
        return within_reach([_BAND], self.rate_hz)

    def filtered(self, eeg_uv: Array, seconds: Array, rate_hz: float, n_points: int) -> Array:
        """(n_points, n_channels) at 125 Hz from second zero. The filter is causal, so that it can run live."""
        from scipy import signal

        low_hz, high_hz = self.bands()[0]
        sections = [signal.butter(1, low_hz, "highpass", fs=rate_hz, output="sos")]
        sections.append(signal.butter(4, high_hz, fs=rate_hz, output="sos"))
        sections += [signal.tf2sos(*signal.iirnotch(hz, 10, rate_hz)) for hz in MAINS_HZ if hz < rate_hz / 2]
        eeg_uv = bridge_missing(eeg_uv)
        clean = signal.sosfilt(
            np.vstack(sections), eeg_uv - eeg_uv[:, : round(rate_hz / 4)].mean(axis=1, keepdims=True)
        )
        grid = np.arange(n_points) / RATE_HZ
        return np.column_stack([np.interp(grid, seconds, channel) for channel in clean]).astype(np.float32)

    def train(self, training: list[Stretch], validation: list[Stretch], seed: int) -> State:
        """The `validation` are other songs, on which the fit is judged."""
        raise NotImplementedError

    def activation(self, eeg: Array, state: State, offset: int = 0) -> Array:
        """(n_times,) for scaled EEG. `offset` moves the grid of a network's blocks."""
        raise NotImplementedError


def scaled(filtered_uv: Array, scale_uv: Array) -> Array:
    """Scale the filtered EEG by `scale_uv`, and limit large values such as blinks."""
    return np.clip(filtered_uv / scale_uv, -_CLIP_DEVIATIONS, _CLIP_DEVIATIONS).astype(np.float32)


class LinearOnsets(OnsetDecoder):
    """Decodes onsets by ridge regression on the EEG at lags from 0 to 600 ms."""

    name = "onset-linear"

    def account(self) -> str:
        return "Onsets were decoded by ridge regression on the EEG at lags from 0 to 600 ms."

    def train(self, training: list[Stretch], validation: list[Stretch], seed: int) -> State:
        from scipy.linalg import solve

        # The lagged covariance is block Toeplitz, so one product for each lag gives all of it.
        silence = np.zeros((N_AHEAD, training[0].eeg.shape[1]), np.float32)
        eeg = np.vstack([part for each in training for part in (each.eeg, silence)])
        centred = [(each.wanted - each.wanted[each.good].mean()) * each.good for each in training]
        wanted = np.concatenate([part for each in centred for part in (each, silence[:, 0])]).astype(np.float32)
        lags, n_rows = range(0, N_AHEAD + 1, _LAG_STEP), len(eeg) - N_AHEAD
        blocks = [(eeg[:n_rows].T @ eeg[lag : lag + n_rows]).astype(float) for lag in lags]
        order = range(len(lags))
        covariance = np.block([[blocks[b - a] if b >= a else blocks[a - b].T for b in order] for a in order])
        cross = np.concatenate([wanted[:n_rows] @ eeg[lag : lag + n_rows] for lag in lags])
        unit = np.eye(len(cross)) * (np.trace(covariance) / len(cross) + 1e-9)
        fits = [
            {"lags": solve(covariance + penalty * unit, cross, assume_a="pos").reshape(len(lags), -1)}
            for penalty in _PENALTIES
        ]
        return min(fits, key=lambda fit: sum(self._error(each, fit) for each in validation))

    def _error(self, stretch: Stretch, state: State) -> float:
        return float(np.var((self.activation(stretch.eeg, state) - stretch.wanted)[stretch.good]))

    def activation(self, eeg: Array, state: State, offset: int = 0) -> Array:
        by_lag = np.pad(state["lags"].astype(np.float32) @ eeg.T, ((0, 0), (0, N_AHEAD)))
        return np.sum([row[_LAG_STEP * lag :][: len(eeg)] for lag, row in enumerate(by_lag)], axis=0)


class NetworkOnsets(OnsetDecoder):
    """The base of the onset decoders that are neural networks.

    Blocks are drawn at random places, or a network would learn where in a second the beat falls.
    """

    @staticmethod
    def network(weights: State, blocks: Array) -> tuple[Array, networks.Back]:
        """Logits (n_blocks, 125) for (n_blocks, n_times, n_channels), and the way back."""
        raise NotImplementedError

    def loss(self, weights: State, blocks: Array, wanted: Array, good: Array) -> float:
        """The mean cross-entropy, to which only the `good` moments add."""
        logits, _ = self.network(weights, blocks)
        return float(((np.logaddexp(0, logits) - wanted * logits) * good).mean())

    def gradient(self, weights: State, blocks: Array, wanted: Array, good: Array) -> State:
        """The gradient of `loss` at each weight."""
        logits, back = self.network(weights, blocks)
        return back((networks.sigmoid(logits) - wanted) * good / logits.size)

    def starting_weights(self, rng: np.random.Generator, n_times: int, n_channels: int) -> State:
        raise NotImplementedError

    def _blocks(self, eeg: Array, starts: Array) -> Array:
        rows = starts[:, None] + np.arange(RATE_HZ + N_AHEAD * self.ahead)
        return detrend(eeg[np.clip(rows, 0, len(eeg) - 1)].swapaxes(1, 2)).swapaxes(1, 2).astype(np.float32)

    def _batches(self, stretches: list[Stretch], rng: np.random.Generator, count: int) -> list[networks.Batch]:
        eeg, wanted, good = (
            np.concatenate([getattr(s, name) for s in stretches]) for name in ("eeg", "wanted", "good")
        )
        starts = np.flatnonzero(good)[rng.integers(good.sum(), size=(count, _BATCH))] - RATE_HZ // 2
        rows = np.clip(starts[..., None] + np.arange(RATE_HZ), 0, len(eeg) - 1)
        return [(self._blocks(eeg, own), wanted[at], good[at]) for own, at in zip(starts, rows, strict=True)]

    def train(self, training: list[Stretch], validation: list[Stretch], seed: int) -> State:
        """Up to 50 epochs, keeping the one that does best on the validation.

        An epoch is as many seconds as the training has, as in the paper, but is held to between 12 and 40 steps.
        """
        rng, seconds = np.random.default_rng(seed), sum(each.good.sum() for each in training) // RATE_HZ
        n_steps = int(np.clip(seconds // _BATCH, _FEWEST_STEPS_AN_EPOCH, _MOST_STEPS_AN_EPOCH))
        start = self.starting_weights(rng, RATE_HZ + N_AHEAD * self.ahead, training[0].eeg.shape[1])
        usual = np.clip(np.mean([each.wanted[each.good].mean() for each in training]), 1e-3, 0.99)
        start["bias"] += np.log(usual / (1 - usual))
        epochs = (self._batches(training, rng, n_steps) for _ in range(_EPOCHS))
        checks = self._batches(validation, rng, 4)

        def check(weights: State) -> float:
            return sum(self.loss(weights, *batch) for batch in checks)

        return networks.train_until_worse(self.gradient, start, epochs, check, _LEARNING_RATE, _PATIENCE)

    def activation(self, eeg: Array, state: State, offset: int = 0) -> Array:
        """Half-overlapping blocks, faded into each other."""
        starts = np.arange(offset % (RATE_HZ // 2) - RATE_HZ // 2, len(eeg), RATE_HZ // 2)
        likelihoods = networks.sigmoid(self.network(state, self._blocks(eeg, starts))[0])
        rows, fade = (starts[:, None] + np.arange(RATE_HZ) + RATE_HZ).ravel(), np.hanning(RATE_HZ + 2)[1:-1]
        sums, weights = (
            np.bincount(rows, values.ravel()) for values in (likelihoods * fade, np.tile(fade, len(starts)))
        )
        return sums[RATE_HZ:][: len(eeg)] / weights[RATE_HZ:][: len(eeg)]


class DenseOnsets(NetworkOnsets):
    """Decodes onsets a second at a time with two dense layers."""

    name = "onset-fcn"

    def account(self) -> str:
        return "Onsets were decoded a second at a time by two dense layers with 256 hidden units (Vinay et al. 2021)."

    def starting_weights(self, rng: np.random.Generator, n_times: int, n_channels: int) -> State:
        return {
            "first": 0.3 * networks.glorot(rng, n_times * n_channels, _HIDDEN),
            "first_bias": np.zeros(_HIDDEN, np.float32),
            "second": 0.1 * networks.glorot(rng, _HIDDEN, RATE_HZ),
            "bias": np.zeros(RATE_HZ, np.float32),
        }

    @staticmethod
    def network(weights: State, blocks: Array) -> tuple[Array, networks.Back]:
        rows = blocks.reshape(len(blocks), -1)
        hidden = np.maximum(rows @ weights["first"] + weights["first_bias"], 0)

        def back(d_logits: Array) -> State:
            d_hidden = (d_logits @ weights["second"].T) * (hidden > 0)
            return {
                "first": rows.T @ d_hidden,
                "first_bias": d_hidden.sum(axis=0),
                "second": hidden.T @ d_logits,
                "bias": d_logits.sum(axis=0),
            }

        return hidden @ weights["second"] + weights["bias"], back


class RecurrentOnsets(NetworkOnsets):
    """Decodes onsets with a recurrent network (GRU) and a dense layer.

    The dense layer reads the 600 ms after each moment, with the same weights for every moment.
    """

    name = "onset-gru"

    def account(self) -> str:
        return "Onsets were decoded a second at a time by two GRU layers of 64 and a dense layer (Vinay et al. 2021)."

    def starting_weights(self, rng: np.random.Generator, n_times: int, n_channels: int) -> State:
        weights = {"dense": np.zeros((_UNITS, N_AHEAD + 1), np.float32), "bias": np.zeros(1, np.float32)}
        for layer, n_inputs in enumerate((n_channels, _UNITS)):
            weights[f"input{layer}"] = networks.glorot(rng, n_inputs, 3 * _UNITS)
            weights[f"recurrent{layer}"] = networks.glorot(rng, _UNITS, 3 * _UNITS)
            weights[f"gate_bias{layer}"] = np.zeros(3 * _UNITS, np.float32)
        return weights

    @staticmethod
    def network(weights: State, blocks: Array) -> tuple[Array, networks.Back]:
        lower, back_through_lower = gru_layer(weights, 0, blocks.swapaxes(0, 1))
        upper, back_through_upper = gru_layer(weights, 1, lower)
        by_lag = (weights["dense"].T @ networks.as_rows(upper).T).reshape(N_AHEAD + 1, -1, len(blocks))
        logits = np.zeros((RATE_HZ, len(blocks)), by_lag.dtype)
        for lag, row in enumerate(by_lag):
            logits[: len(row) - lag] += row[lag : lag + RATE_HZ]

        def back(d_logits: Array) -> State:
            d_by_lag = np.zeros_like(by_lag)
            for lag, row in enumerate(d_by_lag):
                row[lag : lag + RATE_HZ] = d_logits.T[: len(row) - lag]
            d_rows = d_by_lag.reshape(N_AHEAD + 1, -1).T
            found = back_through_upper((d_rows @ weights["dense"].T).reshape(upper.shape))
            found |= back_through_lower(found["inputs"])
            return found | {"dense": networks.as_rows(upper).T @ d_rows, "bias": d_logits.sum().reshape(1)}

        return logits.T + weights["bias"], back
