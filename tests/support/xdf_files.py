"""XDF files as LabRecorder writes them, made from the format's specification and nothing of the product's."""

import struct
from dataclasses import dataclass, field

import numpy as np

_TYPES = {"float32": "<f4", "double64": "<f8", "int16": "<i2", "int32": "<i4"}
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")


@dataclass
class Stream:
    """`arrivals` are the recorder's times of the samples; `offsets` turns such a time into the sender's offset."""

    name: str
    values: object
    stamps: np.ndarray
    rate: object = 0
    kind: str = "EEG"
    value_format: str = "float32"
    desc: str = ""
    arrivals: object = None
    offsets: object = field(default=lambda _: 0.0)
    encoding: str = "utf-8"
    omits_stamps: bool = False


def channels(labels, **common):
    fields = "".join(f"<{key}>{value}</{key}>" for key, value in common.items())
    return (
        "<channels>" + "".join(f"<channel><label>{name}</label>{fields}</channel>" for name in labels) + "</channels>"
    )


def _number(value):
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def _chunk(tag, content):
    return _number(len(content) + 2) + struct.pack("<H", tag) + content


def _sample(stream, row):
    follows = stream.omits_stamps and row and abs(stream.stamps[row] - stream.stamps[row - 1] - 1 / stream.rate) < 1e-9
    stamp = b"\0" if follows else struct.pack("<Bd", 8, stream.stamps[row])
    if stream.value_format != "string":
        return stamp + np.asarray(stream.values[row]).astype(_TYPES[stream.value_format]).tobytes()
    texts = [text.encode(stream.encoding) for text in stream.values[row]]
    return stamp + b"".join(_number(len(text)) + text for text in texts)


def write_xdf(path, *streams, interleaved=True):
    """Samples are stored twice a second, and offsets every five; or else stream after stream."""
    content, timed = b"XDF:" + _chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>'), []
    arrivals = [np.asarray(each.stamps if each.arrivals is None else each.arrivals, float) for each in streams]
    start, end = min(times.min(initial=np.inf) for times in arrivals), max(times.max(initial=0) for times in arrivals)
    for number, (stream, times) in enumerate(zip(streams, arrivals, strict=True), 1):
        tag = struct.pack("<I", number)
        header = (
            f'<?xml version="1.0"?><info><name>{stream.name}</name><type>{stream.kind}</type>'
            f"<channel_count>{np.shape(stream.values)[1]}</channel_count><nominal_srate>{stream.rate}</nominal_srate>"
            f"<channel_format>{stream.value_format}</channel_format><desc>{stream.desc}</desc></info>"
        )
        content += _chunk(2, tag + header.encode(stream.encoding))
        for turn in np.unique(times // 0.5):
            rows = np.flatnonzero(times // 0.5 == turn)
            samples = b"".join(_sample(stream, row) for row in rows)
            timed.append((turn / 2 + 0.5, _chunk(3, tag + _number(len(rows)) + samples)))
        for time in np.arange(start, end, 5):
            offset = stream.offsets(time)
            timed.append((time, _chunk(4, tag + struct.pack("<dd", time - offset, offset))))
    timed += [(time, _chunk(5, _BOUNDARY)) for time in np.arange(start, end, 10)]
    chunks = sorted(timed, key=lambda pair: pair[0]) if interleaved else timed
    footers = [_chunk(6, struct.pack("<I", number + 1) + b"<info></info>") for number in range(len(streams))]
    path.write_bytes(content + b"".join(chunk for _, chunk in chunks) + b"".join(footers))
    return path
