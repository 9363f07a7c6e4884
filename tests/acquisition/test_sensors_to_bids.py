"""A Muse over OSC and a heart monitor over LSL, through `record` and `export`, to BIDS."""

import json
import threading
import time
import uuid

import mne
import numpy as np
import pylsl
import pytest
import pyxdf
from click.testing import CliRunner

from eeglab_desktop.cli.export import export
from eeglab_desktop.cli.streaming import record
from tests.support import free_port, wait_until
from tests.support.bids import read_physio, validator_errors
from tests.support.muse import MuseSender, counting, message
from tests.support.outlets import make_outlet

SENSORS = {"Accelerometer": ("acc", 52), "Gyroscope": ("gyro", 52), "Pulse": ("ppg", 64)}


def muse_packets(number):
    """The first value of every sample is its own number. The second electrode is dead."""
    first, _, *others = counting(number)
    packets = [message("/muse/eeg", first, 800.0, *others)]
    for path, rate_hz in SENSORS.values():
        if (count := number * rate_hz // 256) != (number - 1) * rate_hz // 256:
            packets.append(message(f"/muse/{path}", count / 1024, 0.5, -0.75))
    return packets


def test_a_muse_and_a_heart_monitor_reach_bids_on_one_clock(tmp_path):
    port, name, stopping = free_port(), f"Polar{uuid.uuid4().hex[:6]}", threading.Event()
    heart = make_outlet(name, [("RR", "", "ms")], 0, "HR", value_format="double64")

    def beat():  # each value is the moment of its beat on the Muse's count, though it is sent later
        while not stopping.wait(0.37):
            heart.push_sample([time.monotonic() - muse.started - 0.2], pylsl.local_clock() - 0.2)

    flags = ["--study", str(tmp_path / "study"), "--participant", "P1", "--seconds", "6", "--wait", "60", "--json"]
    flags += ["--source", f"osc://127.0.0.1:{port}?rate=256", "--require", f"lsl://{name}"]
    with MuseSender(port, packets=muse_packets) as muse:
        wait_until(lambda: muse.next_number)
        (beating := threading.Thread(target=beat)).start()
        try:
            result = json.loads(CliRunner().invoke(record, flags, catch_exceptions=False).stdout)
        finally:
            stopping.set()
            beating.join()
    assert set(result["sensors"]) == {*SENSORS, name}
    assert any("flat: AF7" in warning for warning in result["warnings"])

    (part,), out = tmp_path.rglob("part-01.xdf"), tmp_path / "bids"
    assert json.loads(part.with_name("session.json").read_text())["format"] == 2
    in_pyxdf = {stream["info"]["name"][0]: stream["time_series"] for stream in pyxdf.load_xdf(part)[0]}
    CliRunner().invoke(export, [str(tmp_path / "study"), "--bids", str(out)], catch_exceptions=False)
    eeg = mne.io.read_raw_brainvision(next(out.rglob("*.vhdr")), verbose="error")
    true_s = eeg.get_data("TP9", units="uV")[0] / 256
    has_eeg = np.isfinite(true_s)
    for sensor in result["sensors"]:
        _, row_s, table = read_physio(out, sensor)
        assert table[:, :-1].astype(in_pyxdf[sensor].dtype).tolist() == in_pyxdf[sensor].tolist()
        sent_s = table[:, 0]
        if sensor != name:
            assert set(np.diff(table[:, 0] * 1024).round()) == {1}
            assert {tuple(row) for row in table[:, 1:3]} == {(0.5, -0.75)}
            sent_s = table[:, 0] * 1024 / SENSORS[sensor][1]
        inside = (row_s > 0) & (row_s < eeg.times[-1])
        errors_s = np.interp(row_s[inside], eeg.times[has_eeg], true_s[has_eeg]) - sent_s[inside]
        assert np.median(errors_s) == pytest.approx(0, abs=0.1)
    assert validator_errors(out) == []
