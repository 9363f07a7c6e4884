"""The disk's lines: room, speed, and the recording read back."""

import os
import time
from pathlib import Path

import numpy as np

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.files import free_bytes
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.doctor.acceptance.result import Line, judged
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.study.session import Session

READ_BACK = "Read back"
_LEAST_HOURS, _SPARE_BYTES = 4, 200 * 2**20
_SYNC_LIMIT_S = 0.8  # the recorder syncs this often
_ANOTHER_DISK = "Keep the study on a local disk, outside any folder that is synchronised or scanned."


def _bytes_per_s(info: StreamInfo) -> float:
    return info.rate_hz * (9 + 4 * len(info.channels))


def room_line(folder: Path, info: StreamInfo) -> Line:
    """Whether a day's sessions with this headset fit."""
    free = free_bytes(folder)
    hours = max(0, free - _SPARE_BYTES) / _bytes_per_s(info) / 3600
    found = f"{free / 1e9:.1f} GB are free, for {int(hours):,} hours of this headset (at least {_LEAST_HOURS})."
    return judged("Room", hours >= _LEAST_HOURS, found, "Free some space, or keep the study on another disk.")


def speed_line(folder: Path, info: StreamInfo, n_syncs: int) -> Line:
    """Write and sync blocks of the size that the recorder does."""
    block, times_s = os.urandom(round(_SYNC_LIMIT_S * _bytes_per_s(info))), []
    try:
        with (folder / "speed.bin").open("wb") as file:
            for _ in range(n_syncs):
                began = time.perf_counter()
                file.write(block)
                file.flush()
                written = time.perf_counter()
                os.fsync(file.fileno())
                times_s.append((written - began, time.perf_counter() - written))
    except OSError as error:
        return Line("Speed", "failed", explain(error), _ANOTHER_DISK)
    (write_ms, sync_ms), worst_s = 1000 * np.median(times_s, axis=0), max(map(sum, times_s))
    found = (
        f"A write takes {write_ms:.1f} ms and a sync {sync_ms:.1f} ms; the slowest pair of {n_syncs} took "
        f"{1000 * worst_s:.0f} ms (limit {1000 * _SYNC_LIMIT_S:.0f} ms)."
    )
    return judged("Speed", worst_s <= _SYNC_LIMIT_S, found, _ANOTHER_DISK)


def read_back_line(recorded: Recorded) -> Line:
    """Read every sample and the journal, as an analysis would."""
    if recorded.problem or recorded.rescued:
        return Line(READ_BACK, "failed", "The study's disk did not take the whole recording.", _ANOTHER_DISK)
    session = Session(recorded.folder)
    try:
        n_read, problems = session.open_part(1).count_whole_samples(), session.problems() + session.part_problems()
    except (UserError, OSError):
        return Line(READ_BACK, "failed", "The recording cannot be opened.", _ANOTHER_DISK)
    found = f"{n_read:,} of {recorded.n_samples:,} samples and {len(session.trials())} trials were read"
    found += f", but {problems[0].path.name} is damaged." if problems else "."
    return judged(READ_BACK, 0 < n_read == recorded.n_samples and not problems, found, _ANOTHER_DISK)
