"""The gate's steps, in order."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.signal_checks import dead_channel_warnings, noise_warnings, silence_warnings
from eeglab_desktop.core.stream import MOST_CHANNELS, Recording
from eeglab_desktop.exchange.gate.identity import with_checked_identity
from eeglab_desktop.exchange.gate.markers import with_checked_markers
from eeglab_desktop.exchange.gate.scale import with_checked_scale
from eeglab_desktop.exchange.gate.sensors import with_checked_sensors
from eeglab_desktop.exchange.gate.times import with_true_rate, with_true_times

_EARLIEST_DATE_S = 1e9  # larger stamps count from 1970, and not from when a computer started
_RATE_RANGE_HZ = (1e-2, 1e7)


def admit(recording: Recording, name: str) -> Recording:
    """What a reader parsed from the file called `name`, checked and mended, with times from zero.

    The reader's `times` may be raw stamps in seconds, with jitter, repeats, NaN and all.
    """
    _refuse_what_is_no_eeg(recording, name)
    recording = with_true_times(recording)
    if recording.times[0] > _EARLIEST_DATE_S:
        recording = replace(recording, began=float(recording.times[0]))
    recording = with_true_rate(recording.shifted(-float(recording.times[0])))
    recording = with_checked_scale(with_checked_identity(recording))
    recording = recording.with_warnings(
        *dead_channel_warnings(recording.samples, recording.info),
        *noise_warnings(recording.samples, recording.info),
        *silence_warnings(recording.samples, recording.times, recording.info),
    )
    recording = with_checked_sensors(with_checked_markers(recording))
    return replace(recording, warnings=tuple(dict.fromkeys(recording.warnings)))


def _refuse_what_is_no_eeg(recording: Recording, name: str) -> None:
    info = recording.info
    if not info.eeg_columns or len(recording.times) < 2:
        raise UserError(f"{name} holds no EEG samples. Choose the file with the raw signal.")
    if len(info.channels) > MOST_CHANNELS:
        raise UserError(f"{name} has over {MOST_CHANNELS} channels. In a table, each row must be one sample.")
    if not (np.isfinite(info.rate_hz) and _RATE_RANGE_HZ[0] <= info.rate_hz <= _RATE_RANGE_HZ[1]):
        raise UserError(f"{name} states a sampling rate of {info.rate_hz:g} Hz. Export it again from its program.")
