"""Extreme learning machines: a hidden layer that is drawn and never trained, and a ridge output layer."""

import numpy as np
from scipy.special import expit

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.ridge import RidgePath
from eeglab_desktop.methods.trained import TrainingSet, trial_means

_MACHINES, _HIDDEN_UNITS = 8, 15
_USUAL_INPUTS = 5


def random_layers(n_inputs: int) -> State:
    """Draw the machines' hidden layers from a fixed seed. Weights are (n_machines, n_inputs, n_units)."""
    rng = np.random.default_rng(0)
    reach = min(1, np.sqrt(_USUAL_INPUTS / n_inputs))  # or many inputs drive every unit into saturation
    return {
        "input_weights": reach * rng.uniform(-1, 1, (_MACHINES, n_inputs, _HIDDEN_UNITS)),
        "input_biases": rng.uniform(-1, 1, (_MACHINES, _HIDDEN_UNITS)),
    }


def hidden_units(scaled: Array, state: State) -> Array:
    """(n_windows, n_machines, n_units) for standardised (n_windows, n_inputs)."""
    return expit((scaled @ state["input_weights"]).swapaxes(0, 1) + state["input_biases"])


def train_elm(scaled: Array, training: TrainingSet, labels: Array) -> State:
    """Fit the output layer to each trial's mean hidden units, from standardised (n_windows, n_inputs)."""
    layers = random_layers(scaled.shape[1])
    pooled = trial_means(hidden_units(scaled, layers), training.trial_of, len(labels))
    weights, bias = RidgePath(pooled, training.songs).fit(labels, training.classify)
    return layers | {"output_weights": weights, "output_bias": bias}


def elm_outputs(scaled: Array, state: State) -> Array:
    """Return the output for each row of standardised (n_windows, n_inputs)."""
    return hidden_units(scaled, state).reshape(len(scaled), -1) @ state["output_weights"] + state["output_bias"]
