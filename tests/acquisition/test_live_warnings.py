"""Live streams pass the gate's checks too."""

import json
import uuid

import numpy as np
import pylsl
import pytest
from click.testing import CliRunner

from eeglab_desktop.acquisition.marker_streams import MarkerStreams
from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.cli.streaming import record
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import SeveralStreams
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.outlets import Outlet, make_outlet
from tests.support.reading import Reading
from tests.support.studies import MUSE
from tests.support.xdf_files import Stream, write_xdf

TRUTH = 1000 + np.arange(256 * 18) / 256
EEG_UV = np.random.default_rng(0).normal(0, 20, (len(TRUTH), 4)).astype(np.float32)


class Sender:
    """Sends twelve samples at a time, each packet 5 ms after its last sample."""

    def __init__(self, stamps, samples, truth):
        self.chunks = iter(
            Chunk(samples[row : row + 12], truth[row + 11] + 0.005, stamps[row : row + 12])
            for row in range(0, len(truth), 12)
        )

    def open(self):
        return MUSE

    def read(self, timeout_s):
        return next(self.chunks)


def received(stamps=TRUTH, samples=EEG_UV, truth=TRUTH):
    reader = Reader(Sender(stamps, samples, truth), ManualClock(1000), DeviceSetup(source="test:"))
    for _ in range(len(truth) // 12):
        reader.pump(0)
    return reader.ring.latest(len(truth)).times, " ".join(reader.warnings.current)


def test_a_good_stream_with_a_dropout_draws_no_warning():
    truth = TRUTH + 7 * (np.arange(len(TRUTH)) >= 1200)
    times, said = received(truth, truth=truth)
    assert (np.array_equal(times, truth), said) == (True, "")


@pytest.mark.parametrize("stamp", [0, np.nan, np.inf, 900, 1100, 1.7e9])
@pytest.mark.parametrize("rows", [slice(0, 1), slice(1000, 1001), slice(1200, 1260)])
def test_a_bad_stamp_moves_no_live_sample(stamp, rows):
    stamps = TRUTH.copy()
    stamps[rows] = stamp
    times, said = received(stamps)
    assert np.abs(times - TRUTH).max() < 0.006
    assert "out of line" in said


@pytest.mark.parametrize("jump_s", [-900, 3600])
def test_a_live_clock_that_jumps_is_brought_back(jump_s):
    times, said = received(TRUTH + jump_s * (TRUTH > 1008))
    assert np.abs(times - TRUTH).max() < 1e-6
    assert "clock jumped" in said


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"stamps": 1000 + (TRUTH - 1000) * 256 / 250}, "drifted"),
        ({"stamps": 1000 + (TRUTH - 1000) * 250 / 256}, "drifted"),
        ({"stamps": TRUTH - 10}, "10.0 s from their arrival"),
        ({"stamps": 2 * TRUTH - 1000, "truth": 2 * TRUTH - 1000}, "times show 128 Hz"),
        ({"samples": EEG_UV * 1e-6}, "cannot be EEG"),
        ({"samples": EEG_UV * [1, 0, 1, 1]}, "flat"),
    ],
)
def test_what_is_wrong_with_a_live_stream_is_named(fault, words):
    assert words in received(**fault)[1]


def test_live_integers_are_scaled_by_their_factor():
    name = f"test {uuid.uuid4().hex[:8]}"
    described = pylsl.StreamInfo(name, "EEG", 1, 250, "int16", name)
    channel = described.desc().append_child("channels").append_child("channel")
    channel.append_child_value("label", "Cz").append_child_value("scaling_factor", "0.100000")
    outlet = pylsl.StreamOutlet(described)
    with Reading(f"lsl://{name}") as reading:
        wait_until(lambda: outlet.push_sample([200]) or reading.health().n_samples)
    assert reading.samples[0, 0] == pytest.approx(20)


def test_a_live_unicorn_is_offered_and_has_eight_electrodes():
    name = f"UN-{uuid.uuid4().hex[:8]}"
    with Outlet(name, 17, 250, kind="Data"), Reading(f"lsl://{name}") as reading:
        reading.wait_for(12)
        with pytest.raises(SeveralStreams, match=f"lsl://{name} .*Data, 17 channels"):
            Reading("lsl://")
    assert len(reading.info.eeg_columns) == 8
    assert "Unicorn" in reading.warnings.current[0]


def test_a_sampled_marker_stream_gives_one_event_for_each_pulse():
    name, markers = f"test {uuid.uuid4().hex[:8]}", []
    outlet, streams = make_outlet(name, 1, 100, "Trigger", value_format="int32"), MarkerStreams(markers.append)
    try:
        wait_until(lambda: name in streams.counts)
        outlet.push_chunk([[code] for code in (0, 0, 7, 7, 0, 0, 9)])
        wait_until(lambda: streams.counts[name] >= 2)
    finally:
        streams.stop()
    assert [marker.text for marker in markers if marker.origin == name] == ["7", "9"]


def test_record_gives_its_warnings_and_keeps_them_with_the_session(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", Stream("Headset", EEG_UV[:128] * 1e-6, TRUTH[:128], 256))
    arguments = ["--source", f"replay:{path}", "--study", str(tmp_path / "s"), "--participant", "P01", "--json"]
    result = CliRunner().invoke(record, arguments, catch_exceptions=False)
    (warning,) = json.loads(result.stdout)["warnings"]
    assert "volts that were called microvolts" in warning
    assert result.stderr.count(warning) == 1
    assert Study.open_or_create(tmp_path / "s").sessions("P01")[0].warnings() == [warning]
