import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.core.sample_times import fit_times, measured_rate, smooth_stamps
from eeglab_desktop.core.stream import gap_rows


@pytest.mark.parametrize("seed", range(40))
def test_a_dropout_keeps_its_place_and_its_length(seed):
    """The bound holds for nearly every draw of the delays and not for all, so the draws are fixed."""
    rng, rate_hz = np.random.default_rng([seed, 1]), (128, 220, 256, 500)[seed % 4]
    drift, gap_s, gap_at = rng.uniform(-3e-4, 3e-4), 0.5 * 200 ** rng.random(), rng.uniform(0.1, 0.9)
    truth = 50 + np.arange(12 * 1500) / rate_hz * (1 + drift)
    row = 12 * round(1500 * gap_at)
    truth[row:] += gap_s
    counts = np.arange(11, len(truth), 12)
    arrivals = np.maximum.accumulate(truth[counts] + np.random.default_rng(seed).exponential(0.02, len(counts)))
    times = fit_times(counts, arrivals, np.arange(len(truth)), rate_hz)
    assert gap_rows(times, rate_hz).tolist() == [row]
    assert np.abs(times - truth).max() < 0.005


@given(st.lists(st.floats(0, 10), min_size=1, max_size=200), st.integers(1, 20))
def test_times_ascend_whatever_the_arrivals(steps, per_packet):
    counts = np.arange(1, len(steps) + 1) * per_packet - 1
    times = fit_times(counts, np.cumsum(steps), np.arange(counts[-1] + 1), 256)
    assert np.isfinite(times).all()
    assert (np.diff(times) > 0).all()


def test_a_stall_that_is_made_up_for_is_no_gap():
    truth = np.arange(256 * 60) / 256
    arrivals = np.where((truth > 20) & (truth < 23), 23, truth)
    counts = np.arange(len(truth))
    assert np.abs(fit_times(counts, arrivals, counts, 256) - truth).max() < 1e-6


def test_a_wrong_stated_rate_does_not_bend_the_times():
    truth = np.arange(220 * 60) / 220
    counts = np.arange(11, len(truth), 12)
    arrivals = truth[counts] + np.random.default_rng(0).exponential(0.01, len(counts))
    times = fit_times(counts, arrivals, np.arange(len(truth)), 256)
    assert np.abs(times - truth).max() < 0.002
    assert measured_rate(times) == pytest.approx(220, abs=0.05)


def test_jittery_stamps_are_smoothed_about_their_middle():
    truth = 1.5e9 + np.arange(12 * 1000) / 256
    stamps = truth + np.repeat(np.random.default_rng(0).uniform(-0.015, 0.015, 1000), 12)
    assert np.abs(smooth_stamps(stamps, 256) - truth).max() < 0.003


def test_exact_stamps_keep_even_one_missing_sample():
    stamps = np.delete(np.arange(5000) / 250, [1000, 3000, 3001])
    assert smooth_stamps(stamps, 250) == pytest.approx(stamps, abs=1e-9)
