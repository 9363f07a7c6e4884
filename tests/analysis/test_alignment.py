from dataclasses import replace

import librosa
import numpy as np
import pytest
import soundfile
from scipy.optimize import approx_fprime
from scipy.signal import hilbert
from scipy.spatial.distance import pdist, squareform
from scipy.stats import circvar
from sklearn.cross_decomposition import CCA
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import KernelCenterer

from eeglab_desktop.analysis.alignment.align import Align
from eeglab_desktop.analysis.alignment.clips import read_clips
from eeglab_desktop.analysis.alignment.held_out import HeldOutAlignment, song_splits
from eeglab_desktop.analysis.alignment.participant import align_clips
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.running import analyse_and_report
from eeglab_desktop.analysis.sonification.files import read_sonified, sonified_folder
from eeglab_desktop.analysis.sonification.sonify import Sonify
from eeglab_desktop.audio import features
from eeglab_desktop.audio.composer import compose
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.dsp import connectivity
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.methods.lca import canonical_pair, kernel_alignment, label_kernel
from tests.support.compiling import only_what_is_called
from tests.support.quadrants import COUPLED, coupled_study
from tests.support.studies import noise, planted_study

ELECTRODES = "F3 F4 T7 Cz T8 P3 P4 O1"


def quietly(*_):
    pass


def test_plv_is_one_less_scipys_circular_variance_and_the_distances_are_scipys():
    rng = np.random.default_rng(0)
    signals, even = rng.normal(size=(5, 400)) + rng.normal(size=400), np.full((1, 400), 1 / 400, np.float32)
    phases = np.angle(analytic := hilbert(signals))
    expected = [1 - circvar(phases[a] - phases[b]) for a in range(5) for b in range(a + 1, 5)]
    assert connectivity.phase_locking(analytic, even)[:, 0] == pytest.approx(expected, abs=1e-5)
    squared = connectivity.squared_distances(signals, even).T
    assert squared[0] == pytest.approx(pdist(signals, "sqeuclidean") / 400, rel=1e-4)
    best = connectivity.gaussian_bandwidth(squared, 5)
    spreads = [
        np.exp(-squareform(squared[0]) / (2 * (factor * best) ** 2)).mean(axis=1).var() for factor in (0.5, 1, 2)
    ]
    assert np.argmax(spreads) == 1
    assert connectivity.hann_windows(960, 30).shape == (63, 960)


@only_what_is_called()
def test_the_acoustic_features_are_librosas():
    sound = compose("Dance", 0, 3.0)[0].astype(np.float32)
    sound += np.random.default_rng(0).normal(0, 0.003, len(sound)).astype(np.float32)
    ours, framing = (
        dict(zip(features.FEATURE_NAMES, features.acoustic_features(sound, 44100), strict=True)),
        {"y": sound, "hop_length": 1024},
    )
    theirs = {
        "centroid": librosa.feature.spectral_centroid(sr=44100, **framing),
        "spread": librosa.feature.spectral_bandwidth(sr=44100, **framing),
        "roll-off": librosa.feature.spectral_rolloff(sr=44100, **framing),
        "flatness": librosa.feature.spectral_flatness(**framing),
        "RMS": librosa.feature.rms(**framing),
        "zero crossings": librosa.feature.zero_crossing_rate(**framing),
    }
    for name, expected in theirs.items():
        assert ours[name][1:-2] == pytest.approx(expected[0, 1:-2], rel=3e-3), name
    assert len(ours) == 20


def test_roughness_the_ratio_and_the_octaves_of_known_tones():
    t = np.arange(44100) / 44100

    def of(*tones_hz, size=1.0):
        sound = size * sum(np.sin(2 * np.pi * hz * t) for hz in tones_hz)
        return dict(
            zip(features.FEATURE_NAMES, features.acoustic_features(sound, 44100)[:, 5:-5].mean(axis=1), strict=True)
        )

    assert of(2000, 2100)["roughness"] > 20 * of(2000, 4000)["roughness"]
    assert of(500, 2000, 3000)["high/low ratio"] == pytest.approx(3.01, abs=0.05)
    swelling = {name: value for name, value in of(1000, size=t).items() if "from" in name}
    assert max(swelling, key=swelling.get) == "flux from 800 Hz"
    assert features.envelope(features.sound_of(np.full(64, 0.4), 22050), 22050)[2:-2] == pytest.approx(0.4, rel=0.05)


def test_cca_is_scikit_learns():
    rng = np.random.default_rng(0)
    x, y = (rng.normal(size=(200, 9)) @ rng.normal(size=(9, 9))).T.reshape(3, 3, 200).swapaxes(1, 2)[:2]
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    (a, b), (u, v) = canonical_pair(x, y, 0), CCA(1, tol=1e-14, max_iter=5000).fit_transform(x, y)
    assert [abs(np.corrcoef(ours, theirs[:, 0])[0, 1]) for ours, theirs in ((x @ a, u), (y @ b, v))] == pytest.approx(
        [1, 1]
    )


def test_the_kernel_alignment_and_its_gradient():
    points, labels = np.random.default_rng(0).normal(size=(12, 3)), np.arange(12) % 3
    own, wanted = (
        KernelCenterer().fit_transform(k) for k in (rbf_kernel(points, gamma=0.5), 1.0 * (labels[:, None] == labels))
    )
    alignment, gradient = kernel_alignment(points, label_kernel(labels))
    assert alignment == pytest.approx(np.sum(own * wanted) / np.sqrt(np.sum(own**2) * np.sum(wanted**2)))
    numeric = approx_fprime(points.ravel(), lambda flat: kernel_alignment(flat.reshape(12, 3), label_kernel(labels))[0])
    assert gradient.ravel() == pytest.approx(numeric, abs=1e-6)


@pytest.mark.parametrize("to_labels", [True, False])
@pytest.mark.parametrize("side", [0, 1])
def test_one_song_far_outside_the_others_does_not_hide_a_planted_coupling(side, to_labels):
    rng, labels = np.random.default_rng(0), np.arange(40) % 4
    sides = [labels[:, None, None] + rng.normal(0, 0.5, (40, 7, 5)) for _ in range(2)]
    sides[side][0, :, 0] = 1000
    eeg, audio = sides
    assert (
        HeldOutAlignment(audio, labels if to_labels else None, song_splits(list(map(str, range(40))), 0)).r(eeg) > 0.85
    )


@pytest.fixture(scope="module")
def coupled(tmp_path_factory):
    return coupled_study(tmp_path_factory.mktemp("coupled"), 32, 6.0, ELECTRODES, coupling=1.5)


def test_a_planted_coupling_is_found_at_its_electrodes_and_vanishes_when_shuffled(coupled):
    request = AlignRequest(connectivity="plv", permutations=25)
    result = align_clips(clips := read_clips(coupled, "P01", request), request)
    assert (result.usable, "O1" in clips.channels) == (True, False)
    assert result.r > 0.6
    assert abs(result.baseline) < 0.1
    assert result.no_eeg_score < 0.3
    assert result.within_quadrants.r > 0.5  # the quadrant is all that they share
    assert result.graph_network.score > 0.35
    assert {clips.channels[row] for row in np.argsort(result.details.by_window[0].contributions)[-3:]} == set(COUPLED)
    assert np.argmax(result.details.by_window[0].r_by_band) == 1


def test_noise_aligns_in_sample_only_and_a_bad_participant_stops_nobody(tmp_path):
    for seed in range(2):
        study = coupled_study(tmp_path, 24, 3.0, ELECTRODES, coupling=0, seed=seed, code=f"P0{seed}")
    study.add_participant("empty")
    done = analyse_and_report(Align(AlignRequest(permutations=25)), study, quietly, RunSettings(jobs=1))
    assert done["mean_r"] < 0.3 < done["mean_r2_in_sample"]
    assert done["results"][0]["from_the_others"]["p_value"] > 0.01
    assert "no answers called pleasant" in done["results"][2]["error"]
    assert "Not aligned" in (tmp_path / "reports" / "alignment-01.html").read_text(encoding="utf-8")


def test_sonified_envelopes_lie_nearer_their_own_quadrant_and_the_codebook_lives(coupled):
    (result,) = analyse_and_report(Sonify(AlignRequest(permutations=25)), coupled, quietly, RunSettings(jobs=1))[
        "results"
    ]
    assert result["usable"]
    assert result["own_quadrant"] < 0.6 * result["other_quadrants"]
    assert result["own_quadrant"] < 0.6 * result["no_eeg_score"] <= 0.6 * result["baseline"]
    assert result["own_song"] < result["song_baseline"]
    assert result["raw_eeg_score"] < result["baseline"]  # the planted rhythm also adds to the amplitude
    assert "Mean envelope" in (coupled.folder / "reports" / "sonification-01.html").read_text(encoding="utf-8")
    assert result["perplexity"] > result["codes"] / 3
    assert result["rebuilt_r"] > 0.9
    pairs = read_sonified(folder := sonified_folder(coupled, "P01"))
    assert (len(pairs), pairs[0].name) == (36, "all HANV")
    heard = features.envelope(*soundfile.read(folder / "001 all_HANV.wav"))
    assert heard[2:-2] == pytest.approx(pairs[0].generated[2:-2], abs=0.05)


def test_each_window_has_the_papers_number_of_envelope_samples(coupled):
    clips = read_clips(coupled, "P01", AlignRequest())
    seconds = np.tile(np.arange(6 * 64) / 64, (len(clips.labels), 1))
    sound = replace(clips, envelopes=seconds).sound_in(3.0)
    assert sound.shape == (32, 3, 20 + len(clips.channels) - 1)
    assert sound[0, 1, 20:] == pytest.approx(1.75 + 0.5 * np.arange(6), abs=0.01)


def test_quadrants_come_from_two_answers_and_missing_sound_is_explained(tmp_path):
    study = coupled_study(tmp_path / "a", 12, 3.0, ELECTRODES)
    answers = [{"quadrant": None, "pleasant": 5 + n % 2, "energetic": (9, 9, 1, 5)[n % 4]} for n in range(12)]
    study.sessions("P01")[0].append(
        [
            {"event": "answer", "trial": n, "question": q, "value": v}
            for n, own in enumerate(answers, 1)
            for q, v in own.items()
        ]
    )
    clips = read_clips(study, "P01", AlignRequest())
    assert [clips.classes[label] for label in clips.labels[:4]] == ["HANV", "HAPV", "LANV", "LAPV"]
    silent = planted_study(
        tmp_path / "b", [[(str(n), "ab"[n % 2], noise(np.random.default_rng(n), 3)) for n in range(8)]]
    )
    with pytest.raises(UserError, match="Import them with --audio"):
        read_clips(silent, "P01", AlignRequest(labels="answer"))
