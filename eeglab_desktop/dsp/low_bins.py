"""The lowest bins of a window's Fourier transform, without the cost of the others.

The window is smoothed around a circle with a short kernel and thinned, and the kernel's own transform is divided out
afterwards, as in the non-uniform FFT (Barnett et al. 2019). Unlike a filter, this needs no samples outside the window
and leaves no ripple: the bins are those of the full transform to about five digits.
"""

from functools import lru_cache

import numpy as np

from eeglab_desktop.core.stream import Array

_KERNEL_STEPS = 8
_POINTS_A_BIN = 2.6  # at least this many thinned samples for each bin that is wanted
_LEAST_STEP, _MOST_STEP = 4, 64


@lru_cache(32)
def thinning_step(n_times: int, n_bins: int) -> int:
    """The largest step that divides the window and leaves these bins whole; 1 where thinning would not pay."""
    most = min(_MOST_STEP, n_times // (2 * _KERNEL_STEPS), int(n_times / (_POINTS_A_BIN * n_bins)))
    return next((step for step in range(most, _LEAST_STEP - 1, -1) if n_times % step == 0), 1)


@lru_cache(16)
def _kernel(n_times: int, n_bins: int) -> tuple[Array, Array]:
    """The kernel as (_KERNEL_STEPS, step), and the factor for each bin that undoes it."""
    step = thinning_step(n_times, n_bins)
    taps = np.kaiser(_KERNEL_STEPS * step, np.pi * _KERNEL_STEPS * (1 - n_bins * step / n_times)).astype(np.float32)
    return taps.reshape(_KERNEL_STEPS, step), step / np.fft.rfft(taps.astype(float), n_times)[:n_bins].conj()


def thinned(rows: Array, n_bins: int) -> Array:
    """From (n_rows, n_times) in single precision to (n_rows, n_times / step), which only `low_bins` can read."""
    taps, _ = _kernel(rows.shape[1], n_bins)
    shares = (taps @ rows.reshape(-1, taps.shape[1]).T).reshape(_KERNEL_STEPS, len(rows), -1)
    total = shares[0]
    for shift in range(1, _KERNEL_STEPS):
        total[:, :-shift] += shares[shift, :, shift:]
        total[:, -shift:] += shares[shift, :, :shift]
    return total


def low_bins(thinned_rows: Array, n_times: int, n_bins: int) -> Array:
    """The first (n_rows, n_bins) of the real FFT of the rows, of `n_times` each, that were thinned."""
    from scipy import fft

    return np.asarray(fft.rfft(thinned_rows)[:, :n_bins] * _kernel(n_times, n_bins)[1])
