"""A whole song's waveform, read piece by piece so that its length costs no memory."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.excerpts import Pieces, decode_in_pieces
from eeglab_desktop.core.stream import Array

_N_POINTS = 2000


class _NoLongerWanted(Exception):
    """Leaves the decoder half-way."""


def song_peaks(path: Path, duration_s: float, is_wanted: Callable[[], bool] = lambda: True) -> Array | None:
    """The largest amplitude of any channel in each of 2,000 equal stretches. None if it ceased to be wanted."""

    def measure(pieces: Pieces) -> Array:
        peaks, first = np.zeros(_N_POINTS, np.float32), 0
        for piece, rate_hz in pieces:
            if not is_wanted():
                raise _NoLongerWanted
            frames_a_point = duration_s * rate_hz / _N_POINTS
            points = np.arange(int(first / frames_a_point), int((first + len(piece) - 1) / frames_a_point) + 1)
            starts = np.clip(np.ceil(points * frames_a_point).astype(int) - first, 0, len(piece) - 1)
            loudest = np.fmax.reduceat(np.abs(piece).ravel(), starts * piece.shape[1])
            np.maximum.at(peaks, np.minimum(points, _N_POINTS - 1), np.nan_to_num(loudest, posinf=0.0))
            first += len(piece)
        return peaks

    try:
        return decode_in_pieces(path, 0.0, duration_s, False, measure) if is_wanted() else None
    except _NoLongerWanted:
        return None
