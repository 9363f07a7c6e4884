"""Whether the sound itself gets into the electrodes, as it can from a headphone's lead or magnet.

A leak follows the sound at once, and the cortex takes some tens of milliseconds. So the EEG is correlated with the
sound at every lag, both with their spectra flattened so that a peak is sharp, and the lags around zero are compared
with all others. The answers play no part.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeglab_desktop.calibration.caution import Caution, name_electrodes
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import Spectrum, top_frequency
from eeglab_desktop.trials.selection import Example, Selection

_MOST_TRIALS, _LONGEST_S, _SHORTEST_S = 10, 15.0, 2.0
_AT_ONCE_S = 0.02  # either way, which allows for an error in the timing
_BRAIN_S = 0.3  # a response to the envelope peaks within this
_WAVEFORM_UP_TO_HZ, _ENVELOPE_UP_TO_HZ = 250.0, 30.0
_ALIASED_LAGS_A_SECOND = 4000  # a tone that is folded down matches only at a lag that is right to part of its period
_FLATTENED_OVER_HZ = 2.0
_DEVIATIONS = 5.0


def find_sound_leak(selection: Selection, channels: Sequence[str]) -> list[Caution]:
    """A caution if some of these electrodes follow the sound with no delay. Trials whose sound is not at hand pass."""
    with_sound = (each for each in selection.examples if each.trial.audio or each.trial.sha256)
    examples = [each for each in with_sound if not each.trial.coarse and each.duration_s >= _SHORTEST_S]
    step, measured = max(1, len(examples) // _MOST_TRIALS), list[Array]()
    for example in (each for first in range(step) for each in examples[first::step]):  # spread over the sitting
        if len(measured) < _MOST_TRIALS and (matches := _matches(example, channels)) is not None:
            measured.append(matches)
    if not measured:
        return []
    reach = min(each.shape[2] for each in measured) // 2
    steps = np.arange(-reach, reach + 1)
    match = np.log(sum(each[..., steps] for each in measured) + 1e-12)
    at_once, usual = match[..., reach], np.median(match, axis=2)
    spread = 1.48 * np.median(np.abs(match - usual[..., None]), axis=2)
    deviations = (at_once - usual) / np.maximum(spread, 0.02)
    # The brain follows the envelope too, and its late peak has skirts that reach back to zero.
    late = (steps > 0) & (steps * 2 * _AT_ONCE_S <= _BRAIN_S)
    deviations[-1, at_once[-1] <= match[-1][:, late].max(axis=1)] = 0
    if deviations.max() <= _DEVIATIONS:
        return []
    follows = "waveform" if deviations[:-1].max() > _DEVIATIONS else "loudness"
    where = name_electrodes(channels, deviations.max(axis=0), _DEVIATIONS)
    text = (
        f"The signal at {where} follows the sound's {follows} with no delay, which no brain does, so the sound is "
        "leaking into the electrodes. Move the headphones and their lead away, or use loudspeakers or air tubes."
    )
    return [Caution("the sound leaking into the electrodes", text)]


def _matches(example: Example, channels: Sequence[str]) -> Array | None:
    """The best squared correlation in each stretch of lags, or None without the sound or enough unbroken EEG.

    (3, n_channels, n_stretches), for the waveform low-passed, the waveform aliased, and the envelope. The first
    stretch lies around zero, and the last ones are the negative lags.
    """
    try:
        mono, sound_rate_hz = example.sound(_LONGEST_S)
    except UserError:
        return None
    start, rate_hz = example.trial.start, example.part.info.rate_hz
    heard = replace(example, trial=replace(example.trial, end=start + len(mono) / sound_rate_hz))
    spatial = example.spatial(channels)
    recorded_uv, times = heard.read(spatial.inputs)
    eeg_uv = spatial.apply(recorded_uv)
    windows, _ = Cutting(_LONGEST_S).cut(times, rate_hz, np.random.default_rng(0))
    window = max(windows, key=lambda each: each.stop - each.start, default=slice(0, 0))
    frames = (times[window] - start) * sound_rate_hz
    if len(frames) < 0.9 * _SHORTEST_S * rate_hz:
        return None
    n_phases = math.ceil(_ALIASED_LAGS_A_SECOND / rate_hz)
    between = np.arange(n_phases)[:, None] / n_phases * sound_rate_hz / rate_hz
    # Over the same span as the EEG, the sound has the same frequency bins, so taking the first of them is a low-pass.
    fine = [_means_about(each, (frames + between).T.ravel()) for each in (mono, np.abs(mono))]
    whole = Spectrum.of(np.array(fine), n_phases * rate_hz).coefficients
    aliased = Spectrum.of(np.interp(frames + between, np.arange(len(mono)), mono), rate_hz).coefficients

    eeg, seconds = Spectrum.of(bridge_missing(eeg_uv[:, window]), rate_hz).coefficients, len(frames) / rate_hz
    top_hz = min(_WAVEFORM_UP_TO_HZ, top_frequency(rate_hz))
    forms = ((whole[:1], top_hz), (aliased, top_hz), (whole[1:], min(top_hz, _ENVELOPE_UP_TO_HZ)))
    return np.array([_best_by_lag(eeg, sounds, up_to_hz, seconds) for sounds, up_to_hz in forms])


def _means_about(sound: Array, frames: Array) -> Array:
    """The sound at a lower rate: its mean about each of these evenly spaced frames."""
    half = np.ptp(frames) / (len(frames) - 1) / 2
    edges = np.append(frames - half, frames[-1] + half)
    return np.diff(np.interp(edges, np.arange(len(sound)) + 0.5, np.cumsum(sound, dtype=float))) / (2 * half)


def _best_by_lag(eeg: Array, sounds: Array, up_to_hz: float, seconds: float) -> Array:
    """From Fourier coefficients (n_channels, n_bins) and (n_versions, n_bins) to (n_channels, n_stretches)."""
    from scipy import fft

    n_bins, n_stretches = int(up_to_hz * seconds), round(seconds / (2 * _AT_ONCE_S))
    half = max(2, math.ceil(1.5 * n_bins / n_stretches))
    eeg, sounds = (_flattened(each[:, :n_bins], seconds) for each in (eeg, sounds))
    n_lags = 2 * half * n_stretches
    best = np.max([fft.irfft(eeg * sound.conj(), n_lags, norm="forward") ** 2 for sound in sounds], axis=0)
    return np.roll(best, half, axis=1).reshape(len(eeg), n_stretches, -1).max(axis=2) * seconds


def _flattened(coefficients: Array, seconds: float) -> Array:
    """Each row with a flat spectrum and a norm of one. Bins that hold next to nothing stay small."""
    from scipy.ndimage import uniform_filter1d

    size = uniform_filter1d(np.abs(coefficients), round(_FLATTENED_OVER_HZ * seconds), axis=1)
    flat = coefficients / (size + 1e-3 * size.max(axis=1, keepdims=True) + 1e-20)
    return np.asarray(flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-20), np.complex64)
