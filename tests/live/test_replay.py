import json
import shutil
import socket
from dataclasses import replace

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.replay import Replay
from eeglab_desktop.station.replay_player import ReplayPlayer
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support.studies import noise, planted_study


def run(replay, index):
    return replay.run(index, SilentPlayer.rate_hz, lambda done: None)


def stored(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def test_a_replay_gives_what_live_gave_in_any_order_and_writes_nothing(tmp_path, music, model_file):
    model, file = Model.load(model_file), tmp_path / "recentring.model"
    replace(model, usual=replace(model.usual, prior_blocks=np.array(5.0), level=model.usual.level + 0.3)).save(file)
    study, plan = Study.open_or_create(tmp_path / "study"), playlist_plan(scan_folder(music), None, 0)
    setup = LiveSetup((Model.load(file),), files=(file,))
    simulate_session(study, "P01", "sim:muse?strength=2", plan.model_copy(update={"items": plan.items[:3]}), setup)
    (session,), before = study.sessions("P01"), stored(study.folder)
    lines = [json.loads(line) for line in (session.folder / "predictions.jsonl").read_text().splitlines()]
    replay = Replay(study, session, file)
    for index in (2, 0, 1):
        live = [(line["value"], line["pooled"], line["reason"]) for line in lines if line["trial"] == index + 1]
        assert len({value for value, _, _ in live}) > 5
        assert [(made.value, made.pooled, made.reason) for made in run(replay, index).predictions] == live
    assert stored(study.folder) == before
    # The level of the earlier songs does matter to this model.
    del replay.passages[:2]
    assert run(replay, 0).predictions[-1].pooled != lines[-1]["pooled"]


def test_a_song_of_the_calibration_is_known_under_another_name_and_may_have_gone(
    tmp_path, simulated, music, new_music, model_file
):
    study = Study(shutil.copytree(simulated.folder, tmp_path / "study"))
    (folder := tmp_path / "music").mkdir()
    for source, name in ((music, "renamed"), (new_music, "new")):
        path = scan_folder(source).songs[0].path
        shutil.copy(path, folder / f"{name}{path.suffix}")
    simulate_session(study, "P02", "sim:muse", playlist_plan(scan_folder(folder), None, 0))
    replay = Replay(study, study.sessions("P02")[0], model_file)
    assert {each.title: each.is_known for each in replay.passages} == {"renamed": True, "new": False}
    heard = run(replay, 0)
    shutil.rmtree(folder)
    silent = run(replay, 0)
    assert (heard.why_silent, heard.clip.duration_s) == ("", pytest.approx(12, abs=0.01))
    assert (silent.clip, silent.predictions) == (None, heard.predictions)
    assert "missing or has changed" in silent.why_silent


def test_a_short_trial_says_why_it_has_no_number_and_a_session_without_trials_is_replayed_whole(tmp_path, model_file):
    rng = np.random.default_rng(0)
    study = planted_study(tmp_path, [[("click", 1, noise(rng, 1)), ("long", 2, noise(rng, 7))]])
    (session,) = study.sessions("P01")
    (made,) = run(Replay(study, session, model_file), 0).snapshot(1.0).predictors[0].predictions
    assert (made.value, made.reason) == (None, "there is too little EEG for the model's window")
    session.journal_path.write_text("")
    whole = run(Replay(study, session, model_file), 0)
    assert [made.sample for made in whole.predictions] == list(range(1024, 2049, 64))


class Loudspeaker(SilentPlayer):
    """Its sound leaves 0.3 s after it was asked for."""

    silent = False

    def play(self, clip):
        self.playback = playback = super().play(clip)
        playback.onset, playback.end = playback.onset + 0.3, playback.end + 0.3
        return playback


@pytest.fixture
def player(tmp_path, simulated, model_file):
    station = Station(Settings(), ManualClock())
    station.choose(Study.open_or_create(tmp_path), "P01")
    player = ReplayPlayer(station)
    player.load(run(Replay(simulated, simulated.sessions("P01")[0], model_file), 0))
    yield station, player
    player.close()
    station.close()


def test_the_position_follows_the_sound_and_only_what_is_asked_for_is_sent(player):
    station, player = player
    station.equipment.player = speaker = Loudspeaker(station.clock)
    replayed = player.replayed

    def wait(seconds):
        station.clock.sleep(seconds)
        player.tick()
        return player.position_s

    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        player.play(osc_destination=f"127.0.0.1:{listener.getsockname()[1]}")
        assert (wait(0.2), wait(1.1)) == (0, pytest.approx(1))
        player.seek(8)
        assert np.array_equal(speaker.playback.clip.samples, replayed.clip.samples[8 * speaker.rate_hz :])
        assert speaker.playback.clip.pulses_s == ()
        assert wait(1.3) == pytest.approx(9)
        due = replayed.predictions[replayed.n_made_by(8) : replayed.n_made_by(9)]
        sent = [OscMessage(listener.recv(999)).params[0] for _ in range(4)]
        assert sent == pytest.approx([made.value or made.reason for made in due])
        player.pause()
        assert wait(5) == pytest.approx(9)
        player.play()
        assert (wait(9), wait(0.1), player.is_playing)[1:] == (replayed.passage.duration_s, False)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.recv(999)


def test_a_replay_and_a_recording_exclude_each_other(player):
    station, player = player
    station.connect(DeviceSetup(source="sim:muse", delay_ms=0))
    station.advance(0.25)
    player.play()
    assert "No sound device" in player.why_silent
    with pytest.raises(UserError, match="Wait for the replay"):
        station.start_session()
    player.pause()
    station.start_session()
    with pytest.raises(UserError, match="being recorded"):
        player.play()
    assert not player.is_playing
