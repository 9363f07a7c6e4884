"""A damaged part's whole chunks as a file of their own. Other programs would take the damaged bytes for samples."""

from collections.abc import Iterator
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np

from eeglab_desktop.study.xdf.chunks import DAMAGED, Place, chunk_places
from eeglab_desktop.study.xdf.layout import (
    ARRIVALS,
    BOUNDARY,
    CLOCK_OFFSET,
    FILE_HEADER,
    FIRST_SENSOR,
    MAGIC,
    SAMPLES,
    SIGNAL,
    STREAM_FOOTER,
    STREAM_HEADER,
)
from eeglab_desktop.study.xdf.reading import Part
from eeglab_desktop.study.xdf.torn import open_whole
from eeglab_desktop.study.xdf.writing import encode_chunk, encode_length, encode_xml


def undamaged_bytes(part: Part) -> Iterator[bytes]:
    """The part without its damage. Arrivals go too, since they are matched to samples by counting."""
    yield MAGIC
    streams: set[int] = set()
    times: list[float] = []
    n_samples = 0
    with open_whole(part.path) as file:
        for (tag, start, length), following in pairwise([*chunk_places(file), Place(BOUNDARY, 0, 0)]):
            if tag == DAMAGED:
                continue
            file.seek(start)
            content = file.read(length)
            stream = int.from_bytes(content[:4], "little")
            if tag == SAMPLES and stream == SIGNAL:
                if len(rows := part.whole_rows(file, start)):
                    times = [times[0] if times else float(rows["time"][0]), float(rows["time"][-1])]
                    n_samples += len(rows)
                    yield encode_chunk(SAMPLES, encode_length(len(rows)) + rows.tobytes(), SIGNAL)
            elif tag == STREAM_HEADER and _is_xml(content[4:]):
                streams.add(stream)
                yield encode_chunk(tag, content)
            elif tag == FILE_HEADER or (following.tag != DAMAGED and _is_whole(tag, stream, content, streams)):
                yield encode_chunk(tag, content)
    if times:
        footer = encode_xml({"first_timestamp": times[0], "last_timestamp": times[1], "sample_count": n_samples})
        yield encode_chunk(STREAM_FOOTER, footer, SIGNAL)


def _is_xml(content: bytes) -> bool:
    try:
        ElementTree.fromstring(content)
    except ElementTree.ParseError:
        return False
    return True


def _is_whole(tag: int, stream: int, content: bytes, streams: set[int]) -> bool:
    if tag != SAMPLES:
        return tag == BOUNDARY or (tag == CLOCK_OFFSET and stream in streams)
    n_rows, rows = int.from_bytes(content[5:9], "little"), np.frombuffer(content[9:], np.uint8)
    if stream not in streams or stream == ARRIVALS or not 0 < n_rows <= len(rows):
        return False
    if stream < FIRST_SENSOR:
        return int.from_bytes(content[19:23], "little") == len(content) - 23  # the length of a marker's text
    return len(rows) % n_rows == 0 and bool((rows[:: len(rows) // n_rows] == 8).all())
