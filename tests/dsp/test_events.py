import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.dsp.events import count_hits, count_hits_of_each, pick_peaks

TIMES = st.lists(st.integers(0, 400), min_size=1, max_size=40).map(lambda ticks: np.sort(ticks) / 64)


@given(TIMES, TIMES, st.sampled_from([0.05, 0.1, 0.25, 2.0]))
def test_precision_recall_and_f_are_mir_evals(true, found, tolerance_s):
    hits = count_hits(true, found, tolerance_s)
    ours = (2 * hits / (len(true) + len(found)), hits / len(found), hits / len(true))
    assert ours == pytest.approx(mir_eval.onset.f_measure(true, found, tolerance_s))


@given(st.integers(0, 1000), st.floats(0.01, 2))
def test_peaks_follow_boecks_three_rules(seed, delta):
    curve, expected = np.random.default_rng(seed).normal(size=200), [-99]
    for row, value in enumerate(curve):
        is_highest = value == curve[max(0, row - 4) : row + 2].max()
        if is_highest and value >= curve[max(0, row - 12) : row + 1].mean() + delta and row - expected[-1] > 4:
            expected.append(row)
    assert pick_peaks(curve, 125, delta).tolist() == expected[1:]


@given(st.lists(st.tuples(TIMES, TIMES), min_size=1, max_size=4))
def test_lists_of_unlike_lengths_are_matched_as_each_alone(pairs):
    expected = [len(mir_eval.util.match_events(true, found, 0.1)) for true, found in pairs]
    assert count_hits_of_each(*zip(*pairs, strict=True), 0.1).tolist() == expected


def test_a_missing_event_takes_no_partner():
    assert count_hits(np.array([[np.nan, 1.0, np.nan, 2.0, np.nan]]), np.array([1.05, 2.05, 3.0]), 0.1).tolist() == [2]
