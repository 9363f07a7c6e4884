import numpy as np
import pytest

from eeglab_desktop.analysis.evaluation import scoring
from eeglab_desktop.analysis.evaluation.across_participants import _splits
from eeglab_desktop.analysis.evaluation.evaluate import Evaluate
from eeglab_desktop.analysis.evaluation.pooling import pool_participants
from eeglab_desktop.analysis.group_statistics import holm
from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.jobs.per_participant import RunSettings
from tests.support import run
from tests.support.cluster import two_workers
from tests.support.in_process import command
from tests.support.studies import noise, planted_study, simulated_study
from tests.support.systems import wine_lacks

REQUEST = Request("", "answer", "bandpower")


def quietly(*_):
    pass


def study_of(folder, tastes):
    """Everybody hears the same 16 songs, and has alpha for the answer that `tastes` names."""
    for seed, taste in enumerate(tastes):
        rng = np.random.default_rng(seed)
        trials = [
            (f"song {n}", a, noise(rng, 4, 8 * (a == taste)))
            for n, a in enumerate(rng.permutation(list("ab" * 8)).tolist())
        ]
        study = planted_study(folder, [trials], participant=f"P{seed}")
    return study


def test_holms_correction_on_a_worked_example():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_across_participants_neither_the_person_nor_the_song_is_in_training(tmp_path):
    study = study_of(tmp_path / "alike", "aaa")
    pool = pool_participants(study, REQUEST, quietly)
    stimuli = np.array(pool.selection.stimuli)
    for train, test in _splits(pool, np.flatnonzero(pool.owners == "P0"), np.ones(48, bool), 5, 0):
        assert "P0" not in pool.owners[train]
        assert not set(stimuli[train]) & set(stimuli[test])
    assert analyse_study(Evaluate(REQUEST, across=True), study, quietly, RunSettings(jobs=1))["n_usable_corrected"] == 3
    # The last one's own model would be perfect; everybody else teaches the opposite.
    odd = analyse_study(
        Evaluate(REQUEST, across=True), study_of(tmp_path / "odd", "aab"), quietly, RunSettings(jobs=1)
    )["results"][-1]
    assert (odd["score"] < 0.2, odd["usable"]) == (True, False)


def test_across_participants_each_is_cautioned_about_their_own_trials(tmp_path):
    study, rng = study_of(tmp_path, "aa"), np.random.default_rng(2)
    in_order = [(f"song {n}", answer, noise(rng, 4)) for n, answer in enumerate("a" * 8 + "b" * 8)]
    tense = [
        (
            f"song {n}",
            answer,
            noise(rng, 4) + (answer == "a") * np.diff(noise(rng, 4), axis=0, prepend=0),
        )  # broad and fast
        for n, answer in enumerate("abba" * 4)
    ]
    planted_study(tmp_path, [in_order], participant="P2")
    planted_study(tmp_path, [tense], participant="P3")
    results = analyse_study(Evaluate(REQUEST, across=True), study, quietly, RunSettings(jobs=1))["results"]
    cautions = [row[-1] for row in Evaluate.table_rows(results)]
    assert ["time in the session" in each for each in cautions] == [False, False, True, False]
    assert ["muscle" in each for each in cautions] == [False, False, False, True]


def test_onsets_are_decoded_in_an_unseen_participant(tmp_path, new_music):
    for seed in range(2):
        study = simulated_study(tmp_path, new_music, f"sim:muse?evoked=2&seed={seed}", seed, f"P{seed}")
    assert (
        analyse_study(Evaluate(Request("", "onsets"), across=True), study, quietly, RunSettings(jobs=1))[
            "n_usable_corrected"
        ]
        == 2
    )


def test_an_interrupted_run_goes_on_and_a_changed_answer_is_noticed(tmp_path, monkeypatch):
    study, worked_on, within = study_of(tmp_path, "aaa"), [], scoring.score_own_model
    monkeypatch.setattr(scoring, "score_own_model", lambda *given: worked_on.append(given[-1]) or within(*given))

    def interrupt(done, doing):
        if len(worked_on) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analyse_study(Evaluate(REQUEST), study, interrupt, RunSettings(jobs=1))
    resumed = analyse_study(Evaluate(REQUEST), study, quietly, RunSettings(jobs=1))
    assert worked_on == ["P0", "P1", "P2"]
    assert resumed == analyse_study(Evaluate(REQUEST), study, quietly, RunSettings(jobs=1, fresh=True))
    study.sessions("P1")[0].set_excluded(1, True)
    assert analyse_study(Evaluate(REQUEST), study, quietly, RunSettings(jobs=1))["results"][1]["n_trials"] == 15
    assert worked_on[6:] == ["P1"]


@wine_lacks("the coarse system clock of Windows, for whose ticks dask waits")
def test_two_dask_workers_give_the_numbers_of_a_local_run_even_if_one_is_killed(tmp_path):
    study_of(tmp_path, "aab").add_participant("empty")
    arguments = ["evaluate", tmp_path, "--target", "answer", "--method", "bandpower", "--fresh"]
    here = command(*arguments, "--jobs", 1)
    with two_workers() as cluster:
        there = command(*arguments, "--scheduler", cluster.address)
        with cluster.losing_a_worker(after=0):
            despite = command(*arguments, "--scheduler", cluster.address)
    assert there["results"] == despite["results"] == here["results"]
    assert (here["n_usable_corrected"], "error" in here["results"][-1]) == (3, True)
    assert "Not scored" in (tmp_path / "reports" / "answer-bandpower-02.html").read_text(encoding="utf-8")
    assert "No dask scheduler answers" in run(*arguments, "--scheduler", "nonsense://127.0.0.1").stderr
