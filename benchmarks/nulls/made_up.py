"""Real EEG in which no music played, cut into 42 songs, with answers that follow one course or another."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array

N_SONGS = 42
RUN_S = 118
# A kind's place in this list is part of its seed. The cautions' benchmark has blink and clench.
ALL_KINDS = (
    *("iid", "iid2", "ar5", "ar8", "drift", "driftmild", "ushape", "blocks", "blocks3", "session", "sessionclass"),
    *("skip", "skipclass", "blink", "clench", "runs", "speech"),
)
KINDS = tuple(kind for kind in ALL_KINDS if kind not in ("blink", "clench"))


@dataclass(frozen=True)
class Song:
    """A stretch of one of a set's runs, and what was answered to it."""

    run: int
    onset_s: float
    duration_s: float
    session: str
    answer: str | int


def _stars(values: Array) -> Array:
    return np.clip(np.round(3 + 1.2 * values), 1, 5).astype(int)


def _liking(is_liked: Array) -> Array:
    return np.where(is_liked, "like", "dislike")


def _answers(kind: str, rng: np.random.Generator) -> Array:
    n = N_SONGS
    time, noise, is_second_day = np.linspace(-1, 1, n), rng.standard_normal(n), np.arange(n) >= n // 2
    match kind:
        case "iid" | "skip":
            return _stars(noise)
        case "iid2" | "skipclass":
            return _liking(rng.permutation(n) % 2)
        case "ar5" | "ar8":
            stickiness = int(kind[2]) / 10
            for song in range(1, n):
                noise[song] = stickiness * noise[song - 1] + np.sqrt(1 - stickiness**2) * noise[song]
            return _stars(noise)
        case "drift" | "driftmild":
            r = 0.6 if kind == "drift" else 0.32
            return _stars(-r * time / time.std() + np.sqrt(1 - r**2) * noise)
        case "ushape":
            return _stars(-0.6 * (time**2 - np.mean(time**2)) / np.std(time**2) + 0.8 * noise)
        case "blocks" | "blocks3":
            size = 7 if kind == "blocks" else 3
            return _liking((np.arange(n) + rng.integers(2 * size)) // size % 2)
        case "runs":
            return _liking((np.repeat(np.arange(n), rng.integers(4, 11, n))[:n] + rng.integers(2)) % 2)
        case "session":
            return _stars(np.where(is_second_day, 0.8, -0.8) + 0.6 * noise)
        case "sessionclass":
            return _liking(rng.random(n) < np.where(is_second_day, 0.85, 0.15))
    return np.full(n, "speech")


def _speech_and_music(n_runs: int, rng: np.random.Generator) -> list[Song]:
    """As the shipped protocol: sentences of 3 to 6 s, and music of 30 s."""
    songs = []
    for run in range(n_runs):
        onset_s = 1.0
        for answer in rng.permutation(["music"] * 2 + ["speech"] * 10).tolist():
            duration_s = 30 if answer == "music" else round(rng.uniform(3, 6), 1)
            if onset_s + duration_s < RUN_S + 1.5:
                songs.append(Song(run, round(onset_s, 2), duration_s, "1", answer))
                onset_s += duration_s + 0.5
    return songs


def made_up_songs(kind: str, seed: int, n_runs: int) -> list[Song]:
    """The songs of one case, in the order heard."""
    rng = np.random.default_rng([ALL_KINDS.index(kind), seed])
    answers = _answers(kind, rng).tolist()
    if kind == "speech":
        return _speech_and_music(n_runs, rng)
    songs, songs_a_run = [], N_SONGS // n_runs
    slot_s = RUN_S / songs_a_run
    for index, answer in enumerate(answers):
        run, place = divmod(index, songs_a_run)
        duration_s = float(int(slot_s))
        if kind.startswith("skip") and answer in (1, 2, "dislike"):
            duration_s = round(rng.uniform(0.3, 0.5) * duration_s, 1)
        session = "2" if kind.startswith("session") and index >= N_SONGS // 2 else "1"
        songs.append(Song(run, round(1 + place * slot_s, 2), duration_s, session, answer))
    return songs


def rhythm(shape: str, n_channels: int, n_times: int, rate_hz: float, rng: np.random.Generator) -> Array:
    """(n_channels, n_times) of about 1 microvolt: one `steady` source at 10 Hz, or each electrode's own `alpha`."""
    gains = np.random.default_rng(1).uniform(0.2, 1.4, (n_channels, 1))
    if shape == "steady":
        return gains * np.sqrt(2) * np.sin(2 * np.pi * (10 * np.arange(n_times) / rate_hz + rng.random()))
    frequencies_hz = np.fft.rfftfreq(n_times, 1 / rate_hz)
    spectrum = np.fft.rfft(rng.standard_normal((n_channels, n_times))) * ((frequencies_hz > 8) & (frequencies_hz < 12))
    alpha = np.fft.irfft(spectrum, n_times)
    return gains * alpha / alpha.std()
