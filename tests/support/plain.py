"""The plain ways of doing what the program does fast. Tests compare the results, and benchmarks the times."""

import numpy as np
from scipy import signal

from eeglab_desktop.dsp.coupling import band_pairs
from eeglab_desktop.methods.neuropicks import BANDS


def neuropicks_descriptors(extract_uv, rate_hz, order=8):
    """Amplitudes (7, 4) and couplings (21, 4) by a zero-phase filter and a Hilbert transform for each."""

    def analytic(rows, band):
        return signal.hilbert(
            signal.sosfiltfilt(signal.butter(order, band, "bandpass", fs=rate_hz, output="sos"), rows)
        )

    for mains_hz in (50, 60):
        extract_uv = signal.filtfilt(*signal.iirnotch(mains_hz, 30, rate_hz), signal.detrend(extract_uv))
    bands = [analytic(extract_uv, band) for band in BANDS]
    differences = (
        np.angle(bands[slow]) - np.angle(analytic(np.abs(bands[fast]), BANDS[slow])) for slow, fast in band_pairs(7)
    )
    return np.abs(bands).mean(axis=-1), np.array([np.abs(np.exp(1j * each).mean(axis=-1)) for each in differences])


def select_features(features, labels, weights, correlation):
    """Each feature's mean correlation over the bootstraps that `weights` describe; those kept; and the joint one."""
    draws = [np.repeat(np.arange(len(labels)), np.rint(len(labels) * row).astype(int)) for row in weights]
    relevance = [np.mean([correlation(column[rows], labels[rows]) for rows in draws]) for column in features.T]
    kept, joint = [], [0]
    for feature in np.argsort(relevance)[::-1]:
        if (together := correlation(features[:, [*kept, feature]], labels)) > joint[-1] + 1e-6:
            kept, joint = [*kept, feature], [*joint, together]
    return relevance, kept, joint[1:]
