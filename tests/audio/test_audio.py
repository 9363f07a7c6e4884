from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.composer import STYLES, compose
from eeglab_desktop.audio.instruments import RATE_HZ
from eeglab_desktop.audio.library import decode, scan_folder
from eeglab_desktop.audio.onsets import detect_onsets
from eeglab_desktop.audio.player import DevicePlayer, NoSoundDevice
from eeglab_desktop.core.clock import LslClock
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
    player = DevicePlayer(clock, "pulse")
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
    # With the stream closed, the mapping of clocks can be asked directly: a late callback must not move it.
    player._clock_offsets.clear()
    player._dac_time(500.0, SimpleNamespace(currentTime=7.0, outputBufferDacTime=7.1))
    late = player._dac_time(501.03, SimpleNamespace(currentTime=8.0, outputBufferDacTime=8.1))
    assert late == (pytest.approx(501.1), "DAC time")
    zeros = player._dac_time(502.0, SimpleNamespace(currentTime=0, outputBufferDacTime=0))
    assert zeros == (502.0 + player._latency_s, "stream latency")
