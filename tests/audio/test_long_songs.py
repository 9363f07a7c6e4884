"""Long songs go through the disk, and long playlists are checked while they play. Both must sound as short ones do."""

import contextlib
import threading
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio import disk_samples, onsets
from eeglab_desktop.audio.disk_samples import PIECE_FRAMES, DiskSamples
from eeglab_desktop.audio.excerpts import check_excerpt
from eeglab_desktop.audio.library import Song, decode, scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.timeline import Sound, Timeline
from eeglab_desktop.station import later_songs
from eeglab_desktop.station.preflight import check_files
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.audio.test_sound_files import encode
from tests.audio.test_windows_sound import BLOCK_S, NO_FLAG, RATE_HZ, wasapi_player
from tests.support import wait_until


def noise(seconds, n_channels=2, rate_hz=RATE_HZ):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (round(seconds * rate_hz), n_channels)).astype(np.float32)


@contextlib.contextmanager
def all_songs_long():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(disk_samples, "LONGEST_IN_MEMORY_S", 0.0)
        patch.setattr(disk_samples, "_SPARE_BYTES", 0)
        yield


def assert_alike(long, short):
    assert isinstance(long.samples, DiskSamples) and isinstance(short.samples, np.ndarray)
    np.testing.assert_allclose(long.samples[:], short.samples, rtol=0, atol=1e-6)
    np.testing.assert_allclose(long.waveform, short.waveform, rtol=0, atol=1e-6)
    assert (long.sha256, long.pulses_s, long.lowered_db) == (short.sha256, short.pulses_s, short.lowered_db)
    assert long.gain_db == pytest.approx(short.gain_db, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "n_channels", "to_hz"),
    [("a.wav", 6, 44100), ("a.flac", 1, 96000), ("a.mp3", 2, 48000), ("a.m4a", 1, 22050)],
)
def test_a_song_on_disk_has_the_samples_that_it_would_have_in_memory(tmp_path, name, n_channels, to_hz):
    if name == "a.m4a":
        encode(tmp_path / name, "aac", noise(4)[:, 0].copy())
    else:  # at a low bit rate, an MP3's frames lean on those before them
        options = {"compression_level": 0.95} if name == "a.mp3" else {}
        soundfile.write(tmp_path / name, noise(4, n_channels), RATE_HZ, **options)
    song = Song(tmp_path / name, 3.5, "a")
    with all_songs_long():
        long = decode(song, to_hz, 0.25, -23.0)
    assert_alike(long, decode(song, to_hz, 0.25, -23.0))


def test_a_mix_on_disk_has_the_samples_that_it_would_have_in_memory(tmp_path):
    soundfile.write(tmp_path / "a.wav", noise(4, 1), RATE_HZ)
    sounds = (
        Sound(at_s=0, duration_s=3, file="a.wav", start_s=0.5, side="left", gain_db=12),
        Sound(at_s=0.5, duration_s=4, file="a.wav", is_stimulus=True),
        Sound(at_s=1.3, duration_s=0.5, hz=(440,)),
    )
    item = Item(file="a.wav", duration_s=5, timeline=Timeline(span_s=(0.5, 4.5), sounds=sounds))
    plan = Plan(protocol="mix", seed=0, music_folder=str(tmp_path), items=(item,))
    with all_songs_long():
        long = Mix(plan, item, RATE_HZ).clip()
    assert long.lowered_db > 0
    assert_alike(long, Mix(plan, item, RATE_HZ).clip())


def test_memory_does_not_grow_with_a_songs_length(tmp_path):
    soundfile.write(tmp_path / "a.wav", noise(300, 2, 8000), 8000)
    peaks = []
    for seconds in (30, 30, 300):  # the first also loads the libraries
        if peaks:
            tracemalloc.start()
        with all_songs_long():
            check_excerpt(tmp_path / "a.wav", 0.0, seconds)
            onsets.onsets_of(decode(Song(tmp_path / "a.wav", seconds, "a"), 11025, 0.0, -23.0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2e6  # the samples are 26 MB


def test_a_long_song_stays_in_memory_when_the_disk_is_nearly_full(monkeypatch):
    monkeypatch.setattr(disk_samples, "free_bytes", lambda _: 3 * 10**9)
    assert [disk_samples.belongs_on_disk(seconds, RATE_HZ) for seconds in (200, 600, 3600)] == [False, True, False]


def test_onsets_do_not_depend_on_where_the_pieces_end(monkeypatch):
    notes = noise(3, 1)[:, 0] * np.exp(-(np.arange(3 * RATE_HZ) % 12_000) / 1500)
    whole = onsets.detect_onsets(notes, RATE_HZ)
    assert whole == pytest.approx(np.arange(12) / 4, abs=0.011)
    monkeypatch.setattr(onsets, "_HOPS_AT_ONCE", 13)
    assert onsets.detect_onsets(notes, RATE_HZ).tolist() == whole.tolist()


@pytest.mark.parametrize("is_skipped", [False, True])
def test_a_disk_that_falls_behind_gives_dry_sound_and_true_times(tmp_path, monkeypatch, is_skipped):
    soundfile.write(tmp_path / "a.wav", noise(13), RATE_HZ)
    with all_songs_long():
        clip = decode(Song(tmp_path / "a.wav", 13, "a"), RATE_HZ)
    wanted, disk_answers, read = clip.samples[:], threading.Event(), DiskSamples.__getitem__
    monkeypatch.setattr(
        DiskSamples, "__getitem__", lambda s, f: read(s, f) if not f.start or disk_answers.wait() else 0
    )
    heard, n_frames = [], 1000  # buffers then straddle the pieces

    def fill():
        clock.time += n_frames / RATE_HZ
        heard.append(np.ones((n_frames, 2), np.float32))
        times = SimpleNamespace(currentTime=clock.time, outputBufferDacTime=clock.time + 10 * BLOCK_S)
        device._fill(heard[-1], n_frames, times, NO_FLAG)

    with wasapi_player(monkeypatch) as (device, clock), contextlib.ExitStack() as at_the_end:
        at_the_end.callback(disk_answers.set)
        for _ in range(50):
            fill()
        playback, n_before = device.play(clip), PIECE_FRAMES // n_frames
        for _ in range(n_before + 24):
            fill()
        assert playback.dry_s == 0.5
        if is_skipped:
            device.stop(playback, 1.5)
            fill()
            assert playback.end is not None
            return
        disk_answers.set()
        while playback.end is None:
            wait_until(lambda: playback.next_block(min(n_frames, len(wanted) - playback.frames_sent)) is not None)
            fill()
    sent = np.concatenate(heard[50:])
    expected = np.insert(wanted, [n_before * n_frames] * (RATE_HZ // 2), 0, axis=0)
    assert np.array_equal(sent[: len(expected)], expected)
    assert [playback.time_at(at_s) - playback.onset for at_s in (1, 12)] == pytest.approx([1, 12.5], abs=1e-4)
    assert playback.dry_s == 0.5


def test_a_later_song_with_damage_inside_is_named_while_the_session_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(later_songs, "CHECKED_FIRST_S", 1.0)
    monkeypatch.setattr(later_songs, "_RETRY_S", 0.01)
    for name in "abc":
        soundfile.write(tmp_path / f"{name}.flac", noise(3), RATE_HZ)
    plan = playlist_plan(scan_folder(tmp_path), None, seed=0)
    first, _, last = map(plan.song, plan.items)
    good = last.path.read_bytes()
    damaged = good[:100_000] + bytes(150_000) + good[250_000:]
    last.path.write_bytes(damaged)
    assert check_files(plan) == []
    with pytest.raises(UserError, match="breaks off early"):
        decode(last, RATE_HZ)
    check = later_songs.LaterSongCheck(plan, PlanProgress(plan))
    try:
        wait_until(lambda: f"{last.path} breaks off early" in check.alarm)
        last.path.write_bytes(good)
        wait_until(lambda: not check.alarm)
    finally:
        check.stop()
    first.path.write_bytes(damaged)
    last.path.write_bytes(good[:100_000])
    assert [each.text.split(" breaks off")[0] for each in check_files(plan)] == [str(first.path), str(last.path)]


def test_a_session_plays_from_disk_and_pauses_at_the_song_that_its_alarm_named(sound, tmp_path, monkeypatch):
    monkeypatch.setattr(later_songs, "CHECKED_FIRST_S", 1.0)
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", noise(1.5), RATE_HZ)
    plan = playlist_plan(scan_folder(tmp_path), None, seed=0)
    (damaged := plan.song(plan.items[1]).path).write_bytes(b"")
    with all_songs_long(), contextlib.closing(Station(Settings.load())) as station:
        station.choose(Study.open_or_create(tmp_path / "study"), "P01")
        station.connect(DeviceSetup(source="sim:muse"))
        wait_until(lambda: not station.why_not_ready())
        recording = station.start_session(plan)
        wait_until(lambda: any(f"still to come will not play. {damaged}" in text for text in station.alarms()))
        wait_until(lambda: station.session.runner.step.phase == "paused")
        assert next(event for event in recording.events if event["event"] == "trial_start")["onset_from"] == "DAC time"
        assert next(event for event in recording.events if event["event"] == "trial_end")["item"] == 0
