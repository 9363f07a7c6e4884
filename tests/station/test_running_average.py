import os
from collections import deque

import numpy as np
import pytest
from scipy import stats

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import LslClock, ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Channel, Chunk, Marker, StreamInfo
from eeglab_desktop.dsp.averaging import SECONDS, GrowingAverage
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.station import running_average
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.running_average import TRIAL_STARTS, TRIGGERS, RunningAverage
from tests.support.tones import oddball_station, run_for


class Amplifier:
    """Sends a second of the samples with each read, and the triggers in it."""

    def __init__(self, clock, samples, rate_hz, triggers):
        self.clock, self.samples, self.rate_hz, self.triggers, self.row = clock, samples, rate_hz, triggers, 0

    def open(self):
        return StreamInfo("amplifier", tuple(map(Channel, ("Cz", "Pz", "Oz"))), self.rate_hz)

    def read(self, timeout_s):
        first, self.row = self.row, self.row + self.rate_hz
        rows = [(round(time * self.rate_hz), text) for time, text in self.triggers]
        triggers = tuple((row - first, text) for row, text in rows if first <= row < self.row)
        times = np.arange(first, self.row) / self.rate_hz
        return Chunk(self.samples[first : self.row].astype(np.float32), self.clock.now(), times, triggers=triggers)

    def close(self):
        pass


def averaged(samples, rate_hz, markers=(), triggers=(), sent=None, plan=None):
    clock = ManualClock()
    clock.sleep(1.0 - clock.now())
    reader = Reader(Amplifier(clock, samples, rate_hz, triggers), clock, DeviceSetup(source="sim:muse"))
    reader.pump(0.0)
    codes = deque()
    average = RunningAverage(reader, plan, None if sent is None else codes)
    for second in range(1, len(samples) // rate_hz):
        clock.sleep(1.0)
        reader.pump(0.0)
        codes.extend(code for code in sent or () if second <= code[0] < second + 1)
        for marker in (marker for marker in markers if second <= marker.time < second + 1):
            reader.mark(marker)
        average.update()
    return average.snapshot


def noise(seconds, rate_hz, size_uv=5.0):
    return size_uv * np.random.default_rng(0).standard_normal((seconds * rate_hz, 3))


def bump(seconds):
    return np.exp(-0.5 * ((seconds - 0.2) / 0.03) ** 2)


def event_times(count):
    return 1.5 + np.cumsum(np.random.default_rng(1).uniform(0.75, 0.85, count))


@pytest.mark.parametrize("rate_hz", [128, 256, 2500])
def test_a_planted_response_comes_out_at_its_latency_and_size(rate_hz):
    samples, times = noise(55, rate_hz, 1.0), event_times(60)
    seconds = np.arange(len(samples)) / rate_hz
    samples += 20_000 + 30 * np.sin(2 * np.pi * 50 * seconds)[:, None]
    samples[:, 0] += sum(-8 * bump(seconds - time) for time in times[::2])
    samples[:, 1] += 400 * bump(seconds - times[0])
    samples[:, 2] = np.nan
    markers = [Marker(time, f"sound/1/s{n}/tone={('odd', 'plain')[n % 2]}/level={n}") for n, time in enumerate(times)]
    snapshot = averaged(samples, rate_hz, markers, [(time, "S 12") for time in times[::2]])

    (odd, plain), (trigger,) = snapshot.of_family("Sounds"), snapshot.of_family(TRIGGERS)
    for curve in (odd, trigger):
        assert curve.average.mean_uv[0] == pytest.approx(-8 * bump(SECONDS), abs=0.6)
        assert SECONDS[curve.average.mean_uv[0].argmin()] == pytest.approx(0.2, abs=0.005)
    assert np.abs(plain.average.mean_uv[0]).max() < 0.6
    assert [odd.counts(row) for row in range(3)] == [f"odd: {n} averaged, {30 - n} rejected" for n in (30, 29, 0)]
    assert snapshot.finding("Sounds") == ("A response stands out from the noise at Cz.", False)
    assert snapshot.warnings() == []


def test_noise_with_a_steady_drift_is_called_nothing_after_many_events():
    samples = noise(95, 256) + 40 * np.arange(95 * 256)[:, None] / 256
    snapshot = averaged(samples, 256, [Marker(time, "beep", "PsychoPy") for time in event_times(110)])
    (warning,) = snapshot.warnings()
    assert warning.startswith("From PsychoPy: nothing stands out from the noise after 110 events.")


def test_the_band_is_the_interval_of_student():
    epochs, average = 5 * np.random.default_rng(0).standard_normal((12, 2, len(SECONDS))), GrowingAverage(2)
    for epoch in epochs:
        average.add(epoch)
    assert average.so_far().margin_uv == pytest.approx(stats.t.ppf(0.975, 11) * stats.sem(epochs), rel=0.01)


@pytest.mark.parametrize(
    ("n_back", "text", "said"),
    [
        (10, "Stimulus/S 12", ""),
        (0, "", "10 trigger codes were sent, but none has come back"),
        (6, "12", "The last 4 trigger codes have not come back"),
        (10, "S 112", "The code 12 was sent, and the nearest marker was “S 112”"),
    ],
)
def test_codes_that_do_not_come_back_are_named(n_back, text, said):
    times = event_times(10)
    back, sent = [(time + 0.004, text) for time in times[:n_back]], [(time, 12) for time in times]
    problem = averaged(noise(14, 256), 256, triggers=back, sent=sent).problem
    assert said in problem
    assert bool(problem) == bool(said)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="Windows lacks terminals that stand in for a port")
def test_the_trigger_box_tells_what_it_has_sent():
    (ours, port), clock, reports = os.openpty(), LslClock(), []
    box = TriggerBox(os.ttyname(port), 9600, clock)
    box.send_at(1, clock.now(), reports.append, 12)
    box.close()
    os.close(ours)
    os.close(port)
    assert list(box.sent) == [(reports[0]["time"], 12)]


def test_a_flood_of_different_markers_fills_only_a_few_curves():
    markers = [Marker(1.5 + n / 100, f"word {n}", f"program {n % 30}") for n in range(900)]
    snapshot = averaged(noise(13, 256), 256, markers)
    assert (len(snapshot.families), len(snapshot.curves)) == (10, 60)
    assert sum(curve.n_events + curve.n_crowded for curve in snapshot.curves) == 300


def test_the_starts_of_songs_are_averaged_only_where_there_is_nothing_else():
    plan = Plan.model_construct(items=(Item(stimulus="a/b"), Item(kind="rest", stimulus="rest")), responses=())
    starts = [Marker(2.0, "trial_start/1/a/b"), Marker(4.0, "trial_start/2/rest"), Marker(5.0, "note/x")]
    (curve,) = averaged(noise(8, 256), 256, starts, plan=plan).curves
    assert (curve.family, curve.n_events) == (TRIAL_STARTS, 1)
    assert averaged(noise(8, 256), 256, [*starts, Marker(3.0, "onset/1/onset")], plan=plan).families == ["Onsets"]


def test_a_fault_in_the_average_does_not_touch_the_session(tmp_path, monkeypatch):
    monkeypatch.setattr(running_average, "cut_epoch", lambda *_: 1 / 0)
    station = oddball_station(tmp_path, "sim:muse", 10)
    run_for(station, 15)
    station.close()
    assert "The average has stopped" in station.average_snapshot().problem
    assert (station.last_recorded.ending, station.last_recorded.lost_samples) == ("finished", 0)
