"""Reading any supported recording."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import channels_from_labels, is_electrode
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.core.stream import Recording, gap_rows
from eeglab_desktop.exchange.formats import signatures
from eeglab_desktop.exchange.formats.brainvision import read_brainvision_file
from eeglab_desktop.exchange.formats.column_headings import read_heading
from eeglab_desktop.exchange.formats.edf import read_edf_file
from eeglab_desktop.exchange.formats.eeglab import read_eeglab_file
from eeglab_desktop.exchange.formats.fif import read_fif_file
from eeglab_desktop.exchange.formats.gzipped import unpack
from eeglab_desktop.exchange.formats.plain_csv import read_text_file
from eeglab_desktop.exchange.formats.xdf import read_xdf_file
from eeglab_desktop.exchange.gate import admit
from eeglab_desktop.system.temporary import temporary_folder

_LAB_READERS = {
    "edf": read_edf_file,
    "brainvision": read_brainvision_file,
    "eeglab": read_eeglab_file,
    "fif": read_fif_file,
}
# A suffix decides only for a file whose beginning tells nothing. Its reader can then say what is wrong with it.
_LAB_FORMATS = {".edf": "edf", ".bdf": "edf", ".vhdr": "brainvision", ".set": "eeglab", ".fif": "fif"}
_TEXT_FORMATS = dict.fromkeys((".csv", ".tsv", ".txt"), "text")
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
LAB_SUFFIXES = tuple(_LAB_FORMATS)
SUFFIXES = (".xdf", ".xdfz", *LAB_SUFFIXES, *_TEXT_FORMATS, ".gz")


def read_recording(path: Path, rate_hz: float | None = None, labels: Sequence[str] = (), stream: str = "") -> Recording:
    """The recording as the gate lets it in, with times from zero. Its content tells its format.

    `rate_hz` and `labels` serve text files that lack them. `stream` names the EEG in a file of several streams.
    """
    recording = admit(_unpack_and_parse(path, rate_hz, labels, stream), path.name)
    return recording.with_warnings(*_unused_warnings(recording, path.name, rate_hz, labels))


def _unused_warnings(recording: Recording, name: str, rate_hz: float | None, labels: Sequence[str]) -> list[str]:
    """Say so if the file overruled a rate or names that the user gave."""
    warnings, used_hz, eeg = [], recording.info.rate_hz, list(recording.info.eeg_columns)
    if rate_hz and abs(used_hz / rate_hz - 1) > 1e-4:
        warnings.append(f"The given sampling rate of {rate_hz:g} Hz was not used: {name} has its own, {used_hz:g} Hz.")
    given = [channel.name for channel in channels_from_labels(read_heading(label).name for label in labels)]
    only_adds = all(label in eeg and not is_electrode(label) for label in given)  # columns of unknown name, as EEG
    if not only_adds and [label for label in given if label in eeg] != eeg:
        warnings.append(
            f"The given channel names ({listed(labels)}) neither choose nor rename the channels of {name}. "
            f"Its own are used: {listed(eeg)}."
        )
    return warnings


def _unpack_and_parse(path: Path, rate_hz: float | None, labels: Sequence[str], stream: str) -> Recording:
    if not path.is_file():
        raise UserError(f"There is no file {path}. Check the path.")
    if _format(path) != "gzip":
        return _parse(path, rate_hz, labels, stream)
    with temporary_folder() as folder:
        warnings = unpack(path, unpacked := folder / re.sub(r"(?i)(?<=\w)\.gz$", "", path.name))
        is_fif = _format(unpacked) == "fif"  # read in its place, where the further parts of a split recording lie
        recording = read_fif_file(path) if is_fif else _parse(unpacked, rate_hz, labels, stream)
    return recording.with_warnings(*warnings)


def _format(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(signatures.N_BYTES)
    if reason := signatures.why_no_recording(head):
        raise UserError(f"{path.name} {reason}")
    return signatures.format_of(head) or (_LAB_FORMATS | _TEXT_FORMATS).get(path.suffix.lower())


def _parse(path: Path, rate_hz: float | None, labels: Sequence[str], stream: str) -> Recording:
    found, suffix = _format(path), path.suffix.lower()
    if found == "xdf":
        return read_xdf_file(path, stream)
    if found in _LAB_READERS:
        return _LAB_READERS[found](path)
    if suffix in _HEADERS and (header := path.with_suffix(_HEADERS[suffix])).is_file():
        raise UserError(f"{path.name} holds only the samples. Choose {header.name}, which describes them.")
    if found == "text":
        return read_text_file(path, rate_hz, labels)
    raise UserError(
        f"{path.name} is damaged at its beginning, or is not a kind of recording that can be read. Use XDF, EDF, BDF, "
        "BrainVision (.vhdr), EEGLAB (.set), FIF or a table of numbers as text."
    )


def summarise(recording: Recording) -> dict[str, Any]:
    """Return the channels, rate, length, scale, gaps and sensors of a recording, as `info` prints them."""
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
        "sensors": [
            {
                "name": sensor.info.name,
                "type": sensor.info.kind,
                "channels": [channel.name for channel in sensor.info.channels],
                "units": [channel.unit for channel in sensor.info.channels],
                "sampling_rate": sensor.info.rate_hz or None,
                "n_samples": len(sensor.samples),
            }
            for sensor in recording.sensors
        ],
        "warnings": list(recording.warnings),
        "simulated": recording.info.simulated,
    }
