import numpy as np
import pytest
from pyriemann.spatialfilters import CSP
from scipy.signal import welch
from scipy.special import expit
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC, SVR

from eeglab_desktop import RCSP, CodeWaves, EnergyLSTM, TrainedNeuroPicks
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.energy import LinearEnergy, bi_lstm, energy_matrix, starting_weights
from eeglab_desktop.methods.neural_gas import nearest_codes, neural_gas
from eeglab_desktop.methods.rcsp import log_energies, regularised_csp
from eeglab_desktop.methods.svm import svm_outputs, train_svm
from tests.support.studies import noise

CHANNELS = ["TP9", "AF7", "AF8", "TP10"]


def test_rcsp_without_regularisation_is_pyriemanns_csp():
    signals = np.random.default_rng(0).normal(size=(2, 6, 20))
    covariances = signals @ signals.swapaxes(1, 2)
    theirs = CSP(6, log=False).fit(covariances, np.array([0, 1])).filters_
    cosines = np.abs(theirs / np.linalg.norm(theirs, axis=1, keepdims=True) @ regularised_csp(covariances, 0, 0))
    assert cosines.max(axis=0) == pytest.approx(np.ones(6))
    assert sorted(cosines.argmax(axis=0)) == list(range(6))


def test_rcsps_band_energies_are_welchs_of_the_filtered_signal():
    rng = np.random.default_rng(0)
    window, filters = noise(rng, 8, alpha_uv=8, rate_hz=128).T, rng.normal(size=(4, 4))
    hz, density = welch(filters.T @ window, 128, nperseg=512)
    expected = [density[:, (hz >= low) & (hz < high)].sum(axis=1) / 4 for low, high in ((4, 7), (7, 13), (13, 30))]
    found = np.exp(log_energies(RCSP(CHANNELS, 128).describe(Spectrum.of(window, 128))[None], filters)).reshape(5, 4)
    assert found[1:4] == pytest.approx(np.array(expected), rel=0.06)


def test_the_svms_arrays_predict_what_scikit_learn_does():
    x, new = np.random.default_rng(0).normal(size=(2, 40, 5))
    y, is_high = x[:, 0] + x[:, 1] ** 2, x[:, 0] > 0.4
    theirs = SVR(C=y.std(), epsilon=0.1 * y.std(), gamma="auto").fit(x, y).predict(new)
    assert svm_outputs(new, train_svm(x, y[:, None], False))[:, 0] == pytest.approx(theirs, abs=0.01)
    theirs = SVC(class_weight="balanced", gamma="auto").fit(x, is_high).decision_function(new)
    assert svm_outputs(new, train_svm(x, np.eye(2)[is_high * 1], True))[:, 1] == pytest.approx(theirs, abs=0.01)


def test_neural_gas_quantises_nearly_as_well_as_k_means():
    rng = np.random.default_rng(0)
    trace = Spectrum.of(noise(rng, 80, n_channels=1).T, 256).trace((30, 49), 220)[0]
    vectors, unseen = np.split(rng.permutation(np.lib.stride_tricks.sliding_window_view(trace, 50))[:16000], 2)
    codes = neural_gas(vectors, 100)
    distortion = np.sum((unseen - codes[nearest_codes(unseen, codes)]) ** 2)
    assert distortion == pytest.approx(-KMeans(100, random_state=0).fit(vectors).score(unseen), rel=0.05)


def test_the_energy_matrix_and_its_derivative_match_a_direct_computation():
    t = np.arange(5000) / 2500
    window = np.where(t < 1, [[1], [2], [5], [9]], [[4], [2], [1], [7]]) * np.sin(2 * np.pi * 20 * t)
    before, after = (10 * np.log10(np.sum(half**2, axis=1)) for half in np.split(window, 2, axis=1))
    first, third = (np.array([[a - b for b in energies] for a in energies]) for energies in (before, after))
    found = LinearEnergy(CHANNELS, 2500).describe(Spectrum.of(window[:, :2500], 2500))
    assert energy_matrix(found) == pytest.approx(first, abs=0.01)
    found = LinearEnergy(CHANNELS, 2500, derivative=True).describe(Spectrum.of(window, 2500))
    assert energy_matrix(found) == pytest.approx((third - first) / 2, abs=0.01)


def test_the_network_is_a_textbook_bi_lstm_over_the_matrixs_rows():
    rng = np.random.default_rng(0)
    weights, energies, ends = starting_weights(rng, 7, 3), rng.normal(size=(1, 7)).astype(np.float32), []
    for way, rows in enumerate([energy_matrix(energies[0]), energy_matrix(energies[0])[::-1]]):
        hidden = cell = np.zeros(20)
        for row in rows:
            gates = row @ weights["input"][way] + hidden @ weights["recurrent"][way] + weights["gate_bias"][way, 0]
            entering, keeping, leaving, candidate = np.split(gates, 4)
            cell = expit(keeping) * cell + expit(entering) * np.tanh(candidate)
            hidden = expit(leaving) * np.tanh(cell)
        ends += hidden.tolist()
    assert bi_lstm(weights, energies)[0] == pytest.approx(ends @ weights["dense"], abs=1e-5)


@pytest.mark.parametrize(
    "estimator",
    [
        TrainedNeuroPicks(CHANNELS, 256),
        TrainedNeuroPicks(CHANNELS, 256, learned=False, svm=True),
        CodeWaves(CHANNELS, 256),
        RCSP(CHANNELS, 256),
        EnergyLSTM(CHANNELS, 256),
    ],
    ids=lambda estimator: estimator.title,
)
def test_each_survives_clone_and_pipeline_and_finds_a_planted_difference(estimator):
    rng, labels, t = np.random.default_rng(0), np.array(["a", "b"] * 30), np.arange(1024) / 256
    rhythms = np.outer([1, 1, 0, 0], np.sin(2 * np.pi * 10 * t) + np.sin(2 * np.pi * 38 * t))
    windows = np.array([noise(rng, 4).T + 12 * rhythms * (label == "a") for label in labels])
    pipeline = clone(make_pipeline(FunctionTransformer(), estimator)).fit(windows[:40], labels[:40])
    assert np.mean(pipeline.predict(windows[40:]) == labels[40:]) >= 0.9
