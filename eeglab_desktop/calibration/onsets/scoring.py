"""F of decoded onsets, of the same onsets shifted in time, and of guesses that ignore the brain."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import count_hits, pick_peaks
from eeglab_desktop.methods.onset_decoders import RATE_HZ

TOLERANCE_S = 0.1
TOLERANCES_S = (0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 1.0, 2.0)
_METRONOME_PERIODS_S = (0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0)
_FLUX_FRAME = 32


def tally(trials: Sequence[OnsetTrial], found_s: Sequence[Array], tolerance_s: float = TOLERANCE_S) -> Array:
    """(n_trials, 3): hits, onsets found and true onsets."""
    pairs = [(trial.counted(trial.onsets_s), trial.counted(own)) for trial, own in zip(trials, found_s, strict=True)]
    return np.array([(count_hits(true, found, tolerance_s), len(found), len(true)) for true, found in pairs])


def f_measure(counts: Array) -> Array:
    """Of all trials together, for tallies (..., n_trials, 3)."""
    hits, n_found, n_true = np.moveaxis(counts.sum(axis=-2), -1, 0)
    return 2 * hits / np.maximum(n_found + n_true, 1)


def shifted_hits(true_s: Array, found_s: Array, length_s: float, shares: Array, tolerance_s: float) -> Array:
    """With the found onsets moved round a circle, by each of these shares of its length.

    Moving the true ones instead would carry a song's quiet ending away from the edge, where hits are lost, and so
    lower the baseline.
    """
    return count_hits(np.sort((found_s + length_s * shares[:, None]) % length_s), true_s, tolerance_s)


def shifted_scores(
    trials: Sequence[OnsetTrial], found_s: Sequence[Array], count: int, seed: int, tolerance_s: float = TOLERANCE_S
) -> Array:
    """OnsetTrials of one song move together, so that repeats do not count as fresh evidence."""
    songs = np.unique([trial.example.trial.stimulus for trial in trials], return_inverse=True)[1]
    shares, hits = np.random.default_rng(seed).random((songs.max() + 1, count)), np.zeros(count)
    for trial, own, song in zip(trials, found_s, songs, strict=True):
        length_s = trial.stretch.good.sum() / RATE_HZ
        hits += shifted_hits(trial.counted(trial.onsets_s), trial.counted(own), length_s, shares[song], tolerance_s)
    return 2 * hits / tally(trials, found_s)[:, 1:].sum()


def by_tolerance(trials: Sequence[OnsetTrial], found_s: Sequence[Array]) -> dict[str, list[float]]:
    tallies = np.array([tally(trials, found_s, tolerance_s) for tolerance_s in TOLERANCES_S])
    hits, n_found, n_true = tallies.sum(axis=1).T
    figures = {"f": f_measure(tallies), "precision": hits / np.maximum(n_found, 1), "recall": hits / n_true}
    return {name: values.round(4).tolist() for name, values in figures.items()}


def blind_guesses(trials: Sequence[OnsetTrial]) -> dict[str, list[Array]]:
    """The paper's two baselines, and the metronome that does best on these very trials."""
    ticks = {
        period_s: [np.arange(0, len(trial.stretch.good) / RATE_HZ, period_s) for trial in trials]
        for period_s in _METRONOME_PERIODS_S
    }
    best_s = max(ticks, key=lambda period_s: float(f_measure(tally(trials, ticks[period_s]))))
    return {
        "spectral flux of the EEG": [_flux_onsets(trial.stretch.eeg) for trial in trials],
        "one onset a second": ticks[1.0],
        f"best metronome ({best_s:g} s)": ticks[best_s],
    }


def _flux_onsets(eeg: Array) -> Array:
    padded, flux = np.pad(eeg, ((_FLUX_FRAME // 2, _FLUX_FRAME // 2), (0, 0))), np.zeros(len(eeg))
    for channel in padded.T:
        frames = np.lib.stride_tricks.sliding_window_view(channel, _FLUX_FRAME) * np.hanning(_FLUX_FRAME)
        flux += np.maximum(np.diff(np.abs(np.fft.rfft(frames)), axis=0), 0).sum(axis=1)
    return pick_peaks(flux, RATE_HZ, 0.5 * flux.std()) / RATE_HZ
