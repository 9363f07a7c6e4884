"""A VQ-VAE of envelopes (van den Oord et al. 2017), and the added layer through which EEG features enter it."""

from typing import Any

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import State

N_CODES, STRIDE = 32, 8
_UNITS, _LATENT, _COMMITMENT = 32, 6, 0.25
_GAINS = (1.0, 0.5, 0.25)
_PENALTIES = np.geomspace(0.01, 100, 9)  # times the features' sum of squares
_BATCH, _CROP, _STEPS, _LEARNING_RATE = 16, 128, 300, 3e-3


def _convolve(xp: Any, frames: Any, kernel: Any) -> Any:
    """(n_batch, n_frames, n_in) with (width * n_in, n_out); the ends are repeated."""
    width, n_frames = len(kernel) // frames.shape[2], frames.shape[1]
    padded = xp.pad(frames, ((0, 0), (width // 2, width // 2), (0, 0)), mode="edge")
    return xp.concatenate([padded[:, shift : shift + n_frames] for shift in range(width)], axis=2) @ kernel


def _encode(xp: Any, weights: State, envelopes: Any) -> Any:
    frames = envelopes.reshape(len(envelopes), -1, STRIDE)
    return xp.tanh(_convolve(xp, frames, weights["encoder"]) + weights["encoder_bias"]) @ weights["to_latent"]


def _nearest(weights: State, latents: Any) -> Any:
    return (latents @ weights["codebook"].T - (weights["codebook"] ** 2).sum(axis=1) / 2).argmax(axis=-1)


def _decode(xp: Any, weights: State, latents: Any) -> Any:
    hidden = xp.tanh(_convolve(xp, latents, weights["decoder"]) + weights["decoder_bias"])
    return (hidden @ weights["to_envelope"]).reshape(len(latents), -1)


def _plain_loss(xp: Any, weights: State, envelopes: Any) -> Any:
    return ((_decode(xp, weights, _encode(xp, weights, envelopes)) - envelopes) ** 2).mean()


def _quantised_loss(xp: Any, weights: State, envelopes: Any) -> Any:
    from jax.lax import stop_gradient

    latents = _encode(xp, weights, envelopes)
    codes = weights["codebook"][_nearest(weights, latents)]
    rebuilt = _decode(xp, weights, latents + stop_gradient(codes - latents))
    apart = (stop_gradient(latents) - codes) ** 2 + _COMMITMENT * (latents - stop_gradient(codes)) ** 2
    return ((rebuilt - envelopes) ** 2).mean() + apart.mean()


def train_vqvae(envelopes: Array, seed: int) -> State:
    """Train on standardised (n_songs, n_points).

    It learns unquantised first, and k-means then places the codes among the latents: codes drawn at random lie far
    from them, and most would never be used. It also sees each envelope made fainter. What comes from uncertain EEG is
    faint, and would otherwise be rounded to codes that are far too strong.
    """
    from sklearn.cluster import KMeans

    rng, crop = np.random.default_rng(seed), min(_CROP, envelopes.shape[1])
    envelopes = np.concatenate([gain * envelopes for gain in _GAINS])
    weights = {
        "encoder": networks.glorot(rng, 3 * STRIDE, _UNITS),
        "encoder_bias": np.zeros(_UNITS, np.float32),
        "to_latent": networks.glorot(rng, _UNITS, _LATENT),
        "decoder": networks.glorot(rng, 3 * _LATENT, _UNITS),
        "decoder_bias": np.zeros(_UNITS, np.float32),
        "to_envelope": networks.glorot(rng, _UNITS, STRIDE),
    }
    every = np.lib.stride_tricks.sliding_window_view(envelopes, crop, axis=1)
    crops = every[tuple(rng.integers(size, size=(2, _STEPS, _BATCH)) for size in every.shape[:2])]
    weights = networks.train(_plain_loss, weights, ((batch,) for batch in crops[0]), _LEARNING_RATE)
    latents = _encode(np, weights, envelopes).reshape(-1, _LATENT)
    latents += rng.normal(0, 1e-3, latents.shape).astype(np.float32)  # silence would give too few distinct ones
    weights["codebook"] = KMeans(N_CODES, random_state=0).fit(latents).cluster_centers_
    return networks.train(_quantised_loss, weights, ((batch,) for batch in crops[1]), _LEARNING_RATE / 3)


def _added_layer(added: State, features: Array) -> Array:
    """From (n_trials, n_frames, n_features) to something like an envelope.

    A kernel one frame wide follows the features in time, and one as long as the clip gives their mean a typical
    course. Both are shrunk towards zero, so features that say nothing give little.
    """
    centred = features - added["centre"]
    following = np.repeat(centred @ added["kernel"], STRIDE, axis=1)
    return np.asarray(following + centred.mean(axis=1) @ added["course"], np.float32)


def fit_added_layer(features: Array, envelopes: Array) -> State:
    """By ridge regression onto the envelopes, which is quick enough to be done again for every shuffle.

    `envelopes` (n_trials, n_points) are about their mean. `features` are standardised, and have a frame for every
    `STRIDE` points.
    """
    centre = features.mean(axis=0)
    centred, wanted = (features - centre).astype(float), envelopes.astype(float)
    _, n_frames, n_features = centred.shape
    rows, levels = centred.reshape(-1, n_features), wanted.reshape(-1, STRIDE).mean(axis=1)
    # A trial's frames are far from independent, so the penalty weighs as much as one whole trial for each feature.
    kernel = np.linalg.solve(rows.T @ rows + n_features * n_frames * np.eye(n_features), rows.T @ levels)
    left = wanted - np.repeat(centred @ kernel, STRIDE, axis=1)
    return {"centre": centre, "kernel": kernel, "course": _ridge(centred.mean(axis=1), left)}


def _ridge(rows: Array, wanted: Array) -> Array:
    """The weights for centred rows, with the penalty that best predicts each row from the others."""
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    penalties = _PENALTIES * np.sum(sizes**2) + 1e-12
    projected, errors = left.T @ wanted, []
    for penalty in penalties:
        shrunk = left * (sizes**2 / (sizes**2 + penalty))
        leverages = np.sum(shrunk * left, axis=1) + 1 / len(rows)
        errors.append(np.sum(np.sum((wanted - shrunk @ projected) ** 2, axis=1) / (1 - leverages) ** 2))
    return right.T * (sizes / (sizes**2 + penalties[np.argmin(errors)])) @ projected


def codes_of(vqvae: State, envelopes: Array) -> Array:
    """Return the codebook indices that encode standardised envelopes (n_songs, n_points)."""
    return _nearest(vqvae, _encode(np, vqvae, envelopes))


def rebuild(vqvae: State, envelopes: Array) -> Array:
    """Encode, quantise and decode envelopes (n_songs, n_points)."""
    return _decode(np, vqvae, vqvae["codebook"][codes_of(vqvae, envelopes)])


def generate(vqvae: State, added: State, features: Array) -> Array:
    """Generate envelopes (n_songs, n_points) from EEG features through the added layer."""
    return rebuild(vqvae, _added_layer(added, features))
