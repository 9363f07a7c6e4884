"""What the neural networks share. JAX trains them; the same functions predict in NumPy, so live use needs no JAX.

A network is a function `(xp, weights, inputs)`, where `xp` is `numpy` or `jax.numpy`.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from eeglab_desktop.core.packages import require
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.method import State

Loss = Callable[..., Any]
Batch = tuple[Array | State, ...]


def sigmoid(xp: Any, x: Any) -> Any:
    """Apply the logistic function in a form that cannot overflow."""
    return 0.5 + 0.5 * xp.tanh(0.5 * x)


def scan(xp: Any, step: Callable[[Any, Any], tuple[Any, Any]], carry: Any, inputs: Any) -> tuple[Any, Any]:
    """`jax.lax.scan`, or a loop that does the same."""
    if xp is not np:
        import jax

        return jax.lax.scan(step, carry, inputs)
    outputs = []
    for value in inputs:
        carry, output = step(carry, value)
        outputs.append(output)
    return carry, np.array(outputs)


def glorot(rng: np.random.Generator, *shape: int) -> Array:
    """Starting weights, where the last two axes are inputs and outputs."""
    return (np.sqrt(6 / sum(shape[-2:])) * rng.uniform(-1, 1, shape)).astype(np.float32)


@cache
def _adam(loss: Loss, learning_rate: float) -> tuple[Callable[..., Any], Callable[..., Any]]:
    jax, optax = require("jax"), require("optax")
    optimiser = optax.adam(learning_rate)

    def step(weights: Any, moments: Any, batch: Any) -> Any:
        updates, moments = optimiser.update(jax.grad(loss, 1)(jax.numpy, weights, *batch), moments)
        return optax.apply_updates(weights, updates), moments

    return jax.jit(optimiser.init), jax.jit(step)


def train(loss: Loss, weights: State, batches: Iterable[Batch], learning_rate: float) -> State:
    """Adam on `loss(xp, weights, *batch)`. Batches of one shape are compiled once a process."""
    start, step = _adam(loss, learning_rate)
    moments = start(weights)
    for batch in batches:
        weights, moments = step(weights, moments, batch)
    return {name: np.asarray(array) for name, array in weights.items()}


@cache
def _compiled(loss: Loss) -> Callable[..., Any]:
    jax = require("jax")
    return jax.jit(partial(loss, jax.numpy))


def train_until_worse(
    loss: Loss, weights: State, epochs: Iterable[list[Batch]], checks: list[Batch], learning_rate: float, patience: int
) -> State:
    """The weights of the epoch with the least loss on the `checks`; it stops `patience` epochs after that one."""
    start, step = _adam(loss, learning_rate)
    moments, best, losses = start(weights), weights, list[float]()
    for epoch in epochs:
        for batch in epoch:
            weights, moments = step(weights, moments, batch)
        losses.append(sum(float(_compiled(loss)(weights, *batch)) for batch in checks))
        if (since_best := len(losses) - 1 - int(np.argmin(losses))) >= patience:
            break
        best = best if since_best else weights
    return {name: np.asarray(array) for name, array in best.items()}
