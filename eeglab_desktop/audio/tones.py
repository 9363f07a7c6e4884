"""Sounds that the program makes: tones, songs for protocols without a music folder, the chime and the volume test."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.composer import bars_and_beat, compose, song_file, write_annotated, write_songs
from eeglab_desktop.audio.instruments import RATE_HZ
from eeglab_desktop.audio.library import Clip, Song, decode, synthetic_clip
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.core.stream import Array

_PITCH_HZ, _TONE_S, _RAMP_S = 1000.0, 0.1, 0.005
_APART_S = (0.7, 1.0)


def tones_song(count: int) -> Song:
    """A file of tones at uneven intervals, with their onsets beside it. It is made when first asked for."""
    starts = np.round(np.cumsum(np.random.default_rng(0).uniform(*_APART_S, count)) * RATE_HZ).astype(int)
    path, n_frames = home_folder() / "sounds" / f"{count} tones.wav", int(starts[-1]) + RATE_HZ
    if not path.exists():
        t = np.arange(round(_TONE_S * RATE_HZ)) / RATE_HZ
        tone = 0.2 * np.sin(2 * np.pi * _PITCH_HZ * t) * np.minimum(1, np.minimum(t, t[::-1]) / _RAMP_S)
        samples = np.zeros(n_frames)
        for start in starts:
            samples[start : start + len(tone)] = tone
        write_annotated(path, samples, starts / RATE_HZ)
    return Song(path, n_frames / RATE_HZ, "tones")


def _composed_folder(duration_s: float) -> Path:
    return home_folder() / "sounds" / f"composed {duration_s:.7g} s"


def composing_left(count: int, duration_s: float) -> list[Callable[[], object]]:
    """A call for each song that `composed_songs` would have to make first. Each takes about a second."""
    folder = _composed_folder(duration_s := round(duration_s, 3))
    missing = (number for number in range(count) if not song_file(folder, number)[0].exists())
    return [partial(write_songs, folder, range(number, number + 1), duration_s) for number in missing]


def composed_songs(count: int, duration_s: float) -> list[Song]:
    """The first `count` composed songs, with the labels style and bpm. They are made when first asked for."""
    duration_s = round(duration_s, 3)
    styles = write_songs(_composed_folder(duration_s), range(count), duration_s)
    return [
        Song(
            path,
            duration_s,
            path.stem,
            {"style": style.lower(), "bpm": f"{60 / bars_and_beat(style, duration_s)[1]:.3f}"},
        )
        for path, style in styles.items()
    ]


def chime(rate_hz: int) -> Clip:
    """Return a fading 660 Hz tone of 0.6 s."""
    t: Array = np.arange(round(0.6 * rate_hz)) / rate_hz
    return synthetic_clip(0.15 * np.sin(2 * np.pi * 660 * t) * np.minimum(1, t / 0.01) * (1 - t / t[-1]) ** 2, rate_hz)


def volume_sample(rate_hz: int, loudness_lufs: float) -> Clip:
    """Six seconds of music, as loud as a session's."""
    path = home_folder() / "sounds" / "volume.wav"
    if not path.exists():
        write_annotated(path, *compose("Swing", 0, 6.0))
    return decode(Song(path, 6.0, "volume test"), rate_hz, loudness_lufs=loudness_lufs)
