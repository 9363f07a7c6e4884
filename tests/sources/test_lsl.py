import contextlib
import time
import uuid

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Channel, Chunk, StreamInfo, gap_rows
from eeglab_desktop.sources.counters import Counter
from eeglab_desktop.sources.lsl_habits import InterpolatedSamples, ZeroedPackets
from eeglab_desktop.sources.lsl_streams import find_streams
from eeglab_desktop.sources.simulator import HEADSETS
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.outlets import MuseLsl, Outlet
from tests.support.reading import Reading


@pytest.fixture
def name():
    return f"test {uuid.uuid4().hex[:8]}"


def electrodes(names, unit="microvolts"):
    return [(label, "EEG", unit) for label in names.split()]


def test_labels_units_rate_and_stamps_come_from_the_stream(name):
    channels = [*electrodes("FP1 T3", "volts"), ("x", "EOG", "mV"), ("y", "Accelerometer", "g")]
    with Outlet(name, channels, 500) as outlet, Reading(f"lsl://{name}") as reading:
        reading.wait_for(200)
    assert reading.info.channels == (Channel("Fp1"), Channel("T7"), Channel("x", "eog"), Channel("y", "aux", "g"))
    assert reading.samples[:200] == pytest.approx(np.arange(200)[:, None] * [1e6, 1e6, 1e3, 1])
    assert reading.times[:200] == pytest.approx(outlet.started + np.arange(200) / 500, abs=0.005)


def test_a_set_up_mends_a_stream_with_no_metadata_and_takes_off_its_delay(name):
    edited = (Channel("cz", unit="mV"), Channel("Pz", bad=True), Channel("button", "aux", ""))
    with Outlet(name, 3) as outlet, Reading(f"lsl://{name}", channels=edited, delay_ms=40) as reading:
        reading.wait_for(24)
    assert [channel.name for channel in reading.native_info.channels] == ["Ch1", "Ch2", "Ch3"]
    assert reading.info.good_columns == {"Cz": 0}
    assert reading.samples[5].tolist() == [5000, 5, 5]
    assert reading.times[0] == pytest.approx(outlet.started - 0.04, abs=0.005)


def test_muse_lsl_on_the_unix_clock_with_its_sister_streams_and_zeroed_packets():
    def rows(numbers):
        values = np.tile(numbers[:, None] + 1.0, 5)
        values[(numbers >= 24) & (numbers < 36), 2] = 0
        return values

    with (
        Outlet("Muse", 3, 52, kind="ACC", source_id="Muse00"),
        MuseLsl(rows),
        Reading("lsl://Muse") as reading,
    ):
        reading.wait_for(200)
        assert abs(reading.times[-1] - reading.clock.now()) < 5
    assert list(reading.info.eeg_columns) == ["TP9", "AF7", "AF8", "TP10"]
    assert not reading.info.stamped
    assert np.argwhere(np.isnan(reading.samples)).tolist() == [[row, 2] for row in range(24, 36)]


def test_bluemuse_timestamp_columns_are_not_eeg():
    name = "Muse-1A2B (00:55:da:b0:1a:2b) EEG"
    channels = [*electrodes("TP9 AF7 AF8 TP10"), ("Secondary Timestamp (Base)", "timestamp", "seconds")]
    with Outlet(name, channels, clock=time.time, source_id="LSLBridge"):
        (found,) = (stream for stream in find_streams() if name in stream.description)
        with Reading(found.address) as reading:
            reading.wait_for(24)
    assert len(reading.info.eeg_columns) == 4


def test_emotiv_side_columns_offset_counter_and_contact_stream():
    sensors = HEADSETS["emotiv"][0]

    def rows(numbers):
        counter = (numbers + 3 * (numbers >= 60)) % 128
        made_up = (numbers >= 100) & (numbers < 116)
        eeg = 4200 + 10 * np.random.default_rng(numbers[0]).standard_normal((len(numbers), 14))
        return np.column_stack(
            [numbers * 0 + 1.7e9, counter, made_up, np.where(made_up[:, None], 0, eeg), np.zeros((len(numbers), 2))]
        )

    channels = (
        electrodes("Timestamp Counter Interpolate", "") + electrodes(sensors) + electrodes("HardwareMarker Markers", "")
    )
    grades = [0, 80, 100, 1, 4, 2, 0, *[4] * 11]
    quality = electrodes(f"Timestamp BatteryPercent Overall Signal {sensors}", "")
    with (
        Outlet("EmotivDataStream-Contact-Quality", quality, 24, lambda n: np.tile(grades, (len(n), 1)), kind="Quality"),
        Outlet("EmotivDataStream-EEG", channels, 128, rows),
        Reading("lsl://EmotivDataStream-EEG") as reading,
    ):
        reading.wait_for(260)
        wait_until(reading.contact)
        check, health = check_contact(reading), reading.health()
    assert list(reading.info.eeg_columns) == sensors.split()
    assert reading.samples[:, 3:17].mean() == pytest.approx(4200, abs=1)
    assert (check.kind, [electrode.grade for electrode in check.electrodes[:3]]) == ("grade", ["good", "fair", "bad"])
    assert (health.lost, health.battery_percent) == (3 + 16, 80)


def test_two_streams_of_one_name_ask_for_a_choice(name):
    with Outlet(name, 2, source_id="left"), Outlet(name, 3, source_id="right"):
        with Reading(f"lsl://{name}") as reading:
            wait_until(lambda: reading.health().state == "failed")
        assert f"lsl://{name}?id=right" in reading.health().message
        with Reading(f"lsl://{name}?id=right") as reading:
            reading.wait_for(12)
    assert len(reading.info.channels) == 3


def test_a_stream_that_is_not_there_names_those_that_are(name):
    with Outlet(name, 2), Reading("lsl://nobody") as reading:
        wait_until(lambda: name in reading.health().message)
        assert reading.health().state == "waiting"


@pytest.mark.parametrize("source_id", ["", "serial"])
def test_a_restarted_outlet_leaves_one_gap_and_a_changed_one_is_refused(name, source_id):
    with Reading(f"lsl://{name}") as reading:
        with Outlet(name, 2, source_id=source_id) as first:
            reading.wait_for(100)
        wait_until(lambda: reading.health().state == "silent")
        with Outlet(name, 2, source_id=source_id, first=first.next_number) as second:
            reading.wait_for(first.next_number + 100)
        with Outlet(name, 5, source_id=source_id):
            wait_until(lambda: "came back changed" in reading.health().message)
    assert reading.samples[:, 0].tolist() == list(range(second.next_number))
    assert gap_rows(reading.times, 256).tolist() == [first.next_number]
    assert reading.times[first.next_number] == pytest.approx(second.started, abs=0.005)


def test_a_namesake_with_another_id_is_not_said_to_be_missing(name):
    with Outlet(name, 2, source_id="next door"), Reading(f"lsl://{name}?id=serial") as reading:
        wait_until(lambda: "it has another id" in reading.health().message)
        assert reading.health().n_samples == 0


def test_a_stream_that_returns_with_the_same_id_and_shape_but_changed_is_never_stored(name, tmp_path):
    muse = electrodes("TP9 AF7")
    changes = [(electrodes("O1 O2"), 256), (muse, 250), (electrodes("TP9 AF7", "millivolts"), 256)]
    with contextlib.closing(Station(Settings())) as station:
        station.choose(Study.open_or_create(tmp_path), "P01")
        with Outlet(name, muse, source_id="serial") as first:
            reader = station.connect(DeviceSetup(source=f"lsl://{name}"), keep_from_start=True)
            wait_until(lambda: reader.health().n_samples)
            session = station.start_session().session
        differences = ["channel 1 is O1, where it was TP9", "2 channels at 250 Hz", "its channels have other units"]
        for (channels, rate_hz), difference in zip(changes, differences, strict=True):
            with Outlet(name, channels, rate_hz, source_id="serial", first=-100_000) as changed:
                wait_until(lambda changed=changed: changed.next_number > -100_000 + 100)
                wait_until(lambda difference=difference: f"came back changed: {difference}" in reader.health().message)
        n_before = reader.health().n_samples
        with Outlet(name, muse, source_id="serial", first=100_000):
            wait_until(lambda: reader.health().n_samples > n_before + 24)
    (path,) = session.folder.glob("*.xdf")
    numbers = pyxdf.load_xdf(path)[0][0]["time_series"][:, 0]
    assert numbers[:n_before].tolist() == list(range(first.next_number))
    assert len(numbers) > n_before
    assert numbers[n_before:].min() >= 100_000


@given(st.data())
def test_muse_lsls_zeroed_packets_are_found_however_the_reads_cut_them(data):
    info = StreamInfo("Muse", (Channel("TP9"), Channel("AF7")), 256)
    is_lost = np.repeat(data.draw(arrays(bool, (8, 2))), 12, axis=0)
    samples = np.where(is_lost, 0, np.arange(96)[:, None] % 12 - 5).astype(np.float32)  # true zeros too
    cuts = sorted(data.draw(st.sets(st.integers(1, 95))))
    zeros = ZeroedPackets(info)
    chunks = [zeros.push(Chunk(samples[rows], 0.0, rows / 256)) for rows in np.split(np.arange(96), cuts)]
    chunks += zeros.flush()
    found = np.concatenate([chunk.samples for chunk in chunks])
    assert np.array_equal(found, np.where(is_lost, np.nan, samples), equal_nan=True)
    assert np.array_equal(np.concatenate([chunk.times for chunk in chunks]), np.arange(96) / 256)


def test_a_trigger_on_a_sample_that_emotiv_made_up_keeps_its_place():
    samples, interpolated = np.array([[0, 0, 1, 1, 1, 0], range(6)], np.float32).T, InterpolatedSamples(0)
    chunks = interpolated.split(Chunk(samples[:4], 0.0, triggers=((3, "7"),)))
    chunks += interpolated.split(Chunk(samples[4:], 0.0))
    filled = [(c.samples[:, 1].tolist(), c.lost, c.triggers) for c in chunks if len(c.samples)]
    assert filled == [([0, 1], 0, ()), ([5], 3, ((-2, "7"),))]


@given(st.data(), st.sampled_from([(256, 1, 1), (256, 2, 1), (2**16, 1, 12)]))
def test_a_counter_finds_every_lost_sample_across_wraps_and_chunks(data, layout):
    modulus, step, shared_by = layout
    packets = np.cumsum(data.draw(st.lists(st.sampled_from([1, 1, 1, 2, 30]), min_size=1, max_size=80))) + modulus - 40
    counts = np.repeat(packets * step % modulus, shared_by).astype(float)
    pieces = np.array_split(counts, data.draw(st.integers(1, len(packets))))
    counter = Counter(modulus, step, shared_by)
    chunks = [chunk for piece in pieces for chunk in counter.split(piece, piece[:, None], 0.0)]
    assert sum(chunk.lost for chunk in chunks) == (packets[-1] - packets[0] + 1 - len(packets)) * shared_by
    assert np.array_equal(np.concatenate([chunk.samples[:, 0] for chunk in chunks]), counts)


def test_a_counter_tells_repeats_from_late_samples():
    counts = np.array([1, 2, 2, 4, 3, 5.0])
    chunks = Counter(256).split(counts, counts[:, None], 0.0)
    assert [(c.samples[:, 0].tolist(), c.lost, c.repeated, c.reordered) for c in chunks] == [
        ([1, 2], 0, 1, 1),
        ([4, 5], 1, 0, 0),
    ]
