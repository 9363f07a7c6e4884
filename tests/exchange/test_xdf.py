"""XDF files, other recorders' and our own, whole and damaged."""

import gzip
import json
import time
from dataclasses import replace

import edfio
import numpy as np
import pytest
import pyxdf
from click.testing import CliRunner

from eeglab_desktop.cli.info import info
from eeglab_desktop.core.errors import SeveralStreams, UserError
from eeglab_desktop.core.stream import Chunk, Marker
from eeglab_desktop.exchange.formats.recordings import read_recording, summarise
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import PartWriter
from tests.support.caps import memory_cap
from tests.support.studies import MUSE
from tests.support.xdf_files import Stream, channels, write_xdf

NAMES = ["TP9", "AF7", "AF8", "TP10"]
SECONDS = np.arange(128 * 30) / 128
EEG_UV = np.random.default_rng(0).normal(0, 20, (len(SECONDS), 4)).astype(np.float32)
HEADSET = Stream("Headset", EEG_UV, 1000 + SECONDS, 128, desc=channels(NAMES, type="EEG", unit="microvolts"))
CUES = Stream("Cues", [["a"], ["b"], ["c"]], np.array([1005.2, 1010.2, 1025.2]), 0, "Markers", "string")


@pytest.fixture
def read(tmp_path):
    def written_and_read(*streams, stream="", **layout):
        return read_recording(write_xdf(tmp_path / "a.xdf", *streams, **layout), stream=stream)

    return written_and_read


def events(recording):
    return [(round(marker.time, 3), marker.text) for marker in recording.markers]


@pytest.mark.parametrize("seed", range(12))
def test_random_recordings_come_back(read, seed):
    rng = np.random.default_rng(seed)
    rate_hz, encoding = int(rng.choice([125, 220, 256])), str(rng.choice(["utf-8", "cp1252"]))
    unit, size = [("microvolts", 1), ("µV", 1), ("mV", 1e3), ("Volts", 1e6), ("-3", 1e3), ("nV", 1e-3)][seed % 6]
    seconds = np.arange(len(EEG_UV)) / rate_hz + rng.uniform(1, 9) * (np.arange(len(EEG_UV)) >= rng.integers(500, 3000))
    drift, offset = rng.uniform(-5e-5, 5e-5), rng.uniform(-1e5, 900)
    headset = Stream("Café & co", EEG_UV / size, 1000 + seconds, rate_hz, desc=channels(NAMES, unit=unit))
    headset = replace(headset, encoding=encoding, omits_stamps=seed % 2, value_format=["float32", "double64"][seed % 2])
    moments = np.sort(rng.uniform(1, 14, 3))
    cues = Stream(
        "Cues", [["größer"], ["€ 5"], ["<b>"]], 1000 + moments - offset - drift * moments, 0, "Markers", "string"
    )
    cues = replace(cues, arrivals=1000 + moments, offsets=lambda t: offset + drift * (t - 1000), encoding=encoding)
    recording = read(cues, headset)
    assert (recording.info.name, recording.info.rate_hz, recording.warnings) == ("Café & co", rate_hz, ())
    assert np.allclose(recording.samples, EEG_UV, rtol=1e-5)
    assert np.allclose(recording.times, seconds, atol=1e-6)
    assert [marker.text for marker in recording.markers] == ["größer", "€ 5", "<b>"]
    assert [marker.time for marker in recording.markers] == pytest.approx(moments, abs=1e-5)


@pytest.mark.parametrize("name", ["Muse", "EmotivDataStream-EEG"])
def test_samples_that_a_headsets_program_made_up_count_as_missing(read, name):
    values = np.column_stack([EEG_UV, np.zeros(len(EEG_UV))])
    values[240:252, 1 if name == "Muse" else 4] = name != "Muse"
    labels = [*NAMES, "Right AUX" if name == "Muse" else "Interpolate"]
    recording = read(replace(HEADSET, name=name, values=values, desc=channels(labels, type="EEG")))
    assert np.flatnonzero(np.isnan(recording.samples[:, 1])).tolist() == list(range(240, 252))
    assert any("filled in 12 samples" in warning for warning in recording.warnings)


def test_pyxdf_reads_the_same(tmp_path):
    headset = replace(HEADSET, omits_stamps=True, offsets=lambda t: 1e-4 * (t - 1000))
    path = write_xdf(tmp_path / "a.xdf", headset, CUES)
    (eeg, cues), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    recording, start = read_recording(path), eeg["time_stamps"][0]
    assert np.array_equal(recording.samples, eeg["time_series"])
    assert np.allclose(recording.times, eeg["time_stamps"] - start, atol=1e-5)
    assert [marker.time for marker in recording.markers] == pytest.approx(cues["time_stamps"] - start, abs=1e-5)


@pytest.mark.parametrize(
    ("value_format", "values", "desc", "warns"),
    [
        ("int16", np.round(EEG_UV * 10), channels(NAMES, unit="microvolts", scaling_factor="0.100000"), False),
        ("int32", np.round(EEG_UV * 10), channels(NAMES, Unit="V", ScalingFactor="1e-7"), False),
        ("int16", np.round(EEG_UV * 10), channels(NAMES) + "<scaling_factor>0,1</scaling_factor>", False),
        ("int16", np.round(EEG_UV * 10), channels(NAMES, unit="0.1 uV"), False),
        ("float32", EEG_UV / 1000, channels(NAMES) + "<units>millivolts</units>", False),
        ("float32", EEG_UV / 1000, channels(NAMES[:3], unit="mV"), True),
        ("float32", np.round(EEG_UV * 10), channels(NAMES, scaling_factor=0.1), True),
        ("float32", EEG_UV, channels(NAMES, scaling_factor=0.1), True),
        ("float32", EEG_UV, channels(NAMES, unit="counts"), True),
        ("float32", EEG_UV, channels(NAMES, unit="0"), True),
        ("float32", EEG_UV / 1e6, "", True),
    ],
    ids=range(11),
)
def test_units_and_factors_are_honoured_once(read, value_format, values, desc, warns):
    recording = read(replace(HEADSET, values=values[:500], stamps=SECONDS[:500], value_format=value_format, desc=desc))
    assert np.abs(recording.samples - EEG_UV[:500]).max() < 0.051
    assert bool(recording.warnings) == warns


@pytest.mark.parametrize("interleaved", [True, False])
def test_markers_on_another_clock_are_placed_roughly_and_named(read, interleaved):
    unix = replace(HEADSET, stamps=1.7e9 + SECONDS, arrivals=HEADSET.stamps, offsets=lambda _: 300.0)
    recording = read(unix, CUES, interleaved=interleaved)
    assert [marker.time for marker in recording.markers] == pytest.approx([5.2, 10.2, 25.2], abs=0.5)
    assert "another clock" in recording.warnings[0]


def test_offsets_are_not_added_to_unix_stamps(read):
    unix = replace(HEADSET, stamps=1.7e9 + HEADSET.stamps, arrivals=HEADSET.stamps, offsets=lambda _: 3.0)
    recording = read(unix, replace(CUES, stamps=1.7e9 + CUES.stamps, arrivals=CUES.stamps))
    assert events(recording) == [(5.2, "a"), (10.2, "b"), (25.2, "c")]


@pytest.mark.parametrize("jump_s", [900, 8])
def test_a_sender_whose_clock_restarts_keeps_its_place(read, jump_s):
    kept = (SECONDS < 12) | (SECONDS >= 14)
    stamps = (HEADSET.stamps - jump_s * (SECONDS > 13))[kept]
    headset = replace(HEADSET, values=EEG_UV[kept], stamps=stamps, arrivals=HEADSET.stamps[kept])
    recording = read(replace(headset, offsets=lambda time: jump_s * (time > 1013)), CUES)
    assert np.allclose(recording.times, SECONDS[kept])
    assert events(recording)[2] == (25.2, "c")


def test_stamps_that_drift_against_their_arrival_are_named(read):
    assert "drift" in read(replace(HEADSET, arrivals=1000 + 1.15 * SECONDS), CUES).warnings[0]


def test_info_and_import_agree_on_a_wrong_stated_rate(tmp_path):
    write_xdf(path := tmp_path / "a.xdf", replace(HEADSET, rate=256))
    result = CliRunner().invoke(info, [str(path), "--json"])
    assert json.loads(result.stdout)["sampling_rate"] == 128
    assert "256 Hz" in json.loads(result.stdout)["warnings"][0] in result.stderr
    (tmp_path / "t.csv").write_text("participant,stimulus,eeg_file\nP01,song,a.xdf\n")
    import_table(tmp_path / "t.csv", tmp_path / "study")
    assert Study.open_or_create(tmp_path / "study").sessions("P01")[0].open_part(1).info.rate_hz == 128


def test_a_break_is_still_one_in_the_imported_part(tmp_path):
    write_xdf(
        tmp_path / "a.xdf", replace(HEADSET, stamps=HEADSET.stamps - 500 * (SECONDS >= 12), arrivals=HEADSET.stamps)
    )
    (tmp_path / "t.csv").write_text("participant,stimulus,eeg_file\nP01,song,a.xdf\n")
    assert "clock jumped" in " ".join(import_table(tmp_path / "t.csv", tmp_path / "study").warnings)
    summary = summarise(read_recording(next(tmp_path.rglob("part-01.xdf"))))
    assert (summary["gaps"], summary["n_markers"], summary["duration_s"]) == (1, 0, pytest.approx(30))


@pytest.mark.parametrize("rate", [0, "128,000"])
def test_a_rate_that_is_missing_or_has_a_comma_is_found(read, rate):
    assert read(replace(HEADSET, rate=rate)).info.rate_hz == 128


@pytest.mark.parametrize(
    ("second", "names"), [("Other", ("Headset", "Other")), ("Headset", ("Headset#1", "Headset#2"))]
)
def test_the_user_chooses_between_headsets(read, tmp_path, second, names):
    streams = HEADSET, replace(HEADSET, name=second, values=2 * EEG_UV)
    for wanted in ("", "nobody"):
        with pytest.raises(SeveralStreams, match=rf"{names[0]}.*{names[1]}.*--stream NAME.*stream column") as refusal:
            read(*streams, stream=wanted)
        assert refusal.value.names == names
    summary = json.loads(CliRunner().invoke(info, [str(tmp_path / "a.xdf"), "--stream", names[1], "--json"]).stdout)
    assert summary["median_std_uv"] == pytest.approx(40, rel=0.03)
    assert names[0] in summary["warnings"][0]


def test_a_stream_that_was_recorded_twice_but_once_empty_is_no_choice(read):
    assert len(read(replace(HEADSET, values=EEG_UV[:0], stamps=SECONDS[:0]), HEADSET).times) == len(SECONDS)


def test_a_unicorn_is_offered_and_only_its_electrodes_are_eeg(read):
    unicorn = Stream("UN-2021", np.tile(EEG_UV[:500], 5)[:, :17], np.arange(500) / 250, 250, "Data")
    with pytest.raises(SeveralStreams, match=r"no stream of type EEG.*UN-2021"):
        read(unicorn)
    assert list(read(unicorn, stream="un-2021").info.eeg_columns.values()) == list(range(8))


def test_every_kind_of_marker_becomes_events(read):
    pulses = np.zeros((len(SECONDS), 1))
    pulses[128:140], pulses[256:300] = 7, 7
    desc = channels([*NAMES, "triggerStream"], type="EEG")
    recording = read(
        replace(HEADSET, values=np.hstack([EEG_UV, np.roll(pulses, 64)]), desc=desc),
        Stream("sampled", pulses, HEADSET.stamps, 128, "Markers", "int16"),
        Stream("rated", [["x"], ["x"]], np.array([1003, 1003.3]), 10000, "Markers", "string"),
        Stream("codes", [[5], [5], [0]], np.array([1004, 1004.3, 1004.6]), 100, "Events", "int32"),
        Stream("pairs", [[1, 0.1]], np.array([1005]), 0, "Responses"),
        Stream("words", [["key", "left"]], np.array([1006]), 0, "", "string"),
    )
    assert list(recording.info.eeg_columns) == NAMES
    assert events(recording) == [
        *[(1, "7"), (1.5, "7"), (2, "7"), (2.5, "7"), (3, "x"), (3.3, "x")],
        *[(4, "5"), (4.3, "5"), (4.6, "0"), (5, "1 0.1"), (6, "key left")],
    ]


def test_the_content_tells_the_format(tmp_path):
    xdf = write_xdf(tmp_path / "a.xdf", HEADSET).read_bytes()
    signals = [edfio.EdfSignal(v, 128, label=n, physical_dimension="uV") for n, v in zip(NAMES, EEG_UV.T, strict=True)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    edf = (tmp_path / "a.edf").read_bytes()
    np.savetxt(tmp_path / "a.csv", EEG_UV, "%.3f", ",", header=",".join(NAMES), comments="")
    text = (tmp_path / "a.csv").read_bytes()
    contents = {"b.xdf": edf, "b.xdf.txt": xdf, "b": xdf, "b.edf": text, "b.xdfz": gzip.compress(xdf)}
    for name, content in (contents | {"b.csv.gz": gzip.compress(text), "c.edf": gzip.compress(edf)}).items():
        (tmp_path / name).write_bytes(content)
        assert np.abs(read_recording(tmp_path / name, 128).samples - EEG_UV).max() < 0.01, name
    (tmp_path / "cut.xdfz").write_bytes(gzip.compress(xdf)[:30_000])
    assert "cut short" in read_recording(tmp_path / "cut.xdfz").warnings[0]
    (tmp_path / "page.edf").write_text("<!DOCTYPE html><html>")
    with pytest.raises(UserError, match="web page"):
        read_recording(tmp_path / "page.edf")


def write_part(path, stamped=True):
    writer = PartWriter(path, replace(MUSE, rate_hz=128, stamped=stamped))
    for start in range(0, len(SECONDS), 64):
        rows = slice(start, start + 64)
        markers = (Marker(1005.0, "cue"),) if start == 640 else ()
        writer.write([Chunk(EEG_UV[rows], HEADSET.stamps[rows][-1], HEADSET.stamps[rows], markers=markers)])
    writer.close()
    return path


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("n_zeros", [400, 1500, 4096])
def test_our_own_part_with_a_zeroed_tail_keeps_its_rate(tmp_path, stamped, n_zeros):
    content = write_part(path := tmp_path / "part-01.xdf", stamped).read_bytes()
    path.write_bytes(content[:-n_zeros] + bytes(n_zeros))
    recording = read_recording(path)
    n_kept = len(recording.times)
    assert len(SECONDS) - n_zeros / 25 - 2 < n_kept < len(SECONDS)
    assert np.array_equal(recording.samples, EEG_UV[:n_kept])
    assert np.allclose(recording.times, SECONDS[:n_kept])
    assert (summarise(recording)["sampling_rate"], events(recording)) == (128, [(5, "cue")])
    assert "as after a crash" in recording.warnings[0]


@pytest.mark.parametrize("writer", ["other", "other, few stamps", "ours", "ours, arrivals"])
@pytest.mark.parametrize("damage", ["cut", "zeroed", "flipped"])
def test_damage_gives_true_samples_at_true_times_or_says_so(tmp_path, writer, damage):
    path, rng = tmp_path / "a.xdf", np.random.default_rng(3)
    if writer.startswith("ours"):
        write_part(path, stamped=writer == "ours")
    else:
        write_xdf(path, replace(HEADSET, omits_stamps=writer != "other"), CUES)
    read_recording(path)  # the first reading imports its libraries
    whole, true_rows = path.read_bytes(), {row.tobytes(): number for number, row in enumerate(EEG_UV)}
    for turn in range(N_TURNS := 15):
        content, at = bytearray(whole), int(rng.integers(2000 if turn < N_TURNS / 3 else len(whole)))
        if damage == "cut":
            del content[at:]
        elif damage == "zeroed":
            content[at : at + 512] = bytes(len(content[at : at + 512]))
        else:
            content[at] ^= 1 << int(rng.integers(8))
        path.write_bytes(content)
        began = time.process_time()
        try:
            with memory_cap():
                recording = read_recording(path)
        except UserError:
            continue
        assert time.process_time() - began < 10
        assert (np.diff(recording.times) > 0).all()
        assert recording.info.rate_hz == 128
        if (recording.warnings and at < 2000) or "exactly zero" in " ".join(recording.warnings):
            continue
        rows = np.array([true_rows.get(row.tobytes(), -1) for row in recording.samples])
        is_wrong = (rows < 0) & np.isfinite(recording.samples).all(axis=1)
        assert is_wrong.sum() <= (damage == "flipped"), at  # nothing can show a flipped bit in a value
        if writer != "other, few stamps" or not recording.warnings:
            assert np.ptp((recording.times - SECONDS[rows])[rows >= 0]) < 0.01, at
        assert recording.warnings or len(rows) == len(SECONDS) or damage == "cut", at
