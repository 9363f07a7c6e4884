"""Recordings that could be read wrongly without a word. The truth is what the test wrote."""

import numpy as np
import pytest

from eeglab_desktop.core.channels import channels_from_labels, guess_kind
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Recording, StreamInfo
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.exchange.gate import admit

ROWS = np.arange(3000)
TIMES = ROWS / 250
EEG = np.random.default_rng(0).normal(0, 20, (len(ROWS), 3)).round(2)
CAP = dict(zip(["F3", "Cz", "O1"], EEG.T, strict=True))


def read(folder, columns, *given, title="", separator=","):
    rows = [columns, *zip(*columns.values(), strict=False)]
    (path := folder / "a.csv").write_text(title + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    return read_recording(path, *given)


def admitted(stamps=TIMES, samples=EEG, labels=CAP, rate_hz=250):
    info = StreamInfo("test", channels_from_labels(labels), rate_hz)
    return admit(Recording(info, samples.astype(np.float32), stamps), "test")


def said(recording):
    return " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("heading", "unit_s"), [("Time (min)", 60), ("Time (minutes)", 60), ("time_min", 60), ("time [h]", 3600)]
)
def test_times_in_minutes_and_hours(tmp_path, heading, unit_s):
    recording = read(tmp_path, {heading: TIMES / unit_s, **CAP})
    assert (recording.info.rate_hz, recording.warnings) == (250, ())


def test_an_unknown_unit_of_time_is_named(tmp_path):
    assert "'ticks', is unknown" in said(read(tmp_path, {"Time (ticks)": TIMES, **CAP}))
    assert read(tmp_path, {"Time (UTC)": TIMES, **CAP}).warnings == ()


@pytest.mark.parametrize(("length", "start_s"), [(10, 0), (125, -0.2), (250, 0), (500, -0.2), (1000, 1)])
def test_times_that_restart_with_each_epoch_are_breaks(tmp_path, length, start_s):
    recording = read(tmp_path, {"time": (ROWS % length / 250 + start_s).round(3), **CAP})
    assert recording.info.rate_hz == 250
    assert recording.breaks == tuple(ROWS[length::length])
    assert np.allclose(recording.times, TIMES)


def test_stray_zeros_are_no_restarts(tmp_path):
    recording = read(tmp_path, {"time": np.where(ROWS % 700 < 3, 0, TIMES + 5), **CAP})
    assert recording.breaks == ()
    assert np.allclose(recording.times, TIMES)


@pytest.mark.parametrize("size", [1, 12])
@pytest.mark.parametrize(("rate_hz", "decimals"), [(250, 9), (256, 3)])
def test_a_small_loss_is_counted(size, rate_hz, decimals):
    kept = np.delete(ROWS, np.array([[700], [1900]]) + np.arange(size))
    recording = admitted((kept / rate_hz).round(decimals), EEG[kept], rate_hz=rate_hz)
    assert f": {2 * size} beside the {len(kept)} that were stored, in 2 places" in said(recording)


def test_losses_do_not_lower_the_rate(tmp_path):
    kept = np.delete(ROWS, np.random.default_rng(0).choice(ROWS[5:-5], 90, replace=False))
    recording = read(tmp_path, {"time": kept / 250, **CAP})
    assert recording.info.rate_hz == 250
    assert " 90 " in said(recording)


@pytest.mark.parametrize("packet", [1, 12, 32, 100])
@pytest.mark.parametrize("jitter_s", [0.001, 0.004, 0.02])
def test_jitter_is_no_loss(packet, jitter_s):
    for seed in range(5):
        late_s = np.random.default_rng(seed).exponential(jitter_s, len(ROWS))[ROWS // packet]
        assert "timestamps show samples missing" not in said(admitted(TIMES + late_s))


def test_stepwise_columns_are_no_eeg_and_ttl_gives_markers(tmp_path):
    numbered = {f"ch{number}": values for number, values in enumerate(EEG.T)}
    pulses = 2 * (ROWS // 5 == 100)
    recording = read(tmp_path, {"time": TIMES, **numbered, "TTL": pulses, "rating": 1 + ROWS // 700})
    assert list(recording.info.eeg_columns) == list(numbered)
    assert [(marker.time, marker.text) for marker in recording.markers] == [(2, "2")]
    assert "rating" in said(recording)


def test_usual_names_of_other_sensors():
    others = ["PHOTIC-REF", "POL DC01", "POL E", "IBI", "Mic", "Cardio", "Diode", "Corrugator"]
    assert {guess_kind(label) for label in others} == {"aux"}
    assert {guess_kind(label) for label in ["VEOU", "HEOL", "IO", "LO1"]} == {"eog"}


def test_a_stranger_among_electrodes_is_named():
    assert "taken for EEG: Wrist." in said(admitted(labels=["F3", "Cz", "Wrist"]))
    assert admitted(labels=["F3", "Cz", "FFC1h"]).warnings == ()


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        (["1.10", "007", "1.1", "1.0"], None),
        (["12345678901234567", "1E5"], None),
        (["1.0", "2.000000", "3.000e+00"], ["1", "2", "3"]),
    ],
)
def test_markers_that_look_like_numbers_keep_their_text(tmp_path, cells, texts):
    recording = read(tmp_path, {"time": TIMES, **CAP, "marker": cells + [""] * len(ROWS)})
    assert [marker.text for marker in recording.markers] == (texts or cells)


def test_floats_read_as_integers_are_named_and_mains_hum_is_not():
    garbage = EEG.astype("<f4").view("<i2").reshape(-1, 3)[: len(ROWS)] * 0.1
    assert "white noise" in said(admitted(samples=garbage))
    assert admitted(samples=EEG + 2000 * np.sin(2 * np.pi * 60 * TIMES)[:, None]).warnings == ()


@pytest.mark.parametrize(("value", "length"), [(-9999, 100), (-9999, 1), (32767, 100)])
def test_a_value_that_stands_for_missing_is_named(value, length):
    samples = EEG.copy()
    samples[1000 : 1000 + length] = value
    assert f"exactly {value}, which is no EEG, from 4.0" in said(admitted(samples=samples))


@pytest.mark.parametrize(("more", "factor"), [("", 0.1), ("# Unit: uV\n", 1)])
def test_a_stated_resolution_scales_values_that_have_no_unit(tmp_path, more, factor):
    recording = read(tmp_path, {"time": TIMES, **CAP}, title=f"# Resolution: 0.1 uV/bit\n{more}")
    assert np.allclose(recording.samples, EEG * factor)


def test_what_was_given_and_what_the_file_says_are_compared(tmp_path):
    assert "250 Hz, but 500 Hz was given" in said(read(tmp_path, CAP, 500, title="# Sampling rate: 250 Hz\n"))
    assert "500 Hz was not used" in said(read(tmp_path, {"time": TIMES, **CAP}, 500))
    assert "neither choose nor rename" in said(read(tmp_path, CAP, 250, ["O1", "Cz", "F3"]))
    assert read(tmp_path, {"time": TIMES, **CAP}, 250, list(CAP)).warnings == ()


def test_milliseconds_after_a_colon(tmp_path):
    recording = read(tmp_path, {"time": [f"12:59:{row // 250:02}:{row % 250 * 4:03}" for row in ROWS], **CAP})
    assert np.allclose(recording.times, TIMES)


def test_a_rate_that_changes_is_not_called_stated(tmp_path):
    recording = read(tmp_path, {"time": TIMES + np.maximum(0, TIMES - 7), **CAP})
    assert "states no sampling rate" in said(recording)
    assert "stated" not in said(recording)


@pytest.mark.parametrize("marks", [".,", ",.", "'."])
def test_a_thousands_separator_is_named(tmp_path, marks):
    table = str.maketrans(",.", marks)
    cells = {name: [f"{value + 4200:,.2f}".translate(table) for value in values] for name, values in CAP.items()}
    with pytest.raises(UserError, match=f"thousands separator '{marks[0]}'"):
        read(tmp_path, {"time": TIMES, **cells}, separator=";")
