"""A quick version of `benchmarks.nulls`: real EEG with made-up answers."""

import pytest

from benchmarks.nulls.answers import covers
from benchmarks.nulls.cases import Plant, Recordings
from benchmarks.nulls.made_up import made_up_songs


@pytest.fixture(scope="module")
def muse(shared_data, tmp_path_factory):
    return Recordings("muse-flicker", tmp_path_factory.mktemp("nulls"))


def results_of(muse, kind, n_seeds, method="auto", plant=None):
    return [muse.calibrate(made_up_songs(kind, seed, muse.n_runs), method, plant) for seed in range(n_seeds)]


def test_answers_with_a_course_in_time_are_rarely_usable(muse):
    """Free shuffles call about a third of these usable. A sound test passes this bound 49 times in 50."""
    results = [result for kind in ("ar5", "drift", "ushape", "runs") for result in results_of(muse, kind, 8)]
    assert sum(result.usable for result in results) <= 4
    assert sum(map(covers, results)) >= len(results) - 4


def test_skipping_disliked_songs_does_not_leak_through_the_coupling(muse):
    results = results_of(muse, "skipclass", 4, "neuropicks")
    assert sum(result.score for result in results) / 4 < 0.6
    assert all(result.no_eeg_score == 1 and not result.usable for result in results)
    assert "from the trials' lengths, gets 100%" in results[0].verdict


def test_a_rhythm_planted_in_real_eeg_is_found_though_the_answers_stick(muse):
    assert sum(result.usable for result in results_of(muse, "ar5", 4, plant=Plant("steady", 0.3, 0))) >= 3
