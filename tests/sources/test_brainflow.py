import subprocess
import sys

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim

import eeglab_desktop.sources.brainflow  # noqa: F401  BrainFlow needs its mend to load
from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.core.clock import LslClock, ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.sources.registry import make_source
from tests.support import ROOT, run_json, wait_until
from tests.support.cyton import Cyton
from tests.support.reading import Reading


def playback(path, board, rows):
    np.savetxt(path, rows, fmt="%.6f", delimiter="\t")
    with Reading(f"brainflow://playback?file={path}&master_board={board}") as reading:
        wait_until(lambda: reading.health().state == "ended")
    return reading


def test_the_synthetic_board_records_and_is_marked_simulated(tmp_path):
    options = ("--study", tmp_path, "--participant", "P01", "--seconds", 2)
    result = run_json("record", "--source", "brainflow://synthetic", *options)
    described = run_json("info", f"{result['session']}/part-01.xdf")
    assert (len(described["channels"]), described["sampling_rate"], described["simulated"]) == (16, 250, True)
    assert described["n_samples"] == result["n_samples"] > 400


def test_playback_gives_every_sample_and_the_daisys_counter_steps_by_two(tmp_path):
    numbers = np.delete(np.arange(200), [126, 127, 128])
    rows = np.zeros((len(numbers), 32))
    rows[:, 0], rows[:, 1], rows[:, 30] = 2 * numbers % 256, numbers, 1.7e9 + numbers / 125
    reading = playback(tmp_path / "daisy.csv", "cyton_daisy", rows)
    assert reading.samples[:, 0].tolist() == numbers.tolist()
    assert (reading.info.rate_hz, reading.tally.counted_lost) == (125, 3)


def test_a_muses_motion_and_pulse_come_from_presets_of_their_own(tmp_path):
    tables, options = {}, []
    for preset, (option, n_rows) in enumerate([("file", 256), ("file_aux", 12), ("file_anc", 18)]):
        layout = BoardShim.get_board_descr(BoardIds.MUSE_2_BOARD, preset)
        rows = np.random.default_rng(preset).normal(size=(n_rows, layout["num_rows"])).round(3)
        rows[:, 0], rows[:, layout["timestamp_channel"]] = np.arange(n_rows) // 12, 1.7e9 + np.arange(n_rows) / 256
        np.savetxt(tmp_path / option, rows, fmt="%.6f", delimiter="\t")
        tables |= {key: rows[:, columns] for key, columns in layout.items() if key.endswith("_channels")}
        options.append(f"{option}={tmp_path / option}")
    with Reading(f"brainflow://playback?master_board=muse_2&{'&'.join(options)}") as reading:
        wait_until(lambda: reading.health().state == "ended")
    for name, key, rate_hz in [("Accelerometer", "accel", 52), ("Gyroscope", "gyro", 52), ("Pulse", "ppg", 64)]:
        info, samples = reading.sensor(name)
        assert (info.rate_hz, samples) == (rate_hz, pytest.approx(tables[f"{key}_channels"]))


def test_a_ganglion_over_wifi_is_never_sent_a_cytons_commands(monkeypatch):
    sent = []
    for name in ("prepare_session", "start_stream"):
        monkeypatch.setattr(BoardShim, name, lambda _: None)
    monkeypatch.setattr(BoardShim, "config_board", lambda _, command: sent.append(command))
    monkeypatch.setattr(BoardShim, "get_board_data", lambda _: np.ones((BoardShim.get_num_rows(4), 2)))
    source = make_source("brainflow://ganglion_wifi?ip_address=127.0.0.1", clock := ManualClock())
    source.open()
    source.measure_impedance()
    while clock.now() < 9:
        source.read(1)
    source.close()
    assert sent == ["z", "Z"]


def test_brainflow_loads_without_pkg_resources():
    code = (
        "import sys; sys.modules['pkg_resources'] = None\n"
        "from eeglab_desktop.sources.brainflow import BrainFlowSource\n"
        "BrainFlowSource('brainflow://synthetic', None)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False, cwd=ROOT)
    assert done.returncode == 0, done.stderr


def test_a_ganglions_impedance_rows_are_not_stored_as_eeg(tmp_path):
    rows = np.zeros((60, 15))
    rows[:, 13] = 1.7e9 + np.arange(60) / 200
    rows[:10, 8:13], rows[10:, 1:5] = [10, 20, 40, 80, 6], 1.5
    reading = playback(tmp_path / "ganglion.csv", "1", rows)
    assert reading.samples.tolist() == [[1.5] * 4] * 50
    assert reading.contact().values == {"Ch1": 5, "Ch2": 10, "Ch3": 20, "Ch4": 40, "REF": 3}


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_a_cyton_streams_counts_its_loss_and_measures_impedance():
    kohm = [3, 5, 8, 12, 20, 50, 100, 400]
    with (
        Cyton(kohm, skipped=range(254, 259)) as board,
        Reading(f"brainflow://cyton?serial_port={board.port}") as reading,
    ):
        reading.wait_for(300)
        assert reading.tally.counted_lost == 5
        reading.source.measure_impedance()
        wait_until(lambda: reading.health().state == "measuring")
        wait_until(lambda: reading.health().state == "streaming")
        check = check_contact(reading)
        assert (board.gains.tolist(), board.driven.any()) == ([24] * 8, False)
    info, motion = reading.sensor("Accelerometer")
    assert (info.channels[2].unit, len(motion)) == ("g", len(reading.samples))
    assert np.abs(motion[10:] - [0.02, -0.04, 1]).max() < 1e-6
    assert check.kind == "impedance"
    assert [electrode.value for electrode in check.electrodes] == pytest.approx(kohm, rel=0.02)
    assert np.abs(reading.samples - 10 * np.arange(1, 9)).max() < 0.1  # none of the test current was kept as EEG


@pytest.mark.parametrize(
    ("address", "cause"), [("cytonn", "no board"), ("playback?file=x", "master_board"), ("cyton", "serial_port")]
)
def test_a_wrong_board_says_what_it_needs(address, cause):
    with pytest.raises(UserError, match=cause):
        make_source(f"brainflow://{address}", LslClock()).open()
