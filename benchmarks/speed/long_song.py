"""The memory that a song of an hour takes, beside one of ten minutes and beside release 0.2.0."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import Row, cost_of
from benchmarks.speed.playlist import IMPORTS, START, mp3_frames, write_mp3

# Its onsets are found, as for the simulated participant, and it is taken buffer by buffer, as by the device.
_PLAY = """
from eeglab_desktop.audio.disk_samples import DiskSamples, ReadAhead
from eeglab_desktop.audio import disk_samples, onsets
onsets.onsets_of(clip)
if isinstance(clip.samples, DiskSamples):
    disk_samples._LOOK_EVERY_S = 0.001
    (ahead := ReadAhead(clip.samples)).start(lambda: True)
    for first in range(0, len(clip.samples) - 1024, 1024):
        while ahead.take(first, 1024) is None:
            time.sleep(0.001)
"""


def measure(folder: Path) -> Iterator[Row]:
    frames, costs = mp3_frames(), {}
    for minutes in (10, 60):
        write_mp3(folder / str(minutes) / "long.mp3", frames, 60 * minutes)
        costs[minutes] = cost_of(IMPORTS.format("station"), START.format(str(folder / str(minutes))) + _PLAY)
    before = cost_of(IMPORTS.format("app"), START.format(str(folder / "60")), released=True)
    assert costs[60].printed == before.printed
    yield Row(
        "Check, resample, level and play a song of an hour",
        f"{costs[60].peak_megabytes:.0f} MB",
        f"10 min: {costs[10].peak_megabytes:.0f} MB. 0.2.0: {before.peak_megabytes:.0f} MB",
        "within 10 % of 10 min",
        costs[60].peak_megabytes < 1.1 * costs[10].peak_megabytes,
    )
