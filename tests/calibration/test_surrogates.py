import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from eeglab_desktop.calibration.splits import permutation_p
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.trials.design import Design


def sticky(rng, n, rho):
    return lfilter([1], [1, -rho], rng.standard_normal(n + 50))[50:]


def shuffles(values, design=None, count=200):
    permutations = CoursePermutations(design or Design.in_a_row(len(values)), values[:, None])
    return values[permutations.draw(count, np.random.default_rng(0))]


def lag_one(series):
    centred = series - series.mean(axis=-1, keepdims=True)
    return np.sum(centred[..., 1:] * centred[..., :-1], axis=-1) / np.sum(centred**2, axis=-1)


def test_shuffles_are_as_sticky_as_the_answers_and_otherwise_new():
    answers = sticky(np.random.default_rng(0), 60, 0.7)
    drawn = shuffles(answers)
    assert (np.sort(drawn) == np.sort(answers)).all()
    assert lag_one(drawn).mean() == pytest.approx(lag_one(answers), abs=0.02)
    assert lag_one(answers) > 0.4  # free shuffles give 0, give or take 0.13
    assert np.mean(drawn == answers) < 0.1


def test_shuffles_follow_a_trend_and_the_trials_lengths():
    rng, time = np.random.default_rng(0), np.linspace(-1, 1, 40)
    lengths_s = rng.uniform(5, 30, 40)
    answers = -time + np.log(lengths_s) + 0.5 * rng.standard_normal(40)
    plain = Design.in_a_row(40)
    drawn = shuffles(answers, Design(plain.stimuli, plain.sessions, plain.parts, plain.positions, lengths_s))
    for course in (time, np.log(lengths_s)):
        kept = np.corrcoef(course, drawn)[0, 1:].mean()
        assert kept == pytest.approx(np.corrcoef(course, answers)[0, 1], abs=0.03)


def test_shuffles_follow_even_a_trend_that_leaves_few_orders():
    time = np.linspace(-1, 1, 30)
    answers = np.round(2 * time + 0.6 * np.random.default_rng(0).standard_normal(30))
    assert np.corrcoef(time, shuffles(answers))[0, 1:].mean() == pytest.approx(
        np.corrcoef(time, answers)[0, 1], abs=0.01
    )


def test_answers_that_alternate_are_shuffled_freely():
    assert CoursePermutations(Design.in_a_row(14), np.arange(14.0)[:, None] % 2).is_free


def test_two_drifting_series_fool_a_free_shuffle_and_not_this_one():
    p_values = []
    for seed in range(80):
        rng = np.random.default_rng(seed)
        answers, eeg = sticky(rng, 40, 0.8), sticky(rng, 40, 0.8)
        eeg -= eeg.mean()
        nulls = rng.permuted(np.tile(answers, (99, 1)), axis=1), shuffles(answers, count=99)
        p_values.append([permutation_p(abs(answers @ eeg), np.abs(null @ eeg)) for null in nulls])
    free, kept = np.mean(np.array(p_values) <= 0.05, axis=0)
    assert free > 0.2
    assert kept <= 0.1


@given(st.lists(st.tuples(st.sampled_from("abcdefghijklmnopqrst"), st.sampled_from("12")), min_size=2, max_size=40))
def test_songs_move_whole_and_within_sessions(trials):
    stimuli, sessions = (np.array(column) for column in zip(*trials, strict=True))
    rows = np.arange(len(trials))
    permutations = CoursePermutations(Design(stimuli, sessions, 0 * rows, rows, 1.0 + rows), rows[:, None] * 1.0)
    for order in permutations.draw(3, np.random.default_rng(0)):
        assert (sessions[order] == sessions).all()
        pairs = set(zip(stimuli, stimuli[order], strict=True))
        assert len(pairs) == len(set(stimuli)) == len({giver for _, giver in pairs})
