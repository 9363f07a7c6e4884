"""EDF, BDF, BrainVision, EEGLAB and FIF, through MNE."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import channels_from_labels
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import GAP_S, Array, Channel, Marker, Recording, StreamInfo

_BETWEEN_EPOCHS_S = 1.0
_CODE_CHANNELS = ("marker", "markervalueint")  # Emotiv's, which MNE takes for EEG


def _open(path: Path) -> Any:
    import mne

    try:
        try:
            return mne.io.read_raw(path, preload=True, verbose="error")
        except TypeError:  # what MNE raises for an EEGLAB file of epochs
            return mne.io.read_epochs_eeglab(path, verbose="error")
    except Exception as error:  # MNE raises many kinds for a broken header
        raise UserError(f"{path.name} could not be read ({error}). Export it again from its program.") from error


def _channel(guess: Channel, kind: str, is_bad: bool) -> Channel:
    """MNE gives volts for what it types EEG or EOG."""
    if guess.kind == "aux" or kind not in ("eeg", "eog"):
        return replace(guess, kind="aux", unit="")
    return replace(guess, kind="eog" if kind == "eog" else guess.kind, unit="V", bad=is_bad)


def read_lab_file(path: Path) -> Recording:
    """Read a file through MNE, with EEG in microvolts, and annotations and trigger codes as markers.

    MNE scales the file's own units to volts.
    """
    loaded = _open(path)
    # In a BrainVision file MNE types an electrode misc when the header has no place for it; its unit gives it away.
    units = getattr(loaded, "_orig_units", {}) if path.suffix.lower() == ".vhdr" else {}
    typed = zip(loaded.ch_names, loaded.get_channel_types(), strict=True)
    kinds = ["eeg" if kind == "misc" and units.get(name, "").endswith("V") else kind for name, kind in typed]
    described = zip(channels_from_labels(loaded.ch_names), kinds, loaded.ch_names, strict=True)
    channels = tuple(_channel(guess, kind, name in loaded.info["bads"]) for guess, kind, name in described)
    info, factors = StreamInfo(path.name, channels, float(loaded.info["sfreq"])).in_microvolts()
    values = loaded.get_data()
    if values.ndim == 3:  # epochs are laid end to end, with a gap between
        starts = np.arange(len(values)) * (values.shape[2] / info.rate_hz + _BETWEEN_EPOCHS_S)
        names = {code: name for name, code in loaded.event_id.items()}
        markers = [
            Marker(float(t - loaded.tmin), names[code]) for t, code in zip(starts, loaded.events[:, 2], strict=True)
        ]
        values, times = np.hstack(values), (starts[:, None] + loaded.times - loaded.tmin).ravel()
    else:
        times = loaded.times
        markers = [
            Marker(float(note["onset"]) - loaded.first_time, str(note["description"])) for note in loaded.annotations
        ]
        for name, kind, codes in zip(loaded.ch_names, loaded.get_channel_types(), values, strict=True):
            if kind == "stim" or (name.lower() in _CODE_CHANNELS and kind == "eeg"):
                markers += _code_changes(codes if kind == "stim" else codes * 1e6, times)
    samples = (values.T * factors).astype(np.float32)
    # A format with no timestamps can hold a gap only as a long run of NaN.
    present = np.ones(len(samples), bool)
    for start, stop in np.flatnonzero(np.diff(np.isnan(samples).all(axis=1), prepend=False, append=False)).reshape(
        -1, 2
    ):
        present[start:stop] = stop - start < GAP_S * info.rate_hz
    return Recording(info, samples[present], times[present], tuple(markers))


def _code_changes(codes: Array, times: Array) -> list[Marker]:
    low_bits = np.nan_to_num(codes).round().astype(np.int64) & 0xFFFF  # BioSemi keeps device status in the bits above
    rows = np.flatnonzero((np.diff(low_bits) != 0) & (low_bits[1:] != 0)) + 1
    return [Marker(float(times[row]), str(low_bits[row])) for row in rows]
