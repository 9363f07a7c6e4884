"""Epochs as MNE's object, for scripts."""

from importlib.util import find_spec
from typing import Any

import mne
import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.head_positions import head_positions, set_positions
from eeglab_desktop.trials.conditions import Span
from eeglab_desktop.trials.epochs import Epochs
from eeglab_desktop.trials.levels import in_order
from eeglab_desktop.trials.signals import Edges, SignalReader


def as_mne_epochs(epochs: Epochs, reader: SignalReader, band_hz: Edges) -> Any:
    """An `mne.EpochsArray` in volts, with an event for each level. It has `metadata` if pandas is installed.

    The epochs may come from many recordings, so the events' first column only counts them.
    """
    if not epochs.spans:
        raise UserError(" ".join(["No epoch is left.", *epochs.warnings]))
    info = mne.create_info(list(epochs.channels), epochs.rate_hz, "eeg")
    bands = [band_hz]
    if reader.cleaning:
        parts = {(span.example.trial.session, span.example.trial.part) for span in epochs.spans}
        bands = [reader.cleaning.of_part(*part).narrowed(band_hz) for part in parts]
    with info._unlock():  # MNE sets these only when it does the filtering itself
        info["highpass"] = float(max(low or 0 for low, _ in bands))
        info["lowpass"] = float(min(info["lowpass"], *(high or np.inf for _, high in bands)))
    set_positions(info, head_positions(reader.places))
    codes = {level: code for code, level in enumerate(in_order(sorted({span.level for span in epochs.spans})), 1)}
    events = np.array([(index, 0, codes[span.level]) for index, span in enumerate(epochs.spans)])
    metadata = None
    if find_spec("pandas"):
        import pandas

        metadata = pandas.DataFrame([_described(span) for span in epochs.spans])
    volts = 1e-6 * epochs.eeg_uv.astype(float)
    return mne.EpochsArray(volts, info, events, epochs.times_s[0], codes, metadata=metadata, verbose="error")


def _described(span: Span) -> dict[str, Any]:
    trial, (kind, index) = span.example.trial, span.origin or ("", 0)
    labels = trial.events_and_onsets[index].labels if kind == "event" else {}
    own = {"session": trial.session, "trial": trial.number, "stimulus": trial.stimulus}
    own |= {"onset_s": span.start - trial.start, "level": span.value}
    return own | {name: value for name, value in (trial.answers | labels).items() if name not in own}
