import weakref

import numpy as np
import pyloudnorm
import pytest
import soundfile
import soxr

from eeglab_desktop.audio.composer import STYLES, compose
from eeglab_desktop.audio.instruments import RATE_HZ
from eeglab_desktop.audio.library import Song, decode, read_excerpt, scan_folder, synthetic_clip
from eeglab_desktop.audio.loudness import integrated_lufs
from eeglab_desktop.audio.onsets import detect_onsets
from eeglab_desktop.audio.player import DevicePlayer, NoSoundDevice
from eeglab_desktop.audio.stream_clock import SteadyTimes, StreamClock
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.settings import Settings
from tests.support import wait_until


@pytest.mark.parametrize("style", STYLES)
def test_composed_music_is_unclipped_and_its_onsets_are_where_the_sound_starts(style):
    samples, onsets = compose(style, 0, 15)
    assert np.abs(samples).max() < 0.95
    assert 0.05 < samples.std() < 0.11
    heard = detect_onsets(samples, RATE_HZ)
    assert np.mean(np.abs(onsets[:, None] - heard).min(axis=1) < 0.03) > 0.8


def test_the_styles_differ_in_pace():
    counts = sorted(len(compose(style, 0, 15)[1]) for style in STYLES)
    assert counts[-1] > 3 * counts[0]


def test_unplayable_files_are_listed_and_any_rate_decodes(tmp_path):
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
    soundfile.write(tmp_path / "good.flac", tone, 8000)
    (tmp_path / "broken.mp3").write_bytes(b"not sound")
    (tmp_path / "apple.m4a").write_bytes(b"")
    library = scan_folder(tmp_path)
    assert [line.split(":")[0] for line in library.unplayable] == ["apple.m4a", "broken.mp3"]
    clip = decode(library.songs[0], 48000)
    assert clip.samples.shape == (48000, 2)
    assert np.abs(np.fft.rfft(clip.samples[:, 1])).argmax() == 440


@pytest.mark.parametrize(
    ("name", "from_hz", "to_hz"),
    [("a.wav", 44100, 48000), ("a.flac", 96000, 44100), ("a.wav", 8000, 192000), ("a.mp3", 22050, 48000)],
)
def test_resampling_in_place_is_soxrs_of_the_whole_file(tmp_path, name, from_hz, to_hz):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, (200_001, 2))
    soundfile.write(tmp_path / name, noise, from_hz, **({"compression_level": 0.95} if name == "a.mp3" else {}))
    plain = soxr.resample(soundfile.read(tmp_path / name, dtype="float32")[0], from_hz, to_hz)
    samples, rate_hz = read_excerpt(scan_folder(tmp_path).songs[0], 0.0, to_hz)
    assert rate_hz == to_hz
    np.testing.assert_allclose(samples, plain, rtol=0, atol=1e-6)


def test_samples_that_are_not_finite_become_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.tile([0.5, np.nan, np.inf, -np.inf], 40_000), 8000, "FLOAT")
    assert read_excerpt(scan_folder(tmp_path).songs[0], 0.0)[0][:, 0].tolist() == [0.5, 0, 0, 0] * 40_000


def test_real_music_decodes_to_its_stated_length(shared_data):
    songs = scan_folder(shared_data / "music").songs
    assert len(songs) == 13
    for song in songs:
        assert decode(song, 44100).duration_s == pytest.approx(song.duration_s, abs=0.5)


def test_a_missing_device_says_what_to_do():
    with pytest.raises(NoSoundDevice, match="Plug in"):
        DevicePlayer(LslClock(), "no such device")


def test_the_onset_is_when_the_sound_leaves_not_when_play_is_called(sound, music):
    clock = LslClock()
    player = DevicePlayer(clock, Settings.load().sound_device)
    try:
        clip = decode(scan_folder(music).songs[0], player.rate_hz)
        playback = player.play(clip)
        wait_until(lambda: playback.onset)
        assert playback.onset_from == "DAC time"
        player.stop(playback)
        wait_until(lambda: playback.end)
        assert playback.onset < playback.end < playback.onset + clip.duration_s
        assert 0 < playback.frames_sent < len(clip.samples)
    finally:
        player.close()


def test_the_player_lets_go_of_a_clip_that_has_ended(sound):
    player = DevicePlayer(LslClock(), Settings.load().sound_device)
    try:
        playback = player.play(synthetic_clip(np.zeros(1000), player.rate_hz))
        wait_until(lambda: playback.end)
        player.stop(playback)
        clip, playback = weakref.ref(playback.clip), None
        wait_until(lambda: clip() is None)
        assert player.is_alive()
    finally:
        player.close()


def test_a_late_callback_does_not_move_the_onset_and_zeros_are_not_believed():
    clock = StreamClock()
    assert clock.convert(500.0, 7.0, 7.1) == pytest.approx(500.1)
    assert clock.convert(501.03, 8.0, 8.1) == pytest.approx(501.1)
    assert clock.convert(502.0, 0.0, 0.0) is None


def test_wandering_reports_are_steadied_but_a_real_slip_is_followed():
    steady, played_s = SteadyTimes(), np.arange(0, 100, 0.02)
    truth = 7 + played_s * (1 + 1e-4) + 0.005 * (played_s >= 80)
    reported = truth - 0.004 * np.exp(-np.abs(played_s - 60) / 2)
    corrected = []
    for index, (seconds, time) in enumerate(zip(played_s, reported, strict=True)):
        if index % 50 == 0:
            steady.refit()
        corrected.append(steady.correct(seconds, time, underrun=index == 4000))
    assert np.abs(corrected - truth).max() < 1e-4


@pytest.mark.parametrize(("level", "n_channels"), [(0.02, 1), (0.8, 2)])
def test_loudness_is_matched(tmp_path, level, n_channels):
    """By ITU-R BS.1770, a 997 Hz tone in both ears is as many LUFS as its peak is dB below full scale."""
    tone = level * np.sin(2 * np.pi * 997 * np.arange(96000) / 32000)
    soundfile.write(tmp_path / "a.wav", np.tile(tone[:, None], n_channels), 32000)
    clip = decode(scan_folder(tmp_path).songs[0], 48000, loudness_lufs=-23)
    assert 20 * np.log10(clip.samples.max()) == pytest.approx(-23, abs=0.2)


def test_matching_never_clips_and_an_excerpt_fades_and_keeps_its_onsets(tmp_path):
    quiet = np.full(48000 * 3, 0.002) * np.sin(np.arange(48000 * 3) / 8 + 1)
    quiet[70000] = 0.9
    soundfile.write(tmp_path / "a.wav", quiet, 48000, "FLOAT")
    (tmp_path / "a.onsets.txt").write_text("0.5\n1,25\n2.9\n")
    clip = decode(Song(tmp_path / "a.wav", 1.0, "a"), 48000, 1.0, -23)
    assert clip.samples.max() == pytest.approx(0.99)
    assert (len(clip.samples), clip.samples[0, 0], clip.samples[-1, 0], clip.onsets_s) == (48000, 0, 0, (0.25,))


def test_folders_and_tags_are_labels_and_namesakes_stay_apart(tmp_path):
    for folder in ("rock", "jazz"):
        (tmp_path / folder).mkdir()
        with soundfile.SoundFile(tmp_path / folder / "01.flac", "w", 8000, 1) as file:
            file.artist = "Somebody"
            file.write(np.zeros(800))
    assert [(song.stimulus, song.labels) for song in scan_folder(tmp_path).songs] == [
        ("jazz/01", {"artist": "Somebody", "folder": "jazz"}),
        ("rock/01", {"artist": "Somebody", "folder": "rock"}),
    ]


@pytest.mark.parametrize(("rate_hz", "n_channels"), [(44100, 2), (8000, 1)])
def test_loudness_in_pieces_is_pyloudnorms(rate_hz, n_channels):
    swell = np.repeat([0.3, 0.0, 0.01, 0.1], 3 * rate_hz)[:, None]
    sound = (swell * np.random.default_rng(0).normal(size=(len(swell), n_channels))).astype(np.float32)
    assert integrated_lufs(sound, rate_hz) == pytest.approx(
        pyloudnorm.Meter(rate_hz).integrated_loudness(sound), abs=0.02
    )
    assert integrated_lufs(0 * sound, rate_hz) == -np.inf
