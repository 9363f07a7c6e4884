"""A small graph network that tells classes apart from connectivity, as a check that it carries them at all."""

from typing import Any

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import State

_UNITS, _STEPS, _LEARNING_RATE, _ROWS_AT_A_TIME = 8, 30, 0.01, 16


def as_graphs(pairs: Array, n_channels: int) -> Array:
    """From (n_trials, n_layers, n_pairs), each electrode's row of every layer, side by side."""
    first, second = np.triu_indices(n_channels, 1)
    matrices = np.zeros((*pairs.shape[:2], n_channels, n_channels), np.float32)
    matrices[..., first, second] = matrices[..., second, first] = pairs
    return matrices.swapaxes(1, 2).reshape(len(pairs), n_channels, -1)


def _logits(xp: Any, weights: State, graphs: Any, links: Any) -> Any:
    """One graph convolution, and a dense layer over all electrodes."""
    hidden = xp.tanh(links @ (graphs @ weights["convolution"]))
    return hidden.reshape(len(graphs), -1) @ weights["dense"]


def _loss(xp: Any, weights: State, graphs: Any, links: Any, wanted: Any) -> Any:
    import jax

    return -(wanted * jax.nn.log_softmax(_logits(xp, weights, graphs, links))).sum()


def classify(graphs: Array, labels: Array, train: Array, test: Array, seed: int) -> Array:
    """The test trials' classes. The links are the training trials' mean connectivity, with a loop at each electrode."""
    n_channels, n_classes = graphs.shape[1], labels.max() + 1
    links = graphs[train].mean(axis=0).reshape(n_channels, -1, n_channels).mean(axis=1)
    links = (np.eye(n_channels) + links / (links.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32) / 2
    nodes = (graphs - graphs[train].mean(axis=0)) / (graphs[train].std(axis=0) + 1e-6)
    # Filling the batch up with rows that weigh nothing saves compiling again for every size of fold.
    rows = np.resize(train, -(-len(graphs) // _ROWS_AT_A_TIME) * _ROWS_AT_A_TIME)
    wanted = (np.eye(n_classes)[labels[rows]] * (np.arange(len(rows)) < len(train))[:, None]).astype(np.float32)
    wanted /= np.maximum(wanted.sum(axis=0), 1)
    start = {
        "convolution": 0.3 * networks.glorot(np.random.default_rng(seed), graphs.shape[2], _UNITS),
        "dense": np.zeros((n_channels * _UNITS, n_classes), np.float32),
    }
    weights = networks.train(_loss, start, [(nodes[rows], links, wanted)] * _STEPS, _LEARNING_RATE)
    return _logits(np, weights, nodes[test], links).argmax(axis=1)
