"""Starting a playlist of 130 songs, beside release 0.2.0."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from benchmarks.speed import Row, cost_of

_RATE_HZ, _N_SONGS = 44_100, 130
IMPORTS = """
import time
from pathlib import Path
from eeglab_desktop.audio.library import decode, scan_folder
from eeglab_desktop.experiment.planning import RATING, playlist_plan
import soundfile, soxr, pyloudnorm, scipy.signal
from eeglab_desktop.{}.preflight import check_files
"""
# Until the first song is ready to sound.
START = """
plan = playlist_plan(scan_folder(Path({!r})), RATING, seed=0)
assert not check_files(plan)
clip = decode(plan.song(plan.items[0]), 48_000, 0.0, plan.loudness_lufs)
print([(item.file, item.duration_s) for item in plan.items], clip.sha256, round(clip.gain_db, 4), len(clip.samples))
"""


def mp3_frames() -> list[av.Packet]:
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


def write_mp3(path: Path, frames: list[av.Packet], seconds: float) -> None:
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
    frames, playlist = mp3_frames(), folder / "playlist"
    for number in range(_N_SONGS):
        path = playlist / f"{number:03d}.mp3"
        if number < 5:
            write_mp3(path, frames, 180 + 15 * number)
        else:
            shutil.copy(playlist / f"{number % 5:03d}.mp3", path)
            with path.open("ab") as file:
                file.write(f"TAGSong {number}".encode().ljust(128, b"\0"))
    ours = cost_of(IMPORTS.format("station"), START.format(str(playlist)))
    before = cost_of(IMPORTS.format("app"), START.format(str(playlist)), released=True)
    assert ours.printed == before.printed
    yield Row(
        f"Start a playlist of {_N_SONGS} MP3s, until the first is ready",
        f"{ours.cpu_seconds:.1f} s of CPU",
        f"0.2.0: {before.cpu_seconds:.0f} s, {before.cpu_seconds / ours.cpu_seconds:.0f} times",
        "5 times",
        before.cpu_seconds >= 5 * ours.cpu_seconds,
    )
