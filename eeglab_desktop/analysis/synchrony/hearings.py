"""Each listener's EEG on the time of the stimulus, kept on disk so that memory does not grow with their number."""

import contextlib
import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeglab_desktop.analysis.tagging.beat import beat_of
from eeglab_desktop.analysis.tagging.spectrum import MAINS_HZ, without_hum
from eeglab_desktop.core.channels import find_column
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import refuse_links, replacing
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.trials.conditions import conditions_by
from eeglab_desktop.trials.selection import Example
from eeglab_desktop.trials.signals import SignalReader
from eeglab_desktop.trials.sound_identity import SoundIdentities

if TYPE_CHECKING:
    from eeglab_desktop.analysis.synchrony.synchrony import Synchrony

SKIPPED_S = 1.0  # the response to the start of the sound would carry everything
SHORTEST_S = 1.0
_LEAST_GOOD, _MOST_LEVELS = 0.5, 24


@dataclass(frozen=True)
class Listener:
    """A participant's result, and the file with their hearings."""

    result: Result
    path: Path

    @property
    def sounds(self) -> dict[str, Result]:
        """What they heard: each sound's `name`, and the `levels` and `lengths` of its hearings."""
        return dict(self.result["details"]["sounds"])

    def rows_of(self, channels: list[str]) -> list[int | None]:
        """Where each of these electrodes is among their own."""
        own = {name: row for row, name in enumerate(self.result["details"]["channels"])}
        return [find_column(name, own) for name in channels]

    def hearings(self, sound: str, channels: list[str], samples: slice) -> Array:
        """(n_hearings, n_channels, n_times). It is zero where there is no good EEG, and in electrodes they lack."""
        with np.load(self.path) as arrays:
            own = arrays[sound][:, :, samples]
        rows = self.rows_of(channels)
        if rows == list(range(own.shape[1])):
            return np.asarray(own)
        return np.stack([np.zeros_like(own[:, 0]) if row is None else own[:, row] for row in rows], axis=1)


def read_hearings(analysis: "Synchrony", reader: SignalReader) -> tuple[dict[str, Array], Result, list[str]]:
    """One participant's EEG by sound, the details that describe it, and warnings."""
    conditions = conditions_by(reader.selection, analysis.by)
    if conditions.kind != "trial":
        raise UserError("Synchrony takes whole trials. With --by, name an answer or a label of the trials.")
    conditions = conditions.with_levels(analysis.contrast) if analysis.contrast else conditions
    if len(conditions.levels) > _MOST_LEVELS:
        raise UserError(f"'{analysis.by}' has {len(conditions.levels)} levels. Choose two of them with --contrast.")
    identities, left_out = SoundIdentities(), Counter[str]()
    sounds: dict[str, Result] = {}
    heard: dict[str, list[Array]] = {}
    for span in conditions.spans:
        if identities.is_rest(example := span.example):
            continue
        if isinstance(eeg := _on_the_sounds_time(analysis, reader, example), str):
            left_out[eeg] += 1
            continue
        if (sound := identities.of(example)) not in sounds:
            sounds[sound] = {"name": example.trial.stimulus, "levels": [], "lengths": [], "beat": None}
            with contextlib.suppress(UserError):  # the summary names the stimuli that have no tempo
                sounds[sound]["beat"] = vars(beat_of(example)) if analysis.beat else None
        sounds[sound]["levels"].append(span.level)
        sounds[sound]["lengths"].append(eeg.shape[1])
        heard.setdefault(sound, []).append(eeg)
    warnings = [f"Left out ({count}): {reason}" for reason, count in left_out.items()]
    if not sounds:
        raise UserError(" ".join(["No trial with a stimulus can be analysed.", *warnings]))
    arrays = {sound: _stacked(heard.pop(sound)) for sound in sounds}
    digest = hashlib.sha256()
    for sound, eeg in arrays.items():
        digest.update(sound.encode())
        digest.update(eeg.data)
    places = {name: reader.places[name] for name in reader.channels if name in reader.places}
    details = {"file": f"synchrony-{digest.hexdigest()[:16]}.npz", "channels": reader.channels, "places": places}
    return arrays, details | {"sounds": sounds}, warnings


def save_hearings(arrays: dict[str, Array], path: Path) -> None:
    """Write the file, in place of any from other settings."""
    refuse_links(path.parent, path.parent.parent)
    path.parent.mkdir(exist_ok=True)
    for old in path.parent.glob("synchrony-*.npz"):
        old.unlink(missing_ok=True)
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def _on_the_sounds_time(analysis: "Synchrony", reader: SignalReader, example: Example) -> Array | str:
    """(n_channels, n_times) in microvolts, or the reason why the trial is left out."""
    (low_hz, high_hz), rate_hz = analysis.band, example.part.info.rate_hz
    if example.trial.coarse:
        return "an external player timed it only to a second or two."
    if example.duration_s < SKIPPED_S + SHORTEST_S:
        return f"shorter than {SKIPPED_S + SHORTEST_S:g} s."
    if high_hz >= rate_hz / 2:
        return f"the band does not end below half of the sampling rate of {rate_hz:g} Hz."
    signal = reader.read(example, (low_hz, high_hz), 2 * analysis.rate_hz)
    if signal.is_good.sum() > 1:
        if analysis.reaches_mains:
            signal = replace(signal, eeg_uv=_without_mains(signal.eeg_uv, signal.is_good, signal.rate_hz))
        eeg, is_good = signal.at(example.trial.time_at(np.arange(SKIPPED_S, example.duration_s, 1 / analysis.rate_hz)))
        if is_good.mean() >= _LEAST_GOOD:
            eeg = (eeg - eeg[:, is_good].mean(axis=1, keepdims=True)) * is_good
            if eeg.any():
                return np.asarray(eeg, np.float32)
    return "less than half of the EEG is good."


def _without_mains(eeg_uv: Array, is_good: Array, rate_hz: float) -> Array:
    """People who are recorded together share the hum. The steady part goes first, as it would leak past a notch."""
    from scipy.fft import irfft, rfft, rfftfreq

    is_apart = np.abs(rfftfreq(len(is_good), 1 / rate_hz)[:, None] - MAINS_HZ).min(axis=1) > 1
    return np.asarray(irfft(rfft(without_hum(eeg_uv * is_good, is_good, rate_hz, [0])) * is_apart, len(is_good)))


def _stacked(hearings: list[Array]) -> Array:
    stack = np.zeros((len(hearings), len(hearings[0]), max(eeg.shape[1] for eeg in hearings)), np.float32)
    for row, eeg in zip(stack, hearings, strict=True):
        row[:, : eeg.shape[1]] = eeg
    return stack
