"""EDF and BDF as headsets and amplifiers really write them."""

import edfio
import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.formats.recordings import read_recording, summarise
from tests.support.lab_files import EEG, NAMES, RATE, broken_rows, edf_signal, eeg_of, markers_of, patch, write_edf

SAME = pytest.approx(EEG, abs=0.01)


def with_record_starts(path, starts, variant=b"EDF+D"):
    """Rewrite the time at the head of each record's annotations, which are its last bytes."""
    content = bytearray(path.read_bytes().replace(b"EDF+C", variant))
    records = np.frombuffer(content, np.uint8, offset=256 * 6).reshape(len(starts), -1)[:, 2 * EEG.shape[1] * RATE :]
    for record, start in zip(records, starts, strict=True):
        text = f"{start:+}".encode() + b"\x14" + record.tobytes().partition(b"\x14")[2]
        record[:] = np.frombuffer(text.ljust(len(record), b"\0")[: len(record)], np.uint8)
    path.write_bytes(content)
    return path


@pytest.fixture
def edf_plus(tmp_path):
    return write_edf(tmp_path / "a.edf", markers=[(0.5, "a first marker, which makes room"), (2, "one"), (32, "two")])


@pytest.mark.parametrize(("variant", "warns"), [(b"EDF+D", False), (b"EDF+C", True)])
def test_records_lie_at_their_stated_times(edf_plus, variant, warns):
    recording = read_recording(with_record_starts(edf_plus, [*range(5), *range(30, 35)], variant))
    summary = summarise(recording)
    assert (summary["n_samples"], summary["duration_s"], summary["gaps"]) == (1280, pytest.approx(35), 1)
    assert (markers_of(recording)[1:], bool(recording.warnings)) == ([(2, "one"), (32, "two")], warns)


def test_a_pause_too_short_to_be_a_gap_is_a_break(edf_plus):
    recording = read_recording(with_record_starts(edf_plus, [0, 1, 2, *(n + 0.05 for n in range(3, 10))]))
    assert broken_rows(recording) == [3 * RATE]
    assert recording.times[[3 * RATE - 1, 3 * RATE]] == pytest.approx([3 - 1 / RATE, 3.05], abs=1e-3)


@pytest.mark.parametrize(("record", "stamp"), [(0, 7), (4, 0), (4, 90), (9, 2)])
def test_one_wrong_record_time_moves_nothing(edf_plus, record, stamp):
    recording = read_recording(with_record_starts(edf_plus, [stamp if n == record else n for n in range(10)]))
    assert recording.times == pytest.approx(np.arange(len(EEG)) / RATE)
    assert (markers_of(recording)[1], "out of order" in recording.warnings[0]) == ((2, "one"), True)


def test_a_clock_that_is_set_back_is_a_break(edf_plus):
    assert broken_rows(read_recording(with_record_starts(edf_plus, [*range(6), *range(4)]))) == [6 * RATE]


@pytest.mark.parametrize(
    "unit",
    [b"uv", b"UV", b"microV", b"\xb5V", b"\xc2\xb5V", b"\xce\xbcV", b"\x83\xcaV", b"\xe6V", b"?V", b"uVolt", b"uV\0x"],
)
def test_microvolts_in_any_spelling(tmp_path, unit):
    recording = read_recording(patch(write_edf(tmp_path / "a.edf"), b"uV      ", unit.ljust(8)))
    assert (eeg_of(recording), recording.warnings) == (SAME, ())


@pytest.mark.parametrize(("unit", "word"), [("uV", "microvolts"), ("mV", "millivolts"), ("V", "volts")])
def test_a_blank_unit_is_assumed_with_a_warning(tmp_path, unit, word):
    recording = read_recording(patch(write_edf(tmp_path / "a.edf", units=[unit] * 4), f"{unit:8}".encode(), b" " * 8))
    assert (eeg_of(recording), f" {word} were assumed" in recording.warnings[0]) == (SAME, True)


def test_an_inverted_range_with_decimal_commas(tmp_path):
    path = patch(write_edf(tmp_path / "a.edf"), b"-200    " * 4 + b"200     " * 4, b"200,0   " * 4 + b"-200,0  " * 4)
    assert -eeg_of(read_recording(path)) == SAME


def test_a_range_of_nothing_is_named(tmp_path):
    path = patch(write_edf(tmp_path / "a.edf"), b"-200    " * 4, b"200     " + b"-200    " * 3)
    assert "impossible range for F3," in read_recording(path).warnings[0]


@pytest.mark.parametrize(("text", "warns"), [("d\xe9but", False), ("\u97f3\u697d", True)])
def test_annotations_that_are_not_unicode(tmp_path, text, warns):
    stored = text.encode("gbk" if warns else "latin-1")
    path = patch(write_edf(tmp_path / "a.edf", markers=[(2, "q" * len(stored))]), b"q" * len(stored), stored)
    recording = read_recording(path)
    assert (markers_of(recording), bool(recording.warnings)) == ([(2, stored.decode("cp1252"))], warns)


@pytest.mark.parametrize(("stated", "n_cut", "n_seconds"), [(b"-1", 0, 10), (b"10", 1500, 8), (b"0 ", 0, 10)])
def test_the_size_of_the_file_counts_its_records(tmp_path, stated, n_cut, n_seconds):
    content = (path := write_edf(tmp_path / "a.edf")).read_bytes()
    path.write_bytes(content[:236] + stated + content[238 : len(content) - n_cut])
    recording = read_recording(path)
    assert eeg_of(recording) == pytest.approx(EEG[: n_seconds * RATE], abs=0.01)
    assert f"The {n_seconds} s that it holds" in recording.warnings[0]


def test_the_eeg_sets_the_rate_and_triggers_keep_their_own(tmp_path):
    pulse, slow = 7 * (np.arange(10_000) == 2503), 4000 + 30 * np.sin(2 * np.pi * 3 * np.arange(640) / 64)
    more = [edf_signal("Trigger", pulse, "", 1000), edf_signal("Cz", slow, rate=64)]
    recording = read_recording(write_edf(tmp_path / "a.edf", more=[*more, edf_signal("Resp", range(10), "mV", 1)]))
    assert (recording.info.rate_hz, eeg_of(recording)[:, :4], markers_of(recording)) == (RATE, SAME, [(2.503, "7")])
    wanted = 4000 + 30 * np.sin(2 * np.pi * 3 * recording.times)
    assert eeg_of(recording)[30:-30, 4] == pytest.approx(wanted[30:-30], abs=0.2)
    assert recording.warnings == ("Cz (64 Hz) in a.edf were resampled to the EEG's 128 Hz.",)


def test_other_signals_are_not_taken_for_eeg(tmp_path):
    others = dict.fromkeys(["ECG", "EEG EKG1-REF", "EMG chin", "Thorax", "EXG1", "Plet", "Temp", "EOG left"], "uV")
    others |= {"SpO2": "%", "Belt": "Ohm", "Left wrist": "g", "Sequence": "", "Event marker": ""}
    more = [edf_signal(label, EEG[:, 0], unit) for label, unit in others.items()]
    recording = read_recording(write_edf(tmp_path / "a.edf", more=more))
    assert (list(recording.info.eeg_columns), recording.markers) == (NAMES, ())


def test_emotivs_testbench_with_nuls_in_its_header(tmp_path):
    electrodes = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
    labels = [
        "COUNTER",
        "INTERPOLATED",
        *electrodes,
        "RAW_CQ",
        "GYROX",
        "GYROY",
        "SYNC",
        "TIME_STAMP_s",
        "FwBufferSize",
    ]
    labels += [f"CQ_{name}" for name in (*electrodes, "CMS", "DRL")]
    signals = [edf_signal(label, 4000 + EEG[:, 0], transducer_type="emotiv electrode") for label in labels]
    edfio.Edf([*signals, edf_signal("MARKER", 3 * (np.arange(1280) == RATE))]).write(path := tmp_path / "a.edf")
    content = path.read_bytes()
    path.write_bytes(content[:256] + content[256 : 256 * 40].replace(b"  ", b"\0\0") + content[256 * 40 :])
    recording = read_recording(path)
    assert (list(recording.info.eeg_columns), markers_of(recording), recording.warnings) == (electrodes, [(1, "3")], ())


@pytest.mark.parametrize(
    ("labels", "unit"),
    [(["COUNTER_MEMS", "Q0", "Q1", "ACCX", "MAGX", "GYROY"], "uV"), (["X", "Y", "Z"], ""), (["Hip", "Knee"], "m/s2")],
)
def test_a_file_of_motion_is_refused(tmp_path, labels, unit):
    edfio.Edf([edf_signal(label, EEG[:, 0], unit) for label in labels]).write(tmp_path / "a.edf")
    with pytest.raises(UserError, match=f"holds no EEG, only {labels[0]}"):
        read_recording(tmp_path / "a.edf")


@pytest.mark.parametrize(("low", "high"), [(b"-8388608", b"8388607 "), (b"-262144 ", b"262143  ")])
def test_biosemis_status_gives_codes_and_pauses(tmp_path, low, high):
    status = np.full(len(EEG), 0xFF00 - 2**23 + 2**20)
    status[256:260] += 202
    status[[0, 1, 640, 641]] += 2**16
    status[1152:] -= 2**20
    signal = edfio.BdfSignal(status.astype(float), RATE, label="Status", physical_range=(-(2**23), 2**23 - 1))
    path = patch(write_edf(tmp_path / "a.bdf", more=[signal]), b"-200    -8388608", b"-200    " + low)
    recording = read_recording(patch(path, b"200     8388607 ", b"200     " + high))
    assert (eeg_of(recording), markers_of(recording), recording.breaks) == (SAME, [(2, "202")], (640,))
    assert "CMS was out of range for 1 s, first at 9.0 s" in recording.warnings[0]
