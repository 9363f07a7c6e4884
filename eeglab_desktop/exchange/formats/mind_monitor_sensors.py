"""The columns of Mind Monitor's CSV that hold a Muse's other sensors."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Channel, Recording, SensorInfo, SensorSamples
from eeglab_desktop.exchange.formats.csv_cells import numbers_in
from eeglab_desktop.exchange.formats.row_index import Rows

# By type, each sensor's name, headings and unit. The file states no units, and the optical ones are not known.
_SENSORS = {
    "ACC": ("Accelerometer", "accelerometer.*", "g"),
    "GYRO": ("Gyroscope", "gyro.*", "deg/s"),
    "PPG": ("Pulse", "ppg.*", ""),
    "OPTICS": ("Optics", "optics.*", ""),
    "HR": ("Heart rate", "heart.?rate", "bpm"),
    "AUX": ("Extra electrodes", "aux.*", "uV"),
}


def with_muse_sensors(recording: Recording, path: Path, headings: Sequence[str], rows: Rows) -> Recording:
    """The recording, which was read from these `rows`, with its sensors.

    A slower sensor's last values are repeated in every row, so only the rows in which they change are its samples.
    """
    for kind, (name, pattern, unit) in _SENSORS.items():
        columns = [column for column, label in enumerate(headings) if re.fullmatch(pattern, label, re.IGNORECASE)]
        try:
            values = numbers_in(path, rows, columns)
        except UserError as error:
            recording = recording.with_warnings(f"The sensor {name} was left out. {error}")
            continue
        is_new = np.asarray(np.isfinite(values).any(axis=1))
        rate_hz = recording.info.rate_hz if kind == "AUX" else 0.0
        if not rate_hz:
            is_new[1:] &= (np.nan_to_num(values[1:]) != np.nan_to_num(values[:-1])).any(axis=1)
        if is_new.any():
            info = SensorInfo(name, kind, tuple(Channel(headings[column], "aux", unit) for column in columns), rate_hz)
            sensor = SensorSamples(info, values[is_new], rows=np.flatnonzero(is_new))
            recording = replace(recording, sensors=(*recording.sensors, sensor))
    return recording
