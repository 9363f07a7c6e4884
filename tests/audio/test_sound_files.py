"""Music of every usual kind, whole and damaged. The truth is the sound that was encoded."""

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import chirp, correlate

from eeglab_desktop.audio.library import decode, read_excerpt, scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.sound_files import Unplayable, sound_length
from eeglab_desktop.experiment.planning import make_plan, playlist_plan, playlist_protocol
from eeglab_desktop.station.preflight import check_files

RATE_HZ = 48_000
SWEEP = (0.4 * chirp(np.arange(3 * RATE_HZ + 123) / RATE_HZ, 200, 3, 4000)).astype(np.float32)
SWEEP_S = len(SWEEP) / RATE_HZ
CODECS = {"m4a": "aac", "alac.m4a": "alac", "opus": "libopus", "webm": "libopus", "mp3": "libmp3lame", "flac": "flac"}
CODECS |= {"aiff": "pcm_s16be", "wav": "pcm_s16le", "aac": "aac", "wma": "wmav2"}


def encode(path, codec, sound=SWEEP, **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, RATE_HZ, layout="mono")
        stream.bit_rate = 96_000
        frame = av.AudioFrame.from_ndarray(sound[None], "flt", "mono")
        frame.rate, frame.pts = RATE_HZ, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounds")
    options = {"m4a": {"movflags": "faststart", "movie_timescale": str(RATE_HZ)}}
    return {k: encode(folder / f"a.{k}", codec, **options.get(k, {})).read_bytes() for k, codec in CODECS.items()}


def song_of(folder, name, content):
    (folder / name).write_bytes(content)
    return scan_folder(folder).songs[0]


@pytest.mark.parametrize("kind", CODECS)
@pytest.mark.parametrize("right_suffix", [True, False])
def test_every_kind_has_its_true_length_and_excerpts_start_on_the_sample(tmp_path, encoded, kind, right_suffix):
    song = song_of(tmp_path, f"a.{kind if right_suffix else 'mp3' if kind != 'mp3' else 'wav'}", encoded[kind])
    states_delay = kind not in ("aac", "wma")
    assert song.duration_s == pytest.approx(SWEEP_S, abs=1e-6 if states_delay and kind != "webm" else 0.05)
    assert not song.cut_short
    assert decode(song, 44100).duration_s == pytest.approx(song.duration_s, abs=0.001 if states_delay else 0.05)
    excerpt, rate_hz = read_excerpt(song, 1.25)
    found = correlate(SWEEP, excerpt[: rate_hz // 2, 0], "valid").argmax()
    assert abs(found - 1.25 * RATE_HZ) <= (0 if states_delay else 2048)


@pytest.mark.parametrize("dense_first", [True, False])
def test_a_variable_bit_rate_without_a_header(tmp_path, dense_first):
    parts = [np.random.default_rng(0).uniform(-0.5, 0.5, RATE_HZ), np.zeros(3 * RATE_HZ)]
    soundfile.write(tmp_path / "a.mp3", np.concatenate(parts if dense_first else parts[::-1]), RATE_HZ)
    content = (tmp_path / "a.mp3").read_bytes()
    song = song_of(tmp_path, "a.mp3", content[content.index(content[:2], 100) :])
    assert song.duration_s == pytest.approx(4, abs=0.06)
    assert decode(song, RATE_HZ).duration_s == pytest.approx(song.duration_s, abs=1e-4)


def test_an_mp3_without_a_header_starts_where_libsndfile_starts_it(tmp_path):
    path = encode(tmp_path / "a.mp3", "libmp3lame", write_xing="0")
    samples = read_excerpt(scan_folder(tmp_path).songs[0], 0.0)[0][:RATE_HZ, 0]
    np.testing.assert_allclose(samples, soundfile.read(path, RATE_HZ)[0], atol=1e-4)


@pytest.mark.parametrize(("kind", "zeroed"), [("flac", slice(22, 26)), ("wav", slice(74, 78))])
def test_a_header_that_states_no_length(tmp_path, encoded, kind, zeroed):
    content = bytearray(encoded[kind])
    content[zeroed] = bytes(4)
    samples, _ = read_excerpt(song_of(tmp_path, f"a.{kind}", content), 0.0)
    np.testing.assert_allclose(samples[:, 0], SWEEP, atol=1e-4)


def test_itunes_states_delay_and_padding_in_a_tag(tmp_path):
    def box(kind, *parts):
        return (8 + sum(map(len, parts))).to_bytes(4, "big") + kind + b"".join(parts)

    content = encode(tmp_path / "a.m4a", "aac", use_editlist="0").read_bytes()
    n_true, zeros = len(SWEEP) - 500, bytes(4)
    gapless = box(b"data", b"\0\0\0\1", zeros, f" 00000000 00000400 00000200 {n_true:016X}".encode())
    tag = box(b"----", box(b"mean", zeros, b"com.apple.iTunes"), box(b"name", zeros, b"iTunSMPB"), gapless)
    tags = box(b"udta", box(b"meta", zeros, box(b"hdlr", bytes(8), b"mdirappl", bytes(9)), box(b"ilst", tag)))
    moov, udta = content.rindex(b"moov") - 4, content.rindex(b"udta") - 4
    song = song_of(tmp_path, "a.m4a", content[:moov] + box(b"moov", content[moov + 8 : udta], tags))
    samples, _ = read_excerpt(song, 0.0)
    assert len(samples) == n_true
    assert correlate(samples[:RATE_HZ, 0], SWEEP[5000:20_000], "valid").argmax() == 5000


def test_an_ogg_file_that_lacks_its_last_page_and_a_wav_file_with_an_empty_list(tmp_path, encoded):
    soundfile.write(tmp_path / "a.ogg", np.random.default_rng(0).uniform(-0.3, 0.3, len(SWEEP)), RATE_HZ)
    content = (tmp_path / "a.ogg").read_bytes()
    song = song_of(tmp_path, "a.ogg", content[: content.rindex(b"OggS") + 40])
    assert 2 < song.duration_s == decode(song, RATE_HZ).duration_s < SWEEP_S
    content = encoded["wav"][:36] + b"LIST" + (400_000).to_bytes(4, "little") + bytes(400_000) + encoded["wav"][36:]
    assert decode(song_of(tmp_path, "0.wav", content), RATE_HZ).duration_s == pytest.approx(SWEEP_S)


@pytest.mark.parametrize("suffix", ["ogg", "mp3"])
def test_joined_files_play_to_the_end_of_the_last(tmp_path, suffix):
    content = b""
    for _ in range(2):
        soundfile.write(tmp_path / f"a.{suffix}", SWEEP, RATE_HZ)
        content += (tmp_path / f"a.{suffix}").read_bytes()
    assert decode(song_of(tmp_path, f"a.{suffix}", content), RATE_HZ).duration_s == pytest.approx(2 * SWEEP_S, abs=0.15)


@pytest.mark.parametrize("kind", ["ogg", "opus"])
def test_an_ogg_file_joined_to_itself_plays_twice(tmp_path, encoded, kind):
    soundfile.write(tmp_path / "a.ogg", SWEEP, RATE_HZ)
    song = song_of(tmp_path, "a.ogg", 2 * (encoded.get(kind) or (tmp_path / "a.ogg").read_bytes()))
    assert not song.cut_short
    assert decode(song, RATE_HZ).duration_s == pytest.approx(2 * SWEEP_S, abs=0.05)


@pytest.mark.parametrize("kind", ["opus", "wma"])
@pytest.mark.parametrize("share", [0.5, 0.7, 0.9])
def test_a_missing_end_is_named_wherever_the_cut_falls(tmp_path, encoded, kind, share):
    assert song_of(tmp_path, f"a.{kind}", encoded[kind][: int(share * len(encoded[kind]))]).cut_short


@pytest.mark.parametrize("kind", ["mp3", "flac", "wav", "m4a"])
def test_a_cut_file_has_the_length_that_is_left_and_is_named(tmp_path, encoded, kind):
    song = song_of(tmp_path, f"a.{kind}", encoded[kind][: len(encoded[kind]) // 2])
    assert 1 < song.duration_s < 2
    assert decode(song, RATE_HZ).duration_s == pytest.approx(song.duration_s, abs=0.03)
    (remark,) = make_plan(playlist_protocol(None), scan_folder(tmp_path), 0, "P01").remarks
    assert f"a.{kind} breaks off" in remark


@pytest.mark.parametrize("kind", ["mp3", "wav", "m4a"])
def test_a_song_that_has_become_shorter_than_planned_is_not_played(tmp_path, encoded, kind):
    song = song_of(tmp_path, f"a.{kind}", encoded[kind])
    plan = playlist_plan(scan_folder(tmp_path), None, 0)
    song.path.write_bytes(encoded[kind][: len(encoded[kind]) * 9 // 10])
    assert [finding.level for finding in check_files(plan)] == ["failure"]
    with pytest.raises(UserError, match="breaks off early"):
        decode(song, RATE_HZ)


@pytest.mark.parametrize("kind", CODECS)
def test_a_damaged_file_plays_for_its_listed_length_or_is_refused(tmp_path, encoded, kind):
    rng, n_played = np.random.default_rng(1), 0
    for number in range(9):
        content = np.frombuffer(encoded[kind], np.uint8).copy()
        at = rng.integers(len(content))
        if number % 3 == 0:
            content = content[:at]
        elif number % 3 == 1:
            content[at : at + rng.integers(len(content))] = 0
        else:
            content[rng.integers(len(content), size=5)] ^= 16
        (folder := tmp_path / str(number)).mkdir()
        try:
            song = song_of(folder, f"a.{kind}", content.tobytes())
            clip = decode(song, RATE_HZ)
        except UserError as error:
            assert f"a.{kind}" in str(error)
            continue
        n_played += 1
        assert song.duration_s - 0.1 <= clip.duration_s <= SWEEP_S + 0.1
    assert n_played


@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>" * 99, b"ffconcat version 1.0\nfile b.wav\n"])
def test_what_is_no_sound_says_so(tmp_path, content):
    soundfile.write(tmp_path / "b.wav", SWEEP, RATE_HZ)
    (tmp_path / "a.mp3").write_bytes(content)
    with pytest.raises(Unplayable, match=r"a\.mp3 cannot be played: it is empty or damaged"):
        sound_length(tmp_path / "a.mp3")


def test_one_song_in_two_formats_gets_two_names(tmp_path, encoded):
    for kind in ("m4a", "mp3"):
        (tmp_path / f"a.{kind}").write_bytes(encoded[kind])
    assert [song.stimulus for song in scan_folder(tmp_path).songs] == ["a.m4a", "a.mp3"]
