"""The numbers of a part's chunks and streams, and the shape of its rows."""

import numpy as np

MAGIC = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")
WRITER = "eeglab-desktop"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
SIGNAL, MARKERS, ARRIVALS = 1, 2, 3  # markers of other origins get the numbers after these
FIRST_SENSOR = 100_000  # sensors get the numbers from here on
# The formats of XDF's numbers, each with its NumPy type.
VALUE_TYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}


def row_of(n_channels: int, value_type: str) -> np.dtype:
    """Return the NumPy type of one stored sample: its timestamp and a value for each channel."""
    return np.dtype([("stamp_size", "u1"), ("time", "<f8"), ("values", value_type, (n_channels,))])


ARRIVAL_ROW = row_of(2, "<f8")
