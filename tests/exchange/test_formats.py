"""Layouts written here from their descriptions, and saved again as other systems would."""

import mne
import numpy as np
import pytest
import scipy.io

from eeglab_desktop import open_study
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.exchange.importing import import_table
from tests.support.studies import noise, write_table

EEG = noise(np.random.default_rng(0), 3).round(2)
ROWS = list(enumerate(EEG.tolist()))


def mind_monitor():
    yield ["TimeStamp", "Delta_TP9", "RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10", "AUX_RIGHT", "Elements"]
    for n, values in ROWS:
        seconds = 3599 + (n // 12 * 12 + 11) / 220
        stamp = f"2024-01-01 {10 + int(seconds // 3600)}:{int(seconds // 60 % 60):02d}:{seconds % 60:06.3f}"
        if n in (50, 100):
            yield [stamp, *[""] * 6, "/Marker/1" if n == 100 else "/muse/elements/blink"]
        yield [stamp, 0.5, *values, 1.0]


def emotiv_pro():
    yield ["title:a", "start timestamp:1700000000", "sampling rate:eeg_128;mot_64"]
    yield [
        "Timestamp",
        "EEG.Counter",
        "EEG.AF3",
        "EEG.T7",
        "EEG.O1",
        "EEG.AF4",
        "EEG.RawCq",
        "MarkerValueInt",
        "CQ.AF3",
    ]
    yield from ([1.7e9 + n / 128, n % 128, *values, 500, 1 if n == 100 else "", 4] for n, values in ROWS)


def emotiv_testbench():
    yield ["title:a", " sampling:128", " labels:COUNTER INTERPOLATED AF3 T7 O1 AF4 RAW_CQ CQ_AF3 MARKER", " chan:9"]
    yield from ([n % 128, 0, *values, 500, 4, int(n == 100)] for n, values in ROWS)


def openbci_5():
    yield from (["%OpenBCI Raw EXG Data"], ["%Number of channels = 4"], ["%Sample Rate = 200 Hz"])
    yield [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(4)),
        "Other",
        "Other",
        "Timestamp",
        "Marker Channel",
        "Timestamp (Formatted)",
    ]
    yield from ([n % 200, *values, 0, 0, 1.7e9 + n / 200, int(n == 100), "2023-11-14 22:13:20"] for n, values in ROWS)


def brainflow():
    yield from ([n // 12, *values, 0, 1.7e9 + n / 256, int(n == 100)] for n, values in ROWS)


@pytest.mark.parametrize(
    ("delimiter", "encoding", "line_end"), [(",", "utf-8", "\n"), (";", "utf-8-sig", "\r\n"), ("\t", "utf-16", "\r\n")]
)
@pytest.mark.parametrize(
    ("layout", "rate_hz"),
    [(mind_monitor, 220), (emotiv_pro, 128), (emotiv_testbench, 128), (openbci_5, 200), (brainflow, 256)],
)
def test_a_devices_text_file_gives_its_samples_however_it_was_saved(
    tmp_path, layout, rate_hz, delimiter, encoding, line_end
):
    def cell(value):
        return str(value).replace(".", ",") if delimiter == ";" and isinstance(value, float) else str(value)

    (path := tmp_path / "a.csv").write_bytes(
        line_end.join(delimiter.join(map(cell, row)) for row in layout()).encode(encoding)
    )
    recording = read_recording(path)
    assert recording.info.rate_hz == rate_hz
    assert recording.samples[:, list(recording.info.eeg_columns.values())] == pytest.approx(EEG, abs=1e-4)
    assert recording.times == pytest.approx(np.arange(len(EEG)) / rate_hz, abs=0.003)
    assert [marker.time for marker in recording.markers] == [recording.times[100]]


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("title:a,sampling rate:mot_64\nTimestamp,POW.AF3.Theta\n1,2\n", "with EEG ticked"),
        (
            "TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10\n" + "".join(f"00:0{n}.0,1,2,3,4\n" for n in range(9)),
            "Constant",
        ),
    ],
)
def test_a_file_with_no_raw_eeg_names_the_setting(tmp_path, text, setting):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(UserError, match=setting):
        read_recording(path)


def test_fif_keeps_its_bad_channels_and_kinds(tmp_path):
    raw = mne.io.RawArray(
        EEG.T * 1e-6, mne.create_info(["T3", "Cz", "x", "y"], 256, ["eeg", "eeg", "eog", "ecg"]), verbose="error"
    )
    raw.info["bads"] = ["Cz"]
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert ([channel.kind for channel in recording.info.channels], recording.info.good_columns) == (
        ["eeg", "eeg", "eog", "aux"],
        {"T7": 0},
    )
    assert recording.samples[:, :3] == pytest.approx(EEG[:, :3], abs=1e-4)


def imported(tmp_path, files):
    for name, variables in files.items():
        scipy.io.savemat(tmp_path / name, variables)
    assert import_table(tmp_path, tmp_path / "s").added
    assert import_table(tmp_path, tmp_path / "s").added == 0
    return open_study(tmp_path / "s").participants


def test_deap_without_its_baseline_and_side_channels(tmp_path):
    data, labels = np.random.default_rng(0).normal(size=(3, 40, 640)), np.arange(12.0).reshape(3, 4)
    trial = imported(tmp_path, {"s01.mat": {"data": data, "labels": labels}})["s01"].trials[2]
    assert (trial.stimulus, trial.answers) == ("video 03", {"valence": 8, "arousal": 9, "dominance": 10, "liking": 11})
    assert trial.to_mne().get_data(units="uV") == pytest.approx(data[2, :32, 384:], abs=1e-5)


def test_nmed_t_by_participant_and_song(tmp_path):
    data, ratings = np.random.default_rng(0).normal(size=(2, 125, 250, 3)), np.arange(60.0).reshape(3, 10, 2)
    codes = np.array(["S02", "S03", "S04"], object)
    files = {
        f"song{21 + n}_Imputed.mat": {f"data{21 + n}": data[n], f"subs{21 + n}": codes, "fs": 125} for n in range(2)
    }
    trial = imported(tmp_path, files | {"behavioralRatings.mat": {"behavioralRatings": ratings}})["S04"].trials[1]
    assert (trial.stimulus, trial.answers) == ("song 22", {"familiarity": 42, "enjoyment": 43})
    assert trial.to_mne().get_data(units="uV") == pytest.approx(data[1, :, :, 2], abs=1e-5)


def test_music_eeg_with_its_own_sensor_names(tmp_path):
    data, sensors = np.random.default_rng(0).normal(size=(3, 2, 256)), {"labels": np.array([["AF3"], ["T7"]], object)}
    variables = {"EEG_Songs": data, "song_ratings": [[1, 3, 5]], "Fs": 128.0, "sensor_info": sensors}
    trial = imported(tmp_path, {"music_listening_experiment_s07.mat": variables})["s07"].trials[1]
    assert (trial.answers, trial.to_mne().ch_names) == ({"rating": 3}, ["AF3", "T7"])
    assert trial.to_mne().get_data(units="uV") == pytest.approx(data[1], abs=1e-5)


def test_a_matlab_file_of_another_layout_is_refused(tmp_path):
    with pytest.raises(UserError, match="does not hold labels"):
        imported(tmp_path, {"s01.mat": {"x": 1}})


@pytest.mark.parametrize("layout", [mind_monitor, openbci_5])
def test_a_spreadsheets_total_row_is_no_sample(tmp_path, layout):
    path = write_table(tmp_path / "a.csv", [*layout(), ["Total", *[99.0] * 9]])
    with pytest.raises(UserError, match=r"line 77\d"):
        read_recording(path)


def test_openbci_channels_are_found_by_their_headings(tmp_path):
    path = write_table(tmp_path / "a.csv", [row[::-1] for row in openbci_5()])
    assert read_recording(path).samples == pytest.approx(EEG, abs=1e-4)
