"""A fast amplifier's windows are thinned, and long trials are measured on two threads and cached. No result changes."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyriemann.geometry.mean import mean_logeuclid

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.dsp import spectra
from eeglab_desktop.dsp.artefacts import CLIPPED, FLAT, MISSING, examine
from eeglab_desktop.dsp.spatial import SpatialFilter
from eeglab_desktop.dsp.spectra import RHYTHMS, Spectrum
from eeglab_desktop.methods.bandpower import BandPower
from eeglab_desktop.methods.tangent import Tangent
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.withdrawal import delete_participant
from eeglab_desktop.trials import array_cache
from eeglab_desktop.trials.array_cache import ArrayCache
from eeglab_desktop.trials.features import extract_features
from eeglab_desktop.trials.screening import screen_trials
from eeglab_desktop.trials.selection import Example, select_trials
from tests.support.planted import PlantedTrial, plant

RATE_HZ, CHANNELS = 2500, ["TP9", "AF7", "AF8", "TP10"]
REQUEST = Request("P01", "rating", permutations=20)


def amplified(rng, seconds, alpha_uv=5.0):
    """What a DC amplifier gives: an offset, drift, and hum with its harmonics, all far larger than the EEG."""
    t = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    eeg_uv = 30 * rng.standard_normal((4, len(t))) + 0.5 * rng.standard_normal((4, len(t))).cumsum(axis=1)
    eeg_uv += sum(300 / n * np.sin(2 * np.pi * 50.02 * n * t) for n in range(1, 9))
    return (eeg_uv + alpha_uv * np.sin(2 * np.pi * 10 * t) + 20_000 + 20 * t).astype(np.float32)


@pytest.mark.parametrize(("seconds", "up_to_hz"), [(0.4, 100), (2, 100), (4, 50), (4.01, 50), (90, 100)])
def test_the_low_bins_are_those_of_the_whole_transform(seconds, up_to_hz):
    window = amplified(np.random.default_rng(0), seconds)
    quick, whole = Spectrum.of(window, RATE_HZ, up_to_hz), Spectrum.of(window, RATE_HZ)
    n_bins = len(quick.frequencies_hz)
    assert up_to_hz <= quick.frequencies_hz[-1] < up_to_hz + 3
    assert np.abs(quick.coefficients - whole.coefficients[:, :n_bins]).max() < 1e-3  # microvolts
    for band in RHYTHMS.values():
        assert quick.power(band) == pytest.approx(whole.power(band), rel=1e-4)


def test_many_bands_at_once_are_each_by_itself():
    spectrum = Spectrum.of(amplified(np.random.default_rng(0), 0.4), RATE_HZ)
    bands = [(8, 13), (3, 4), (1, 45), (1200, 1300), (1300, 1400)]
    assert spectrum.powers(bands) == pytest.approx(np.array([spectrum.power(band) for band in bands]))


def test_faults_are_still_found_in_the_raw_samples():
    rng = np.random.default_rng(0)
    window = np.vstack([amplified(rng, 4), amplified(rng, 4)])
    window[1] = window[1].clip(max=np.percentile(window[1], 93))
    window[2] = window[2, ::10].repeat(10)
    window[3, 1900:] = np.median(window[3])
    window[4, 2100:] = np.median(window[4])
    window[5, ::40], window[6, ::60], window[7] = np.nan, np.inf, 20_000
    assert examine(window, RATE_HZ, 50)[0].faults.tolist() == ["", CLIPPED, FLAT, FLAT, "", MISSING, "", FLAT]


def test_mixing_the_spectrum_is_mixing_the_samples():
    rng = np.random.default_rng(0)
    window, spatial = amplified(rng, 4), SpatialFilter(tuple(CHANNELS), ("a", "b", "c"), rng.normal(size=(3, 4)))
    found, wanted = spatial.examine(window, RATE_HZ)[1], Spectrum.of(spatial.apply(window), RATE_HZ)
    assert found.covariance((8, 13)) == pytest.approx(wanted.covariance((8, 13)), rel=1e-4)
    assert found.of_rows([2]).samples_uv == pytest.approx(wanted.samples_uv[2:])


def test_a_folds_reference_is_the_log_euclidean_mean_of_its_training_windows():
    signals, trial_of = np.random.default_rng(0).normal(size=(7, 2, 4, 9)), np.array([0, 0, 2, 3, 3, 3, 5])
    covariances = signals @ signals.swapaxes(2, 3)
    found = Tangent(CHANNELS, RATE_HZ).learner(covariances, trial_of)(np.array([0, 1, 3]))["references"]
    assert found[1] == pytest.approx(mean_logeuclid(covariances[[0, 1, 3, 4, 5], 1]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two sessions whose levels differ, so that they are recentred, and one window with an artefact."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("fast")
    for gain in (1, 2):
        trials = [
            PlantedTrial(gain * amplified(rng, 8, 2 * n), f"{gain} {n}", {"rating": n, "other": n % 3})
            for n in (1, 5, 2, 4)
        ]
        trials[0].eeg_uv[0, 2000:3000] += 9000
        plant(folder, {"P01": trials}, CHANNELS, RATE_HZ)
    return folder


@pytest.fixture(scope="module")
def uncached(folder):
    done = calibrate(Study(folder), REQUEST)
    assert not list(folder.glob("*/cache"))
    assert done.model.usual.recentres
    return done


@pytest.fixture
def study(folder, uncached, tmp_path, monkeypatch):
    """A copy whose trials count as long."""
    monkeypatch.setattr(array_cache, "HEAVY_VALUES", 0)
    return Study(Path(shutil.copytree(folder, tmp_path / "study")))


def kept(study):
    return sorted(study.folder.glob("sub-P01/cache/arrays-*.npz"))


def outcome(done):
    scores = (done.validation.predicted, done.validation.null, done.model.weights, done.model.limits_uv)
    return [each.tolist() for each in scores], done.result.verdict, [each.rejected for each in done.trials.candidates]


def test_thinning_changes_no_score_and_no_rejection(folder, uncached, monkeypatch):
    monkeypatch.setattr(spectra, "thinning_step", lambda *_: 1)
    whole = calibrate(Study(folder), REQUEST)
    assert uncached.validation.scores_alone == pytest.approx(whole.validation.scores_alone, rel=1e-4)
    assert outcome(uncached)[1:] == outcome(whole)[1:]
    assert whole.trials.candidates[0].rejected["too large"]


def test_a_model_gives_for_a_live_window_what_calibration_measured(uncached):
    example, model = uncached.selection.examples[1], replace(uncached.model, usual=None)
    (features,) = extract_features(replace(uncached.selection, examples=(example,)), [model.method], 0)
    eeg_uv, times = (each[..., : round(model.window_s * RATE_HZ)] for each in example.read(CHANNELS))
    offline = model.method.embed(features.descriptors[:1], model.state).ravel() @ model.weights + model.bias
    assert model.outputs(np.asfortranarray(eeg_uv), times, RATE_HZ) == pytest.approx(offline, abs=1e-9, rel=0)


def test_another_target_reads_no_eeg_and_a_withdrawal_takes_the_cache(study, uncached, monkeypatch):
    calibrate(study, replace(REQUEST, target="other"))
    files = kept(study)
    monkeypatch.delattr(Example, "read")
    assert outcome(calibrate(study, REQUEST)) == outcome(uncached)
    assert kept(study) == files
    delete_participant(study.participant_folder("P01"), study.sessions("P01"))
    assert not list(study.folder.rglob("*.npz"))


def test_a_damaged_cache_changes_nothing(study, uncached):
    calibrate(study, REQUEST)
    rng, contents = np.random.default_rng(0), [path.read_bytes() for path in kept(study)]
    for index, path in enumerate(kept(study)):
        flipped = bytearray(contents[index])
        flipped[rng.integers(len(flipped))] ^= 0x40
        path.write_bytes([flipped, flipped, contents[index][:-40], b"", contents[index - 1]][index % 5])
    assert outcome(calibrate(study, REQUEST)) == outcome(uncached)


def test_a_cache_that_cannot_be_written_changes_nothing(study, uncached):
    (study.participant_folder("P01") / "cache").write_text("in the way")
    assert outcome(calibrate(study, REQUEST)) == outcome(uncached)


def measured(selection, seed=0):
    screening = screen_trials(selection)
    methods = [BandPower(CHANNELS, RATE_HZ), BandPower(CHANNELS, RATE_HZ, fine=True)]
    cuttings = [methods[0].cutting(), replace(methods[1].cutting(), extracts=2)]
    found = extract_features(selection, methods, seed, screening=screening, cuttings=cuttings)
    return [screening.spectra.clean_db.tolist(), *(each.descriptors.tolist() for each in found)]


def test_nothing_stale_is_used(study, monkeypatch):
    def with_each(**changes):
        return replace(plain, examples=tuple(replace(example, **changes) for example in plain.examples))

    def mixed(share):
        return with_each(cleaning=SpatialFilter(tuple(CHANNELS), tuple(CHANNELS), np.eye(4) - share))

    plain = select_trials(study, "P01", "rating")
    cases = [(plain, 0), (plain, 1), (plain.without(["", "excluded", *[""] * 6]), 0), (mixed(0.1), 0), (mixed(0.2), 0)]
    cases.append((with_each(rejected=((13.0, 14.0),)), 0))
    found = [measured(*case) for case in cases]
    path = plain.examples[0].part.path
    content, stamp = path.read_bytes(), path.stat().st_mtime_ns
    sample = plain.examples[1].read(CHANNELS)[0][:, 3000].tobytes()
    path.write_bytes(content.replace(sample, np.full(4, 19_000, "<f4").tobytes()))
    os.utime(path, ns=(stamp, stamp + 2 * 10**9))
    rewritten = measured(plain)
    monkeypatch.setattr(array_cache, "HEAVY_VALUES", np.inf)
    assert rewritten == measured(plain) != found[0]
    path.write_bytes(content)
    assert found == [measured(*case) for case in cases]


def test_the_cache_is_bounded_and_belongs_to_one_version(tmp_path, monkeypatch):
    def ones(key):
        return cache.cached(lambda: made.append(key) or {"x": np.ones(1000)}, key)["x"]

    monkeypatch.setattr(array_cache, "MOST_BYTES", 30_000)
    cache, made = ArrayCache(tmp_path / "cache"), []
    assert ones(0).sum() == ones(0).sum() == 1000
    monkeypatch.setattr(array_cache, "__version__", "another")
    for key in range(8):
        ones(key)
    assert made == [0, *range(8)]
    assert 20_000 < sum(path.stat().st_size for path in cache.folder.iterdir()) <= 30_000
