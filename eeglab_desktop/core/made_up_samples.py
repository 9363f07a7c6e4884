"""Values that a headset's program puts in the place of lost samples, in an LSL stream or an XDF file."""

import numpy as np

from eeglab_desktop.core.stream import Array, StreamInfo

MUSE_PACKET = 12


def fills_with_zeros(info: StreamInfo) -> bool:
    """Whether this is muse-lsl's stream, in which a channel's lost Bluetooth packet is twelve zeros."""
    return info.name == "Muse"


def zeroed_packets(samples: Array, info: StreamInfo) -> Array:
    """Which of (n_samples, n_channels) lie in an electrode's run of zeros that is as long as a packet."""
    found = np.zeros(samples.shape, bool)
    for column in info.eeg_columns.values() if len(samples) >= MUSE_PACKET else []:
        starts = np.lib.stride_tricks.sliding_window_view(samples[:, column] == 0, MUSE_PACKET).all(axis=1)
        found[:, column] = np.convolve(starts, np.ones(MUSE_PACKET)) > 0
    return found


def interpolation_column(info: StreamInfo) -> int | None:
    """Emotiv's column that is 1 on the samples that it made up."""
    names = [channel.name.lower() for channel in info.channels]
    return next((column for column, name in enumerate(names) if name in ("interpolate", "interpolated")), None)


def blank_made_up(samples: Array, info: StreamInfo) -> list[str]:
    """Set a whole recording's made-up EEG to NaN, in place. `samples` is (n_samples, n_channels). Returns warnings."""
    column = interpolation_column(info)
    if column is None and not fills_with_zeros(info):
        return []
    made_up = zeroed_packets(samples, info) if column is None else np.zeros(samples.shape, bool)
    if column is not None:
        made_up[:, list(info.eeg_columns.values())] = samples[:, [column]] == 1
    samples[made_up] = np.nan
    if not (count := int(made_up.any(axis=1).sum())):
        return []
    return [f"{info.name} filled in {count} samples that were lost on the way from the headset. They count as missing."]
