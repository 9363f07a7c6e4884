"""The alignment by window length, connectivity measure, electrode and band. These describe, and are not tested."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.clips import BANDS, MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.held_out import Correlations, HeldOutAlignment, Splits, correlation
from eeglab_desktop.analysis.alignment.request import WINDOWS_S
from eeglab_desktop.core.stream import Array

TIME_COURSE_WINDOW_S = 1.5


@dataclass(frozen=True)
class WindowBreakdown:
    """The paper's figures at one window length. Every r is held out."""

    window_s: float
    by_measure: dict[str, Correlations]
    r_by_electrode: list[float]  # of each electrode's pairs alone
    r_by_band: list[float]
    time_course: list[list[float]] | None  # r, (n_bands, n_windows); only at TIME_COURSE_WINDOW_S
    contributions: list[float]  # the mean r squared of each electrode's pairs with the sound's variate
    clustering: float  # the silhouette coefficient of the trials' variates, by label


def break_down(clips: Clips, splits: Splits, measure: str) -> list[WindowBreakdown]:
    """One breakdown for each window length that fits in the clips, the longest first."""
    return [_at_window(clips, splits, measure, window_s) for window_s in WINDOWS_S if window_s <= clips.seconds]


def _at_window(clips: Clips, splits: Splits, measure: str, window_s: float) -> WindowBreakdown:
    from sklearn.metrics import silhouette_score

    every_measure, audio = clips.windows(window_s)
    connectivity = every_measure[:, :, MEASURES[measure]]  # (n_trials, n_windows, n_measures, n_bands, n_pairs)
    alignment = HeldOutAlignment(audio, clips.labels, splits)
    electrode_pairs = _pairs_of_electrodes(len(clips.channels))
    band_variates = [alignment.variates(flat(connectivity[:, :, :, band])) for band in range(len(BANDS))]
    eeg_variate, audio_variate = alignment.variates(flat(connectivity))
    r_squared = _r_squared_with(audio_variate, connectivity)
    trial_variates = np.column_stack([eeg_variate.mean(axis=1), audio_variate.mean(axis=1)])
    return WindowBreakdown(
        window_s=window_s,
        by_measure={name: alignment.correlations(flat(every_measure[:, :, rows])) for name, rows in MEASURES.items()},
        r_by_electrode=[alignment.r(flat(connectivity[..., pairs])) for pairs in electrode_pairs],
        r_by_band=[correlation(*variates) for variates in band_variates],
        time_course=[_r_by_window(*each) for each in band_variates] if window_s == TIME_COURSE_WINDOW_S else None,
        contributions=[float(r_squared[:, pairs].mean()) for pairs in electrode_pairs],
        clustering=float(silhouette_score(trial_variates, clips.labels)),
    )


def _pairs_of_electrodes(n_channels: int) -> list[Array]:
    """For each electrode, a mask (n_pairs,) of the pairs that it is in."""
    first, second = np.triu_indices(n_channels, 1)
    return [(first == electrode) | (second == electrode) for electrode in range(n_channels)]


def _r_by_window(eeg_variate: Array, audio_variate: Array) -> list[float]:
    """The correlation over trials, at each window of the clip."""
    return [correlation(eeg, audio) for eeg, audio in zip(eeg_variate.T, audio_variate.T, strict=True)]


def _r_squared_with(variate: Array, connectivity: Array) -> Array:
    """Each feature's r squared with a variate (n_trials, n_windows), as (n_measures * n_bands, n_pairs)."""
    centred = (connectivity - connectivity.mean(axis=(0, 1))).reshape(variate.size, -1, connectivity.shape[-1])
    unit_variate = variate.ravel() / (np.linalg.norm(variate) + 1e-12)
    return np.einsum("w,wlp->lp", unit_variate, centred) ** 2 / (np.sum(centred**2, axis=0) + 1e-12)
