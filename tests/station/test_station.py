import contextlib
import time

import numpy as np
import pylsl
import pytest
import pyxdf

from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.station.headset_delay import measure_headset_delay
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.bursts import scripted_reader
from tests.support.outlets import Outlet, make_outlet
from tests.support.studies import noise


def test_an_actichamps_triggers_and_other_programs_markers_are_recorded(tmp_path):
    def rows(numbers):
        return np.column_stack([np.zeros((len(numbers), 2)), 7.0 * (numbers // 5 == 100), numbers])

    channels = [("Fp1", "EEG", "microvolts"), ("AUX_1", "AUX", ""), ("Markers", "", ""), ("SampleCounter", "", "")]
    talker = make_outlet("PsychoPy", 1, 0, "Markers", value_format="string")
    numeric = make_outlet("Buttons", 1, 0, "Markers", value_format="int32")
    mute = make_outlet("Never", 1, 0, "Markers", value_format="string")
    with Outlet("actiCHamp-123", channels, 2500, rows), contextlib.closing(Station(Settings())) as station:
        station.choose(Study.open_or_create(tmp_path), "P01")
        station.connect(DeviceSetup(source="lsl://actiCHamp-123"), keep_from_start=True)
        wait_until(
            lambda: len(station.headset.marker_streams.counts) == 3 and station.headset.reader.health().n_samples > 600
        )
        session = station.start_session().session
        talker.push_sample(["go <é>"], sent := pylsl.local_clock())
        numeric.push_sample([12], time.time())
        wait_until(lambda: station.headset.marker_streams.counts == {"PsychoPy": 1, "Buttons": 1, "Never": 0})
        assert station.end_session().lost_samples == 0
    del talker, numeric, mute
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(session.part_path(1))[0]}
    assert streams["PsychoPy"]["time_series"] == [["go <é>"]]
    assert streams["PsychoPy"]["time_stamps"] == pytest.approx([sent], abs=0.005)
    assert streams["Buttons"]["time_series"] == [["12"]]
    assert streams["Buttons"]["time_stamps"] == pytest.approx([sent], abs=10)  # not the Unix time that it was sent with
    part = session.open_part(1)
    assert (part.markers[0].text, part.markers[0].time) == ("7", pytest.approx(part.times[500], abs=1e-6))
    assert list(part.info.eeg_columns) == ["Fp1"]


class WiredPlayer(SilentPlayer):
    """What it plays reaches one electrode, upside down and 63 ms late."""

    silent = False

    def __init__(self, reader, gain_uv):
        super().__init__(reader.clock)
        self._reader, self._gain_uv = reader, gain_uv

    def play(self, clip):
        playback = super().play(clip)
        samples = 800 + noise(np.random.default_rng(0), clip.duration_s)
        t = np.arange(len(samples)) / 256
        samples[:, 2] -= self._gain_uv * np.interp(
            t - 0.063, np.arange(len(clip.samples)) / self.rate_hz, clip.samples[:, 0]
        )
        self._reader.ring.write(samples, playback.onset + t - self._reader.setup.delay_s)
        return playback


def test_the_headsets_delay_is_measured_or_the_failure_is_named():
    reader = scripted_reader([Chunk(np.zeros((1, 4)), 0.0, np.zeros(1))])
    reader.setup = DeviceSetup(source="", delay_ms=20)
    reader.pump(0)
    assert measure_headset_delay(reader, WiredPlayer(reader, 40)) == pytest.approx(63, abs=2)
    reader = scripted_reader([Chunk(np.zeros((1, 4)), 0.0, np.zeros(1))])
    reader.pump(0)
    with pytest.raises(UserError, match="did not show"):
        measure_headset_delay(reader, WiredPlayer(reader, 0))
