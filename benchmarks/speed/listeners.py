"""A planted study for every analysis: people hear the same songs, with tones on top of them, and rate each song."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from eeglab_desktop.audio.features import envelope
from eeglab_desktop.core.stream import Array
from tests.support.planted import PlantedTrial, plant

CAP = (  # noqa: SIM905
    "Fz Cz Pz Oz F3 F4 P3 P4 Fp1 Fp2 C3 C4 T7 T8 O1 O2 AF7 AF3 F1 F5 F7 FT7 FC5 FC3 FC1 C1 C5 TP7 CP5 CP3 CP1 P1 P5 P7 "
    "P9 PO7 PO3 Iz POz CPz Fpz AF8 AF4 AFz F2 F6 F8 FT8 FC6 FC4 FC2 FCz C2 C6 TP8 CP6 CP4 CP2 P2 P6 P8 P10 PO8 PO4"
).split()
OPTIONS = {
    "bands": ("--by", "liked", "--contrast", "yes", "no"),
    "evoked": ("--by", "tone", "--contrast", "deviant", "standard"),
    "tracking": (),
    "tagging": ("--hz", "2"),
    "synchrony": (),
}
"""With which each standard analysis is run on this study."""
_SOUND_HZ, _TONE_EVERY_S = 16_000, 0.6


def plant_listeners(
    folder: Path, n_people: int, n_songs: int, song_s: int, n_channels: int = 64, rate_hz: int = 500
) -> Path:
    """The front of the head follows the songs' onsets, and goes negative 150 ms after a deviant tone."""
    rng = np.random.default_rng(0)
    songs = [_song(rng, song_s, rate_hz) for _ in range(n_songs)]
    front = np.array([1.0 if name[0] in "FC" else 0.2 for name in CAP[:n_channels]], np.float32)[:, None]
    times_s, tones_s = np.arange(song_s * rate_hz) / rate_hz, np.arange(0.6, song_s - 1, _TONE_EVERY_S)
    dip_uv = -2 * np.exp(-0.5 * ((times_s[: rate_hz // 2] - 0.15) / 0.03) ** 2)
    for person in range(1, n_people + 1):
        trials, spread = [], rng.standard_normal((n_channels, 8), np.float32) / 3
        for song in rng.permutation(n_songs).tolist():
            (sound, following_uv), is_deviant = songs[song], rng.random(len(tones_s)) < 0.2
            deviants = np.bincount(np.rint(tones_s[is_deviant] * rate_hz).astype(int), minlength=len(times_s))
            response_uv = following_uv + np.convolve(deviants, dip_uv)[: len(times_s)]
            slow = lfilter([1.0], [1, -0.97], rng.standard_normal((8, len(times_s))))
            eeg_uv = 5 * rng.standard_normal((n_channels, len(times_s)), np.float32) + spread @ slow.astype(np.float32)
            events = [
                (time_s, "tone", {"tone": "deviant" if deviant else "standard"})
                for time_s, deviant in zip(tones_s, is_deviant, strict=True)
            ]
            answers = {"rating": song % 5 + 1, "liked": "yes" if song % 2 else "no"}
            answers |= {"pleasant": 1 + 4 * (song % 2), "energetic": 1 + 4 * (song // 2 % 2)}
            eeg_uv += front * response_uv.astype(np.float32)
            trials.append(PlantedTrial(eeg_uv, f"song {song}", answers, events=events, sound=(sound, _SOUND_HZ)))
        plant(folder, {f"P{person:02d}": trials}, CAP[:n_channels], rate_hz)
    return folder


def _song(rng: np.random.Generator, song_s: int, rate_hz: int) -> tuple[Array, Array]:
    """Bursts of noise at random times, and the EEG's response to them in microvolts."""
    n_samples = song_s * _SOUND_HZ
    notes = np.bincount(rng.integers(n_samples, size=4 * song_s), minlength=n_samples)
    sound = 0.05 * (0.05 + lfilter([1.0], [1, -0.999], notes)) * rng.standard_normal(n_samples)
    onsets = np.maximum(np.gradient(envelope(sound, _SOUND_HZ, rate_hz / 5)), 0).repeat(5)
    lags_s = np.arange(rate_hz * 0.3) / rate_hz
    response = np.convolve(onsets - onsets.mean(), np.sin(2 * np.pi * lags_s / 0.3))[: song_s * rate_hz]
    return sound, 0.5 * response / response.std()
