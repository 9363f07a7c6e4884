import contextlib
import os
import select
import shutil
import sys
from collections import namedtuple

import pylsl
import pytest

from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.planning import RATING, playlist_plan
from eeglab_desktop.station.preflight import check_files, check_station
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import interrupted_last_time, latest_unfinished
from eeglab_desktop.study import copying
from eeglab_desktop.study.study import Study
from tests.support import run, run_json, wait_until
from tests.support.killing import kill_and_resume
from tests.support.systems import windows_lacks


@pytest.fixture
def seated(tmp_path):
    """Makes stations with the simulated participant connected."""
    with contextlib.ExitStack() as stack:

        def seat(**settings):
            station = stack.enter_context(contextlib.closing(Station(Settings.load().model_copy(update=settings))))
            station.simulator_answers = True
            station.choose(Study.open_or_create(tmp_path / "study"), "P01")
            station.connect(DeviceSetup(source="sim:muse"))
            wait_until(lambda: not station.why_not_ready())
            return station

        yield seat


@pytest.fixture
def plan(tmp_path):
    write_songs(tmp_path / "music", range(2), 1.0)
    return playlist_plan(scan_folder(tmp_path / "music"), RATING, 0)


def test_killed_and_resumed_a_session_loses_no_answer_and_has_each_trial_once(sound, tmp_path):
    outcome = kill_and_resume(tmp_path, n_kills=6, n_songs=14)
    assert (outcome.n_answers_lost, outcome.n_answers, outcome.in_order) == (0, 28, True)
    assert outcome.n_confirmed >= 20
    assert max(outcome.lost_s) <= 1


def test_two_instances_cannot_write_one_session(seated, plan):
    first, second = seated(), seated()
    first.simulator_answers = False
    session = first.start_session(plan).session
    assert interrupted_last_time(Settings.load().last_session) is None
    with pytest.raises(UserError, match="being recorded"):
        second.resume_session(latest_unfinished(second.study, "P01"))
    assert (second.session, session.next_part_number()) == (None, 2)
    first.close()
    second.resume_session(interrupted_last_time(Settings.load().last_session))
    assert wait_until(lambda: second.last_recorded).ending == "finished"
    assert latest_unfinished(second.study, "P01") is None


def test_the_check_before_the_start_finds_broken_files_and_a_full_disk(seated, plan, tmp_path, monkeypatch):
    station = seated()
    assert check_files(plan) + check_station(station, plan) == []
    path = tmp_path / "music" / "01 Ballad.wav"
    path.write_bytes(path.read_bytes()[:500])
    (finding,) = check_files(plan)
    assert (finding.level, "01 Ballad.wav breaks off early" in finding.text) == ("failure", True)
    for free, level in ((1e6, "failure"), (1e8, "warning")):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: namedtuple("Usage", "free")(free))
        assert [finding.level for finding in check_station(station, plan)] == [level]
    station.start_session()
    assert "nearly full" in station.alarms()[0]


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_onsets_go_out_over_lsl_and_to_a_trigger_box(sound, seated, plan):
    box, port = os.openpty()
    station = seated(trigger_port=os.ttyname(port))
    session = station.start_session(plan).session
    with station.session.held_still():  # holds the session until we listen
        (stream,) = pylsl.resolve_byprop(
            "source_id", station.equipment.marker_outlet._outlet.get_info().source_id(), timeout=20
        )
        (inlet := pylsl.StreamInlet(stream)).open_stream(timeout=20)
    wait_until(lambda: station.last_recorded)
    texts, stamps = inlet.pull_chunk(timeout=0.5)
    sent = {text[0].split("/")[1]: stamp for text, stamp in zip(texts, stamps, strict=True) if "start" in text[0]}
    assert sent == {str(trial.number): pytest.approx(trial.start, abs=1e-9) for trial in session.trials()}
    assert select.select([box], [], [], 5)[0]
    assert os.read(box, 100) == bytes([0, 1, 0, 2, 0])
    assert [event["late_s"] >= 0 for event in session.events() if event["event"] == "trigger"] == [True, True]
    os.close(box)
    os.close(port)
    with pytest.raises(UserError, match="trigger box"):
        station.start_session(plan)
    assert len(station.study.sessions("P01")) == 1


@windows_lacks("a sound device that a test can end")
def test_a_vanished_sound_device_pauses_the_session_and_is_recorded(sound, seated, tmp_path):
    write_songs(tmp_path / "long", range(1), 30.0)
    station = seated()
    session = station.start_session(playlist_plan(scan_folder(tmp_path / "long"), RATING, 0)).session
    wait_until(session.trials)
    sound.kill()
    assert "sound device has stopped" in wait_until(station.alarms)[0]
    assert (station.session.runner.step.phase, session.trials()[0].outcome) == ("paused", "interrupted")
    assert "sound device" in session.events()[-1]["problem"]
    assert station.is_recording


def test_a_finished_session_is_copied_and_the_copy_is_verified(seated, plan, tmp_path, monkeypatch):
    (second_disk := tmp_path / "usb").mkdir()
    station = seated(copy_folder=str(second_disk))
    session = station.start_session(plan).session
    wait_until(lambda: station.after_session and station.after_session.is_done)
    (copy,) = Study(second_disk / "study").sessions("P01")
    assert copy.trials() == session.trials()
    assert copy.part_path(1).read_bytes() == session.part_path(1).read_bytes()

    monkeypatch.setattr(copying, "copy_atomically", lambda source, path: path.write_bytes(source.read_bytes()[:-1]))
    station.start_session()
    station.end_session()
    assert "differs from the original" in wait_until(station.alarms)[0]


def test_record_runs_a_protocol_headless_with_the_simulator_answering(tmp_path):
    options = ("record", "--source", "sim:muse", "--study", tmp_path, "--participant", "P01", "--fast")
    assert run_json(*options, "--protocol", "genres", "--seconds", 100)["ending"] == "interrupted"
    assert run_json(*options, "--resume")["ending"] == "finished"
    (session,) = Study(tmp_path).sessions("P01")
    assert sum(trial.counts and "liking" in trial.answers for trial in session.trials()) == 20
    assert "no unfinished session" in run(*options, "--resume").stderr
