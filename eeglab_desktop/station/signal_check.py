"""Whether a recording shows the two things that every working set-up shows: alpha, and a response to sound."""

from typing import Any

import numpy as np

from eeglab_desktop.core.channels import places_in
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import RHYTHMS, Spectrum
from eeglab_desktop.study.session import Session
from eeglab_desktop.trials.selection import Example, examples_of

_SURE = 0.01
_CLEAR_RISE = 1.3
_RESPONSE_S = np.arange(0.05, 0.5, 0.01)  # late enough for a headset whose own delay is unknown
_FEWEST = 10


def check_signal(session: Session) -> dict[str, Any]:
    """From rests labelled `eyes` open and closed, and from trials with known onsets."""
    trials = [trial for trial in session.trials() if trial.counts and not trial.excluded]
    examples = examples_of(session, trials, "eyes")
    alpha = _alpha(*([example for example in examples if example.answer == eyes] for eyes in ("open", "closed")))
    response = _auditory_response([example for example in examples if example.trial.onsets_s])
    return {"alpha": alpha, "auditory_response": response, "summary": f"{alpha['summary']} {response['summary']}"}


def _alpha_levels(examples: list[Example]) -> list[float]:
    """Alpha's power against its neighbours' in each 2 s at the back of the head, so that noise does not pass for it."""
    levels = []
    for example in examples:
        names, rate_hz = list(example.part.info.good_columns), example.part.info.rate_hz
        places = places_in(example.part.info)
        eeg_uv, times = example.read([name for name in names if places.get(name, (0, 0))[1] < -0.1] or names)
        for window in Cutting(2.0).cut(times, rate_hz, np.random.default_rng(0))[0]:
            spectrum = Spectrum.of(bridge_missing(eeg_uv[:, window]), rate_hz)
            neighbours = np.sqrt(spectrum.power(RHYTHMS["theta"]) * spectrum.power(RHYTHMS["high beta"]))
            levels.append(float(np.mean(np.log((spectrum.power(RHYTHMS["alpha"]) + 1e-9) / (neighbours + 1e-9)))))
    return levels


def _alpha(eyes_open: list[Example], eyes_closed: list[Example]) -> dict[str, Any]:
    from scipy.stats import mannwhitneyu

    opened, closed = _alpha_levels(eyes_open), _alpha_levels(eyes_closed)
    if min(len(opened), len(closed)) < _FEWEST:
        return {"present": False, "summary": "There was too little rest with open and closed eyes to look for alpha."}
    ratio = float(np.exp(np.median(closed) - np.median(opened)))
    p_value = float(mannwhitneyu(closed, opened, alternative="greater").pvalue)
    present = ratio > _CLEAR_RISE and p_value < _SURE
    figures = f"with closed eyes it is {ratio:.1f} times as strong"
    advice = "Check the rear electrodes; a few people show little alpha."
    summary = f"Alpha is there: {figures}." if present else f"Alpha was not found: {figures}. {advice}"
    return {"present": present, "ratio": ratio, "p_value": p_value, "summary": summary}


def _epochs(example: Example) -> Array:
    """(n_onsets, n_channels, n_points), filtered from 1 to 20 Hz."""
    from scipy import signal

    rate_hz = example.part.info.rate_hz
    eeg_uv, times = example.read(list(example.part.info.good_columns))
    if len(times) < 2 * rate_hz:
        return np.empty((0, len(eeg_uv), len(_RESPONSE_S)))
    filtered = signal.sosfiltfilt(
        signal.butter(2, (1, 20), "bandpass", fs=rate_hz, output="sos"), bridge_missing(eeg_uv)
    )
    wanted = example.trial.start + np.array(example.trial.onsets_s)[:, None] + _RESPONSE_S
    rows = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    return filtered[:, rows[np.abs(times[rows] - wanted).max(axis=1) < 0.02]].swapaxes(0, 1)


def _auditory_response(examples: list[Example]) -> dict[str, Any]:
    """Is the average after the tones larger than averages in which random tones have their sign turned?"""
    same_channels = [example for example in examples if example.part.info.channels == examples[0].part.info.channels]
    epochs = np.concatenate([_epochs(example) for example in same_channels]) if examples else np.empty(0)
    if len(epochs) < _FEWEST:
        return {"present": False, "summary": "There were too few tones to look for the auditory response."}
    sizes = np.abs(epochs / (epochs.std(axis=(0, 2), keepdims=True) + 1e-9)).max(axis=(1, 2))
    epochs = epochs[sizes <= np.percentile(sizes, 80)]  # blinks
    scaled = (epochs / (epochs.std(axis=(0, 2), keepdims=True) + 1e-9)).reshape(len(epochs), -1)
    signs = np.vstack([np.ones(len(epochs)), np.random.default_rng(0).choice([-1, 1], (1999, len(epochs)))])
    energies = np.sum((signs @ scaled) ** 2, axis=1)
    p_value, average = float(np.mean(energies >= energies[0])), np.abs(epochs.mean(axis=0)).max(axis=0)
    peak_uv, peak_ms = float(average.max()), round(1000 * float(_RESPONSE_S[average.argmax()]))
    if present := p_value < _SURE:
        summary = f"The auditory response is there: {peak_uv:.1f} \N{MICRO SIGN}V at {peak_ms} ms (p = {p_value:.3f})."
    else:
        summary = f"No auditory response was found (p = {p_value:.2f}). Check the volume and the contacts."
    return {"present": present, "peak_uv": peak_uv, "peak_ms": peak_ms, "p_value": p_value, "summary": summary}
