"""Energy differences between electrodes, read by a bidirectional LSTM (Ariza, Barbancho, Tardón and Barbancho)."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import DRIFT_HZ, Band, Spectrum, within_reach
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import Method, State
from eeglab_desktop.methods.trained import TrainedMethod, Trainer, TrainingSet

_BAND = (DRIFT_HZ, 100.0)
_EYES_AND_REFERENCE = ("FT9", "FT10", "FCz")
_UNITS, _EPOCHS, _BATCH, _LEARNING_RATE = 20, 5, 32, 0.01
_FEWEST_STEPS, _MOST_WINDOWS_AN_EPOCH = 40, 1600
_ENTERING, _KEEPING, _LEAVING, _CANDIDATE = (np.s_[:, gate * _UNITS : (gate + 1) * _UNITS] for gate in range(4))
# The sigmoid of x is (1 + tanh(x / 2)) / 2, so one tanh serves three gates and the candidate.
_HALVED = np.repeat(np.array([0.5, 0.5, 0.5, 1], np.float32), _UNITS)


def energy_matrix(energies_db: Array) -> Array:
    """The paper's E(n), (..., n_channels, n_channels): row i holds channel i's energy less every channel's."""
    return energies_db[..., :, None] - energies_db[..., None, :]


class LinearEnergy(Method):
    """The matrix has one independent number fewer than there are channels; this is a ridge readout of those.

    With `derivative` the descriptor is half the step from the window before to the window after. Windows overlap by
    half, so those two lie edge to edge: one stretch of twice the length holds both, and never leaves its trial.
    """

    name = "energy-lstm"
    other_windows_s = (0.4, 1.0, 2.0)
    only_classifies = True
    paper_split = "50/50"

    def __init__(self, channels: Sequence[str], rate_hz: float, seconds: float = 1.0, derivative: bool = False) -> None:
        super().__init__(channels, rate_hz)
        self.seconds = seconds
        self.derivative = derivative

    @classmethod
    def variants(cls, channels: Sequence[str], rate_hz: float) -> list[Self]:
        if len(channels) < 2:
            raise UserError("energy-lstm compares electrodes, and only one works. Use bandpower or codewaves.")
        return [cls(channels, rate_hz)]

    @property
    def title(self) -> str:
        return "energy-lstm (linear, no network)"

    def account(self) -> str:
        return "The differences in energy between electrodes (Ariza et al. 2023) were read out by ridge regression."

    def cutting(self) -> Cutting:
        return Cutting(self.seconds * (1 + self.derivative), step_s=self.seconds / 2, most=150)

    def bands(self) -> list[Band]:
        return within_reach([_BAND], self.rate_hz)

    def used(self) -> list[str]:
        """On a full cap, the paper gives FT9 and FT10 to the eyes."""
        return [name for name in self.channels if len(self.channels) < 32 or name not in _EYES_AND_REFERENCE]

    def adaptations(self) -> list[str]:
        return [f"The matrix has {len(self.used())} rows, where the paper's has 61."] * (len(self.used()) != 61)

    def describe(self, spectrum: Spectrum) -> Array:
        """Each channel's energy in dB less their mean, which changes no difference."""
        if self.derivative:
            assert spectrum.samples_uv is not None
            half = spectrum.samples_uv.shape[1] // 2
            before, after = (
                self._decibels(Spectrum.of(samples_uv, spectrum.rate_hz))
                for samples_uv in (spectrum.samples_uv[:, :half], spectrum.samples_uv[:, -half:])
            )
            return (after - before) / 2
        return self._decibels(spectrum)

    def _decibels(self, spectrum: Spectrum) -> Array:
        decibels = 10 * np.log10(spectrum.power(self.bands()[0])[np.isin(self.channels, self.used())] + 1e-9)
        return decibels - decibels.mean()


class EnergyLSTM(TrainedMethod, LinearEnergy):
    """Classifies windows with a bidirectional LSTM over the energy differences between electrodes."""

    permutations = 39

    @property
    def title(self) -> str:
        return f"energy-lstm ({'derivative' if self.derivative else 'energy'}, {self.seconds:g} s)"

    def account(self) -> str:
        differentiated = ", differentiated in time," * self.derivative
        return (
            f"The rows of the matrix of energy differences between electrodes{differentiated} were classified by a "
            "bidirectional LSTM of 20 units, trained for five epochs on undersampled classes (Ariza et al. 2023)."
        )

    def learn(self, descriptors: Array) -> State:
        """One scale for all channels, so that the rows are still differences in a common unit."""
        return {"mean": descriptors.mean(axis=0), "scale": np.array(max(descriptors.std(axis=0).mean(), 1e-9))}

    def embed(self, descriptors: Array, state: State) -> Array:
        return ((descriptors - state["mean"]) / state["scale"]).astype(np.float32)

    def trainer(self, lesson: TrainingSet) -> Trainer:
        def train(labels: Array) -> State:
            rng, wanted = np.random.default_rng(lesson.seed), labels[lesson.trial_of].astype(np.float32)
            start = starting_weights(rng, lesson.features.shape[1], labels.shape[1])
            batches = ((lesson.features[rows], wanted[rows]) for rows in _balanced_batches(wanted, rng))
            return networks.train(_gradient, start, batches, _LEARNING_RATE)

        return train

    def respond(self, features: Array, state: State) -> Array:
        return networks.softmax(bi_lstm(state, features).astype(float))


def _balanced_batches(wanted: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Each epoch draws as many windows of every class as the rarest has. A tiny set gets more epochs."""
    members = [np.flatnonzero(column) for column in wanted.T if column.any()]
    size = min(*(len(rows) for rows in members), _MOST_WINDOWS_AN_EPOCH // len(members))
    n_epochs = max(_EPOCHS, -(-_FEWEST_STEPS * _BATCH // (size * len(members))))
    epochs = [rng.permutation(np.concatenate([rng.permutation(m)[:size] for m in members])) for _ in range(n_epochs)]
    order = np.concatenate(epochs)
    yield from order[: len(order) // _BATCH * _BATCH].reshape(-1, _BATCH)


def starting_weights(rng: np.random.Generator, n_channels: int, n_classes: int) -> State:
    """The first axis is the direction; the gates lie side by side as input, forget, output and candidate."""
    gate_bias = np.zeros((2, 1, 4 * _UNITS), np.float32)
    gate_bias[..., _UNITS : 2 * _UNITS] = 1
    return {
        "input": networks.glorot(rng, 2, n_channels, 4 * _UNITS),
        "recurrent": networks.glorot(rng, 2, _UNITS, 4 * _UNITS),
        "gate_bias": gate_bias,
        "dense": networks.glorot(rng, 2 * _UNITS, n_classes),
        "dense_bias": np.zeros(n_classes, np.float32),
    }


def _lstm(weights: State, energies: Array, steps: list[tuple[Array, ...]] | None = None) -> Array:
    """Both directions' last states, (n_windows, 2 * n_units). What the way back needs is added to `steps`.

    Row i is e[i] - e, so its product with the input weights is e[i] times their sum, less one product for all rows.
    Arrays are (2, n_units, n_windows) here, which keeps each gate's values together.
    """
    shared = ((weights["gate_bias"] - energies @ weights["input"]) * _HALVED).mT.copy()
    kernel = (np.concatenate([weights["recurrent"], weights["input"].sum(axis=1, keepdims=True)], axis=1) * _HALVED).mT
    hidden: Array = np.zeros((2, _UNITS, len(energies)), energies.dtype)
    cell = hidden
    for own in np.stack([energies.T, energies.T[::-1]], axis=1)[:, :, None]:
        given, last_cell = np.concatenate([hidden, own], axis=1), cell
        squashed = np.tanh(kernel @ given + shared)
        gates = 0.5 + 0.5 * squashed
        cell = gates[_KEEPING] * last_cell + gates[_ENTERING] * squashed[_CANDIDATE]
        shown = np.tanh(cell)
        hidden = gates[_LEAVING] * shown
        if steps is not None:
            steps.append((given, squashed, gates, last_cell, shown))
    return hidden.reshape(2 * _UNITS, -1).T


def bi_lstm(weights: State, energies: Array) -> Array:
    """Logits for (n_windows, n_channels), with the rows of `energy_matrix` as the sequence."""
    return _lstm(weights, energies) @ weights["dense"] + weights["dense_bias"]


def _gradient(weights: State, energies: Array, wanted: Array) -> State:
    """The gradient of the mean cross-entropy, by going back through the steps."""
    steps: list[tuple[Array, ...]] = []
    ends = _lstm(weights, energies, steps)
    d_logits = networks.cross_entropy_gradient(ends @ weights["dense"] + weights["dense_bias"], wanted) / len(wanted)
    d_hidden: Array = (weights["dense"] @ d_logits.T).reshape(2, _UNITS, -1)
    d_cell, d_kernel = np.zeros_like(d_hidden), np.zeros((2, _UNITS + 1, 4 * _UNITS), energies.dtype)
    d_gates, d_shared = np.zeros((2, 2, 4 * _UNITS, len(energies)), energies.dtype)
    steepness = _HALVED**2  # left out of `d_gates`, and put into whatever is made from them
    recurrent = weights["recurrent"] * steepness
    for given, squashed, gates, last_cell, shown in reversed(steps):
        d_cell += d_hidden * gates[_LEAVING] * (1 - shown * shown)
        np.multiply(d_cell, squashed[_CANDIDATE], out=d_gates[_ENTERING])
        np.multiply(d_cell, last_cell, out=d_gates[_KEEPING])
        np.multiply(d_hidden, shown, out=d_gates[_LEAVING])
        np.multiply(d_cell, gates[_ENTERING], out=d_gates[_CANDIDATE])
        d_gates *= 1 - squashed * squashed
        d_cell *= gates[_KEEPING]
        d_hidden = recurrent @ d_gates
        d_kernel += given @ d_gates.mT
        d_shared += d_gates
    return {
        "input": (d_kernel[:, _UNITS:] - energies.T @ d_shared.mT) * steepness,
        "recurrent": d_kernel[:, :_UNITS] * steepness,
        "gate_bias": d_shared.sum(axis=2)[:, None] * steepness,
        "dense": ends.T @ d_logits,
        "dense_bias": d_logits.sum(axis=0),
    }
