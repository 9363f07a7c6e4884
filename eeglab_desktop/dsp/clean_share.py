"""How much of a trial's EEG is clean, by a fixed rule that needs no other trial."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import inspect

NOISY_UV = 75.0  # RMS from 1 to 45 Hz; a lab cap's sound EEG, and alpha with closed eyes, often pass 50
_MOST_SET_ASIDE = 0.1


def spoilt_electrodes(blocks_uv: Array, rate_hz: float) -> Array:
    """Which are missing, flat, clipped or noisy: (n_blocks, n_channels) from (n_blocks, n_channels, n_times)."""
    inspection = inspect(blocks_uv.reshape(-1, blocks_uv.shape[-1]), rate_hz)
    return np.asarray(inspection.verdicts(np.array(NOISY_UV)) != "").reshape(blocks_uv.shape[:2])


def clean_share(spoilt: Array, lengths_s: Array) -> tuple[float, list[int]]:
    """The share of the time in which no electrode is `spoilt` (n_blocks, n_channels), and the channels set aside.

    Analyses go on without a few dead electrodes. So those that are spoilt for over half of the time are set aside,
    unless they are more than a tenth of the cap.
    """
    is_aside = np.average(spoilt, axis=0, weights=lengths_s) > 0.5
    if is_aside.mean() > _MOST_SET_ASIDE:
        is_aside[:] = False
    is_clean = ~spoilt[:, ~is_aside].any(axis=1)
    return float(np.average(is_clean, weights=lengths_s)), np.flatnonzero(is_aside).tolist()
