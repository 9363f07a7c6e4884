"""A BrainFlow board's other sensors: rows beside the EEG, and the presets that have rates of their own."""

from typing import Any

import numpy as np

from eeglab_desktop.core.stream import Array, SensorInfo, SensorSamples
from eeglab_desktop.sources.headset_sensors import MOTION_UNITS, headset_sensor

_KINDS = {
    "accel_channels": "ACC",
    "gyro_channels": "GYRO",
    "magnetometer_channels": "MAG",
    "ppg_channels": "PPG",
    "optical_channels": "OPTICS",
    "eda_channels": "EDA",
    "temperature_channels": "TEMP",
    "analog_channels": "ANALOG",
}
_KNOWN_UNITS = ("Cyton", "Ganglion", "Muse", "Unicorn")  # BrainFlow passes on whatever unit a board's maker uses
_OFTEN_UNUSED = ("ANALOG", "AUX")


def pulse_command(board_name: str) -> str:
    """What switches a board's pulse sensor on; empty if nothing is needed."""
    return {"Muse2": "p50", "MuseS": "p61"}.get(board_name.removesuffix("BLED"), "")


class BoardSensors:
    """Picks the sensors out of BrainFlow's rows. `layouts` has the description of each preset, the EEG's first."""

    def __init__(self, layouts: dict[int, dict[str, Any]]) -> None:
        self._sensors: dict[str, tuple[int, list[int], SensorInfo]] = {}
        self._in_use: set[str] = set()
        for preset, layout in layouts.items():
            units = MOTION_UNITS | {"AUX": "uV"} if layout["name"].startswith(_KNOWN_UNITS) else {}
            kinds = _KINDS | {"other_channels": "AUX"} if layout["name"].startswith("Muse") else _KINDS
            for key, kind in kinds.items():
                rows = layout.get(key)
                if rows and not (kind == "OPTICS" and rows == layout.get("ppg_channels")):
                    info = headset_sensor(kind, len(rows), float(layout["sampling_rate"]), units.get(kind, ""))
                    self._sensors.setdefault(kind, (preset, rows, info))

    @property
    def own_presets(self) -> list[int]:
        """The presets to read beside the EEG's."""
        return sorted({preset for preset, _, _ in self._sensors.values() if preset})

    def samples(self, preset: int, table: Array) -> tuple[SensorSamples, ...]:
        """The sensors in a preset's (n_samples, n_rows). Spare inputs count from their first value that is not zero."""
        found = []
        for kind, (its_preset, rows, info) in self._sensors.items():
            if its_preset != preset or not len(table):
                continue
            if kind not in _OFTEN_UNUSED or kind in self._in_use or table[:, rows].any():
                self._in_use.add(kind)
                found.append(SensorSamples(info, table[:, rows].astype(np.float32)))
        return tuple(found)
