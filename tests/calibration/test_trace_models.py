"""Calibrating on a continuous rating, against planted truth."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.gui.calibrate.tab import CalibrateTab
from eeglab_desktop.station.save_calibration import calibrate_and_save
from eeglab_desktop.station.station import Station
from eeglab_desktop.trials.selection import select_trials
from eeglab_desktop.trials.stretches import LAG_S, cut_traced_trials, traced_axis
from tests.support.studies import noise, planted_study

SONG_S = 18
SECONDS = np.arange(SONG_S * 256) / 256
REQUEST = Request("P01", "tension", "bandpower", permutations=99)


def traced_study(folder, courses, touched_s=None, question="answer"):
    """Alpha follows each song's course, and the trace follows that after the lag."""
    rng = np.random.default_rng(0)
    trials = [(f"song {n}", 1, noise(rng, SONG_S, 6 + 5 * each[:, None])) for n, each in enumerate(courses)]
    study = planted_study(folder, [trials], question=question)
    (session,), lines = study.sessions("P01"), []
    for trial, course in zip(session.trials(), courses, strict=True):
        first_s = (touched_s or {}).get(trial.number, 0)
        moves = zip((SECONDS + LAG_S)[::64].tolist(), course[::64].tolist(), strict=True)
        line = {"event": "trace", "time": trial.end, "trial": trial.number, "response": "tension", "axes": ["tension"]}
        lines.append(line | {"moves": [[trial.start + at, value] for at, value in moves if first_s <= at < SONG_S]})
    session.append(lines)
    return study


def waves(n_songs):
    """Whole periods, so that every song has the same mean and only the course within it can be learned."""
    return np.sin(2 * np.pi * (SECONDS / 16 + np.random.default_rng(1).random((n_songs, 1))))


def test_a_coupling_within_songs_is_found_on_unheard_songs_and_the_model_predicts_a_window(tmp_path):
    done = calibrate(traced_study(tmp_path, waves(10)), REQUEST)
    result, stimuli = done.result, np.array(done.selection.stimuli)
    assert result.usable
    assert result.score < 0.4 * result.no_eeg_score
    assert (result.target, result.n_trials, len(stimuli)) == ("tension trace", 10, 40)
    assert all(set(stimuli[train]).isdisjoint(stimuli[test]) for train, test in done.validation.splits)

    done.model.save(tmp_path / "trace.model")
    model, rng = Model.load(tmp_path / "trace.model"), np.random.default_rng(2)
    for rating in (-0.6, 0.6):
        outputs = model.outputs(noise(rng, 4, 6 + 5 * rating).T, SECONDS[:1024], 256)
        assert model.target.value(outputs) == pytest.approx(rating, abs=0.3)


def test_eeg_that_only_tells_how_long_a_song_has_played_is_not_usable(tmp_path):
    study = traced_study(tmp_path, np.tile(np.linspace(-1, 1, len(SECONDS)), (8, 1)))
    saved = calibrate_and_save(study, REQUEST, lambda *_: None)
    result = saved.result
    assert result.score < 0.5 * result.baseline
    assert result.p_value > 0.5
    assert not result.usable
    assert result.no_eeg_score < result.score
    assert "the usual course" in result.verdict
    assert "from the EEG 2 s earlier" in saved.report_file.read_text("utf-8")


def test_a_stretch_gets_the_rating_that_follows_it_and_nothing_is_filled_in(tmp_path):
    courses = waves(8)
    study = traced_study(tmp_path, courses, touched_s={1: 99, 2: 12})
    traced = cut_traced_trials(select_trials(study, "P01", None), "tension")
    assert [each.reason for each in traced.selection.left_out] == ["the rating was never touched", "touched too late"]
    assert traced.ratings == pytest.approx(courses[2:, : 16 * 256].reshape(6, 4, -1).mean(axis=2), abs=0.06)
    with pytest.raises(UserError, match="predicted as a number"):
        calibrate(study, Request("P01", "tension trace", as_classes=True))


def test_a_question_of_the_same_name_stays_a_target_of_its_own(tmp_path, qtbot):
    study = traced_study(tmp_path, waves(2), touched_s={2: 99}, question="tension")
    assert [traced_axis(study, "P01", name) for name in ("tension", "Tension trace")] == [None, "tension"]
    with contextlib.closing(Station(Settings(), ManualClock())) as station, ThreadPoolExecutor(1) as workers:
        station.choose(study, "P01")
        qtbot.addWidget(tab := CalibrateTab(station, workers))
        tab.entered()
        tab.target.setCurrentIndex(tab.target.findData("tension trace"))
        assert [tab.trials.item(row, 3).text() for row in range(2)] == ["-1.0 to 1.0", "untouched"]
        assert tab.settings.request("P01", tab.target.currentData()).method == "auto"
