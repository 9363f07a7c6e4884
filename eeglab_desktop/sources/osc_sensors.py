"""A Muse's motion, pulse and optics, as they come over OSC."""

import math
from typing import Any

import numpy as np

from eeglab_desktop.core.stream import SensorSamples
from eeglab_desktop.sources.headset_sensors import (
    MOTION_UNITS,
    MUSE_2014_MOTION_HZ,
    MUSE_MOTION_HZ,
    MUSE_OPTICAL_HZ,
    headset_sensor,
)

SENSOR_PATHS = ("acc", "gyro", "ppg", "optics")
_MOST_VALUES = 16
_MOST_G = 20.0  # beyond any Muse's range, and far below gravity in milli-g


class OscSensors:
    """Checks each sensor's samples, and keeps its channels as they were in its first one."""

    def __init__(self) -> None:
        self._widths = {"acc": 3, "gyro": 3}
        self._sends_milli_g = False

    def row(self, path: str, values: list[Any]) -> list[float]:
        """One sample in its sensor's unit. Raises ValueError if it is none, or has other channels than before."""
        if not 0 < len(values) <= _MOST_VALUES or any(isinstance(value, str) for value in values):
            raise ValueError("not a sample")
        if len(values) != self._widths.setdefault(path, len(values)):
            raise ValueError("other channels")
        if path != "acc":
            return values
        # MuseIO sends milli-g and the phone apps send g. Gravity is always there to tell which.
        if 0 < (size := math.hypot(*values)) < math.inf:
            self._sends_milli_g = size > _MOST_G
        return [value / 1000 for value in values] if self._sends_milli_g else values


def sensor_samples(path: str, rows: list[list[float]], *, is_2014_model: bool) -> SensorSamples:
    """Rows from `OscSensors.row`, with their sensor's description."""
    kind, motion_hz = path.upper(), MUSE_2014_MOTION_HZ if is_2014_model else MUSE_MOTION_HZ
    rate_hz = motion_hz if kind in MOTION_UNITS else MUSE_OPTICAL_HZ
    with np.errstate(over="ignore"):
        samples = np.array(rows, np.float32)
    return SensorSamples(headset_sensor(kind, len(rows[0]), rate_hz, MOTION_UNITS.get(kind, "")), samples)
