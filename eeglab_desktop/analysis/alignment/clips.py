"""A participant's clips for the alignment: EEG as the paper prepares it, the sound's features, and the quadrant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.analysis.alignment.request import WINDOWS_S, AlignRequest
from eeglab_desktop.audio import features
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.stream import Array, gap_rows
from eeglab_desktop.core.text import folded
from eeglab_desktop.dsp import connectivity
from eeglab_desktop.dsp.artefacts import GAP, bridge_missing, inspect, size_limits
from eeglab_desktop.dsp.spectra import within_reach
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.screening import screen_trials
from eeglab_desktop.trials.selection import Selection, select_trials
from eeglab_desktop.trials.target import likely_scale

RATE_HZ = 80
BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 12.0), "beta": (12.0, 30.0)}
MEASURES = {"plv": [0], "gaussian": [1], "both": [0, 1]}
_VALENCE, _AROUSAL = ("pleasant", "pleasantness", "valence"), ("energetic", "energy", "arousal")
_FEWEST_SONGS, _MOST_ELECTRODES = 8, 32
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8"


@dataclass(frozen=True)
class Clips:
    """`analytic` is (n_trials, n_bands, n_channels, n_times), `acoustic` (n_trials, 20, n_times), both at 80 Hz.

    `envelopes` is (n_trials, n_points), at 64 Hz.
    """

    selection: Selection
    channels: list[str]
    classes: tuple[str, ...]
    labels: Array
    analytic: Array
    acoustic: Array
    envelopes: Array

    @property
    def stimuli(self) -> list[str]:
        """Each clip's stimulus."""
        return self.selection.stimuli

    @property
    def sessions(self) -> list[str]:
        """The name of each clip's session."""
        return self.selection.sessions

    @property
    def design(self) -> Design:
        """When each clip was heard."""
        return Design.of(self.selection)

    @property
    def seconds(self) -> float:
        """How long each clip is."""
        return self.analytic.shape[-1] / RATE_HZ

    def windows(self, window_s: float) -> tuple[Array, Array]:
        """The connectivity and the sound's features, in the same windows."""
        return self.connectivity_in(window_s), self.sound_in(window_s)

    def _weights(self, window_s: float) -> Array:
        return connectivity.hann_windows(self.analytic.shape[-1], round(min(window_s, self.seconds) * RATE_HZ))

    def connectivity_in(self, window_s: float) -> Array:
        """(n_trials, n_windows, 2, n_bands, n_pairs), PLV first.

        The Gaussian's bandwidth uses no label and no sound, and is set once for each band.
        """
        weights = self._weights(window_s)
        plv = np.array([connectivity.phase_locking(trial, weights) for trial in self.analytic]).transpose(0, 3, 1, 2)
        apart = np.array([connectivity.squared_distances(t.real, weights) for t in self.analytic]).transpose(0, 3, 1, 2)
        sample = apart.reshape(-1, *apart.shape[2:])[:: max(1, apart.shape[1] // 8)]
        sigmas = np.array([connectivity.gaussian_bandwidth(band, len(self.channels)) for band in sample.swapaxes(0, 1)])
        gaussian = np.exp(-apart / (2 * sigmas[:, None] ** 2).astype(np.float32))
        return np.stack([plv, gaussian], axis=2)

    def amplitudes_in(self, window_s: float) -> Array:
        """Each electrode's own amplitude, as a logarithm: (n_trials, n_windows, n_bands * n_channels)."""
        return flat(np.moveaxis(np.log(np.abs(self.analytic) @ self._weights(window_s).T + 1e-6), -1, 1))

    def sound_in(self, window_s: float) -> Array:
        """(n_trials, n_windows, 20 + n_channels - 1): the acoustic features, and then samples of the envelope.

        The paper takes one sample fewer than there are electrodes. Each is the mean of its stretch of the window.
        """
        weights, n_samples = self._weights(window_s), len(self.channels) - 1
        times = np.arange(weights.shape[1]) * features.ENVELOPE_RATE_HZ / RATE_HZ
        envelopes = np.array([np.interp(times, np.arange(len(each)), each) for each in self.envelopes], np.float32)
        inside = envelopes[:, np.array([np.flatnonzero(window) for window in weights])]
        stretches = np.array_split(inside, min(n_samples, inside.shape[-1]), axis=-1)
        samples = np.stack([stretch.mean(axis=-1) for stretch in stretches], axis=-1)
        return np.concatenate([(self.acoustic @ weights.T).swapaxes(1, 2), samples], axis=-1)


def flat(eeg: Array) -> Array:
    """Connectivity as (n_trials, n_windows, n_features)."""
    return eeg.reshape(*eeg.shape[:2], -1)


def _labelled(study: Study, participant: str, label: str) -> Selection:
    """By the label that is named, else by one called quadrant, else by the two answers."""
    sessions = study.sessions(participant)
    names = {folded(name): name for session in sessions for trial in session.trials() for name in trial.answers}
    if label or "quadrant" in names:
        return select_trials(study, participant, label or "quadrant")
    valence, arousal = (next((names[name] for name in known if name in names), "") for known in (_VALENCE, _AROUSAL))
    if not valence or not arousal:
        raise UserError(
            f"{participant} has no answers called pleasant and energetic, and no label called quadrant. Run the affect "
            f"protocol, or name the label to align to with --labels. There are: {', '.join(names.values()) or 'none'}."
        )
    selection = select_trials(study, participant, valence)
    pairs = [[example.trial.answers.get(name) for name in (arousal, valence)] for example in selection.examples]
    reasons = ["not answered" if any(isinstance(value, str | None) for value in pair) else "" for pair in pairs]
    selection = selection.without(reasons).require_enough()
    numbers = np.array([pair for pair, reason in zip(pairs, reasons, strict=True) if not reason], float)
    low, high = selection.scale or likely_scale(numbers.ravel().round().tolist())
    note = f"Quadrants come from '{valence}' and '{arousal}'; above {(low + high) / 2:g} is high."
    quadrants = [f"{'LH'[int(a)]}A{'NP'[int(v)]}V" for a, v in numbers > (low + high) / 2]
    examples = tuple(replace(each, answer=name) for each, name in zip(selection.examples, quadrants, strict=True))
    return replace(selection, question="quadrant", examples=examples).with_notes(note)


def _electrodes(selection: Selection, dropped: Sequence[str]) -> tuple[Selection, list[str]]:
    """The trials that have EEG, and the electrodes whose pairs are measured."""
    screening = screen_trials(selection)
    selection = screening.selection
    unwanted = {name.casefold() for name in ("O1", "O2", *dropped)}
    channels = [name for name in screening.channels if name.casefold() not in unwanted]
    if len(channels) > _MOST_ELECTRODES:
        papers = [name for name in channels if name in _TEN_TWENTY.split()]
        channels = papers if len(papers) >= 12 else channels[:: -(-len(channels) // _MOST_ELECTRODES)]
        selection = selection.with_notes(
            f"Pairs grow with the square of the electrodes, so {len(channels)} of them are used."
        )
    if len(channels) < 3:
        raise UserError("Connectivity against a common average takes three working electrodes. Check the contacts.")
    return selection, channels


def _analytic(eeg_uv: Array, rate_hz: float, n_times: int) -> Array:
    from scipy import signal

    soxr = require("soxr")
    edges_hz = within_reach([(1.0, 45.0)], rate_hz)[0]
    clean = signal.sosfiltfilt(signal.butter(3, edges_hz, "bandpass", fs=rate_hz, output="sos"), bridge_missing(eeg_uv))
    slow = soxr.resample(np.ascontiguousarray((clean - clean.mean(axis=0)).T), rate_hz, RATE_HZ).T[:, :n_times]
    slow = np.pad(slow, ((0, 0), (0, n_times - slow.shape[1])), "reflect")
    filters = [signal.butter(3, band, "bandpass", fs=RATE_HZ, output="sos") for band in BANDS.values()]
    return signal.hilbert([signal.sosfiltfilt(sections, slow) for sections in filters]).astype(np.complex64)


def measure_sound(mono: Array, rate_hz: float, seconds: float) -> tuple[Array, Array]:
    """The acoustic features (20, n_times) at 80 Hz and the envelope (n_points,) at 64 Hz, of a clip of that length."""
    mono = np.pad(mono, (0, max(0, round(seconds * rate_hz) + 1 - len(mono))))
    frames = np.arange(round(seconds * RATE_HZ)) / RATE_HZ * features.RATE_HZ / features.HOP
    acoustic = [np.interp(frames, np.arange(len(each)), each) for each in features.acoustic_features(mono, rate_hz)]
    envelope = features.envelope(mono, rate_hz)[: round(seconds * features.ENVELOPE_RATE_HZ)]
    return np.array(acoustic, np.float32), envelope.astype(np.float32)


def read_clips(study: Study, participant: str, request: AlignRequest) -> Clips:
    """The trials that have a label, clean EEG and their sound file, cut to one length and measured."""
    selection, channels = _electrodes(_labelled(study, participant, request.labels), request.drop)
    seconds = next((length for length in WINDOWS_S if length <= 1.02 * selection.typical_s()), 0)
    if seconds < 1.5:
        raise UserError("The alignment needs trials of at least 1.5 s, and is made for 12 s. Use longer clips.")
    n_times = round(seconds * RATE_HZ)
    reasons, measured, inspections = [], {}, {}
    for index, example in enumerate(selection.examples):
        (eeg_uv, times), rate_hz = example.read(channels), example.part.info.rate_hz
        rows = slice(round(seconds * rate_hz))
        reasons.append(
            "too short" if len(times) < 0.97 * rows.stop else GAP * bool(len(gap_rows(times[rows], rate_hz)))
        )
        try:
            mono, sound_rate_hz = example.sound(seconds)
        except UserError:
            reasons[-1] = "no sound file"
        if not reasons[-1]:
            measured[index] = _analytic(eeg_uv[:, rows], rate_hz, n_times), *measure_sound(mono, sound_rate_hz, seconds)
            inspections[index] = inspect(eeg_uv[:, rows], rate_hz)
    if reasons.count("no sound file") == len(reasons):
        raise UserError(f"None of {participant}'s sound files is at hand. Import them with --audio, or put them back.")
    limits_uv = (
        size_limits(np.array([inspection.rms_uv for inspection in inspections.values()]))
        if inspections
        else np.empty(0)
    )
    for index, inspection in inspections.items():
        reasons[index] = next(filter(None, inspection.verdicts(limits_uv).tolist()), "")
    labelled = label_trials(selection.without(reasons).require_enough(), as_classes=True)
    if (n_songs := labelled.selection.n_songs) < _FEWEST_SONGS:
        raise UserError(
            f"The alignment takes {_FEWEST_SONGS} songs with sound and clean EEG; there are {n_songs}. Record more."
        )
    arrays = (
        np.array(each)
        for each in zip(*(measured[index] for index in labelled.selection.rows_in(selection)), strict=True)
    )
    return Clips(labelled.selection, channels, labelled.target.classes, labelled.labels, *arrays)
