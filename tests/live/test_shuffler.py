import contextlib
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.live.favourites import Favourite, Favourites
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.live.scoreboard import running_score
from eeglab_desktop.live.shuffler import Shuffler, ShuffleRules
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.live_setup import LiveOptions, Mismatch, prepare_live
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.target import Target
from tests.support import run, run_json
from tests.support.shuffling import liked_share

RATING, SOURCE = Target("rating", scale=(1, 5)), "sim:muse?strength=2"


def decide(shuffler, values, now=20.0):
    """Four predictions a second, the last of them at 20 s into the song."""
    made = [
        Prediction(20 - n / 4, 0, value, value, "flat" * (value is None), 0.0) for n, value in enumerate(values[::-1])
    ]
    return shuffler.decide(0.0, now, made[::-1])


def test_a_majority_of_the_last_fifteen_seconds_decides_after_the_listening_time():
    shuffler = Shuffler(RATING, ShuffleRules())
    assert decide(shuffler, [1.0] * 60, now=19.9) is None
    decision = decide(shuffler, [5.0] * 48 + [2.0] * 31)
    assert (decision.skip, decision.reason) == (True, "31 of 61 windows were negative")
    assert decide(shuffler, [2.0] * 30 + [4.0] * 31).verdict == "positive"
    assert decide(shuffler, [2.0, 4.0] * 20) is None
    assert decide(shuffler, [1.0] * 60, now=25.0) is None


@given(st.lists(st.sampled_from([None, 1.0, 5.0]), max_size=60), st.sampled_from([None, 1.0]))
def test_it_never_skips_on_a_bad_signal(values, sham_rate):
    if decide(Shuffler(RATING, ShuffleRules(sham_rate=sham_rate)), values):
        assert values[-1] is not None
        assert values.count(None) < len(values) / 2


@pytest.mark.parametrize("sham_rate", [None, 1.0])
def test_it_never_skips_without_end(sham_rate):
    shuffler = Shuffler(RATING, ShuffleRules(sham_rate=sham_rate))
    assert [decide(shuffler, [1.0] * 60).skip for _ in range(8)] == [True, True, True, False] * 2


def test_a_sham_ignores_the_eeg_and_keeps_its_rate():
    shuffler = Shuffler(RATING, ShuffleRules(most_skips=100, sham_rate=0.3))
    assert np.mean([decide(shuffler, [5.0] * 20).skip for _ in range(1000)]) == pytest.approx(0.3, abs=0.05)


def test_classes_whose_names_say_nothing_must_be_told_apart():
    with pytest.raises(UserError, match="jazz, rock"):
        Shuffler(Target("genre", ("jazz", "rock")), ShuffleRules())
    shuffler = Shuffler(Target("liking", ("dislike", "like", "like a bit")), ShuffleRules())
    assert [shuffler.verdict_on(v) for v in ("dislike", "like", "like a bit")] == ["negative", "positive", "neutral"]


def test_the_closed_loop_gives_more_time_to_liked_songs_than_its_sham(tmp_path, model_file, new_music):
    study, rules = Study.open_or_create(tmp_path), ShuffleRules(listen_s=6)
    (real, _), (sham, _) = (liked_share(study, SOURCE, model_file, new_music, rules, sham) for sham in (False, True))
    assert real > sham
    verdicts = [event["verdict"] for event in study.sessions("P01")[0].events() if event["event"] == "decision"]
    decided = [verdict for verdict in verdicts if verdict != "undecided"]
    assert study.sessions("P01")[1].description()["shuffler"]["sham_rate"] == decided.count("negative") / len(decided)
    assert len(Favourites(study, "P01").songs) == verdicts.count("positive") > 0


def test_undo_brings_a_song_back_and_restores_the_favourites(tmp_path, model_file, new_music):
    study = Study.open_or_create(tmp_path)
    with contextlib.closing(Station(Settings(), ManualClock())) as station:
        station.choose(study, "P01")
        reader = station.connect(DeviceSetup(source=SOURCE))
        station.advance(0.25)
        for path in new_music.glob("*"):
            Favourites(study, "P01").put(path.stem, Favourite(predicted=4.5))
        options = LiveOptions((model_file,), "favourites", new_music, rules=ShuffleRules(listen_s=6))
        session = station.start_session(*prepare_live(study, "P01", reader.info, options)).session
        songs = station.session.live.songs
        while not (songs and songs[-1].decision and songs[-1].decision.skip):
            station.advance(0.25)
        skipped, n_heard = songs[-1], len(songs)
        assert skipped.stimulus not in Favourites(study, "P01").songs
        station.session.undo_decision(skipped.trial)
        while len(songs) < n_heard + 2:
            station.advance(0.25)
    assert Favourites(study, "P01").songs[skipped.stimulus].predicted == 4.5
    hearings = [trial for trial in session.trials() if trial.stimulus == skipped.stimulus]
    assert [trial.outcome for trial in hearings] == ["skipped", "complete"]
    assert [event["trial"] for event in session.events() if event["event"] == "undo"] == [skipped.trial]


def test_a_model_for_another_head_or_headset_is_caught_before_it_starts(tmp_path, model_file):
    study, options = Study.open_or_create(tmp_path), LiveOptions((model_file,))
    muse, emotiv, cap = (
        SimulatedParticipant(f"sim:{name}", ManualClock()).open() for name in ("muse", "emotiv", "lab64")
    )
    with pytest.raises(Mismatch, match="for P01, not for P02"):
        prepare_live(study, "P02", muse, options)
    with pytest.raises(Mismatch, match="of 4 electrodes; this one has 64"):
        prepare_live(study, "P01", cap, options)
    with pytest.raises(UserError, match="needs TP9"):
        prepare_live(study, "P01", emotiv, LiveOptions((model_file,), despite_mismatch=True))


def test_the_running_score_counts_only_first_hearings_of_new_songs(model_file):
    model = Model.load(model_file)
    songs = [(f"new {n}", n + 0.5, n) for n in (1, 2, 3, 4)] + [
        ("new 1", 5.0, 1),
        (model.result.details.stimuli[0], 1.0, 5),
    ]
    sentence = running_score(model, songs)
    assert sentence.startswith("On 4 new songs it is off by 0.50")
    assert sentence.endswith("Too few songs to be sure. Not counted: 1 that it was calibrated on.")
    assert ": better than chance" in running_score(model, [*songs, ("a", 1.0, 1), ("b", 5.0, 5)])
    assert "no better than chance" in running_score(model, [(str(n), 3.0, n % 5 + 1) for n in range(10)])


def test_the_shuffler_runs_without_the_window_and_its_favourites_export(tmp_path, model_file, new_music):
    music = shutil.copytree(new_music, tmp_path / "música")
    where = ["--participant", "P01"]
    arguments = [model_file, "--source", SOURCE, "--study", tmp_path, *where, "--fast", "--listen", 6, "--seed", 0]
    assert "either --music" in run("shuffle", *arguments).stderr
    result = run_json("shuffle", *arguments, "--music", music, "--rate")
    liked = [song for song in result["songs"] if song["decision"]["verdict"] == "positive"]
    assert all((song["answer"] is None) == song["decision"]["skip"] for song in result["songs"])
    assert "new songs it is off by" in result["score"]
    kept = run_json("favourites", tmp_path, *where, "--m3u", tmp_path / "f.m3u", "--remove", liked[0]["stimulus"])
    assert [song["stimulus"] for song in kept["favourites"]] == [song["stimulus"] for song in liked[1:]]
    first, lines = kept["favourites"][0], (tmp_path / "f.m3u").read_text(encoding="utf-8").splitlines()
    assert lines[:2] == ["#EXTM3U", f"#EXTINF:12,{first['stimulus']} (predicted {round(first['predicted'], 1):g})"]
    assert all((music / line).is_file() for line in lines[2::2])


def test_a_title_cannot_add_lines_to_a_playlist(tmp_path):
    (study := Study.open_or_create(tmp_path)).add_participant("P01")
    Favourites(study, "P01").put("a\n/etc/b", Favourite(location="/a\n/b", predicted="like"))
    Favourites(study, "P01").export_m3u(tmp_path / "f.m3u")
    assert (tmp_path / "f.m3u").read_text() == "#EXTM3U\n# a /etc/b (predicted like)\n"
    (tmp_path / "sub-P01" / "favourites.json").write_text(json.dumps({"format": 1, "songs": [1]}))
    with pytest.raises(UserError, match="damaged"):
        Favourites(study, "P01")
