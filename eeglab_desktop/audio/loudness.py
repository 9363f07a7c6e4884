"""Integrated loudness by ITU-R BS.1770, a few seconds at a time: pyloudnorm's meter holds five copies of the song."""

import numpy as np

from eeglab_desktop.audio.disk_samples import Samples

_SILENT_LUFS, _RELATIVE_GATE_LU, _OFFSET_LU = -70.0, 10.0, -0.691


def integrated_lufs(samples: Samples, rate_hz: int) -> float:
    """Return the loudness in LUFS of at least 0.4 s of (n_frames, n_channels). Silence gives minus infinity."""
    from pyloudnorm import IIRfilter
    from scipy.signal import sosfilt

    stages = IIRfilter(4.0, 0.5**0.5, 1500.0, rate_hz, "high_shelf"), IIRfilter(0.0, 0.5, 38.0, rate_hz, "high_pass")
    sections, state = np.array([[*stage.b, *stage.a] for stage in stages]), np.zeros((2, 2, samples.shape[1]))
    tenth, tenths = round(rate_hz / 10), []
    for first in range(0, len(samples), 50 * tenth):
        weighted, state = sosfilt(sections, samples[first : first + 50 * tenth], axis=0, zi=state)
        whole = weighted[: len(weighted) // tenth * tenth].reshape(-1, tenth * samples.shape[1])
        tenths.append(np.vecdot(whole, whole) / tenth)
    blocks = np.convolve(np.concatenate(tenths), np.full(4, 0.25), "valid")
    audible = blocks[blocks > 10 ** ((_SILENT_LUFS - _OFFSET_LU) / 10)]
    if not len(audible):
        return -np.inf
    return _OFFSET_LU + 10 * float(np.log10(audible[audible > audible.mean() / 10 ** (_RELATIVE_GATE_LU / 10)].mean()))
