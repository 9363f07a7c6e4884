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
from eeglab_desktop.trials.signals import SignalReader


def as_mne_epochs(epochs: Epochs, reader: SignalReader) -> Any:
    """An `mne.EpochsArray` in volts, with an event for each level. It has `metadata` if pandas is installed.

    The epochs may come from many recordings, so the events' first column only counts them.
    """
    if not epochs.spans:
        raise UserError(" ".join(["No epoch is left.", *epochs.warnings]))
    info = mne.create_info(list(epochs.channels), epochs.rate_hz, "eeg")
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
