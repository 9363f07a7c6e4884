import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score, root_mean_squared_error

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.cross_validation import CrossValidation
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.splits import SongPermutations, permutation_p, song_folds
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.target import Target
from tests.support.studies import noise, planted_study, simulated_study


def result_of(folder, sessions, method="bandpower", **options):
    return calibrate(planted_study(folder, sessions), Request("P01", "answer", method, **options)).result


def test_a_p_value_counts_the_true_order_and_ties_within_rounding():
    null = np.array([0.1, 0.2, 0.1 + 0.2, 0.9])
    assert (permutation_p(0.3, null), permutation_p(0.3, null, lower_is_better=True)) == (3 / 5, 4 / 5)
    assert permutation_p(1.0, null) == 1 / 5


def songs(answers, alpha_of=lambda answer: 0, seconds=8, seed=0):
    rng = np.random.default_rng(seed)
    return [(f"song {seed}-{n}", answer, noise(rng, seconds, alpha_of(answer))) for n, answer in enumerate(answers)]


@given(st.lists(st.integers(0, 30), min_size=4, max_size=80))
def test_trials_of_one_song_never_straddle_a_split(numbers):
    stimuli = np.array([str(number) for number in numbers])
    folds = song_folds(stimuli, np.random.default_rng(0))
    assert sorted(np.concatenate(folds)) == list(range(len(stimuli)))
    assert sum(len(set(stimuli[fold])) for fold in folds) == len(set(stimuli))


@given(st.lists(st.tuples(st.sampled_from("abcdefgh"), st.sampled_from("12")), min_size=1, max_size=40))
def test_permutations_move_whole_songs_within_sessions(trials):
    stimuli, sessions = (np.array(column) for column in zip(*trials, strict=True))
    for order in SongPermutations(stimuli, sessions).draw(5, np.random.default_rng(0)):
        assert (sessions[order] == sessions).all()
        pairs = set(zip(stimuli, stimuli[order], strict=True))
        assert len(pairs) == len(set(stimuli)) == len({giver for _, giver in pairs})


def test_scores_agree_with_scikit_learn():
    truth, guess = np.random.default_rng(0).integers(0, 3, (2, 50))
    assert Target("", ("a", "b", "c")).score(truth, guess) == pytest.approx(balanced_accuracy_score(truth, guess))
    assert Target("").score(truth, guess) == pytest.approx(root_mean_squared_error(truth, guess))


def test_a_songs_own_answer_never_reaches_its_prediction(simulated):
    done = calibrate(simulated, Request("P01", "rating"))
    details = done.result.details
    folds = CrossValidation(
        done.trials.candidates, done.model.target, Design.of(done.selection), done.validation.splits
    )
    labels = np.array(details.true)
    changed = labels + 100 * np.eye(len(labels))
    predicted = folds.predict(np.vstack([labels, changed]))[0]
    assert predicted[0] == pytest.approx(details.predicted)
    assert np.diag(predicted[1:]) == pytest.approx(predicted[0])
    assert not np.allclose(predicted[1], predicted[0])


def test_recognising_the_song_earns_nothing_but_fools_paper_mode(tmp_path):
    rng = np.random.default_rng(0)
    signatures = [(str(n), "ab"[n % 2], np.exp(rng.normal(0, 0.5, 4))) for n in range(8)]
    trials = [(name, answer, noise(rng, 40) * gains) for _ in range(3) for name, answer, gains in signatures]
    result = result_of(tmp_path, [trials], paper_mode=True)
    assert (result.usable, result.n_trials, result.n_songs) == (False, 24, 8)
    assert result.paper_mode_score > result.score + 0.2


@pytest.mark.timeout(600)
def test_with_no_taste_at_most_five_of_forty_seeds_are_usable(tmp_path, music):
    """A sound test passes this 99 times in 100. Ten seeds are too few: three of the first ten are flukes."""
    source = "sim:muse?strength=0&evoked=1&sensors=0"
    studies = (simulated_study(tmp_path / str(n), music, f"{source}&seed={n}", n) for n in range(40))
    assert sum(calibrate(study, Request("P01", "rating")).result.usable for study in studies) <= 5


def test_a_rare_class_is_found_as_well_as_a_common_one(tmp_path):
    answers = np.random.default_rng(0).permutation(["like"] * 34 + ["dislike"] * 6).tolist()
    result = result_of(tmp_path, [songs(answers, lambda answer: 8 * (answer == "like"))])
    assert (result.score, result.baseline, result.usable) == (1.0, 0.5, True)
    assert result.verdict.startswith("Better than chance. Right on 40 of 40 songs")


@pytest.mark.parametrize("method", ["bandpower", "rcsp"])
def test_two_songs_in_each_of_three_classes_are_never_enough(tmp_path, method):
    result = result_of(tmp_path, [songs("abcabc", {"a": 0, "b": 10, "c": 40}.get)], method)
    assert result.p_value >= 1 / 15  # the ways to make three pairs
    assert not result.usable


def test_days_that_differ_are_recentred_without_their_answers(tmp_path):
    def day(seed, gain):
        answers = np.random.default_rng(seed).permutation(list("ab" * 8)).tolist()
        return [(name, a, gain * (1 + 0.3 * (a == "a")) * samples) for name, a, samples in songs(answers, seed=seed)]

    # Only size tells the answers apart, and the days differ in size by more than the answers do.
    result = result_of(tmp_path, [day(0, 1.0), day(1, 1.4), day(2, 1.96)])
    assert result.score > 0.85
    assert "recentred" in " ".join(result.notes)


def test_only_keeps_the_answers_of_one_task(tmp_path):
    trials = songs(["like", "like a bit", "dislike"] * 5)
    result = result_of(tmp_path / "a", [trials], only=["Like", "dislike"])
    assert (result.details.classes, result.n_trials) == (("dislike", "like"), 10)
    with pytest.raises(UserError, match="No trial is answered 'love'"):
        result_of(tmp_path / "b", [trials], only=["love"])


def test_six_perfect_songs_get_their_exact_p_and_are_too_few(tmp_path):
    result = result_of(tmp_path, [songs("ababab", lambda answer: 20 * (answer == "a"))])
    assert (result.score, result.usable) == (1.0, False)
    # There are 20 ways to hand out the answers, and each ties with its mirror image.
    assert result.p_value in [pytest.approx(ties / 20) for ties in (2, 4, 6)]
    assert "too few songs" in result.verdict


def test_an_answer_that_is_constant_within_sessions_is_never_usable(tmp_path):
    result = result_of(tmp_path, [songs("a" * 12, lambda _: 20), songs("b" * 12, seed=1)])
    assert not result.usable
    assert "never varies within a session" in result.warnings[0]


def test_liked_songs_first_draws_a_warning(tmp_path):
    assert "time in the session" in result_of(tmp_path, [songs("a" * 10 + "b" * 10)]).warnings[0]


def test_numbers_split_at_the_scales_middle(tmp_path):
    result = result_of(tmp_path, [songs([2, 3, 4, 5] * 3)], as_classes=True)
    assert result.metric == "balanced_accuracy"
    assert [result.details.classes[label] for label in result.details.true[:4]] == [
        "low",
        "low",
        "high",
        "high",
    ]


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ([1, 2, 3], "Too few songs"),
        ([3] * 8, "Every answer"),
        ("aaaaaa", "Every answer"),
        ("aaaaaab", "at least two songs each"),
        ([1, 2, 3, "x"], "mix"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "codewaves", "rcsp", "energy-lstm"])
def test_answers_that_cannot_be_learned_get_a_plain_message(tmp_path, answers, cause, method):
    with pytest.raises(UserError, match=cause):
        result_of(tmp_path, [songs(answers)], method)


@pytest.mark.parametrize("method", ["auto", "rcsp"])
def test_a_dead_electrode_and_a_ruined_trial_are_left_out_and_named(tmp_path, method):
    trials = songs("ab" * 10, lambda answer: 10 * (answer == "a"))
    for _, _, samples in trials:
        samples[:, 1] = 800
    trials[3][2][:] *= 30
    done = calibrate(planted_study(tmp_path, [trials]), Request("P01", "answer", method))
    assert done.result.n_trials == 19
    assert max(row.score for row in done.result.methods + done.result.compared) > 0.9
    assert "Electrode AF7 is left out: flat most of the time." in done.result.notes
    assert [(entry.trial, entry.reason) for entry in done.selection.left_out] == [(4, "no clean window")]


@given(st.integers(0, 5000), st.integers(0, 5000), st.sampled_from([Cutting(4.0), Cutting(20.0, 5.0, 10)]))
def test_no_window_spans_a_gap(n_rows, gap_row, cutting):
    times = np.arange(n_rows) / 100 + 3 * (np.arange(n_rows) >= gap_row)
    windows, _ = cutting.cut(times, 100, np.random.default_rng(0))
    assert all(np.diff(times[window]).max() < 0.02 and window.stop <= n_rows for window in windows)
    assert windows or n_rows < 2000
