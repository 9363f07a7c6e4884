"""Trials during which the headset, the sound or the trigger box goes away."""

import contextlib
import os
import select
import sys
from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np
import pytest

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder, synthetic_clip
from eeglab_desktop.audio.player import DevicePlayer
from eeglab_desktop.cli import terminal_form
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.station.eeg_coverage import EegCoverage
from eeglab_desktop.station.marker_outputs import TriggerBox
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.system import sound_route
from tests.support import free_port, wait_until
from tests.support.bursts import scripted_reader
from tests.support.muse import MuseSender

needs_pulse = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has PulseAudio's own interface")


@contextlib.contextmanager
def seated(folder, source):
    with contextlib.closing(Station(Settings.load())) as station:
        station.choose(Study.open_or_create(folder / "study"), "P01")
        station.connect(DeviceSetup(source=source))
        yield station


def one_song(folder, seconds):
    write_songs(folder / "music", range(1), seconds)
    return playlist_plan(scan_folder(folder / "music"), RATING, 0)


def test_gaps_empty_samples_and_scattered_losses_all_count():
    times = np.arange(40 * 256) / 256
    samples = np.where(((times >= 12) & (times < 13))[:, None], np.nan, np.ones((len(times), 4)))
    kept = ~((times >= 3) & (times < 5)) & ~((times >= 36) & (np.arange(len(times)) % 4 == 0))
    pieces = np.array_split(np.flatnonzero(kept), 800)
    reader = scripted_reader([Chunk(samples[rows], times[rows[-1]], times[rows]) for rows in pieces])
    reader.pump(0)
    coverage = EegCoverage(reader)
    while reader.source.chunks:
        reader.pump(1)
        coverage.update()
    lost_s = [coverage.lost_s(*trial) for trial in [(1, 10), (4, 6), (10, 15), (15, 30), (36.5, 39.5)]]
    assert lost_s == pytest.approx([2, 1, 1, 0, 0.75], abs=0.05)


def test_a_headset_that_dies_in_the_last_song_leaves_the_session_unfinished(sound, tmp_path, monkeypatch):
    plan, port = one_song(tmp_path, 3.0), free_port()
    with seated(tmp_path, f"osc://127.0.0.1:{port}") as station:
        with MuseSender(port):
            wait_until(lambda: not station.why_not_ready())
            session = station.start_session(plan).session
            wait_until(lambda: station.session.runner.current_trial)
        wait_until(lambda: any("Trial 1 does not count" in alarm for alarm in station.alarms()))
        (trial,) = session.trials()
        arrived_s = len(session.open_part(1).read(trial.start, trial.end).times) / 256
        end = [event for event in session.events() if event["event"] == "trial_end"][-1]
        assert (trial.outcome, end["lost_s"]) == ("EEG lost", pytest.approx(3 - arrived_s + end["dry_s"], abs=0.5))
        assert station.is_recording

        monkeypatch.setattr(terminal_form, "UNATTENDED_WAIT_S", 0.0)
        monkeypatch.setattr(sys, "stdin", None)
        form = terminal_form.TerminalForm(station)
        wait_until(lambda: form.update() or station.last_recorded)
        assert station.last_recorded.ending == "interrupted"
    assert "These trials of part-01.xdf lost their EEG, and do not count: 1." in session.warnings()


@needs_pulse
@pytest.mark.parametrize("change", ["unplugged", "new default"])
def test_sound_that_moves_pauses_and_the_trial_is_played_again_with_the_new_delay(sound, tmp_path, change, monkeypatch):
    import pulsectl

    monkeypatch.setattr(sound_route, "_FIRST_LOOK_S", 60.0)  # a busy computer is slow to name the route
    Settings.load().update(sound_delays_ms={"pulse, ALSA": 40.0, "Null Output via pulse, ALSA": 7.0})
    with pulsectl.Pulse() as pulse, seated(tmp_path, "sim:muse") as station:
        options = "sink_name=phones norewinds=1 sink_properties=device.description=Headphones"
        headphones = pulse.module_load("module-null-sink", options)
        pulse.sink_default_set("phones")
        wait_until(lambda: not station.why_not_ready())
        session = station.start_session(one_song(tmp_path, 20.0)).session
        playback = wait_until(lambda: station.session.runner.current_trial and station.session.runner.step.playback)
        pulse.module_unload(headphones) if change == "unplugged" else pulse.sink_default_set("null")
        wait_until(lambda: any("from Headphones to Null Output" in alarm for alarm in station.alarms()))
        n_frames = playback.frames_sent
        station.session.resume()
        wait_until(lambda: len(session.trials()) == 2)
        assert (playback.frames_sent, station.equipment.player._delay_s) == (n_frames, 0.007)
    assert any("changed in mid-session, from Headphones" in warning for warning in session.warnings())
    first, second = session.trials()
    assert (first.outcome, first.stimulus) == ("interrupted", second.stimulus)
    assert [(event["device"], event["delay_ms"]) for event in session.events() if event["event"] == "sound"] == [
        ("Headphones via pulse, ALSA", 40),
        ("Null Output via pulse, ALSA", 7),
    ]
    assert any("from Headphones" in event.get("problem", "") for event in session.events())


def test_another_socket_of_the_same_device_is_a_move_and_no_answer_is_none():
    phones, speakers = sound_route.Route("card/phones", "Phones"), sound_route.Route("card/speakers", "Speakers")
    watcher = sound_route.RouteWatcher("card", True, iter([phones, None, speakers]).__next__)
    assert (wait_until(lambda: watcher.moved_to), watcher.route) == (speakers, phones)


@needs_pulse
def test_without_a_sound_server_the_route_is_unknown(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path / 'nothing'}")
    assert sound_route.current_route() is None


def test_a_dropout_is_measured_where_no_underrun_is_reported(sound):
    with contextlib.closing(DevicePlayer(LslClock(), Settings.load().sound_device)) as player:
        wait_until(lambda: player._frames_since_start > player.rate_hz // 2)
        player._stream.abort()
        player._earliest = None  # only WASAPI has it, and WASAPI does report its times
        playback = player.play(synthetic_clip(np.zeros(4096), player.rate_hz))
        for time in (5.0, 6.5 + 1024 / player.rate_hz):
            player._clock = SimpleNamespace(now=lambda time=time: time)
            no_times = SimpleNamespace(currentTime=0, outputBufferDacTime=0)
            player._fill(np.zeros((1024, 2)), 1024, no_times, SimpleNamespace(output_underflow=False))
    assert (playback.dry_s, playback.underruns, playback.end) == (1.5, 0, None)


def test_a_song_that_falls_behind_raises_an_alarm_before_it_ends(sound, tmp_path):
    with seated(tmp_path, "sim:muse") as station:
        wait_until(lambda: not station.why_not_ready())
        station.start_session(one_song(tmp_path, 30.0))
        playback = wait_until(lambda: station.session.runner.current_trial and station.session.runner.step.playback)
        station.equipment.player._delay_s += 5  # from here on, all sound leaves that much later
        wait_until(lambda: any("s in this trial, which will not count" in alarm for alarm in station.alarms()))
        assert playback.end is None


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_a_trigger_box_has_its_own_speed_and_may_be_plugged_in_again(tmp_path):
    import termios

    def plug_in():
        box, port = os.openpty()
        (tmp_path / "box").symlink_to(os.ttyname(port))
        return box, port

    ends, clock, reports = plug_in(), LslClock(), SimpleQueue()
    with contextlib.closing(TriggerBox(str(tmp_path / "box"), 2_000_000, clock)) as triggers:
        assert termios.tcgetattr(ends[1])[5] == termios.B2000000
        (tmp_path / "box").unlink()
        for end in ends:
            os.close(end)
        wait_until(lambda: "Plug it in again" in triggers.problem)
        triggers.send_at(1, clock.now(), reports.put)
        assert reports.get(timeout=20)["event"] == "notice"
        ends = plug_in()
        wait_until(lambda: not triggers.problem)
        triggers.send_at(2, clock.now(), reports.put)
        assert (reports.get(timeout=20)["code"], triggers.missed) == (2, [1])
        received = b""
        while len(received) < 3 and select.select([ends[0]], [], [], 20)[0]:
            received += os.read(ends[0], 10)
    for end in ends:
        os.close(end)
    assert received == bytes([0, 2, 0])
