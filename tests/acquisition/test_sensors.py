"""Sensors while they are recorded: their times, their absences, and the streams that they come from."""

import contextlib
import json
import time
import uuid

import numpy as np
import pylsl
import pytest
import pyxdf
from click.testing import CliRunner

from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.sensors import Sensors
from eeglab_desktop.acquisition.stream_warnings import StreamWarnings
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.cli.streaming import record
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup, FurtherStream
from eeglab_desktop.core.stream import Channel, Chunk, SensorInfo, SensorSamples
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.outlets import Outlet, make_outlet
from tests.support.studies import MUSE

MOTION = SensorInfo("ACC", "ACC", (Channel("x", "aux", "g"),), 52)


def test_the_headsets_sensor_is_timed_by_its_arrivals_less_the_delay():
    chunks, truth = [], 100 + np.arange(52 * 12) / 52
    sensors = Sensors(DeviceSetup(source="x:", delay_ms=40), ManualClock(100), chunks.append, pytest.fail)
    lateness_s = np.random.default_rng(0).exponential(0.01, len(truth))
    for row in range(0, len(truth), 3):
        packet = SensorSamples(MOTION, truth[row : row + 3, None])
        sensors.take_from(Chunk(np.empty((0, 4)), truth[row + 2] + 0.04 + lateness_s[row], sensors=(packet,)))
    sensors.release(is_last=True)
    timed = [sensor for chunk in chunks for sensor in chunk.sensors]
    assert np.concatenate([each.samples[:, 0] for each in timed]).tolist() == truth.tolist()
    assert np.concatenate([each.times for each in timed]) == pytest.approx(truth, abs=0.01)


def test_a_required_stream_is_missed_and_its_loss_is_named():
    setup = DeviceSetup(source="x:", delay_ms=40, also=(FurtherStream(source="lsl://Belt", required=True),))
    sensors = Sensors(setup, clock := ManualClock(100), (chunks := []).append, pytest.fail)
    assert "has sent nothing" in sensors.missing()
    for _ in range(2):
        sample = SensorSamples(MOTION, np.ones((1, 1)), np.array([clock.now()]))
        sensors.add(sample, clock.now(), "lsl://Belt", of_headset=False)
        assert sensors.missing() == ""
        clock.sleep(3)
        assert "silent for 3 s" in sensors.missing()
    assert "About 3.0 s of ACC did not arrive." in sensors.warnings()
    assert [chunk.sensors[0].times[0] for chunk in chunks] == [100, 103]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda uv: uv * 0, "are flat: AF7"),
        (lambda uv: np.clip(uv * 100, -1000, 1000), "limit of the amplifier's range: AF7"),
        (lambda uv: np.where(np.arange(len(uv)) % 50, 1682.0, uv), "AF7"),
        (lambda uv: uv * 1e4, "to be EEG: AF7"),
    ],
)
@pytest.mark.parametrize("from_s", [0, 6])
def test_a_bad_channel_is_announced_whenever_it_begins(spoil, words, from_s):
    eeg_uv = np.random.default_rng(0).normal(0, 20, (256 * 11, 4))
    eeg_uv[256 * from_s :, 1] = spoil(eeg_uv[256 * from_s :, 1])
    warnings, ring, tally = StreamWarnings((said := []).append), RingBuffer(4096, 4), Tally(256)
    for row in range(0, len(eeg_uv), 64):
        assert row > 256 * from_s or not said
        chunk = Chunk(eeg_uv[row : row + 64], (row + 64) / 256, np.arange(row, row + 64) / 256)
        ring.write(chunk.samples, chunk.times)
        tally.add(chunk)
        warnings.check_signal(ring, MUSE, tally)
    assert words in " ".join(said)
    assert words in " ".join(warnings.current)


def test_further_streams_and_the_headsets_own_are_each_recorded_once(tmp_path):
    muse, belt, heart = (f"{name}-{uuid.uuid4().hex[:6]}" for name in ("Muse", "Belt", "Polar"))
    also = (FurtherStream(source=f"lsl://{belt}", required=True), FurtherStream(source=f"lsl://{heart}"))
    beats = make_outlet(heart, 1, 0, "HR", value_format="double64")

    def n_samples(name):
        return sum(each.ring.n_written for each in station.headset.snapshot().sensors if each.info.name == name)

    with (
        Outlet(muse, 4, source_id="one", clock=time.time),
        Outlet(muse, 3, 64, kind="PPG", source_id="one", clock=time.time),
        Outlet(muse, 3, 52, kind="ACC", source_id="the next room", clock=time.time),
        contextlib.closing(Station(Settings())) as station,
    ):
        station.choose(Study.open_or_create(tmp_path), "P01")
        station.connect(DeviceSetup(source=f"lsl://{muse}", also=also))
        wait_until(lambda: n_samples("PPG") and beats.have_consumers())
        with pytest.raises(UserError, match="required stream"):
            station.start_session()
        with Outlet(belt, 1, 100, kind="Respiration", value_format="int32", first=2**30):
            wait_until(lambda: not station.why_not_ready())
            session = station.start_session().session
            beats.push_sample([61.123456789012], sent := pylsl.local_clock())
            n_before = n_samples(belt)
            wait_until(lambda: n_samples(heart) and n_samples(belt) > n_before + 24)
        wait_until(lambda: any("required stream" in alarm for alarm in station.alarms()))
        with Outlet(belt, 2, 100, kind="Respiration"):
            wait_until(lambda: n_samples(f"{belt} (2)") > 24)
            assert not any("required" in alarm for alarm in station.alarms())
            recorded = station.end_session()
    streams = [each for each in pyxdf.load_xdf(session.part_path(1))[0] if len(each["time_stamps"])]
    named = {each["info"]["name"][0]: each for each in streams}
    assert len(named) == len(streams)
    assert set(named) == {muse, "PPG", belt, f"{belt} (2)", heart, "eeglab-desktop arrivals"}
    assert named[heart]["time_series"].tolist() == [[61.123456789012]]
    assert named[heart]["time_stamps"] == pytest.approx([sent], abs=0.01)
    assert set(np.diff(named[belt]["time_series"][:, 0])) == set(np.diff(named["PPG"]["time_series"][:, 0])) == {1}
    assert named["PPG"]["time_stamps"][-1] == pytest.approx(named[muse]["time_stamps"][-1], abs=2)
    assert any("came back with other channels" in warning for warning in recorded.warnings)
    assert session.description()["format"] == 2
    assert DeviceSetup.model_validate(session.description()["device"]).also == also


def test_record_warns_of_an_absent_stream_and_refuses_without_a_required_one(tmp_path):
    common = ["--source", "sim:muse", "--study", str(tmp_path), "--participant", "P1", "--seconds", "0.3", "--json"]
    done = CliRunner().invoke(record, [*common, "--also", "lsl://Nowhere"])
    assert any("lsl://Nowhere has sent nothing" in warning for warning in json.loads(done.stdout)["warnings"])
    for flags, words in (
        (["--require", "lsl://Nowhere", "--wait", "0.5"], "required stream lsl://Nowhere"),
        (["--also", "Polar"], "names no LSL stream"),
    ):
        assert words in str(CliRunner().invoke(record, common + flags).exception)
    assert len(Study(tmp_path).sessions("P1")) == 1


def test_no_trial_begins_while_a_required_stream_is_silent(tmp_path):
    write_songs(tmp_path / "music", range(1), 3.0)
    plan = playlist_plan(scan_folder(tmp_path / "music"), RATING, 0)
    with contextlib.closing(Station(Settings(), clock := ManualClock(100))) as station:
        station.choose(Study.open_or_create(tmp_path / "study"), "P01")
        reader = station.connect(DeviceSetup(source="sim:muse", also=(FurtherStream(source="lsl://B", required=True),)))

        def wait(seconds, *, belt_sends):
            for _ in range(seconds * 5):
                if belt_sends:
                    sample = SensorSamples(MOTION, np.ones((1, 1)), np.array([clock.now()]))
                    reader.sensors.add(sample, clock.now(), "lsl://B", of_headset=False)
                station.advance(0.2)

        wait(1, belt_sends=True)
        session = station.start_session(plan).session
        clock.sleep(2)
        wait(10, belt_sends=False)
        assert session.trials() == []
        assert any("lsl://B has been silent" in alarm for alarm in station.alarms())
        wait(10, belt_sends=True)
        assert len(session.trials()) == 1
