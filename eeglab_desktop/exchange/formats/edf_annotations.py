"""The annotation signals of EDF+ and BDF+, which also say when each record begins."""

import math
import re
from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.exchange.formats.lab_events import Annotation
from eeglab_desktop.exchange.formats.lab_signals import decode, encoding_warnings

# A list of annotations: the onset, perhaps byte 21 and a duration, and then texts that each end with byte 20.
_LIST = re.compile(rb"([+-]?\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14(.*)", re.DOTALL)


def read_annotations(file_name: str, signals: Sequence[Array]) -> tuple[list[Annotation], Array, list[str]]:
    """The annotations, each record's stated start in seconds or NaN, and warnings.

    Each of `signals` is (n_records, n_bytes).
    """
    annotations, stamps, texts, n_unread = [], np.full(len(signals[0]), np.nan), [], 0
    for number, signal in enumerate(signals):
        for record, content in enumerate(signal):
            for place, entry in enumerate(filter(None, content.tobytes().split(b"\0"))):
                if not (match := _LIST.fullmatch(entry)):
                    n_unread += bool(entry.strip())
                    continue
                onset_s, duration_s = float(match[1]), float(match[2] or 0)
                if number == 0 and place == 0 and match[3][:1] in (b"", b"\x14"):
                    stamps[record] = onset_s
                said = [text for text in match[3].split(b"\x14") if text]
                annotations += [Annotation(onset_s, decode(text), duration_s) for text in said]
                texts += said
    warnings = encoding_warnings(file_name, b" ".join(texts))
    if n_unread:
        warnings.append(f"{n_unread} annotations in {file_name} are damaged, and were left out.")
    return sorted(annotations, key=lambda annotation: annotation.onset_s), stamps, warnings


def record_starts(stamps: Array, record_s: float, tolerance_s: float) -> tuple[Array, list[int], int]:
    """When each record begins, which records follow a break, and how many `stamps` could not be believed.

    A record whose stamp is missing, or out of order with its neighbours', follows on from the record before it.
    """
    # Unbroken records have the same lag behind their place in the file, and each pause adds to it.
    lags = (stamps - np.arange(len(stamps)) * record_s).tolist()
    known = [lag for lag in lags if not math.isnan(lag)] or [0.0]
    lag = known[1] if len(known) > 2 and abs(known[1] - known[2]) <= tolerance_s < known[0] - known[1] else known[0]
    starts, breaks, n_doubted, previous = [], [], 0, lag
    for record, stated in enumerate(lags):
        following = lags[record + 1] if record + 1 < len(lags) else stated
        if stated > lag + tolerance_s and not following < stated - tolerance_s:
            lag = stated
            breaks.append(record)
        elif not abs(stated - lag) <= tolerance_s:
            n_doubted += 1
            if abs(stated - previous) > tolerance_s and not abs(following - lag) <= tolerance_s:
                breaks.append(record)  # the clock was set back
        previous = previous if math.isnan(stated) else stated
        starts.append(record * record_s + lag)
    return np.array(starts), breaks, n_doubted
