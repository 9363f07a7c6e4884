"""Is each channel that was taken for EEG really EEG?"""

import re
from dataclasses import replace

import numpy as np

from eeglab_desktop.core.channels import is_electrode
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Array, Channel, Recording, StreamInfo

_RARELY, _HELD_SAMPLES = 0.05, 10


def with_checked_identity(recording: Recording) -> Recording:
    """Set aside the channels of unknown name that move in steps, and name those that stay among electrodes."""
    columns = recording.info.eeg_columns
    stepwise = [name for name in _unknown(recording.info) if _is_stepwise(recording.samples[:, columns[name]])]
    if 0 < len(stepwise) < len(columns):
        channels = tuple(Channel(c.name, "aux", "") if c.name in stepwise else c for c in recording.info.channels)
        recording = replace(recording, info=replace(recording.info, channels=channels)).with_warnings(
            f"These channels move in steps, as codes and ratings do, and were not taken for EEG: {listed(stepwise)}."
        )
    return recording.with_warnings(*stranger_warnings(recording.info))


def stranger_warnings(info: StreamInfo) -> list[str]:
    """Where most EEG channels are named as electrodes, name those that are not."""
    unknown = _unknown(info)
    strangers = [name for name in unknown if name in info.good_columns]
    if not strangers or len(unknown) >= len(info.eeg_columns) / 2:
        return []
    return [
        f"These channels are not named as electrodes, as the others are, but were taken for EEG: {listed(strangers)}. "
        "If they are other sensors, export the recording again without them."
    ]


def _unknown(info: StreamInfo) -> list[str]:
    return [name for name in info.eeg_columns if not any(map(is_electrode, re.split(r"[-:_ ]", name)))]


def _is_stepwise(values: Array) -> bool:
    """Whether values (n_samples,) are held between rare changes. An electrode that comes off its rail changes fast."""
    values = values[np.isfinite(values)]
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    if not 0 < len(changes) < _RARELY * len(values):
        return False
    return bool(np.percentile(np.diff(changes, prepend=0, append=len(values)), 75) >= _HELD_SAMPLES)
