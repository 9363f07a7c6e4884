"""FIF, through MNE."""

import html
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import ChannelKind, Recording
from eeglab_desktop.exchange.formats.lab_events import (
    Annotation,
    is_trigger,
    with_annotations,
    with_breaks,
    with_trigger_channels,
)
from eeglab_desktop.exchange.formats.lab_signals import Signal, as_epochs, damaged, recording_of
from eeglab_desktop.system.temporary import temporary_folder

_KINDS: dict[str, ChannelKind] = {"eeg": "eeg", "eog": "eog"}
_SUMMED_TRIGGERS = ("STI 014", "STI101")  # Neuromag's other STI channels are single bits of these
# Words in MNE's warnings, and what they mean for the user.
_LOSSES = {
    "Invalid tag": "is cut short. The samples that it holds were read.",
    "Split raw file": "continues in another file, which is missing or renamed. Only this part was read.",
}


def read_fif_file(path: Path) -> Recording:
    """Read continuous EEG, or epochs, which are laid a second apart. Skips and joins are breaks."""
    loaded, notes = _load(path)
    types = loaded.get_channel_types()
    signals = [
        Signal(name, f"1e{int(channel['unit_mul'])} V", _KINDS.get(kind, "aux"), name in loaded.info["bads"])
        for name, kind, channel in zip(loaded.ch_names, types, loaded.info["chs"], strict=True)
    ]
    values, rate_hz = loaded.get_data(), float(loaded.info["sfreq"])
    if values.ndim == 3:
        n_times, names = values.shape[2], {code: name for name, code in loaded.event_id.items()}
        events = [Annotation(n * n_times / rate_hz, names[code]) for n, code in enumerate(loaded.events[:, 2])]
        joined = recording_of(path.name, signals, np.hstack(values).T, rate_hz)
        spaced = as_epochs(with_annotations(joined, events), n_times)
        # An epoch's event lies at its time zero, which need not be among its samples.
        return replace(spaced, markers=spaced.shifted(-float(loaded.tmin)).markers).with_warnings(*notes)
    annotations = [
        Annotation(float(note["onset"]) - loaded.first_time, _text(note["description"]), float(note["duration"]))
        for note in loaded.annotations
    ]
    triggers = [n for n, name in enumerate(loaded.ch_names) if types[n] == "stim" or is_trigger(name)]
    summed = [column for column in triggers if loaded.ch_names[column] in _SUMMED_TRIGGERS]
    recording = with_annotations(recording_of(path.name, signals, values.T, rate_hz), annotations)
    if date := loaded.info["meas_date"]:
        recording = replace(recording, began=date.timestamp() + loaded.first_time)
    return with_breaks(with_trigger_channels(recording, summed or triggers), annotations).with_warnings(*notes)


def _load(path: Path) -> tuple[Any, list[str]]:
    """MNE's `Raw` or `Epochs`, and warnings."""
    import mne

    with warnings.catch_warnings(record=True) as caught, temporary_folder() as folder:
        warnings.simplefilter("always")
        source = _as_fif(path, folder)
        try:
            try:
                loaded = mne.io.read_raw_fif(
                    source, allow_maxshield=True, preload=True, on_split_missing="warn", verbose="warning"
                )
            except ValueError:
                loaded = mne.read_epochs(source, proj=False, verbose="warning")
        except Exception as error:  # MNE raises many kinds
            raise damaged(
                path.name, "it is cut short or damaged, or holds neither continuous EEG nor epochs"
            ) from error
    said = " ".join(str(warning.message) for warning in caught)
    notes = [f"{path.name} {meaning}" for words, meaning in _LOSSES.items() if words in said]
    electrodes = {name for name, kind in zip(loaded.ch_names, loaded.get_channel_types(), strict=True) if kind == "eeg"}
    waiting = (each for each in loaded.info["projs"] if not each["active"])
    if names := [each["desc"] for each in waiting if electrodes & set(each["data"]["col_names"])]:
        notes.append(
            f"{path.name} holds projectors that were not applied ({listed(names)}). MNE's epochs would apply them. "
            "To have that, call apply_proj() before you save the file."
        )
    return loaded, notes


def _as_fif(path: Path, folder: Path) -> Path:
    """The file, or a copy of it in `folder` under a suffix that MNE accepts."""
    with path.open("rb") as file:
        suffix = ".fif.gz" if file.read(2) == b"\x1f\x8b" else ".fif"
    return path if path.name.endswith(suffix) else shutil.copyfile(path, folder / f"recording{suffix}")


def _text(description: str) -> str:
    """MNE writes a letter that Latin-1 lacks as its number, and leaves it so."""
    return re.sub(r"&#\d{3,6};", lambda match: html.unescape(match[0]), description)
