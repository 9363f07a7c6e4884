"""One part of a session as an XDF file: written append-only, read without loading it whole.

A part holds the signal, the markers, other sensors and, for sources without timestamps, when each packet arrived.
"""

from eeglab_desktop.study.xdf.chunks import whole_length
from eeglab_desktop.study.xdf.layout import MAGIC, WRITER
from eeglab_desktop.study.xdf.reading import Part, is_part
from eeglab_desktop.study.xdf.sensors import read_sensors
from eeglab_desktop.study.xdf.writing import PartWriter

__all__ = ["MAGIC", "WRITER", "Part", "PartWriter", "is_part", "read_sensors", "whole_length"]
