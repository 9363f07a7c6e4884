"""Sensors in files: from others' recordings, through our parts, to Python and BIDS."""

import numpy as np
import pytest
import pyxdf

from eeglab_desktop import open_study
from eeglab_desktop.core.stream import Channel, Chunk, SensorInfo, SensorSamples
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.exchange.formats.recordings import read_recording, summarise
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part, PartWriter, read_sensors
from tests.support.bids import read_physio, validator_errors
from tests.support.studies import MUSE
from tests.support.xdf_files import Stream, channels, write_xdf

EEG_UV = np.random.default_rng(0).normal(0, 20, (256 * 30, 4)).astype(np.float32)
EEG_S = np.arange(len(EEG_UV)) / 256
BELT_S = np.delete(np.arange(1500) / 50.03 + 0.11, np.s_[400:475])
BEATS_S = np.array([1.0, 1.83, 2.7, 2.7, 12.31, 29.0])


def test_a_late_sensor_keeps_its_precision_and_its_gap_in_pyxdf(tmp_path):
    counts = SensorInfo("Counts <1>", "PPG", (Channel("red", "aux", ""),), 50)
    values = (2**30 + np.arange(len(BELT_S), dtype=np.int32))[:, None]
    writer = PartWriter(path := tmp_path / "part.xdf", MUSE)
    writer.write([Chunk(EEG_UV[:512], 0, EEG_S[:512])])
    writer.write([Chunk(EEG_UV[512:], 0, EEG_S[512:], sensors=(SensorSamples(counts, values, BELT_S),))])
    writer.close()
    (stream,) = (each for each in pyxdf.load_xdf(path)[0] if each["info"]["type"] == ["PPG"])
    assert stream["time_series"].tolist() == values.tolist()
    assert stream["time_stamps"] == pytest.approx(BELT_S, abs=1e-9)
    assert b">true</can_drop" not in path.read_bytes()  # the one spelling that stalls MATLAB's load_xdf
    assert (Part(path).markers, Part(path).warnings) == ((), ())
    assert read_sensors(path)[0][0].info == counts
    assert summarise(read_recording(path))["sensors"][0]["n_samples"] == len(values)


@pytest.fixture
def study(tmp_path):
    """Each sensor's value is the true time of its sample. The belt is on another computer."""
    belt = {"arrivals": 900 + BELT_S, "offsets": lambda _: -5000.0, "desc": channels(["chest"], unit="mm")}
    write_xdf(
        tmp_path / "lab.xdf",
        Stream("Amp", EEG_UV, 900 + EEG_S, 256, desc=channels(["C3", "C4", "O1", "O2"])),
        Stream("Belt", BELT_S[:, None], 5900 + BELT_S, 50, "Respiration", "double64", **belt),
        Stream("Polar", BEATS_S[:, None], 900 + BEATS_S, 0, "HR", "double64"),
    )
    (tmp_path / "trials.csv").write_text("participant,eeg_file,stimulus,onset,duration\nP1,lab.xdf,a,10,5\n")
    assert import_table(tmp_path / "trials.csv", tmp_path / "study").trials == 1
    return tmp_path / "study"


def test_imported_sensors_lie_on_the_clock_of_the_eeg(study):
    (session,) = open_study(study).participants["P1"].sessions
    (whole,), in_trial = session.sensors(), session.trials[0].sensors()
    assert whole["Belt"].times == pytest.approx(BELT_S, abs=1e-4)
    assert (whole["Belt"].samples[:, 0].tolist(), whole["Belt"].units) == (BELT_S.tolist(), ("mm",))
    assert in_trial["Polar"].times == pytest.approx([2.31])
    assert Study(study).sessions("P1")[0].description()["format"] == 2


def test_bids_holds_every_sample_once_and_at_its_time(study, tmp_path):
    export_bids(Study(study), out := tmp_path / "bids")
    for name, truth_s, rate_hz in (("Belt", BELT_S, 50.03), ("Polar", BEATS_S, 256)):
        sidecar, row_s, table = read_physio(out, name)
        assert table[:, 0].tolist() == truth_s.tolist()
        assert table[:, 1] == pytest.approx(truth_s, abs=1e-4)
        assert sidecar["SamplingFrequency"] == pytest.approx(rate_hz, abs=0.001)
        assert row_s == pytest.approx(truth_s, abs=1.5 / 256)
    assert validator_errors(out) == []


def test_mind_monitors_repeated_values_are_one_sample(tmp_path):
    lines = ["TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Accelerometer_X,Gyro_X,Elements"]
    for row, time in enumerate(EEG_S[:1280]):
        lines.append(f"2026-01-01 10:00:{time:09.6f},{','.join(map(str, EEG_UV[row] + 800))},{row},{row // 5},")
    (path := tmp_path / "muse.csv").write_text("\n".join(lines))
    motion, aux = read_recording(path).sensors
    assert (motion.info.name, motion.samples[:, 0].tolist()) == ("Accelerometer", list(range(256)))
    assert motion.times == pytest.approx(EEG_S[:1280:5], abs=1e-3)
    assert (aux.info.rate_hz, len(aux.samples)) == (256, 1280)
