"""A small graph network that tells classes apart from connectivity, as a check that it carries them at all."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import State

_UNITS, _STEPS, _LEARNING_RATE = 8, 30, 0.01


def as_graphs(pairs: Array, n_channels: int) -> Array:
    """From (n_trials, n_layers, n_pairs), each electrode's row of every layer, side by side."""
    first, second = np.triu_indices(n_channels, 1)
    matrices = np.zeros((*pairs.shape[:2], n_channels, n_channels), np.float32)
    matrices[..., first, second] = matrices[..., second, first] = pairs
    return matrices.swapaxes(1, 2).reshape(len(pairs), n_channels, -1)


def _network(weights: State, graphs: Array, links: Array) -> tuple[Array, networks.Back]:
    """Logits from one graph convolution, and a dense layer over all electrodes."""
    rows = networks.as_rows(graphs)
    hidden = np.tanh(links @ (rows @ weights["convolution"]).reshape(len(graphs), -1, _UNITS))
    flat = hidden.reshape(len(graphs), -1)

    def back(d_logits: Array) -> State:
        d_convolved = links.T @ ((d_logits @ weights["dense"].T).reshape(hidden.shape) * (1 - hidden**2))
        return {"convolution": rows.T @ networks.as_rows(d_convolved), "dense": flat.T @ d_logits}

    return flat @ weights["dense"], back


def _gradient(weights: State, graphs: Array, links: Array, wanted: Array) -> State:
    logits, back = _network(weights, graphs, links)
    return back(networks.cross_entropy_gradient(logits, wanted))


def classify(graphs: Array, labels: Array, train: Array, test: Array, seed: int) -> Array:
    """The test trials' classes. The links are the training trials' mean connectivity, with a loop at each electrode."""
    n_channels, n_classes = graphs.shape[1], labels.max() + 1
    links = graphs[train].mean(axis=0).reshape(n_channels, -1, n_channels).mean(axis=1)
    links = (np.eye(n_channels) + links / (links.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32) / 2
    nodes = (graphs - graphs[train].mean(axis=0)) / (graphs[train].std(axis=0) + 1e-6)
    wanted = np.eye(n_classes, dtype=np.float32)[labels[train]]
    wanted /= np.maximum(wanted.sum(axis=0), 1)
    start = {
        "convolution": 0.3 * networks.glorot(np.random.default_rng(seed), graphs.shape[2], _UNITS),
        "dense": np.zeros((n_channels * _UNITS, n_classes), np.float32),
    }
    weights = networks.train(_gradient, start, [(nodes[train], links, wanted)] * _STEPS, _LEARNING_RATE)
    return _network(weights, nodes[test], links)[0].argmax(axis=1)
