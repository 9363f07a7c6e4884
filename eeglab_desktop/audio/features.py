"""Twenty acoustic features of a sound, and its envelope."""

import numpy as np

from eeglab_desktop.core.packages import require
from eeglab_desktop.core.stream import Array

RATE_HZ, FRAME, HOP = 44100, 2048, 1024
ENVELOPE_RATE_HZ = 64
_OCTAVE_EDGES_HZ = (0, *(50 * 2**octave for octave in range(9)))
_SPLIT_HZ, _ROLL_OFF, _ROUGHNESS_PEAKS = 1500, 0.85, 20
_FLUX_FRAME_S, _FLUX_FRAMES_AT_ONCE = 0.023, 2048
FEATURE_NAMES = (
    *("zero crossings", "centroid", "high/low ratio", "entropy", "spread", "roll-off", "flatness", "roughness", "RMS"),
    *("flux", *(f"flux from {edge} Hz" for edge in _OCTAVE_EDGES_HZ)),
)


def acoustic_features(mono: Array, rate_hz: float) -> Array:
    """Measure the acoustic features of mono samples, frame by frame.

    (20, n_frames), in the order of `FEATURE_NAMES`. Frame n is centred on sample n times `HOP` at 44,100 Hz.
    """
    from scipy import fft

    mono = require("soxr").resample(mono.astype(np.float32), rate_hz, RATE_HZ)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(mono, FRAME // 2), FRAME)[::HOP]
    magnitude = np.abs(fft.rfft(frames * np.hanning(FRAME + 1)[:-1].astype(np.float32)))
    hz, power = fft.rfftfreq(FRAME, 1 / RATE_HZ).astype(np.float32), np.maximum(magnitude**2, 1e-10)
    shares = (magnitude + 1e-20) / (magnitude + 1e-20).sum(axis=1, keepdims=True)
    centroid, change = shares @ hz, np.diff(magnitude, axis=0, prepend=magnitude[:1]) ** 2
    return np.vstack(
        [
            np.count_nonzero(np.diff(frames < -1e-10, axis=1), axis=1) / FRAME,
            centroid,
            10 * np.log10(power[:, hz >= _SPLIT_HZ].sum(axis=1) / power[:, hz < _SPLIT_HZ].sum(axis=1)),
            -np.sum(shares * np.log(shares), axis=1) / np.log(len(hz)),
            np.sqrt(np.sum(shares * (hz - centroid[:, None]) ** 2, axis=1)),
            hz[np.argmax(np.cumsum(shares, axis=1) >= _ROLL_OFF, axis=1)],
            np.exp(np.log(power).mean(axis=1)) / power.mean(axis=1),
            _roughness(magnitude * (4 / FRAME), hz),
            np.sqrt(np.mean(frames**2, axis=1)),
            np.sqrt(change.sum(axis=1)),
            np.sqrt(np.add.reduceat(change, np.searchsorted(hz, _OCTAVE_EDGES_HZ), axis=1)).T,
        ]
    )


def _roughness(amplitudes: Array, hz: Array) -> Array:
    """Sethares's dissonance, summed over pairs of each frame's strongest partials."""
    inner = amplitudes[:, 1:-1]
    peaks = np.where((inner > amplitudes[:, :-2]) & (inner >= amplitudes[:, 2:]), inner, 0)
    strongest = np.argpartition(peaks, -_ROUGHNESS_PEAKS, axis=1)[:, -_ROUGHNESS_PEAKS:]
    sizes, places = np.take_along_axis(peaks, strongest, axis=1), hz[1:-1][strongest]
    a, b = np.triu_indices(_ROUGHNESS_PEAKS, 1)
    apart = np.abs(places[:, a] - places[:, b]) * 0.24 / (0.0207 * np.minimum(places[:, a], places[:, b]) + 18.96)
    return np.sum(sizes[:, a] * sizes[:, b] * (np.exp(-3.5 * apart) - np.exp(-5.75 * apart)), axis=1)


def spectral_flux(mono: Array, rate_hz: float, to_hz: float) -> Array:
    """How fast the compressed spectrum rises, summed over frequencies. It is timed as `envelope` is."""
    from scipy import fft

    n_frame = round(_FLUX_FRAME_S * rate_hz)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(mono, (n_frame // 2, n_frame)), n_frame)
    edges, taper = _bin_edges(len(mono), rate_hz, to_hz), np.hanning(n_frame).astype(np.float32)
    rises = []
    for first in range(0, len(edges), _FLUX_FRAMES_AT_ONCE):
        spectra = fft.rfft(frames[edges[first : first + _FLUX_FRAMES_AT_ONCE + 1]] * taper, fft.next_fast_len(n_frame))
        rises.append(np.maximum(np.diff(np.cbrt(np.abs(spectra)), axis=0), 0).sum(axis=1))
    return np.concatenate(rises)


def _bin_edges(n_samples: int, rate_hz: float, to_hz: float) -> Array:
    return (np.arange(int(n_samples / rate_hz * to_hz) + 1) * rate_hz / to_hz).astype(int)


def envelope(mono: Array, rate_hz: float, to_hz: float = ENVELOPE_RATE_HZ) -> Array:
    """The cube root of the mean amplitude, `to_hz` times a second. Value n is centred on (n + 0.5) / `to_hz`."""
    edges = _bin_edges(len(mono), rate_hz, to_hz)
    return np.cbrt(np.diff(np.concatenate([[0], np.cumsum(np.abs(mono), dtype=float)])[edges]) / np.diff(edges))


def sound_of(shape: Array, rate_hz: int) -> Array:
    """A steady chord that the envelope shapes, so that the envelope is all that differs from one to the next."""
    seconds = np.arange(round(len(shape) / ENVELOPE_RATE_HZ * rate_hz)) / rate_hz
    chord = np.sum(
        [np.sin(2 * np.pi * hz * seconds) / (1 + n) for n, hz in enumerate((220, 330, 440, 554, 660))], axis=0
    )
    amplitude = np.interp(seconds, (np.arange(len(shape)) + 0.5) / ENVELOPE_RATE_HZ, np.maximum(shape, 0)) ** 3
    fade = np.minimum(1, np.minimum(seconds, seconds[-1] - seconds) / 0.01)
    return np.clip(amplitude * fade * chord / np.abs(chord).mean(), -1, 1).astype(np.float32)
