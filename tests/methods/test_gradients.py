"""Each network's written-out gradient against the slope of its loss, and Adam against its paper."""

import numpy as np
import pytest
from scipy.special import log_softmax

from eeglab_desktop.methods import energy, graph_network, networks, vqvae
from eeglab_desktop.methods.onset_decoders import DenseOnsets, RecurrentOnsets

STEP = 1e-6


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def stirred(weights, rng):
    """In double precision and with no zeros, behind which a wrong term could hide."""
    return {name: array + rng.normal(0, 0.1, array.shape) for name, array in weights.items()}


def assert_is_the_slope(gradient, loss, weights, rng):
    for name, array in weights.items():
        way = rng.normal(size=array.shape)
        above, below = (loss(weights | {name: array + step * way}) for step in (STEP, -STEP))
        assert gradient[name].shape == array.shape
        assert np.sum(gradient[name] * way) == pytest.approx((above - below) / (2 * STEP), rel=1e-5), name


def test_the_lstm(rng):
    weights = stirred(energy.starting_weights(rng, 7, 3), rng)
    energies, wanted = rng.normal(size=(5, 7)), np.eye(3)[[0, 1, 2, 1, 0]]

    def loss(weights):
        return -(wanted * log_softmax(energy.bi_lstm(weights, energies), axis=1)).sum(axis=1).mean()

    assert_is_the_slope(energy._gradient(weights, energies, wanted), loss, weights, rng)


@pytest.mark.parametrize("n_times", [125, 200])
@pytest.mark.parametrize("kind", [DenseOnsets, RecurrentOnsets])
def test_the_onset_networks(rng, kind, n_times):
    decoder = kind(["a", "b"], 125)
    weights = stirred(decoder.starting_weights(rng, n_times, 2), rng)
    batch = rng.normal(size=(3, n_times, 2)), rng.random((3, 125)), rng.random((3, 125)) < 0.8
    assert_is_the_slope(decoder.gradient(weights, *batch), lambda each: decoder.loss(each, *batch), weights, rng)


def test_the_graph_network(rng):
    weights = stirred({"convolution": np.zeros((10, 8)), "dense": np.zeros((40, 3))}, rng)
    graphs, links, wanted = rng.normal(size=(4, 5, 10)), rng.random((5, 5)), np.eye(3)[[0, 1, 2, 1]] / [1, 2, 1]

    def loss(weights):
        logits = np.tanh(links @ graphs @ weights["convolution"]).reshape(4, -1) @ weights["dense"]
        return -(wanted * log_softmax(logits, axis=1)).sum()

    assert_is_the_slope(graph_network._gradient(weights, graphs, links, wanted), loss, weights, rng)


def test_the_vqvae_without_its_codes_and_with_them(rng):
    shapes = {"encoder": (24, 32), "encoder_bias": 32, "to_latent": (32, 6)}
    shapes |= {"decoder": (18, 32), "decoder_bias": 32, "to_envelope": (32, 8)}
    weights, envelopes = stirred({name: np.zeros(size) for name, size in shapes.items()}, rng), rng.normal(size=(3, 40))

    def error(weights, moved_by=0):
        return np.mean((vqvae._decode(weights, vqvae._encode(weights, envelopes)[0] + moved_by)[0] - envelopes) ** 2)

    assert_is_the_slope(vqvae._plain_gradient(weights, envelopes), error, weights, rng)

    weights["codebook"] = rng.normal(0, 0.3, (vqvae.N_CODES, 6))
    chosen = vqvae.codes_of(weights, envelopes)
    latents, codes = vqvae._encode(weights, envelopes)[0], weights["codebook"][chosen]

    def papers_loss(weights):
        """Equation 3 of van den Oord et al. `latents` and `codes` stand where it stops the gradient."""
        commitment = np.mean((vqvae._encode(weights, envelopes)[0] - codes) ** 2)
        drawing = np.mean((latents - weights["codebook"][chosen]) ** 2)
        return error(weights, codes - latents) + drawing + 0.25 * commitment

    assert_is_the_slope(vqvae._quantised_gradient(weights, envelopes), papers_loss, weights, rng)


def test_adam_takes_the_steps_of_its_paper_and_leaves_the_start_alone(rng):
    start, aims = rng.normal(size=(200, 200)).astype(np.float32), rng.normal(size=(12, 200, 200))
    expected, mean, square = start.astype(float), 0, 0
    weights = {"first": np.ones(3, np.float32), "second": start}

    def gradient(weights, aim):
        return {"second": weights["second"] - aim, "first": np.zeros(3, np.float32)}

    for n, aim in enumerate(aims, 1):
        mean, square = 0.9 * mean + 0.1 * (expected - aim), 0.999 * square + 0.001 * (expected - aim) ** 2
        expected = expected - 0.01 * mean / (1 - 0.9**n) / (np.sqrt(square / (1 - 0.999**n)) + 1e-8)
    found = networks.train(gradient, weights, zip(aims), 0.01)
    np.testing.assert_allclose(found["second"], expected, atol=1e-4)
    assert found["first"].tolist() == [1, 1, 1]
    assert np.abs(start - expected).max() > 0.1


def test_training_keeps_the_best_epoch_and_stops_when_its_patience_is_over():
    losses, epochs = iter([3, 1, 2, 2, 0]), [[()]] * 5
    start, slope = {"weight": np.zeros(1, np.float32)}, {"weight": np.ones(1, np.float32)}
    best = networks.train_until_worse(lambda _: slope, start, epochs, lambda _: next(losses), 0.1, patience=2)
    assert best["weight"] == pytest.approx([-0.2])
    assert list(losses) == [0]
