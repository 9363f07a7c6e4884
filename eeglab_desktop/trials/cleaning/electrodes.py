"""Finding bad electrodes. The signs are those of PREP (Bigdely-Shamlo et al. 2015), made blind to blinks and alpha."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.trials.cleaning.filters import ALPHA_BAND
from eeglab_desktop.trials.cleaning.sample import RATE_HZ, robust_size

FOREHEAD_Y = 0.7  # the Fp and AF rows lie in front of this
_DENSE_CAP = 16  # with fewer electrodes, even a good one may be unlike all the others
_BAD_SHARE_DENSE, _BAD_SHARE_SPARSE = 0.3, 0.5  # of the windows. A sparse cap has no electrode to spare.
_TIMES_LARGER, _TIMES_FAR_LARGER, _TIMES_SMALLER = 4.0, 10.0, 20.0
_UNLIKE, _ALIKE = 0.4, 0.7  # correlations
_NOISE_FROM_HZ = 20.0
_BRIDGED_UV, _BRIDGED_SHARE = 1.0, 0.03  # the RMS of the difference between two electrodes, and its share of theirs


def bad_electrodes(
    windows_uv: Array, faults: Array, names: Sequence[str], places: Mapping[str, Place]
) -> dict[str, str]:
    """The reason for each electrode that is bad. The arrays are a `Sample`'s, for these electrodes."""
    has_signal = (faults == "").any(axis=1)  # where everything drops out, no one electrode is to blame
    if not has_signal.any():
        return {}
    is_forehead = np.array([name in places and places[name][1] >= FOREHEAD_Y for name in names])
    pairs = zip(windows_uv[has_signal], faults[has_signal], strict=True)
    signs = np.array([_signs_in(window, found, is_forehead) for window, found in pairs])
    limit = _BAD_SHARE_DENSE if len(names) >= _DENSE_CAP else _BAD_SHARE_SPARSE
    return {
        name: f"{Counter(own[own != ''].tolist()).most_common(1)[0][0]} in {share:.0%} of the recording"
        for name, own in zip(names, signs.T, strict=True)
        if (share := np.mean(own != "")) > limit
    }


def bridged_pairs(windows_uv: Array, names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs that carry all but the same signal in most windows, as when gel has run between them."""
    n_alike = np.zeros((len(names), len(names)))
    for window in windows_uv:
        products = window.astype(float) @ window.T / window.shape[1]
        squares = np.diag(products)
        limits = np.minimum(_BRIDGED_UV**2, _BRIDGED_SHARE**2 * squares)
        n_alike += squares[:, None] + squares - 2 * products < limits
    return [(names[a], names[b]) for a, b in np.argwhere(np.triu(n_alike > len(windows_uv) / 2, 1))]


def _signs_in(window_uv: Array, faults: Array, is_forehead: Array) -> Array:
    """What is wrong with each electrode in one window of (n_channels, n_times), beside the others that work."""
    signs, works = faults.astype(object), faults == ""
    if works.sum() < 3:
        return signs
    window_uv = window_uv[works].astype(float)
    hz, spectrum = np.fft.rfftfreq(window_uv.shape[1], 1 / RATE_HZ), np.fft.rfft(window_uv)
    # A blink fills too little of a window to change a median, and alpha is left out.
    size = robust_size(np.fft.irfft(spectrum * ((hz < ALPHA_BAND[0]) | (hz > ALPHA_BAND[1]))))
    noise = robust_size(np.fft.irfft(spectrum * (hz >= _NOISE_FROM_HZ)))
    size, noise = (values / max(float(np.median(values)), 1e-9) for values in (size, noise))
    centred = window_uv - window_uv.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    likeness = np.abs(centred @ centred.T - np.eye(len(centred))).max(axis=1)
    is_dense = len(size) >= _DENSE_CAP and np.median(likeness) > _ALIKE
    may_be_eyes = is_forehead[works] & ((likeness >= _ALIKE) | (not is_dense))
    signs[works] = np.select(
        [
            size < 1 / _TIMES_SMALLER,
            noise > _TIMES_LARGER * np.where(may_be_eyes, 2, 1),
            ~may_be_eyes & ((size > _TIMES_FAR_LARGER) | ((size > _TIMES_LARGER) & (likeness < _ALIKE))),
            is_dense & (likeness < _UNLIKE),
        ],
        ["almost flat", "noisy", "far larger than the others", "unlike every other electrode"],
        "",
    )
    return signs
