"""Onsets guessed without a decoder: the best that can be done with no EEG, and the paper's baselines."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.calibration.onsets.scoring import TOLERANCE_S, f_measure, tally
from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.splits import song_folds, song_numbers
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import distance_to_nearest, pick_peaks
from eeglab_desktop.methods.onset_decoders import RATE_HZ

METRONOME, USUAL_TIMES = "a metronome", "the other songs' usual onset times"
_FOLDS = 6
_PERIODS_S, _PHASES = (0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0), (0.0, 0.25, 0.5, 0.75)
_LEAST_AGREEMENTS = (0.0, 0.2, 0.35, 0.5, 0.75)
_FLUX_FRAME = 32


def best_without_eeg(trials: Sequence[OnsetTrial], seed: int) -> tuple[list[Array], str]:
    """Each trial's onsets in seconds as guessed from other songs alone, and the kind of guess that most trials got."""
    guessed: dict[int, tuple[Array, str]] = {}
    for test in song_folds([trial.song for trial in trials], np.random.default_rng(seed), _FOLDS):
        training = [trial for index, trial in enumerate(trials) if index not in test]
        guessed |= dict.fromkeys(test.tolist(), _best_guess(training, _longest_s(trials)))
    kinds = [kind for _, kind in guessed.values()]
    return [guessed[index][0] for index in range(len(trials))], max(kinds, key=kinds.count)


def _best_guess(training: Sequence[OnsetTrial], length_s: float) -> tuple[Array, str]:
    """One list of onsets for any song, and its kind. The usual times would flatter the songs that they were taken
    from, so they compete by what each half of the songs guesses for the other half."""

    def score(guesses_s: list[Array]) -> float:
        return float(f_measure(tally(training, guesses_s)))

    half_of = song_numbers([trial.song for trial in training]) % 2
    halves = [[trial for trial, own in zip(training, half_of, strict=True) if own == half] for half in (0, 1)]
    agreements = [_agreement(half, length_s) for half in halves]
    usual = {}
    for least in _LEAST_AGREEMENTS:
        times_s = [_usual_times(agreement, least) for agreement in agreements]
        usual[least] = score([times_s[1 - half] for half in half_of])
    best_least = max(usual, key=usual.__getitem__)

    first_s = min(trial.onsets_s[0] for trial in training) - TOLERANCE_S
    last_s = max(trial.onsets_s[-1] for trial in training) + TOLERANCE_S
    metronomes = [ticks_s[ticks_s >= first_s] for ticks_s in _metronomes(last_s)]
    scores = [score([ticks_s] * len(training)) for ticks_s in metronomes]
    if max(scores) >= usual[best_least]:
        return metronomes[int(np.argmax(scores))], METRONOME
    return _usual_times(_agreement(training, length_s), best_least), USUAL_TIMES


def _metronomes(length_s: float) -> list[Array]:
    return [np.arange(phase * period_s, length_s, period_s) for period_s in _PERIODS_S for phase in _PHASES]


def _agreement(trials: Sequence[OnsetTrial], length_s: float) -> Array:
    """(n_times,): 1 where every trial has an onset at that time from its start, and 0 where none has one near."""
    seconds = np.arange(0, length_s, 1 / RATE_HZ)
    distances_s = np.array([distance_to_nearest(seconds, trial.onsets_s) for trial in trials])
    return np.maximum(1 - distances_s / TOLERANCE_S, 0).mean(axis=0)


def _usual_times(agreement: Array, least: float) -> Array:
    from scipy.signal import find_peaks

    return find_peaks(agreement, height=least, distance=TOLERANCE_S * RATE_HZ)[0] / RATE_HZ


def _longest_s(trials: Sequence[OnsetTrial]) -> float:
    return max(len(trial.stretch.good) for trial in trials) / RATE_HZ


def plain_baselines(trials: Sequence[OnsetTrial]) -> dict[str, list[Array]]:
    """The paper's two baselines, and the metronome that does best on these very trials, by name."""
    ticks = {period_s: [np.arange(0, _longest_s(trials), period_s)] * len(trials) for period_s in _PERIODS_S}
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
