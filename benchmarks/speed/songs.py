"""Starting a playlist of 130 songs, and the memory that a song of an hour takes, beside release 0.2.0."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from benchmarks.speed import Row, cost_of

_RATE_HZ, _N_SONGS = 44_100, 130
_IMPORTS = """
import time
from pathlib import Path
from eeglab_desktop.audio.library import decode, scan_folder
from eeglab_desktop.experiment.planning import RATING, playlist_plan
import soundfile, soxr, pyloudnorm, scipy.signal
from eeglab_desktop.{}.preflight import check_files
"""
# Until the first song is ready to sound.
_START = """
plan = playlist_plan(scan_folder(Path({!r})), RATING, seed=0)
assert not check_files(plan)
clip = decode(plan.song(plan.items[0]), 48_000, 0.0, plan.loudness_lufs)
print([(item.file, item.duration_s) for item in plan.items], clip.sha256, round(clip.gain_db, 4), len(clip.samples))
"""
# Then its onsets are found, as for the simulated participant, and it is taken buffer by buffer, as by the device.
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


def _mp3_frames() -> list[av.Packet]:
    """Ten seconds of stereo notes in noise at 192 kbit/s, as frames that can be repeated."""
    encoder = av.CodecContext.create("libmp3lame", "w")
    encoder.sample_rate, encoder.layout, encoder.format, encoder.bit_rate = _RATE_HZ, "stereo", "fltp", 192_000
    encoder.options = {"reservoir": "0"}
    seconds = np.arange(10 * _RATE_HZ) / _RATE_HZ
    notes = 0.3 * np.sin(2 * np.pi * 330 * seconds) * np.exp(-8 * (seconds % 0.5))
    sound = notes + np.random.default_rng(0).normal(0, 0.03, (2, len(seconds)))
    frame = av.AudioFrame.from_ndarray(sound.astype(np.float32), "fltp", "stereo")
    frame.rate, frame.pts = _RATE_HZ, 0
    return encoder.encode(frame)


def _write_mp3(path: Path, frames: list[av.Packet], seconds: float) -> None:
    """With a Xing header, as encoders write it."""
    path.parent.mkdir(exist_ok=True)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libmp3lame", _RATE_HZ, layout="stereo")
        stream.bit_rate = 192_000
        for number in range(round(seconds * _RATE_HZ / 1152)):
            packet = av.Packet(bytes(frames[number % len(frames)]))
            packet.stream, packet.time_base = stream, frames[0].time_base
            packet.pts = packet.dts = 1152 * number
            container.mux(packet)


def measure(folder: Path) -> Iterator[Row]:
    frames, playlist = _mp3_frames(), folder / "playlist"
    for number in range(_N_SONGS):
        path = playlist / f"{number:03d}.mp3"
        if number < 5:
            _write_mp3(path, frames, 180 + 15 * number)
        else:
            shutil.copy(playlist / f"{number % 5:03d}.mp3", path)
            with path.open("ab") as file:
                file.write(f"TAGSong {number}".encode().ljust(128, b"\0"))
    ours = cost_of(_IMPORTS.format("station"), _START.format(str(playlist)))
    before = cost_of(_IMPORTS.format("app"), _START.format(str(playlist)), released=True)
    assert ours.printed == before.printed
    yield Row(
        f"Start a playlist of {_N_SONGS} MP3s, until the first is ready",
        f"{ours.cpu_seconds:.1f} s of CPU",
        f"0.2.0: {before.cpu_seconds:.0f} s, {before.cpu_seconds / ours.cpu_seconds:.0f} times",
        "5 times",
        before.cpu_seconds >= 5 * ours.cpu_seconds,
    )
    shutil.rmtree(playlist)

    costs = {}
    for minutes in (10, 60):
        _write_mp3(folder / str(minutes) / "long.mp3", frames, 60 * minutes)
        costs[minutes] = cost_of(_IMPORTS.format("station"), _START.format(str(folder / str(minutes))) + _PLAY)
    before = cost_of(_IMPORTS.format("app"), _START.format(str(folder / "60")), released=True)
    assert costs[60].printed == before.printed
    yield Row(
        "Check, resample, level and play a song of an hour",
        f"{costs[60].peak_megabytes:.0f} MB",
        f"10 min: {costs[10].peak_megabytes:.0f} MB. 0.2.0: {before.peak_megabytes:.0f} MB",
        "within 10 % of 10 min",
        costs[60].peak_megabytes < 1.1 * costs[10].peak_megabytes,
    )
