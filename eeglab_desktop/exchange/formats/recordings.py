"""Reading any supported recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Recording, gap_rows
from eeglab_desktop.exchange.formats.brainvision import read_brainvision_file
from eeglab_desktop.exchange.formats.edf import read_edf_file
from eeglab_desktop.exchange.formats.eeglab import read_eeglab_file
from eeglab_desktop.exchange.formats.fif import read_fif_file
from eeglab_desktop.exchange.formats.plain_csv import read_text_file
from eeglab_desktop.exchange.formats.xdf import read_xdf_file
from eeglab_desktop.exchange.gate import admit

_LAB_READERS = {
    ".edf": read_edf_file,
    ".bdf": read_edf_file,
    ".vhdr": read_brainvision_file,
    ".set": read_eeglab_file,
    ".fif": read_fif_file,
}
LAB_SUFFIXES = tuple(_LAB_READERS)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SUFFIXES = (".xdf", *LAB_SUFFIXES, *_TEXT_SUFFIXES)


def read_recording(path: Path, rate_hz: float | None = None, labels: Sequence[str] = (), stream: str = "") -> Recording:
    """The recording, with times from zero. `rate_hz` and `labels` serve text files that lack them.

    `stream` names the EEG in a file of several streams.
    """
    if not path.is_file():
        raise UserError(f"There is no file {path}. Check the path.")
    suffix = path.suffix.lower()
    if suffix == ".xdf":
        recording = read_xdf_file(path)
    elif suffix in LAB_SUFFIXES:
        recording = _LAB_READERS[suffix](path)
    elif suffix in _TEXT_SUFFIXES:
        recording = read_text_file(path, rate_hz, labels)
    else:
        raise UserError(f"{path.name} is not a kind of recording that can be read. Use one of: {', '.join(SUFFIXES)}.")
    return admit(recording, path.name)


def summarise(recording: Recording) -> dict[str, Any]:
    """Return the channels, rate, length, scale and gaps of a recording, as `info` prints them."""
    columns = recording.info.eeg_columns
    finite = (values[np.isfinite(values)] for values in (recording.samples[:, column] for column in columns.values()))
    deviations = [float(values.std(dtype=np.float64)) for values in finite if len(values)]
    return {
        "channels": list(columns),
        "sampling_rate": recording.info.rate_hz,
        "n_samples": len(recording.times),
        "n_markers": len(recording.markers),
        "median_std_uv": float(np.median(deviations)) if deviations else None,
        "duration_s": float(recording.times[-1]) + 1 / recording.info.rate_hz,
        "gaps": len(gap_rows(recording.times, recording.info.rate_hz)) + len(recording.breaks),
        "warnings": list(recording.warnings),
        "simulated": recording.info.simulated,
    }
