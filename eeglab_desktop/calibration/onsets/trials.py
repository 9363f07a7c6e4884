"""A participant's trials as a decoder needs them: EEG at 125 Hz, the true onsets, and which seconds count."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.audio.onsets import detect_onsets
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import GAP, Inspection, inspect, size_limits
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.dsp.spectra import detrend
from eeglab_desktop.methods.onset_decoders import N_AHEAD, RATE_HZ, OnsetDecoder, Stretch, scaled
from eeglab_desktop.trials.selection import Example, Selection

# Every song begins with a note, and every filter with a jolt: the first half second would be right without any brain.
LEAD_IN_S = 0.5
_BUMP_S = 0.025


@dataclass(frozen=True)
class OnsetTrial:
    """One trial's prepared EEG, and its true onsets in seconds from its start."""

    example: Example
    stretch: Stretch
    onsets_s: Array

    def counted(self, seconds: Array) -> Array:
        """Those times that count, on a clock that stands still elsewhere."""
        rows = np.minimum((seconds * RATE_HZ).astype(int), len(self.stretch.good) - 1)
        return (seconds - np.cumsum(~self.stretch.good)[rows] / RATE_HZ)[self.stretch.good[rows]]


@dataclass(frozen=True)
class OnsetTrials:
    """One `OnsetTrial` for each trial of the `selection`.

    `limits_uv` and `scale_uv` are each electrode's largest and usual size. `rejected` counts the seconds left out.
    """

    selection: Selection
    trials: list[OnsetTrial]
    limits_uv: Array
    scale_uv: Array
    rejected: Counter[str]


def _true_onsets(example: Example) -> Array | str:
    """The onsets in seconds from the trial's start, or the reason why they are unknown."""
    if example.trial.coarse:
        return "timed too coarsely for onsets"
    if example.trial.onsets_s:
        return np.sort(example.trial.onsets_s)
    try:
        return detect_onsets(*example.sound())
    except UserError:
        return "no sound file and no onsets file"


def prepare_onset_trials(
    selection: Selection, decoder: OnsetDecoder, progress: StepProgress = no_progress
) -> OnsetTrials:
    """Leave out the trials whose onsets are unknown, or that have no clean second, and prepare the rest."""
    onsets = [_true_onsets(example) for example in selection.examples]
    known = selection.without([each if isinstance(each, str) else "" for each in onsets]).require_enough()
    signals, inspected, rejected = [], list[tuple[int, int, Inspection]](), Counter[str]()
    for index, example in enumerate(known.examples):
        progress(index / len(known.examples))
        (eeg_uv, times), rate_hz = example.read(decoder.channels), example.part.info.rate_hz
        seconds = times - example.trial.start
        signals.append(decoder.filtered(eeg_uv, seconds, rate_hz, int(seconds[-1] * RATE_HZ) + 1))
        windows, n_lost = Cutting(1.0, step_s=1.0).cut(times, rate_hz, np.random.default_rng(0))
        rejected[GAP] += n_lost
        for window in windows:
            first_row = max(0, round(seconds[window.start] * RATE_HZ))
            inspected.append((index, first_row, inspect(eeg_uv[:, window], rate_hz)))

    limits_uv = size_limits(np.array([inspection.rms_uv for _, _, inspection in inspected]))
    clean, sizes_uv = [np.zeros(len(signal), bool) for signal in signals], []
    for index, row, inspection in inspected:
        if fault := next(filter(None, inspection.verdicts(limits_uv).tolist()), ""):
            rejected[fault] += 1
        else:
            clean[index][row : row + RATE_HZ + 1] = True
            sizes_uv.append(np.std(signals[index][row : row + RATE_HZ], axis=0) + 1e-3)
    # Slow drift passes the 0.1 Hz edge, and must not be clipped as a blink is.
    drifting_uv = np.median([detrend(signal.T).std(axis=1) for signal in signals], axis=0)
    scale_uv = np.maximum(np.median(sizes_uv, axis=0), drifting_uv) if sizes_uv else limits_uv

    trials = [
        _onset_trial(example, scaled(signal, scale_uv), is_clean, np.asarray(onsets[row]))
        for example, signal, is_clean, row in zip(known.examples, signals, clean, known.rows_in(selection), strict=True)
    ]
    reasons = ["" if len(trial.counted(trial.onsets_s)) else "no clean second with an onset" for trial in trials]
    kept = known.without(reasons).require_enough()
    return OnsetTrials(kept, [trials[row] for row in kept.rows_in(known)], limits_uv, scale_uv, +rejected)


def _onset_trial(example: Example, eeg: Array, clean: Array, onsets_s: Array) -> OnsetTrial:
    seconds = np.arange(len(eeg)) / RATE_HZ
    onsets_s = onsets_s[(onsets_s >= 0) & (onsets_s <= seconds[-1])]
    fenced = np.concatenate([[-np.inf], onsets_s, [np.inf]])
    after = np.searchsorted(fenced, seconds)
    nearest_s = np.minimum(fenced[after] - seconds, seconds - fenced[after - 1])
    good = clean & (seconds >= LEAD_IN_S) & (np.arange(len(eeg)) < len(eeg) - N_AHEAD)
    wanted = np.exp(-0.5 * (nearest_s / _BUMP_S) ** 2).astype(np.float32)
    return OnsetTrial(example, Stretch(eeg * clean[:, None], wanted, good), onsets_s)
