"""The three heavy steps of calibration, on one thread, for 30 songs of 3 minutes from the simulated Muse."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import permutation_test_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_limits

from benchmarks.speed import Row, timed
from eeglab_desktop.audio.composer import write_songs
from eeglab_desktop.calibration.validation import validate
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.dependence import FeatureWalk
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.neuropicks_trained import TrainedNeuroPicks
from eeglab_desktop.methods.tangent import Tangent
from eeglab_desktop.methods.trained import trial_means
from eeglab_desktop.trials.features import extract_features
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.selection import Selection, select_trials
from tests.support import plain, run_json
from tests.support.studies import simulated_study

_PEER_PERMUTATIONS = 20


def _faster(work: str, ours_s: float, peer: str, peer_s: float, times: int) -> Row:
    return Row(
        work,
        f"{ours_s:.2g} s",
        f"{peer}: {peer_s:.3g} s, {peer_s / ours_s:.0f} times",
        f"{times} times",
        peer_s >= times * ours_s,
    )


def _tangent(selection: Selection, labels: Array) -> Row:
    """The peer gets one covariance a song, where this program embeds every window, and is timed on 20 of the
    permutations, which all cost the same."""
    (features,) = extract_features(selection, [Tangent(selection.shared_channels(), 256)], 0, lambda _: None)
    trials = label_trials(selection, False)
    ours_s, tested = timed(lambda: validate([features], trials, 0, lambda _: None, 1000))
    assert len(tested.null) == 1000
    bands = [make_pipeline(FunctionTransformer(lambda x, b=band: x[:, b]), TangentSpace()) for band in range(5)]
    pipeline, songs = (
        make_pipeline(make_union(*bands), RidgeCV(np.logspace(-2, 2, 9))),
        trial_means(features.descriptors, features.trial_of, 30),
    )
    options = {"cv": tested.splits, "n_permutations": _PEER_PERMUTATIONS, "scoring": "neg_root_mean_squared_error"}
    peer_s, (score, _, _) = timed(lambda: permutation_test_score(pipeline, songs, labels, **options))
    assert abs(-score - tested.score) < 0.2, (score, tested.score)
    return _faster(
        "`tangent` with 1,000 permutations",
        ours_s,
        "pyRiemann in scikit-learn",
        peer_s * 1001 / (_PEER_PERMUTATIONS + 1),
        50,
    )


def measure(folder: Path) -> Iterator[Row]:
    import dcor  # it compiles for half a minute

    write_songs(folder / "music", range(30), 180.0)
    selection = select_trials(study := simulated_study(folder, folder / "music", "sim:muse"), "P01", "rating")
    method, labels, extracts = (
        TrainedNeuroPicks(selection.shared_channels(), 256),
        label_trials(selection, False).labels,
        [],
    )
    for example in selection.examples:
        eeg_uv, times = example.read(list(method.channels))
        extracts += [eeg_uv[:, rows].copy() for rows in method.cutting().cut(times, 256, np.random.default_rng(0))[0]]
    with threadpool_limits(1):
        ours_s, found = timed(lambda: np.array([method.describe(Spectrum.of(each, 256)) for each in extracts]), 3)
        peer_s, _ = timed(lambda: [plain.neuropicks_descriptors(each, 256, order=4) for each in extracts])
        yield _faster("NeuroPicks descriptors, 300 extracts of 90 s", ours_s, "SciPy loop", peer_s, 30)

        means = found.reshape(30, 10, -1).mean(axis=1)
        features = (means - means.mean(axis=0)) / means.std(axis=0)
        ours_s, (kept, _) = timed(lambda: FeatureWalk(features, np.random.default_rng(0)).select(labels[:, None]), 3)
        weights = FeatureWalk(features, np.random.default_rng(0)).weights
        dcor.distance_correlation(features[:, 0], labels)  # it compiles on first use
        peer_s, theirs = timed(lambda: plain.select_features(features, labels, weights, dcor.distance_correlation))
        assert kept == theirs[1]
        yield _faster("Ranking and selecting 168 descriptors", ours_s, "dcor loop", peer_s, 10)
        yield _tangent(selection, labels)
    seconds, _ = timed(lambda: run_json("calibrate", study.folder, "--participant", "P01", "--target", "rating"))
    yield Row(
        "The command `calibrate` with `auto`, report included", f"{seconds:.0f} s", "", "under 60 s", seconds < 60
    )
