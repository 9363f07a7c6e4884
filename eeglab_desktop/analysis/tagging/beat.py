"""A song's beat: from its tempo label, or else estimated from its sound."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.text import folded
from eeglab_desktop.trials.selection import Example

HARMONICS = {"beat": 1, "beat x2": 2, "beat x3": 3, "beat x4": 4}
_LABELS, _LABEL_BPM = ("tempo", "bpm", "tempo_bpm"), (20, 600)
_SEARCHED_HZ, _USUAL_HZ = (0.75, 4.0), 2.0
_HOP_S, _LONGEST_S, _SHORTEST_S = 0.01, 300.0, 4.0
_LEAST_REGULARITY = 0.1


@dataclass(frozen=True)
class Beat:
    """The beat's frequency, and where it came from: `label` or `sound`."""

    hz: float
    source: str


def is_tempo_label(name: str) -> bool:
    """Whether a label of this name gives the tempo in beats a minute."""
    return folded(name) in _LABELS


def beat_of(example: Example) -> Beat:
    """Raises UserError if the trial has neither a tempo label nor a sound with a steady beat."""
    for name, value in example.trial.answers.items():
        if is_tempo_label(name) and not isinstance(value, str):
            if not _LABEL_BPM[0] <= value <= _LABEL_BPM[1]:
                raise UserError(f"A tempo of {value:g} is not in beats a minute. Correct the label '{name}'.")
            return Beat(value / 60, "label")
    if (hz := estimate_beat(*example.sound(_LONGEST_S))) is None:
        raise UserError(f"No steady beat was found in {example.trial.stimulus}.")
    return Beat(hz, "sound")


def estimate_beat(mono: Array, rate_hz: float) -> float | None:
    """The rate in Hz at which the onsets repeat, with a leaning towards 120 a minute; None if they do not."""
    from scipy.signal import correlate, zoom_fft

    if len(mono) < _SHORTEST_S * rate_hz:
        return None
    hop = round(_HOP_S * rate_hz)
    strength, frames_hz = _onset_strength(mono, hop), rate_hz / hop
    likeness = correlate(strength, strength)[len(strength) - 1 :]
    lags = np.arange(round(frames_hz / _SEARCHED_HZ[1]), round(frames_hz / _SEARCHED_HZ[0]) + 1)
    lag = lags[np.argmax(likeness[lags] * np.exp(-0.5 * np.log2(frames_hz / lags / _USUAL_HZ) ** 2))]
    if likeness[lag] <= max(_LEAST_REGULARITY, 6 / np.sqrt(len(strength))) * likeness[0]:
        return None
    # A lag gives the tempo to 2 %, and a long trial's bins are far narrower than that.
    edges_hz, n_steps = frames_hz / np.array([lag + 1.5, lag - 1.5]), 4096
    comb = sum(np.abs(zoom_fft(strength, k * edges_hz, n_steps, fs=frames_hz)) ** 2 for k in HARMONICS.values())
    return float(np.linspace(edges_hz[0], edges_hz[1], n_steps, endpoint=False)[np.argmax(comb)])


def _onset_strength(mono: Array, hop: int) -> Array:
    """The rise of the log spectrum from frame to frame, less its slow course."""
    from scipy import fft, ndimage

    scaled = (mono / (mono.std() or 1) / 10).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(scaled, 2 * hop)[::hop]
    level = np.log1p(np.abs(fft.rfft(frames * np.hanning(2 * hop).astype(np.float32))))
    flux = np.maximum(np.diff(level, axis=0), 0).sum(axis=1).astype(float)
    return np.asarray(ndimage.gaussian_filter1d(flux, 1) - ndimage.gaussian_filter1d(flux, 50))
