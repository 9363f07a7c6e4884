import numpy as np
import pytest

from eeglab_desktop.dsp.coupling import amplitudes_and_couplings, band_pairs, can_carry
from eeglab_desktop.dsp.dependence import FeatureWalk, distance_correlation
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.neuropicks import BANDS
from eeglab_desktop.sources.simulated_head import SimulatedHead
from tests.support import plain


@pytest.fixture(scope="module")
def reference():
    with pytest.MonkeyPatch.context() as patch:
        # On import dcor compiles its fast methods for half a minute; its naive one needs none of them.
        for compiler in ("njit", "guvectorize"):
            patch.setattr(f"numba.{compiler}", lambda *_, **__: lambda function: function)
        import dcor

    return lambda x, y: dcor.distance_correlation(x, y, method="naive")


def test_distance_correlation_agrees_with_dcor(reference):
    x, noise = np.random.default_rng(0).normal(size=(2, 40, 3))
    for y in (x**2 + noise, noise[:, 0], 2 * x):
        assert distance_correlation(x, y) == pytest.approx(reference(x, y))


def test_the_ranking_and_the_walk_agree_with_a_loop_over_dcor(reference):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(30, 20))
    labels = features[:, [3]] + features[:, [7]] + 0.3 * rng.normal(size=(30, 1))
    walk = FeatureWalk(features, rng)
    relevance, kept, joint = plain.select_features(features, labels, walk.weights, reference)
    assert walk.relevance(labels) == pytest.approx(relevance, abs=1e-4)
    assert walk.select(labels) == (kept, pytest.approx(joint, abs=1e-4))
    assert set(kept[:2]) == {3, 7}


def test_one_fft_gives_what_a_filter_and_a_hilbert_transform_for_each_band_give():
    head = SimulatedHead(["TP9", "AF7", "AF8", "TP10"], 256, np.random.default_rng(0))
    state = head.state(0.5)
    extract = np.hstack([head.next_second(state) for _ in range(90)])
    amplitudes, couplings = amplitudes_and_couplings(Spectrum.of(extract, 256), BANDS)
    # They differ by the filters' skirts, which matter most under delta's steep 1/f.
    expected = plain.neuropicks_descriptors(extract, 256, order=12)
    assert amplitudes == pytest.approx(expected[0], rel=0.1)
    assert couplings == pytest.approx(expected[1], abs=0.06)


@pytest.mark.parametrize("locked_share", [0.0, 0.5, 1.0])
def test_coupling_is_the_share_of_time_in_which_gamma_follows_theta(locked_share):
    t = np.arange(220 * 60) / 220
    theta = np.cos(2 * np.pi * 6 * t)
    modulator = np.where(t < 60 * locked_share, theta, np.cos(2 * np.pi * 5 * t))
    spectrum = Spectrum.of((10 * theta + 2 * (1 + 0.6 * modulator) * np.cos(2 * np.pi * 40 * t))[None], 220)
    amplitudes, couplings = amplitudes_and_couplings(spectrum, BANDS)
    assert amplitudes[[1, 5], 0] == pytest.approx([10, 2], rel=0.01)
    assert couplings[band_pairs(7).index((1, 5)), 0] == pytest.approx(locked_share, abs=0.02)
    assert spectrum.coupling(BANDS[1], BANDS[5])[0] == pytest.approx(locked_share, abs=0.02)
    assert can_carry(BANDS[1], BANDS[5])
    assert not can_carry(BANDS[5], BANDS[6])
