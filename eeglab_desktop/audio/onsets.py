"""When notes begin."""

from collections.abc import Callable

import numpy as np

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.core.stream import Array

_HOP_S = 0.01
_HOPS_AT_ONCE = 1000


def onsets_of(clip: Clip) -> Array:
    """Return a clip's note onsets in seconds, from the annotation beside its file or else from the sound."""
    if clip.onsets_s is not None:
        return np.array(clip.onsets_s)
    return _onsets(lambda frames: clip.samples[frames][:, 0], len(clip.samples), clip.rate_hz)


def detect_onsets(mono: Array, rate_hz: float) -> Array:
    """Return the note onsets of mono samples in seconds, as the peaks of the rise in the log spectrum."""
    return _onsets(mono.__getitem__, len(mono), rate_hz)


def _onsets(read: Callable[[slice], Array], n_frames: int, rate_hz: float) -> Array:
    """The sound is `read` ten seconds at a time, and counts as silent beyond its ends."""
    from scipy import fft, ndimage, signal

    hop, fluxes, last_level = round(_HOP_S * rate_hz), [], np.zeros(())
    n_hops = n_frames // hop + 3
    for first_hop in range(0, n_hops, _HOPS_AT_ONCE):
        first, stop = (first_hop - 2) * hop, (min(first_hop + _HOPS_AT_ONCE, n_hops) - 1) * hop
        mono = np.pad(read(slice(max(0, first), stop)), (max(0, -first), max(0, stop - n_frames)))
        frames = np.lib.stride_tricks.sliding_window_view(mono, 2 * hop)[::hop]
        level = np.log1p(np.abs(fft.rfft(frames * np.hanning(2 * hop).astype(mono.dtype))))
        fluxes.append(np.maximum(np.diff(level, axis=0, prepend=last_level), 0).sum(axis=1))
        last_level = level[-1:].astype(float)
    flux = np.concatenate(fluxes)
    floor = ndimage.uniform_filter1d(flux, 21) + 0.5 * flux.std() + 1e-6
    peaks, _ = signal.find_peaks(flux, height=floor, distance=5)
    return (peaks - 1) * hop / rate_hz
