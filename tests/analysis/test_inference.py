"""The shared tests, held to SciPy and MNE, and to series that drift."""

import json

import numpy as np
import pytest
from scipy import sparse, stats

from eeglab_desktop.analysis.standard.course import Sitting, comparison_in_time
from eeglab_desktop.analysis.standard.findings import p_in_words, reach_in_words, verdict
from eeglab_desktop.analysis.standard.inference import Estimate, across_participants, between_groups, of_group
from eeglab_desktop.core.errors import UserError


def in_time(x, trials=None, recordings=None):
    n = len(x)
    sitting = Sitting.numbered(
        range(n) if trials is None else trials, [0] * n if recordings is None else recordings, [0] * n
    )
    return comparison_in_time(np.asarray(x, float), sitting, "trials")


def drifting(n, rng):
    return np.cumsum(rng.standard_normal(n)) + rng.standard_normal(n)


def test_estimates_are_the_usual_t_tests():
    values, is_b = np.random.default_rng(0).normal(0.5, 1, 12), np.arange(12) % 2 == 0
    two_groups = stats.ttest_ind(values[is_b], values[~is_b])
    for comparison, expected in (
        (across_participants(12), stats.ttest_1samp(values, 0)),
        (between_groups(np.arange(12) < 3), stats.ttest_ind(values[:3], values[3:], equal_var=False)),
        (in_time(is_b), two_groups),
    ):
        estimate = comparison.estimate(values)
        assert (estimate.p_value, estimate.low, estimate.high) == pytest.approx(
            (expected.pvalue, *expected.confidence_interval())
        )
        assert Estimate.from_json(json.loads(json.dumps(estimate.as_json()))) == estimate


def test_clusters_and_maps_are_those_of_mne():
    import mne

    values = np.random.default_rng(1).standard_normal((8, 5, 30))
    values[:, 1:3, 10:16] += 1.3
    adjacency = sparse.coo_array(np.eye(5, k=1) + np.eye(5, k=-1))
    t, masks, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        values.swapaxes(1, 2), adjacency=adjacency, out_type="mask", verbose="error"
    )
    found = across_participants(8).clusters(values, adjacency)
    expected = {mask.T.tobytes(): p_value for mask, p_value in zip(masks, p_values, strict=True)}
    assert {each.mask.tobytes(): each.p_value for each in found.clusters} == pytest.approx(expected, abs=0.01)
    assert found.p_value < 0.05
    np.testing.assert_allclose(found.t, t.T, atol=1e-3)
    _, corrected, _ = mne.stats.permutation_t_test(values[:, :, 12], verbose="error")
    np.testing.assert_allclose(across_participants(8).corrected_map(values[:, :, 12]).p_values, corrected, atol=0.01)


def test_a_small_group_with_a_large_spread_is_mapped_by_welchs_t():
    is_b = np.arange(24) < 6
    values = np.random.default_rng(0).standard_normal((24, 5, 40)) * np.where(is_b, 4, 1)[:, None, None]
    welch, groups = stats.ttest_ind(values[is_b], values[~is_b], equal_var=False).statistic, between_groups(is_b)
    np.testing.assert_allclose(groups.corrected_map(values).t, welch, atol=1e-3)
    np.testing.assert_allclose(groups.clusters(values).t, welch, atol=1e-3)
    assert np.mean([groups.estimate(cell).is_found for cell in values.reshape(24, -1).T]) <= 0.1
    assert between_groups([True, False, False]).estimate(np.array([9.0, 1, 2])).p_value is None


ORDERS = {
    "random": lambda n, rng: rng.permutation(np.arange(n) % 2),
    "4 blocks": lambda n, rng: np.arange(n) * 4 // n % 2,
    "8 blocks": lambda n, rng: np.arange(n) * 8 // n % 2,
    "sticky": lambda n, rng: np.cumsum(rng.random(n) < 0.25) % 2,
    "in waves": lambda n, rng: rng.random(n) < 0.2 + 0.6 * (np.arange(n) * 8 // n % 2),
    "drifting rating": drifting,
}


@pytest.mark.parametrize("n", [16, 40, 400])
@pytest.mark.parametrize("order", ORDERS)
def test_drift_raises_few_false_alarms_and_the_interval_agrees_with_p(order, n):
    n_found = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        estimate = in_time(ORDERS[order](n, rng)).estimate(drifting(n, rng))
        n_found += estimate.is_found
        if estimate.p_value is not None:
            assert estimate.low <= estimate.effect <= estimate.high
            assert estimate.is_found == (estimate.low * estimate.high > 0)
    assert n_found <= 10


@pytest.mark.parametrize(("n", "size"), [(12, 1.8), (40, 0.9), (400, 0.28)])
def test_random_orders_keep_the_power_of_a_t_test(n, size):
    ours = plain = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        x = ORDERS["random"](n, rng)
        values = size * x + rng.standard_normal(n)
        ours += in_time(x).estimate(values).is_found
        plain += stats.ttest_ind(values[x == 1], values[x == 0]).pvalue < 0.05
    assert ours >= 0.85 * plain > 50


def test_events_count_once_where_their_condition_belongs_to_the_trial():
    trials = np.repeat(np.arange(12), 50)
    comparison = in_time(trials % 2, trials)
    assert (comparison.n_units, comparison.unit) == (12, "trials")


def test_an_effect_in_blocks_is_found_and_stays_the_plain_one():
    x = np.arange(160) // 20 % 2
    values = 3 * x + np.linspace(0, 4, 160) + np.random.default_rng(0).standard_normal(160)
    estimate = in_time(x).estimate(values)
    assert estimate.effect == pytest.approx(values[x == 1].mean() - values[x == 0].mean())
    assert (estimate.is_found, estimate.n_units, estimate.unit) == (True, 8, "blocks")


@pytest.mark.parametrize("x", [[0] * 50 + [1] * 50, [0] * 30 + [1] * 40 + [0] * 30, [0, 0, 1, 1], range(30), [0, 1]])
def test_a_design_that_is_only_time_gives_the_effect_and_no_test(x):
    comparison = in_time(x)
    estimate = comparison.estimate(2.0 * np.array(x) + np.random.default_rng(0).normal(0, 0.01, len(x)))
    assert (estimate.effect, estimate.p_value) == (pytest.approx(2, abs=0.05), None)
    assert estimate.caution in verdict("Power", estimate) != ""
    assert comparison.clusters(np.ones((len(x), 2, 3))).p_value is None


def test_the_number_needed_gives_about_eighty_percent_power():
    values = stats.zscore(np.arange(8), ddof=1) + 0.5
    estimate = across_participants(8).estimate(values)
    assert estimate.n_needed == 35  # 34 by the noncentral t
    assert "Cannot be sure with 8 people" in verdict("Power", estimate, "dB")
    assert "more than 500" in verdict("Power", across_participants(8).estimate(values - 0.5))


def test_few_people_get_a_p_value_but_no_cluster():
    assert across_participants(3).estimate(np.array([2.0, 2.1, 2.2])).is_found
    assert "cannot reach" in reach_in_words(across_participants(5))
    assert not reach_in_words(across_participants(6))
    assert p_in_words(0.04996) == "p = 0.049"


def test_a_group_is_paired_or_split_by_what_people_have():
    results = [{"participant": code, "order_r": 0.87} for code in "PQRS"]
    b, a = [3, 4, 5, None], [1, 1, 1, 1]
    paired = of_group(results, b, a)
    assert paired.values_of(b, a).tolist() == [2, 3, 4]
    assert paired.warnings[0].endswith("S.")
    assert "same order" in paired.comparison.caution
    b, a = [3, 4, None, None], [None, None, 1, 2]
    split = of_group(results, b, a)
    assert (split.design, split.comparison.estimate(split.values_of(b, a)).effect) == ("two_groups", 2)
    with pytest.raises(UserError, match="both conditions"):
        of_group(results, [None] * 4, [1] * 4)
