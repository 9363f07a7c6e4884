"""Plain text recordings as programs and people write them. The truth is what the test wrote."""

import time
from datetime import datetime, timedelta

import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.formats.recordings import read_recording, summarise
from tests.support.caps import memory_cap

NAMES = ["TP9", "AF7", "AF8", "TP10"]
EEG = np.random.default_rng(0).normal(0, 20, (600, 4)).round(3)
STAMPS = 1.7e9 + np.arange(len(EEG)) / 256


def lines_of(header="timestamps,TP9,AF7,AF8,TP10", stamps=STAMPS, extra=lambda row: "", eeg=EEG):
    rows = (",".join(f"{value:.3f}" for value in values) for values in np.column_stack([stamps, eeg]))
    return [header, *(row + extra(number) for number, row in enumerate(rows))]


def read(folder, lines, *given):
    (path := folder / "a.csv").write_bytes(lines if isinstance(lines, bytes) else "\n".join([*lines, ""]).encode())
    return read_recording(path, *given)


def eeg_of(recording):
    return recording.samples[:, list(recording.info.eeg_columns.values())]


def events_of(recording):
    return [(int(np.searchsorted(recording.times, marker.time)), marker.text) for marker in recording.markers]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_table_comes_back(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    rate_hz, separator = pick(128, 250, 256, 500, 1000), pick(",", ";", "\t", " ", "   ")
    mark = "." if separator == "," else pick(".", ",")
    unit, per_uv = pick(("", 1), (" (uV)", 1), (" [mV]", 1e-3), ("_V", 1e-6), (" (µV)", 1), ("/microvolts", 1))
    start = datetime(2025, 12, 31, 23, 59, 59)
    time_heading, stamp = pick(
        ("Time (s)", lambda s: f"{s:.4f}"),
        ("time [ms]", lambda s: f"{s * 1e3:.1f}"),
        ("timestamp_us", lambda s: f"{s * 1e6:.0f}"),
        ("timestamps", lambda s: f"{1.7e12 + s * 1e3:.1f}"),
        ("TimeStamp", lambda s: f"{1.7e18 + s * 1e9:.0f}"),
        ("time", lambda s: f"{start + timedelta(seconds=s):%Y-%m-%dT%H:%M:%S.%f}+01:00"),
        ("time", lambda s: f"{start + timedelta(seconds=s):%Y-%m-%d %H:%M:%S.%f}"),
        ("Time", lambda s: f"{start + timedelta(seconds=s):%d/%m/%Y %H:%M:%S.%f}"),
    )
    seconds = np.arange(len(EEG)) / rate_hz + 5 * (np.arange(len(EEG)) >= 400)
    events = list(zip((30, 410), pick(("1", "1234567"), ("début", "Ende")), strict=True))
    cells = {row + held: text for row, text in events for held in range(pick(1, 5))}
    header = ["Counter", time_heading, *(name + unit for name in NAMES), "AccX", pick("Marker0", "stim", "Event")]
    rows = [
        [str(row % 256), *(c.replace(".", mark) for c in [stamp(s), *(f"{v * per_uv:.6e}" for v in EEG[row])]), "1"]
        for row, s in enumerate(seconds.tolist())
    ]
    table = [header, *([*cells_of_row, cells.get(row, "0")] for row, cells_of_row in enumerate(rows))]
    text = pick("\n", "\r\n").join(separator.join(row) for row in table)
    recording = read(tmp_path, text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    assert (list(recording.info.eeg_columns), recording.info.rate_hz, recording.warnings) == (NAMES, rate_hz, ())
    np.testing.assert_allclose(eeg_of(recording), EEG, atol=1e-4)
    np.testing.assert_allclose(recording.times, seconds, atol=2e-4)
    assert events_of(recording) == events


@pytest.mark.parametrize("header", ["", "F3 F4 O1 O2"])
def test_a_matrix_as_numpy_saves_it(tmp_path, header):
    np.savetxt(tmp_path / "a.txt", EEG, "%16.7e", header=header)
    recording = read_recording(tmp_path / "a.txt", 128, [] if header else ["F3", "F4", "O1", "O2"])
    assert list(recording.info.eeg_columns) == ["F3", "F4", "O1", "O2"]
    np.testing.assert_allclose(recording.samples, EEG, atol=1e-4)


@pytest.mark.parametrize("first", [0, 12, 100])
def test_a_marker_column_that_has_no_heading(tmp_path, first):
    recording = read(tmp_path, lines_of(extra=lambda row: f",{2 * (row == 100)}" if row >= first else ""))
    assert (list(recording.info.eeg_columns), events_of(recording)) == (NAMES, [(100, "2")])
    assert recording.warnings == ("The last column has no heading. It was taken for markers.",)


def test_a_marker_in_a_row_of_its_own_is_no_sample(tmp_path):
    lines = lines_of("timestamps,TP9,AF7,AF8,TP10,event")
    lines.insert(101, f'{STAMPS[100]},,,,,"song, loud"')
    recording = read(tmp_path, lines)
    assert (len(recording.times), events_of(recording), recording.warnings) == (600, [(100, "song, loud")], ())


def test_a_stray_quote_swallows_no_rows(tmp_path):
    recording = read(tmp_path, lines_of("time,TP9,AF7,AF8,TP10,note", extra=lambda row: ',"go' * (row == 9)))
    assert (len(recording.times), events_of(recording)) == (600, [(9, "go")])


def test_a_class_column_gives_each_change(tmp_path):
    recording = read(tmp_path, lines_of("time,TP9,AF7,AF8,TP10,label", extra=lambda row: f",{row // 200 % 2}"))
    assert events_of(recording) == [(0, "0"), (200, "1"), (400, "0")]


@pytest.mark.parametrize("n_cut", [2, 5, 8, 20])
@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_cut_last_line_is_left_out_and_named(tmp_path, n_cut, zeros):
    recording = read(tmp_path, "\n".join(lines_of()).encode()[:-n_cut] + bytes(zeros))
    np.testing.assert_allclose(recording.samples, EEG[:-1], atol=1e-4)
    assert "601" in " ".join(recording.warnings)


@pytest.mark.parametrize("later_s", [0, 60, None])
def test_repeated_headings_are_one_break(tmp_path, later_s):
    seconds = np.arange(600) / 256
    again = lines_of(stamps=seconds if later_s is None else seconds + 600 / 256 + later_s, eeg=-EEG)
    recording = read(tmp_path, [*lines_of(stamps=seconds), "\ufeff" + again[0], *again[1:]])
    assert (summarise(recording)["gaps"], len(recording.times), recording.info.rate_hz) == (1, 1200, 256)
    assert "line 603" in recording.warnings[0]


def test_a_second_table_with_other_columns_is_refused(tmp_path):
    with pytest.raises(UserError, match="line 602 begins a table with other columns"):
        read(tmp_path, [*lines_of(), *lines_of("timestamps,AF7,TP9,AF8,TP10")])


def test_skipped_rows_are_counted_and_a_hole_with_no_times_is_a_break(tmp_path):
    lines = [line.partition(",")[2] for line in lines_of()]
    lines[101], lines[201:201] = "1.5,2", ["# battery low"]
    recording = read(tmp_path, lines, 256)
    np.testing.assert_allclose(recording.samples, np.delete(EEG, 100, 0), atol=1e-4)
    assert recording.breaks == (100,)
    assert recording.warnings == ("Rows that hold no whole sample were left out: 2 (lines 102, 202).",)


@pytest.mark.parametrize("top", [["Fz,Cz,Pz,Oz", "mV,mV,[mV],(mV)"], ["Unit: mV", "Fz,Cz,Pz,Oz"]])
def test_a_unit_and_a_rate_above_the_numbers(tmp_path, top):
    recording = read(tmp_path, ["Sampling rate: 250 Hz", *top, *(",".join(map(str, row)) for row in EEG / 1000)])
    assert (recording.info.rate_hz, recording.warnings) == (250, ())
    np.testing.assert_allclose(recording.samples, EEG, atol=1e-4)


@pytest.mark.parametrize(
    "others",
    ["Accelerometer X,Battery Level,Validation Indicator", "x (g),HSI_1,Packet", "Alpha,Attention,Fz (kOhm)"],
)
def test_other_sensors_beside_numbered_channels_are_not_eeg(tmp_path, others):
    recording = read(tmp_path, lines_of(f"Time,EEG 1,EEG 2,EEG 3,EEG 4,{others},k", extra=lambda row: f",1,2,3,{row}"))
    assert list(recording.info.eeg_columns) == ["EEG 1", "EEG 2", "EEG 3", "EEG 4"]
    assert "not taken for EEG: k." in recording.warnings[0]


def test_biosemis_names_are_all_electrodes(tmp_path):
    assert len(read(tmp_path, lines_of("time,A1,A2,A3,B17")).info.eeg_columns) == 4


def test_openvibes_layout(tmp_path):
    header = "Time:256Hz,C3,C4,O1,O2,Event Id,Event Date,Event Duration"
    recording = read(tmp_path, lines_of(header, STAMPS - 1.7e9, lambda row: ",769,0.39,0" if row == 100 else ",,,"))
    assert (len(recording.info.channels), events_of(recording), recording.warnings) == (4, [(100, "769")], ())


def test_times_with_no_unit_are_guessed_only_where_one_unit_suits(tmp_path):
    recording = read(tmp_path, lines_of(stamps=np.arange(600) * 4))
    assert (recording.info.rate_hz, "taken for milliseconds" in recording.warnings[0]) == (250, True)
    with pytest.raises(UserError, match="--sampling-rate"):
        read(tmp_path, lines_of(stamps=np.arange(600)))
    recording = read(tmp_path, lines_of(stamps=np.arange(600)), 128)
    assert (recording.times[128], "counted at 128 Hz" in recording.warnings[0]) == (1, True)


@pytest.mark.parametrize("bad", [0, np.nan, 1.6e9, 1.8e9])
def test_one_bad_stamp_moves_nothing(tmp_path, bad):
    recording = read(tmp_path, lines_of(stamps=np.where(np.arange(600) == 300, bad, STAMPS)))
    np.testing.assert_allclose(recording.times, np.arange(600) / 256, atol=0.002)
    assert recording.warnings


def test_an_old_openbci_file_with_decimal_commas_and_a_pause_in_its_clock(tmp_path):
    seconds = np.arange(600) / 200 + 9 * (np.arange(600) >= 300)
    rows = (", ".join(f"{v:.3f}".replace(".", ",") for v in [*values, 0, 0, 0]) for values in EEG)
    lines = [f"{n % 200}, {row}, 03:10:{seconds[n]:06.3f}" for n, row in enumerate(rows)]
    recording = read(tmp_path, ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 200.0 Hz", *lines])
    np.testing.assert_allclose(recording.samples, EEG, atol=1e-4)
    np.testing.assert_allclose(recording.times, seconds, atol=0.002)


def test_mind_monitors_headings_retyped_and_its_dates_in_words(tmp_path):
    lines = [f"1 Jan 2026 10:00:{row / 256:06.3f},{','.join(map(str, values))}," for row, values in enumerate(EEG)]
    lines.insert(100, "1 Jan 2026 10:00:00.391,,,,,/Marker/2")
    recording = read(tmp_path, ["Time Stamp,Raw Tp9,Raw Af7,Raw Af8,Raw Tp10,Elements", *lines])
    assert (list(recording.info.eeg_columns), len(recording.times)) == (NAMES, 600)
    assert (events_of(recording), recording.warnings) == ([(100, "/Marker/2")], ())


def test_brainflows_unicorn_has_its_eeg_first(tmp_path):
    table = np.column_stack([EEG, -EEG, np.ones((600, 9)), 1.7e9 + np.arange(600) / 250, np.arange(600) == 7])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", "\t")
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.info.channels[0].name, recording.info.rate_hz, events_of(recording)) == ("Fz", 250, [(7, "1")])
    np.testing.assert_allclose(recording.samples, table[:, :8], atol=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_damage_gives_the_right_data_or_a_warning_or_a_refusal(tmp_path, seed):
    rng = np.random.default_rng(seed)
    top = [["timestamps,TP9,AF7,AF8,TP10"], ["%Sample Rate = 256 Hz", "%Number of channels = 4"]][seed % 2]
    content = np.frombuffer("\n".join([*top, *lines_of()[1:], ""]).encode(), np.uint8).copy()
    read(tmp_path, content.tobytes())  # the first reading imports its libraries
    at = rng.integers(len(content))
    if seed % 3 == 0:
        content = content[:at]
    elif seed % 3 == 1:
        content[at : at + rng.integers(len(content))] = 0
    else:
        content[at] ^= 1 << rng.integers(8)
    began = time.process_time()
    try:
        with memory_cap():
            recording = read(tmp_path, content.tobytes())
    except UserError as error:
        assert "a.csv" in str(error)
        return
    assert time.process_time() - began < 10
    assert len(recording.times) <= 600
    if not recording.warnings:  # text has no checksum, so a digit that became another cannot be seen
        assert (np.abs(recording.samples - EEG[: len(recording.times)]) > 1e-4).sum() <= (seed % 3 == 2)
        np.testing.assert_allclose(recording.times, np.arange(len(recording.times)) / 256, atol=0.004)
