"""A participant's trials as a decoder needs them: EEG at 125 Hz, the true onsets, and which seconds count."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eeglab_desktop.audio.onsets import detect_onsets
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.dsp.artefacts import GAP, Inspection, size_limits
from eeglab_desktop.dsp.events import distance_to_nearest
from eeglab_desktop.dsp.spectra import detrend
from eeglab_desktop.methods.onset_decoders import N_AHEAD, RATE_HZ, OnsetDecoder, Stretch, scaled
from eeglab_desktop.trials.selection import Example, Selection

# Every song begins with a note, and every filter with a jolt: the first half second would be right without any brain.
LEAD_IN_S = 0.5
_BUMP_S = 0.025


def sampled(curve: Array, seconds: Array) -> Array:
    """The values of a `curve` (n_times,) at 125 Hz that lie nearest to the `seconds`."""
    return curve.take(np.rint(seconds * RATE_HZ).astype(int), mode="clip")


@dataclass(frozen=True)
class OnsetTrial:
    """One trial's prepared EEG, and its true onsets in seconds from its start.

    Whatever cuts the EEG into seconds begins at `grid_s`, a random moment in the first one. A second that is left out
    has sharp edges, and a network's blocks have seams. Counted from the trial's start, these would fall on the beat
    of every song at 120 beats a minute, and could be taken for a response to it.
    """

    example: Example
    stretch: Stretch
    onsets_s: Array
    grid_s: float

    @property
    def song(self) -> str:
        """The name of the stimulus."""
        return self.example.trial.stimulus

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and last second that count if the EEG is clean."""
        return LEAD_IN_S, (len(self.stretch.good) - N_AHEAD) / RATE_HZ

    def counts(self, seconds: Array) -> Array:
        """Whether each of the `seconds` is scored."""
        return sampled(self.stretch.good, seconds)

    def counted(self, seconds: Array) -> Array:
        """Those of the `seconds` that are scored."""
        return seconds[self.counts(seconds)]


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
        return example.trial.seconds_at(detect_onsets(*example.sound()))
    except UserError:
        return "no sound file and no onsets file"


def prepare_onset_trials(
    selection: Selection, decoder: OnsetDecoder, progress: StepProgress = no_progress
) -> OnsetTrials:
    """Leave out the trials whose onsets are unknown, or that have no clean second, and prepare the rest."""
    onsets = [_true_onsets(example) for example in selection.examples]
    known = selection.without([each if isinstance(each, str) else "" for each in onsets]).require_enough()
    signals, inspected, rejected = [], list[tuple[int, slice, Inspection]](), Counter[str]()
    grids_s = [_random_grid_s(example) for example in known.examples]
    for index, example in enumerate(known.examples):
        progress(index / len(known.examples))
        spatial = example.spatial(decoder.channels)
        (eeg_uv, times), rate_hz = example.read(spatial.inputs), example.part.info.rate_hz
        seconds = times - example.trial.start
        signals.append(decoder.filtered(spatial.apply(eeg_uv), seconds, rate_hz, int(seconds[-1] * RATE_HZ) + 1))
        gaps = gap_rows(times, rate_hz)
        for piece, window in _seconds_on_a_grid(len(times), rate_hz, grids_s[index]):
            if np.any((gaps > window.start) & (gaps < window.stop)):
                rejected[GAP] += 1
            else:
                first_row, last_row = np.rint(seconds[[piece.start, piece.stop - 1]].clip(0) * RATE_HZ).astype(int)
                inspection, _ = spatial.examine(eeg_uv[:, window], rate_hz)
                inspected.append((index, slice(first_row, last_row + 2), inspection))

    limits_uv = size_limits(np.array([inspection.rms_uv for _, _, inspection in inspected]))
    clean, sizes_uv = [np.zeros(len(signal), bool) for signal in signals], []
    for index, rows, inspection in inspected:
        if fault := next(filter(None, inspection.verdicts(limits_uv).tolist()), ""):
            rejected[fault] += 1
        else:
            clean[index][rows] = True
            if len(second := signals[index][rows]) >= RATE_HZ:
                sizes_uv.append(np.std(second, axis=0) + 1e-3)
    # Slow drift passes the 0.1 Hz edge, and must not be clipped as a blink is.
    drifting_uv = np.median([detrend(signal.T).std(axis=1) for signal in signals], axis=0)
    scale_uv = np.maximum(np.median(sizes_uv, axis=0), drifting_uv) if sizes_uv else limits_uv

    trials = [
        _onset_trial(example, scaled(signals[index], scale_uv), clean[index], np.asarray(onsets[row]), grids_s[index])
        for index, (example, row) in enumerate(zip(known.examples, known.rows_in(selection), strict=True))
    ]
    reasons = ["" if len(trial.counted(trial.onsets_s)) else "no clean second with an onset" for trial in trials]
    kept = known.without(reasons).require_enough()
    return OnsetTrials(kept, [trials[row] for row in kept.rows_in(known)], limits_uv, scale_uv, +rejected)


def _random_grid_s(example: Example) -> float:
    """From 0 to 1. The trial's own start is the seed, so that every analysis cuts it alike."""
    return float(np.random.default_rng(abs(round(1000 * example.trial.start))).random())


def _seconds_on_a_grid(n_samples: int, rate_hz: float, grid_s: float) -> Iterator[tuple[slice, slice]]:
    """Each piece of a trial, and the window that judges it: itself, or a whole second for the piece at either end."""
    size = min(round(rate_hz), n_samples)
    edges = sorted({0, *range(int(grid_s * rate_hz), n_samples, size), n_samples})
    for start, stop in pairwise(edges):
        first = min(start, n_samples - size)
        yield slice(start, stop), slice(first, first + size)


def _onset_trial(example: Example, eeg: Array, clean: Array, onsets_s: Array, grid_s: float) -> OnsetTrial:
    seconds = np.arange(len(eeg)) / RATE_HZ
    onsets_s = onsets_s[(onsets_s >= 0) & (onsets_s <= seconds[-1])]
    good = clean & (seconds >= LEAD_IN_S) & (np.arange(len(eeg)) < len(eeg) - N_AHEAD)
    wanted = np.exp(-0.5 * (distance_to_nearest(seconds, onsets_s) / _BUMP_S) ** 2).astype(np.float32)
    return OnsetTrial(example, Stretch(eeg * clean[:, None], wanted, good), onsets_s, grid_s)
