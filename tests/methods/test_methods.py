import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.neuropicks import NeuroPicks
from eeglab_desktop.methods.registry import AUTO_METHODS, method_class
from eeglab_desktop.methods.ridge import PENALTIES, RidgePath
from eeglab_desktop.methods.tangent import Tangent
from tests.support.studies import noise

CHANNELS = ["TP9", "AF7", "AF8", "TP10"]


@pytest.mark.parametrize("n_features", [5, 200])
def test_ridge_operators_agree_with_scikit_learn(n_features):
    rng = np.random.default_rng(0)
    x, new, y = 3 + rng.normal(size=(24, 2, n_features)), rng.normal(size=(5, 2, n_features)), rng.normal(size=24)
    groups = rng.integers(0, 9, 24)
    path = RidgePath(x, groups)
    for index in (0, 4, 8):
        members = [(x[:, m], new[:, m], Ridge(PENALTIES[index] * x[:, m].var(axis=0).sum())) for m in range(2)]
        expected = np.mean([ridge.fit(train, y).predict(test) for train, test, ridge in members], axis=0)
        assert path.operator(new)[index] @ y + y.mean() == pytest.approx(expected)
        weights, bias = path.weights(index, y[:, None])
        assert (new.reshape(5, -1) @ weights + bias)[:, 0] + y.mean() == pytest.approx(expected)
        held_out = [
            cross_val_predict(ridge, train, y, groups=groups, cv=LeaveOneGroupOut()) for train, _, ridge in members
        ]
        assert y - path.held_out_errors(y[:, None])[1][index, :, 0] == pytest.approx(np.mean(held_out, axis=0))


def test_with_sessions_the_ridge_is_one_with_a_free_intercept_for_each():
    rng = np.random.default_rng(0)
    x, y, songs, sessions = rng.normal(size=(24, 6)), rng.normal(size=24), np.arange(24) // 2, np.arange(24) % 2
    days = 1e5 * np.eye(2)[sessions]  # so large that their weights are as good as free
    ridge = Ridge(PENALTIES[4] * sum(x[sessions == day].var(axis=0).sum() for day in (0, 1)) / 2, solver="svd")
    expected = cross_val_predict(ridge, np.hstack([x, days]), y, groups=songs, cv=LeaveOneGroupOut())
    errors = RidgePath(x[:, None], songs, sessions).held_out_errors(y[:, None])[1]
    assert y - errors[4, :, 0] == pytest.approx(expected, abs=1e-6)


def test_of_competing_members_the_one_that_predicts_gets_all_the_weight():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 12, 3))
    weights, _ = RidgePath(x, np.arange(40), members_compete=True).fit(x[:, 7, :1] + x[:, 7, 1:2], classify=False)
    assert np.flatnonzero(weights).tolist() == [21, 22, 23]


@pytest.mark.parametrize("name", AUTO_METHODS)
def test_each_method_is_an_estimator_that_finds_planted_alpha(name):
    rng, labels = np.random.default_rng(0), np.arange(30) % 2
    windows = np.array([noise(rng, 4, alpha_uv=10 * label).T for label in labels])
    pipeline = make_pipeline(clone(method_class(name)(CHANNELS, 256)), LogisticRegression())
    assert cross_val_score(pipeline, windows, labels, cv=3).mean() > 0.9


def test_a_tangent_vector_is_as_long_as_the_riemannian_distance():
    method, rng = Tangent(CHANNELS, 256), np.random.default_rng(0)
    descriptors = np.array(
        [method.describe(Spectrum.of(rng.normal(size=(4, 4)) @ noise(rng, 4).T, 256)) for _ in range(6)]
    )
    state = method.learn(descriptors)
    distances = [distance_riemann(c, r) for c, r in zip(descriptors[0], state["references"], strict=True)]
    assert np.linalg.norm(method.embed(descriptors, state)[0]) == pytest.approx(np.linalg.norm(distances))
    theirs = [
        tangent_space(*pair, metric="riemann")
        for pair in zip(descriptors.swapaxes(0, 1), state["references"], strict=True)
    ]
    assert method.embed(descriptors, state)[:, 0] == pytest.approx(np.hstack(theirs), abs=1e-9)


def test_the_neuropicks_biomarker_of_known_rhythms():
    t = np.arange(220 * 60) / 220
    theta, alpha, beta = (np.sin(2 * np.pi * hz * t) for hz in (6, 10, 16))
    window = np.array([2 * theta + 5 * alpha + 3 * beta, alpha, alpha, 9 * alpha + 1 * beta])
    asymmetry, left_alpha, right_alpha, left_theta, _ = NeuroPicks(CHANNELS, 220).describe(Spectrum.of(window, 220))
    assert (asymmetry, left_alpha, right_alpha, left_theta) == pytest.approx((0.5, 0.5, 0.9, 0.2), abs=0.005)


def test_neuropicks_adapts_where_it_can_and_says_why_where_it_cannot():
    notes = " ".join(NeuroPicks(["T7", "AF3", "T8"], 100).adaptations())
    assert "T7 stands in for TP9" in notes
    assert "coupling feature is left out" in notes
    with pytest.raises(UserError, match="each side of the head"):
        NeuroPicks(["Ch1", "Ch2"], 256).placed({})
