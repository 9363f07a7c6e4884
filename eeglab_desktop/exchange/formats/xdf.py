"""XDF files: this program's own parts, and other recorders' through pyxdf."""

import io
import logging
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import channels_from_metadata
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sample_times import smooth_stamps
from eeglab_desktop.core.stream import Marker, Recording, StreamInfo
from eeglab_desktop.study.xdf import Part, is_part, whole_length


def read_xdf_file(path: Path) -> Recording:
    """Read the EEG and the markers of an XDF file."""
    if is_part(path):
        return Part(path).read()
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    try:
        with path.open("rb") as file:  # pyxdf fails on a torn last chunk, or misreads it
            streams, _ = pyxdf.load_xdf(io.BytesIO(file.read(whole_length(path))), dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises whatever its parsers do
        raise UserError(f"{path.name} could not be read as XDF ({error}). Restore it from a copy.") from error
    regular = [
        s for s in streams if float(_text(s["info"], "nominal_srate")) > 0 and not isinstance(s["time_series"], list)
    ]
    eeg = [stream for stream in regular if _text(stream["info"], "type").lower() == "eeg"]
    if not eeg:
        raise UserError(f"{path.name} has no stream of type EEG. Record again with the headset's stream ticked.")
    signal = max(eeg, key=lambda stream: len(stream["time_stamps"]))
    rate_hz = float(_text(signal["info"], "nominal_srate"))
    channels = channels_from_metadata(_described_channels(signal))
    info, factors = StreamInfo(_text(signal["info"], "name"), channels, rate_hz).in_microvolts()
    markers = [
        Marker(float(time), " ".join(str(value) for value in values))
        for stream in streams
        if float(_text(stream["info"], "nominal_srate")) == 0
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
    samples = (signal["time_series"] * factors).astype(np.float32)
    return Recording(info, samples, smooth_stamps(signal["time_stamps"], rate_hz), tuple(markers))


def _text(node: Any, key: str) -> str:
    return str(((node or {}).get(key) or [""])[0] or "")


def _described_channels(stream: dict[str, Any]) -> list[tuple[str, str, str]]:
    n_channels = stream["time_series"].shape[1]
    try:
        nodes = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (TypeError, KeyError, IndexError):
        nodes = []
    if len(nodes) != n_channels:
        nodes = [None] * n_channels
    return [(_text(node, "label"), _text(node, "type"), _text(node, "unit")) for node in nodes]
