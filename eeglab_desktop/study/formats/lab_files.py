"""EDF, BDF and BrainVision, through MNE."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.channels import channels_from_metadata
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Marker, Recording, StreamInfo

LAB_SUFFIXES = (".edf", ".bdf", ".vhdr")


def read_lab_file(path: Path) -> Recording:
    import mne

    try:
        raw = mne.io.read_raw(path, preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds for a broken header
        raise UserError(f"{path.name} could not be read ({error}). Export it again from its program.") from error
    kinds = raw.get_channel_types()
    # MNE gives volts for every channel whose unit it knows to be a voltage, and types the others misc or stim.
    described = [
        (name, kind, "V" if kind in ("eeg", "eog") else "") for name, kind in zip(raw.ch_names, kinds, strict=True)
    ]
    channels = tuple(
        channel if kind in ("eeg", "eog") else replace(channel, kind="aux", unit="")
        for channel, kind in zip(channels_from_metadata(described), kinds, strict=True)
    )
    info, factors = StreamInfo(path.name, channels, float(raw.info["sfreq"])).in_microvolts()
    values = raw.get_data()
    markers = [Marker(float(note["onset"]) - raw.first_time, str(note["description"])) for note in raw.annotations]
    for codes in values[np.array(kinds) == "stim"]:
        codes_16_bit = codes.astype(np.int64) & 0xFFFF  # BioSemi keeps device status in the bits above
        rows = np.flatnonzero((np.diff(codes_16_bit) != 0) & (codes_16_bit[1:] != 0)) + 1
        markers += [Marker(float(raw.times[row]), str(codes_16_bit[row])) for row in rows]
    return Recording(info, (values.T * factors).astype(np.float32), raw.times, tuple(markers))
