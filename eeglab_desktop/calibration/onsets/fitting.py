"""A decoder and its peak picking, both learned from the training songs alone."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eeglab_desktop.calibration.onsets.scoring import f_measure, tally
from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.splits import song_numbers
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import peak_heights, pick_peaks
from eeglab_desktop.methods.method import State
from eeglab_desktop.methods.onset_decoders import RATE_HZ, OnsetDecoder

FEWEST_TRAINING_SONGS = 2
_CHECK_EVERY = 5
_SMOOTHINGS = (1.0, 2.0, 4.0, 8.0)  # samples
_SHARES_OF_PEAKS_DROPPED = np.arange(0, 0.95, 0.1)


def fit(decoder: OnsetDecoder, trials: Sequence[OnsetTrial], seed: int) -> State:
    """A fifth of the songs is set aside to judge the fit, and to tune the smoothing and delta."""
    songs = song_numbers([trial.song for trial in trials])
    if len(set(songs)) < FEWEST_TRAINING_SONGS:
        raise UserError("Too few songs are left to learn onsets from. Record more songs.")
    is_check = np.random.default_rng(seed).permutation(songs.max() + 1)[songs] % _CHECK_EVERY == 0
    training = [trial for trial, set_aside in zip(trials, is_check, strict=True) if not set_aside]
    checks = [trial for trial, set_aside in zip(trials, is_check, strict=True) if set_aside]
    state = decoder.train([trial.stretch for trial in training], [trial.stretch for trial in checks], seed)
    curves, tried = [decoder.activation(trial.stretch.eeg, state) for trial in checks], {}
    for smoothing in _SMOOTHINGS:
        smooth = [gaussian_filter1d(curve, smoothing) for curve in curves]
        heights = np.concatenate([peak_heights(curve, RATE_HZ)[1] for curve in smooth])
        for delta in np.quantile(np.append(heights[heights > 0], 0), _SHARES_OF_PEAKS_DROPPED):
            found_s = [pick_peaks(curve, RATE_HZ, delta) / RATE_HZ for curve in smooth]
            tried[smoothing, delta] = float(f_measure(tally(checks, found_s)))
    return state | {"picking": np.array(max(tried, key=tried.__getitem__))}


def decode(decoder: OnsetDecoder, state: State, eeg: Array, offset: int = 0) -> tuple[Array, Array]:
    """The onsets' seconds, and the decoder's output at each."""
    smoothing, delta = state["picking"]
    curve = gaussian_filter1d(decoder.activation(eeg, state, offset), smoothing)
    rows = pick_peaks(curve, RATE_HZ, delta)
    return rows / RATE_HZ, curve[rows]


def held_out(
    decoder: OnsetDecoder, training: Sequence[OnsetTrial], tests: Sequence[OnsetTrial], seed: int
) -> list[Array]:
    """The onsets in seconds of each of the `tests`, decoded with what the `training` trials taught."""
    state = fit(decoder, training, seed)
    return [decode(decoder, state, test.stretch.eeg, int(test.grid_s * RATE_HZ))[0] for test in tests]
