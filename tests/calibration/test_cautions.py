"""Artefacts and leaks are planted in noise, and must be named. What a brain does must not be."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from eeglab_desktop.calibration.caution import name_electrodes
from eeglab_desktop.calibration.confounds import find_cautions
from eeglab_desktop.calibration.sound_leak import find_sound_leak
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.screening import screen_trials
from eeglab_desktop.trials.selection import select_trials
from tests.support.studies import noise, planted_study

N_SONGS, TP10 = 30, np.array([0, 0, 0, 1.0])
SECONDS = np.arange(6 * 256) / 256
MIXED = np.random.default_rng(0).permutation(["like", "dislike"] * (N_SONGS // 2)).tolist()


def cautions_in(study, question="answer"):
    screening = screen_trials(select_trials(study, "P01", question))
    return find_cautions(label_trials(screening.selection, as_classes=False), screening)


def band_noise(rng, low_hz, high_hz):
    return signal.sosfilt(signal.butter(8, (low_hz, high_hz), "band", fs=256, output="sos"), rng.standard_normal(1536))


def blink(rng):
    return 100 * np.exp(-0.5 * ((SECONDS - rng.uniform(1, 5)) / 0.07) ** 2)


def clench(rng):
    return 25 * band_noise(rng, 20, 120) * (np.abs(SECONDS - rng.uniform(1, 5)) < 1)


def flicker(rng):
    return sum(10 / n * np.sin(2 * np.pi * 20 * n * SECONDS) for n in (1, 2, 4))


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (blink, "blinks or eye movements"),
        (clench, "jaw, face or neck muscle"),
        (flicker, None),
        (lambda rng: 30 * band_noise(rng, 8, 13), None),
        (lambda rng: 20 * band_noise(rng, 13, 28), None),
        (lambda rng: 20 * band_noise(rng, 32, 45), None),
    ],
    ids=["blink", "clench", "flicker", "alpha", "beta", "gamma"],
)
def test_an_artefact_at_one_quiet_electrode_is_named_and_a_rhythm_is_not(tmp_path, added, cause):
    rng, loud = np.random.default_rng(1), np.array([9, 1, 1, 1])
    trials = [
        (str(n), y, noise(rng, 6) * loud + np.outer(added(rng), TP10) * (y == "like")) for n, y in enumerate(MIXED)
    ]
    found = cautions_in(planted_study(tmp_path, [trials]))
    assert [caution.cause for caution in found] == ([cause] if cause else [])
    assert all(" at TP10 go" in caution.text for caution in found)


@pytest.mark.parametrize("course", [np.linspace(1, 5, N_SONGS), 5 - 4 * np.linspace(-1, 1, N_SONGS) ** 2])
def test_a_line_or_a_bow_in_time_is_named_and_noise_that_drifts_alike_is_not_called_muscle(tmp_path, course):
    rng = np.random.default_rng(2)
    ratings = np.clip(np.round(course + 0.7 * rng.standard_normal(N_SONGS)), 1, 5).tolist()
    trials = [(str(n), y, noise(rng, 4) * (1 + 0.1 * course[n])) for n, y in enumerate(ratings)]
    assert [each.cause for each in cautions_in(planted_study(tmp_path, [trials]))] == ["drift or tiredness"]


def test_songs_that_were_skipped_early_are_named(tmp_path):
    rng = np.random.default_rng(3)
    trials = [(str(n), y, noise(rng, 8 if y == "like" else 3)) for n, y in enumerate(MIXED)]
    assert [each.cause for each in cautions_in(planted_study(tmp_path, [trials]))] == ["the length of the trials"]


def test_the_simulators_taste_and_evoked_response_draw_no_caution(simulated):
    assert cautions_in(simulated, "rating") == []


def test_many_electrodes_are_named_by_the_strongest():
    assert name_electrodes("abc", np.array([2, 0, 3]), 1) == "c and a"
    assert name_electrodes("abcdefg", np.arange(7), -1) == "g, f, e, d and 3 more electrodes"


def notes(rng, rate_hz):
    """Eight seconds of plucked notes, from the bass up, at uneven times."""
    t = np.arange(8 * rate_hz) / rate_hz
    played = zip(np.cumsum(rng.uniform(0.1, 0.5, 26)), 55 * 2 ** rng.uniform(0, 3.5, 26), strict=True)
    return sum(0.2 * (t > at) * np.exp(-8 * np.abs(t - at)) * np.sin(2 * np.pi * hz * t) for at, hz in played)


def envelope(sound):
    return signal.resample_poly(np.abs(sound), 1, 32)


@pytest.mark.parametrize(
    ("leak", "follows"),
    [
        (lambda sound: signal.resample_poly(sound, 1, 32), "waveform"),
        (
            lambda sound: np.roll(signal.sosfilt(signal.butter(8, 200, "high", fs=8192, output="sos"), sound), 45)[
                ::32
            ],
            "waveform",
        ),
        (lambda sound: -np.roll(envelope(sound), 2), "loudness"),
        (lambda sound: 3 * np.roll(envelope(sound), 20), None),
        (lambda sound: np.zeros(2048), None),
    ],
    ids=["low-passed", "aliased", "envelope", "as late as a brain", "none"],
)
def test_sound_that_leaks_into_an_electrode_is_named(tmp_path, leak, follows):
    rng = np.random.default_rng(4)
    sounds = [notes(rng, 8192) for _ in range(8)]
    leaks = [3 * leak(sound) / (leak(sound).std() + 1e-9) for sound in sounds]
    trials = [(str(n), n, noise(rng, 8) + np.outer(leaks[n], TP10)) for n in range(8)]
    study = planted_study(tmp_path, [trials], with_audio=True)
    selection, channels = select_trials(study, "P01", "answer"), ["TP9", "AF7", "AF8", "TP10"]
    assert find_sound_leak(selection, channels) == []  # the sound is not at hand
    for number, sound in enumerate(sounds, 1):
        soundfile.write(study.sessions("P01")[0].folder / f"{number}.wav", sound, 8192)
    found = find_sound_leak(selection, channels)
    assert [f"at TP10 follows the sound's {follows}" in each.text for each in found] == [True] * bool(follows)
