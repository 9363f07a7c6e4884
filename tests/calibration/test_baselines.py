"""What can be told without EEG, the interval, and scores that must not fall below chance."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.learners import make_learner
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.live.scoreboard import running_score
from eeglab_desktop.live.suitability import model_warnings
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import extract_features
from eeglab_desktop.trials.selection import select_trials
from tests.support.studies import MUSE, noise, planted_study


def calibrated(folder, sessions, method="bandpower", **options):
    return calibrate(planted_study(folder, sessions), Request("P01", "answer", method, compare=False, **options))


def test_answers_that_differ_by_day_are_told_by_the_session_and_not_by_the_eeg(tmp_path):
    rng = np.random.default_rng(0)

    def day(name, answers, gains):
        return [(f"{name}{n}", a, noise(rng, 4) * gains) for n, a in enumerate(rng.permutation(list(answers)).tolist())]

    days = [day("x", "a" * 17 + "b" * 3, [1, 1, 1, 1]), day("y", "a" * 3 + "b" * 17, [2, 1, 0.5, 1])]
    result = calibrated(tmp_path, days).result
    assert (result.no_eeg_score, result.usable, result.eeg_adds) == (pytest.approx(0.85, abs=0.03), False, False)
    assert "from the session, gets 8" in result.verdict
    assert "mix their kinds within each session" in result.advice[0]


def test_a_real_effect_that_predicts_worse_than_the_day_does_is_not_called_chance(tmp_path):
    rng = np.random.default_rng(0)

    def day(lowest):
        ratings = (lowest + rng.permutation(15) % 3).tolist()
        return [(f"{lowest}-{n}", rating, noise(rng, 4, 5 * (rating - lowest))) for n, rating in enumerate(ratings)]

    result = calibrated(tmp_path, [day(1), day(5)]).result
    assert (result.usable, result.eeg_adds, result.p_value < 0.05) == (False, True, True)
    assert result.verdict.startswith("Not usable: the EEG goes with the answers")
    assert "chance" not in " ".join([result.verdict, *result.advice, *model_warnings(result, None, MUSE)])


def test_eeg_that_only_drifts_with_the_ratings_is_usable_for_at_most_two_of_ten_seeds(tmp_path):
    results = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        ratings = np.clip(np.round(np.linspace(5, 1, 30) + 0.6 * rng.standard_normal(30)), 1, 5)
        trials = [(str(n), ratings[n], noise(rng, 4, n / 3)) for n in range(30)]
        results.append(calibrated(tmp_path / str(seed), [trials], permutations=99).result)
    assert sum(result.usable for result in results) <= 2
    assert sum(result.interval[0] < result.baseline < result.interval[1] for result in results) >= 8
    for result in results:
        assert max(result.score, result.no_eeg_score) < result.baseline
        assert "made-up answers that follow time and trial length as these do get" in result.verdict


@pytest.mark.parametrize("sound_tells", [True, False])
def test_the_eeg_adds_nothing_where_the_sound_itself_gives_the_answer(tmp_path, sound_tells):
    rng = np.random.default_rng(0)
    answers = rng.permutation(list("ab" * 12)).tolist()
    trials = [(str(n), answer, noise(rng, 4, 10 * (answer == "a"))) for n, answer in enumerate(answers)]
    study = planted_study(tmp_path, [trials], with_audio=True)
    for number, answer in enumerate(answers, 1):
        pitch_hz = rng.uniform(200, 300) * (8 if sound_tells and answer == "a" else 1)
        tone = 0.3 * np.sin(2 * np.pi * pitch_hz * np.arange(32000) / 8000)
        soundfile.write(study.sessions("P01")[0].folder / f"{number}.wav", tone, 8000)
    result = calibrate(study, Request("P01", "answer", "bandpower")).result
    assert (result.usable, result.eeg_adds, result.no_eeg_score == 1) == (True, not sound_tells, sound_tells)
    assert ("from the sound itself" in result.verdict) == sound_tells


@pytest.mark.parametrize("method", ["tangent", "rcsp"])
def test_twelve_songs_over_two_days_score_about_chance_on_noise(tmp_path, method):
    """A held-out song's class is the rarest of its day, which a model that can tell the days apart votes against."""
    scores = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        days = []
        for day in range(2):
            mixing = np.eye(4) + 0.6 * rng.standard_normal((4, 4))
            answers = rng.permutation(list("aabbcc")).tolist()
            days.append([(f"{day}-{n}", answer, noise(rng, 8) @ mixing) for n, answer in enumerate(answers)])
        scores.append(calibrated(tmp_path / str(seed), days, method, permutations=20).result.score)
    assert np.mean(scores) == pytest.approx(1 / 3, abs=0.12)


def test_auto_finds_a_steady_response_that_drowns_in_its_band(tmp_path):
    rng, seconds = np.random.default_rng(0), np.arange(8 * 256)[:, None] / 256
    trials = [
        (
            str(n),
            answer,
            noise(rng, 8) * rng.uniform(0.6, 1.6, 4) + 1.5 * (answer == "a") * np.sin(80 * np.pi * seconds),
        )
        for n, answer in enumerate(rng.permutation(list("ab" * 15)).tolist())
    ]
    result = calibrated(tmp_path, [trials], "auto").result
    assert (result.method, result.usable, result.score > 0.85) == ("narrowband", True, True)
    assert result.methods[0].score < 0.75


def test_codewaves_is_scored_on_the_first_window_as_the_shuffler_gets_it(tmp_path):
    rng = np.random.default_rng(0)
    trials = [(str(n), n % 5 + 1, noise(rng, 40)) for n in range(6)]
    done = calibrated(tmp_path, [trials], "codewaves", permutations=20)
    (features,) = extract_features(done.selection, [done.best.method], 0)
    assert features.cutting.cut(np.arange(40 * 256) / 256, 256, rng)[0][0] == slice(5 * 256, 25 * 256)

    def prediction(spoilt):
        changed = replace(features, descriptors=features.descriptors * np.where(spoilt, 3, 1)[:, None, None])
        target, labels = done.model.target, done.trials.labelled.labels
        learner = make_learner(changed, Design.of(done.selection), (np.arange(5), np.array([5])), target, 0)
        return learner.predict(target, target.encode(labels[None])).outputs.item()

    rows, first = np.arange(len(features.trial_of)), np.argmax(features.trial_of == 5)
    assert prediction(rows > first) == prediction(rows < 0) != prediction(rows == first)


def test_the_design_follows_the_recording_and_not_the_tables_rows(tmp_path):
    study = planted_study(tmp_path, [[(str(n), n, noise(np.random.default_rng(n), 2)) for n in range(5)]])
    selection = select_trials(study, "P01", "answer")
    assert Design.of(replace(selection, examples=selection.examples[::-1])).positions.tolist() == [4, 3, 2, 1, 0]


def test_the_live_score_is_not_fooled_by_predictions_that_drift_with_the_answers(model_file):
    model, n_called_better = Model.load(model_file), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        tiring = np.linspace(4, 2, 25) + 0.5 * lfilter([1], [1, -0.5], rng.standard_normal((2, 25)))
        songs = [(f"new {n}", guess, round(answer)) for n, (guess, answer) in enumerate(np.clip(tiring, 1, 5).T)]
        n_called_better += ": better than chance" in running_score(model, songs)
    assert n_called_better <= 3
