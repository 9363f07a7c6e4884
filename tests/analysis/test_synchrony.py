"""Synchrony between listeners, held to a plain eigenproblem and to plain correlations."""

import json
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, signal

from eeglab_desktop.analysis.running import analyse_and_report, analyse_study
from eeglab_desktop.analysis.synchrony.components import covariances, fit_filters
from eeglab_desktop.analysis.synchrony.synchrony import Synchrony
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.trials.sound_identity import SoundIdentities
from tests.support.planted import PlantedTrial, plant

RATE, PATTERN = 128, np.array([1.0, 0.5, 0.0, -0.7])


def correlate(study, who=(), run=analyse_study, **options):
    summary = run(Synchrony.from_options(options), study, lambda *_: None, RunSettings(jobs=1), who)
    json.dumps(summary, allow_nan=False)
    return summary


def source(song, seconds=12, rate=RATE):
    """A course of 3 to 6 Hz with a variance of one, which is the same at any rate."""
    hz, phases = np.random.default_rng(song).uniform([[3], [0]], [[6], [1]], (2, 40))
    return np.sin(2 * np.pi * (np.outer(np.arange(seconds * rate) / rate, hz) + phases)).sum(axis=1) / np.sqrt(20)


def hearing(rng, song, size=3.0, seconds=12, rate=RATE, **more):
    eeg = rng.normal(0, 10, (4, seconds * rate)) + size * np.outer(PATTERN, source(song, seconds, rate))
    return PlantedTrial(eeg, **{"stimulus": f"song {song}"} | more)


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """Four listeners hear three songs twice, and follow them less the second time."""
    rng = np.random.default_rng(0)
    people = {
        code: [hearing(rng, song, size, answers={"tempo": 240}) for size in (4, 1) for song in range(3)]
        for code in "ABCD"
    }
    return plant(tmp_path_factory.mktemp("heard"), people, rate_hz=RATE), people


def test_components_solve_the_plain_eigenproblem():
    rng = np.random.default_rng(1)
    people = [hearing(rng, 0, 8).eeg_uv.astype(np.float32) for _ in range(5)]
    people = [eeg / np.sqrt(np.mean(eeg**2)) for eeg in people]
    within, between = sum(x @ x.T for x in people), sum(x @ y.T + y @ x.T for x, y in combinations(people, 2))
    reference = linalg.eigh(between, within)[1][:, -1]
    first = fit_filters(*covariances(people, 4, 12 * RATE), shrinkage=0)[0]
    assert first * np.sign(first @ reference) == pytest.approx(reference, rel=1e-2, abs=1e-6)


def test_one_electrode_gives_the_plain_mean_correlation(heard):
    from mne.filter import filter_data

    study, people = heard
    eeg = np.array([[trial.eeg_uv[0] for trial in trials] for trials in people.values()])
    eeg = filter_data(eeg.reshape(4, -1), RATE, 1, 8, verbose="error").reshape(4, 2, 3, -1)[..., RATE:]
    pairs = [(x[:, song], y[:, song]) for x, y in combinations(eeg, 2) for song in range(3)]
    summary = correlate(study, channels="TP9")
    assert summary["r"] == pytest.approx(np.mean([np.corrcoef(x, y)[:2, 2:] for x, y in pairs]), abs=0.01)
    averaged = np.mean([np.corrcoef(x.mean(axis=0), y.mean(axis=0))[0, 1] for x, y in pairs])
    assert summary["r_hearings_averaged"] == pytest.approx(averaged, abs=0.01)
    assert abs(summary["null_r"]) < 0.005 < summary["null_r_95"] < summary["r"]
    assert np.mean([result["r"] for result in summary["results"]]) == pytest.approx(summary["r"])


def test_planted_pattern_and_its_fading_are_found(heard):
    summary = correlate(heard[0], by="hearing", contrast=("2", "1"))
    assert np.corrcoef(summary["details"]["patterns"][0], PATTERN)[0, 1] > 0.95
    assert summary["effect"] == pytest.approx(summary["r_by_level"]["2"] - summary["r_by_level"]["1"])
    assert summary["interval"][1] < 0
    assert summary["r_p_value"] == 0.001


def test_one_participant_is_compared_with_all_others_even_without_the_files(heard):
    everybody = correlate(heard[0])
    for file in heard[0].folder.glob("*/cache/*.npz"):
        file.write_bytes(b"damaged")
    alone = correlate(heard[0], ["B"], analyse_and_report, beat=True)
    assert [result["participant"] for result in alone["results"]] == ["B"]
    assert alone["r"] == pytest.approx(everybody["results"][1]["r"], abs=1e-4)
    assert correlate(heard[0])["r"] == everybody["r"]
    assert len(alone["figures"]) == 4


def test_shared_spectrum_peaks_at_the_beat(tmp_path):
    rng, times = np.random.default_rng(2), np.arange(20 * RATE) / RATE
    trials = lambda: [  # noqa: E731
        PlantedTrial(
            rng.normal(0, 10, (1, len(times))) + 2 * np.sin(2 * np.pi * bpm / 60 * times), str(bpm), {"bpm": bpm}
        )
        for bpm in (100, 117)
    ]
    beat = correlate(plant(tmp_path, {code: trials() for code in "ABC"}, ["Cz"], RATE), beat=True)["beat"]
    assert [name for name, each in beat.items() if each["is_found"]] == ["beat"]


def test_response_to_the_start_is_no_synchrony(tmp_path):
    rng, start = np.random.default_rng(3), np.zeros(12 * RATE)
    start[10:74] = 60 * signal.windows.hann(64) * np.sin(np.arange(64) / 4)
    people = {code: [PlantedTrial(rng.normal(0, 10, (4, 12 * RATE)) + start, s) for s in "xyz"] for code in "ABCD"}
    assert correlate(plant(tmp_path, people, rate_hz=RATE))["p_value"] > 0.05


def test_rates_names_lengths_and_electrodes_may_differ(tmp_path):
    rng, sounds = np.random.default_rng(4), [(np.sin(np.arange(800) / k), 8000) for k in (2, 3, 4)]
    songs = lambda name, n, **more: [  # noqa: E731
        hearing(rng, song, 8, stimulus=f"{name}{song}", sound=sounds[song], **more) for song in range(n)
    ]
    plant(tmp_path, {"A": songs("a", 3, gaps=[(3, 4)]), "B": songs("b", 2, seconds=9)}, rate_hz=RATE, bad=["AF8"])
    plant(tmp_path, {"C": songs("c", 3, rate=250), "D": songs("d", 3, rate=250)}, rate_hz=250, bad=["AF7"])
    study = plant(tmp_path, {"E": songs("e", 3), "F": [hearing(rng, 9)]}, rate_hz=RATE)
    for file in study.folder.glob("sub-[A-D]/*/*.wav"):  # each was written with the time of day in it
        file.write_bytes(next(study.folder.glob(f"sub-E/*/{file.name}")).read_bytes())
    summary = correlate(study)
    assert summary["n_stimuli"] == 3
    assert min(result["r"] for result in summary["results"][:5]) > 0.75
    assert "Nobody else" in summary["results"][5]["error"]
    assert any("count as zero" in warning for warning in summary["warnings"])


def test_excerpts_of_one_file_are_different_sounds():
    session = SimpleNamespace(folder="s", description=lambda: {"plan": {"items": [{"start_s": s} for s in (0, 30, 0)]}})
    trials = [Trial("s", k, f"name {k // 2}", 1, 0.0, sha256="ab", item=k) for k in range(3)]
    first, later, renamed = (SoundIdentities().of(SimpleNamespace(trial=trial, session=session)) for trial in trials)
    assert first == renamed != later


def test_groups_are_compared_on_a_single_stimulus(tmp_path):
    rng = np.random.default_rng(5)
    for group, size in (("musicians", 6), ("others", 2)):
        people = {f"{group}{k}": [hearing(rng, 0, size, 30)] for k in range(3)}
        study = plant(tmp_path, people, rate_hz=RATE, group=group)
    summary = correlate(study, between="group")
    assert summary["effect"] == pytest.approx(summary["r_by_group"]["musicians"] - summary["r_by_group"]["others"])
    assert summary["interval"][0] > 0
    assert any("only one stimulus" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(("songs", "words"), [({"A": 0}, "two listeners"), ({"A": 0, "B": 1}, "the same sound")])
def test_nobody_to_compare_with_is_refused(tmp_path, songs, words):
    rng = np.random.default_rng(6)
    with pytest.raises(UserError, match=words):
        correlate(plant(tmp_path, {code: [hearing(rng, song)] for code, song in songs.items()}, rate_hz=RATE))


def test_responses_that_the_filter_spreads_from_the_edges_are_no_synchrony(tmp_path):
    rng, times = np.random.default_rng(7), np.arange(8 * RATE) / RATE
    start = 80 * np.outer(PATTERN, np.exp(-(((times - 0.3) / 0.15) ** 2)))
    people = {code: [PlantedTrial(rng.normal(0, 10, start.shape) + start) for _ in range(6)] for code in "ABC"}
    summary = correlate(plant(tmp_path, people, rate_hz=RATE))
    assert summary["r"] > 0.1
    assert not summary["is_found"]
    assert any("starts and ends" in text for text in summary["warnings"])


def test_shared_hum_is_no_synchrony(tmp_path):
    rng, hum = np.random.default_rng(8), 50 * np.sin(2 * np.pi * 50.03 * np.arange(24 * 256) / 256)
    people = {code: list(map(PlantedTrial, np.split(rng.normal(hum, 10, (4, len(hum))), 2, axis=1))) for code in "AB"}
    summary = correlate(plant(tmp_path, people), band=(30, 48))
    assert abs(summary["r"]) < 0.05
    assert "jackknife" not in Synchrony().methods(summary)
