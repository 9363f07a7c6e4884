"""A VQ-VAE of envelopes (van den Oord et al. 2017), and the added layer through which EEG features enter it."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import State

N_CODES, STRIDE = 32, 8
_UNITS, _LATENT, _COMMITMENT = 32, 6, 0.25
_GAINS = (1.0, 0.5, 0.25)
_PENALTIES = np.geomspace(0.01, 100, 9)  # times the features' sum of squares
_BATCH, _CROP, _STEPS, _LEARNING_RATE = 16, 128, 300, 3e-3


def _neighbours(n_frames: int) -> Array:
    """For each frame in turn, the indices of the one before, itself and the one after. The ends are repeated."""
    return np.clip(np.arange(n_frames)[:, None] + (-1, 0, 1), 0, n_frames - 1).ravel()


def _coder(weights: State, names: tuple[str, str, str], frames: Array) -> tuple[Array, networks.Back]:
    """A convolution three frames wide and a dense layer, on (n_batch, n_frames, n_in).

    The way back also gives the gradient at the frames, as "frames".
    """
    kernel, bias, dense = (weights[name] for name in names)
    n_batch, n_frames, n_in = frames.shape
    neighbours = _neighbours(n_frames)
    windows = frames.take(neighbours, axis=1).reshape(-1, len(kernel))
    hidden = np.tanh(windows @ kernel + bias)

    def back(d_output: Array) -> State:
        d_output = networks.as_rows(d_output)
        d_hidden = (d_output @ dense.T) * (1 - hidden**2)
        found = dict(zip(names, (windows.T @ d_hidden, d_hidden.sum(axis=0), hidden.T @ d_output), strict=True))
        taken = np.eye(n_frames, dtype=frames.dtype)[:, neighbours]
        return found | {"frames": taken @ (d_hidden @ kernel.T).reshape(n_batch, -1, n_in)}

    return (hidden @ dense).reshape(n_batch, n_frames, -1), back


def _encode(weights: State, envelopes: Array) -> tuple[Array, networks.Back]:
    return _coder(weights, ("encoder", "encoder_bias", "to_latent"), envelopes.reshape(len(envelopes), -1, STRIDE))


def _decode(weights: State, latents: Array) -> tuple[Array, networks.Back]:
    frames, back = _coder(weights, ("decoder", "decoder_bias", "to_envelope"), latents)
    return frames.reshape(len(latents), -1), lambda d_envelopes: back(d_envelopes.reshape(frames.shape))


def _nearest(weights: State, latents: Array) -> Array:
    return (latents @ weights["codebook"].T - (weights["codebook"] ** 2).sum(axis=1) / 2).argmax(axis=-1)


def _plain_gradient(weights: State, envelopes: Array) -> State:
    """The gradient of the mean squared error, with no codes between the encoder and the decoder."""
    latents, back_through_encoder = _encode(weights, envelopes)
    rebuilt, back_through_decoder = _decode(weights, latents)
    found = back_through_decoder(2 / envelopes.size * (rebuilt - envelopes))
    return found | back_through_encoder(found["frames"])


def _quantised_gradient(weights: State, envelopes: Array) -> State:
    """The error passes straight through the codes. Codes are drawn to their latents, and these less so to them."""
    latents, back_through_encoder = _encode(weights, envelopes)
    chosen = _nearest(weights, latents)
    codes = weights["codebook"][chosen]
    rebuilt, back_through_decoder = _decode(weights, codes)
    found = back_through_decoder(2 / envelopes.size * (rebuilt - envelopes))
    d_codes = 2 / codes.size * (codes - latents)
    found["codebook"] = np.eye(N_CODES, dtype=codes.dtype)[chosen.ravel()].T @ networks.as_rows(d_codes)
    return found | back_through_encoder(found["frames"] - _COMMITMENT * d_codes)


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
    weights = networks.train(_plain_gradient, weights, ((batch,) for batch in crops[0]), _LEARNING_RATE)
    latents = _encode(weights, envelopes)[0].reshape(-1, _LATENT)
    latents += rng.normal(0, 1e-3, latents.shape).astype(np.float32)  # silence would give too few distinct ones
    weights["codebook"] = KMeans(N_CODES, random_state=0).fit(latents).cluster_centers_
    return networks.train(_quantised_gradient, weights, ((batch,) for batch in crops[1]), _LEARNING_RATE / 3)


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
    return _nearest(vqvae, _encode(vqvae, envelopes)[0])


def rebuild(vqvae: State, envelopes: Array) -> Array:
    """Encode, quantise and decode envelopes (n_songs, n_points)."""
    return _decode(vqvae, vqvae["codebook"][codes_of(vqvae, envelopes)])[0]


def generate(vqvae: State, added: State, features: Array) -> Array:
    """Generate envelopes (n_songs, n_points) from EEG features through the added layer."""
    return rebuild(vqvae, _added_layer(added, features))
