"""When notes begin."""

import numpy as np

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.core.stream import Array

_HOP_S = 0.01


def onsets_of(clip: Clip) -> Array:
    """Return a clip's note onsets in seconds, from the annotation beside its file or else from the sound."""
    return detect_onsets(clip.samples[:, 0], clip.rate_hz) if clip.onsets_s is None else np.array(clip.onsets_s)


def detect_onsets(mono: Array, rate_hz: float) -> Array:
    """Return the note onsets of mono samples in seconds, as the peaks of the rise in the log spectrum."""
    from scipy import fft, ndimage, signal

    hop = round(_HOP_S * rate_hz)
    padded = np.concatenate([np.zeros(2 * hop, mono.dtype), mono, np.zeros(2 * hop, mono.dtype)])
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop]
    level = np.log1p(np.abs(fft.rfft(frames * np.hanning(2 * hop).astype(mono.dtype))))
    flux = np.maximum(np.diff(level, axis=0, prepend=0), 0).sum(axis=1)
    floor = ndimage.uniform_filter1d(flux, 21) + 0.5 * flux.std() + 1e-6
    peaks, _ = signal.find_peaks(flux, height=floor, distance=5)
    return (peaks - 1) * hop / rate_hz
