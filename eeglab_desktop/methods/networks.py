"""What the neural networks share. They are small, so each has its gradient written out in NumPy, and Adam trains it.

A network returns its output together with its way back: a function from the loss's gradient at that output to the
gradient at each weight. A name that begins with `d_` is the loss's gradient at what follows. After changing a network,
run `tests/methods/test_gradients.py`, which holds each gradient to the slope of its loss.
"""

from collections.abc import Callable, Iterable

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State

Batch = tuple[Array, ...]
Back = Callable[[Array], State]
Gradient = Callable[..., State]

_MEAN_DECAY, _SQUARE_DECAY, _EPSILON = 0.9, 0.999, 1e-8
_WEIGHTS_AT_A_TIME = 2**15  # so that a step's many passes stay in the processor's cache


def sigmoid(x: Array) -> Array:
    """Apply the logistic function in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def softmax(logits: Array) -> Array:
    """The probabilities of (n_rows, n_classes)."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def cross_entropy_gradient(logits: Array, wanted: Array) -> Array:
    """The gradient of `-(wanted * log(softmax(logits))).sum()` at the logits."""
    return softmax(logits) * wanted.sum(axis=1, keepdims=True) - wanted


def as_rows(array: Array) -> Array:
    """Join all axes but the last."""
    return array.reshape(-1, array.shape[-1])


def glorot(rng: np.random.Generator, *shape: int) -> Array:
    """Starting weights, where the last two axes are inputs and outputs."""
    return (np.sqrt(6 / sum(shape[-2:])) * rng.uniform(-1, 1, shape)).astype(np.float32)


class _Adam:
    """Kingma and Ba (2015), in single precision. `weights` are views of one vector, which each step changes."""

    def __init__(self, gradient: Gradient, start: State, learning_rate: float) -> None:
        self._gradient, self._learning_rate, self._n_steps = gradient, learning_rate, 0
        self._vector = np.concatenate([array.ravel() for array in start.values()], dtype=np.float32)
        self._slopes, self._sums, self._squares = np.zeros((3, len(self._vector)), np.float32)
        pieces = np.split(self._vector, np.cumsum([array.size for array in start.values()])[:-1])
        self.weights = {name: piece.reshape(start[name].shape) for name, piece in zip(start, pieces, strict=True)}

    def step(self, batch: Batch) -> None:
        found = self._gradient(self.weights, *(np.asarray(array, np.float32) for array in batch))
        np.concatenate([found[name].ravel() for name in self.weights], out=self._slopes)
        self._n_steps += 1
        # These turn the decaying sums into the paper's unbiased mean and root mean square.
        to_mean = (1 - _MEAN_DECAY) / (1 - _MEAN_DECAY**self._n_steps)
        to_root = ((1 - _SQUARE_DECAY) / (1 - _SQUARE_DECAY**self._n_steps)) ** 0.5
        stride, floor = self._learning_rate * to_mean / to_root, _EPSILON / to_root
        for first in range(0, len(self._vector), _WEIGHTS_AT_A_TIME):
            part = slice(first, first + _WEIGHTS_AT_A_TIME)
            slopes, sums, squares = self._slopes[part], self._sums[part], self._squares[part]
            sums *= _MEAN_DECAY
            sums += slopes
            squares *= _SQUARE_DECAY
            squares += slopes * slopes
            self._vector[part] -= stride * sums / (np.sqrt(squares) + floor)

    def copy_of_weights(self) -> State:
        return {name: array.copy() for name, array in self.weights.items()}


def train(gradient: Gradient, weights: State, batches: Iterable[Batch], learning_rate: float) -> State:
    """Take one step of Adam down `gradient(weights, *batch)` for each batch."""
    adam = _Adam(gradient, weights, learning_rate)
    for batch in batches:
        adam.step(batch)
    return adam.copy_of_weights()


def train_until_worse(
    gradient: Gradient,
    weights: State,
    epochs: Iterable[list[Batch]],
    check: Callable[[State], float],
    learning_rate: float,
    patience: int,
) -> State:
    """The weights of the epoch for which `check` gives the least loss; it stops `patience` epochs after that one."""
    adam, best, losses = _Adam(gradient, weights, learning_rate), weights, list[float]()
    for epoch in epochs:
        for batch in epoch:
            adam.step(batch)
        losses.append(check(adam.weights))
        if (since_best := len(losses) - 1 - int(np.argmin(losses))) >= patience:
            break
        best = best if since_best else adam.copy_of_weights()
    return best
