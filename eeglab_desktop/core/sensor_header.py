"""An LSL or XDF stream's description, read as that of a sensor."""

import numpy as np

from eeglab_desktop.core.channels import with_unique_names
from eeglab_desktop.core.lsl_header import Header
from eeglab_desktop.core.stream import Array, Channel, SensorInfo
from eeglab_desktop.core.tables import parse_number


def describe_sensor(header: Header, name: str) -> tuple[SensorInfo, Array | None, list[str]]:
    """The sensor, the factors (n_channels,) that take its counts to their units if there are any, and warnings."""
    channels = with_unique_names(
        [Channel(column.label or f"Ch{number}", "aux", column.unit) for number, column in enumerate(header.columns, 1)]
    )
    info, warnings = SensorInfo(name, header.kind, channels, header.rate_hz), []
    if header.n_described not in (0, len(channels)):
        warnings.append(
            f"{name} describes {header.n_described} channels but sends {len(channels)}, so its channels were numbered."
        )
    factors = np.array([parse_number(column.factor) or 1.0 for column in header.columns], float)
    if (factors == 1).all():
        return info, None, warnings
    if header.value_format.startswith("int"):
        return info, factors, warnings
    warnings.append(f"{name} states a scaling factor, which its values may already include. It was not applied.")
    return info, None, warnings
