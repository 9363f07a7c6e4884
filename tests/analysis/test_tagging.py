"""Frequency tagging finds what was planted, as SciPy and meegkit measure it, and nothing else."""

import json

import numpy as np
import pytest
from scipy import signal, stats

from eeglab_desktop.analysis.running import analyse_and_report, analyse_study
from eeglab_desktop.analysis.tagging.beat import estimate_beat
from eeglab_desktop.analysis.tagging.spectrum import finite_mean, profiles_at, snr_db_of
from eeglab_desktop.analysis.tagging.tagging import Tagging
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.study.study import Study
from tests.support import SHARED_DATA
from tests.support.planted import PlantedTrial, plant

RATE = 256


def tag(study, run=analyse_study, **options):
    summary = run(Tagging.from_options(options), study, lambda *_: None, RunSettings(jobs=1))
    json.dumps(summary, allow_nan=False)
    return summary


def eeg(rng, seconds, *waves, n_channels=4):
    """Noise of 10 microvolts, and a sine of a random phase for each (Hz, amplitude)."""
    times = np.arange(round(seconds * RATE)) / RATE
    sines = sum(size * np.sin(2 * np.pi * (hz * times + rng.random())) for hz, size in waves)
    return rng.normal(0, 10, (n_channels, len(times))) + sines


def clicks(bpm, seconds, rate_hz=8000):
    times = np.arange(seconds * rate_hz) / rate_hz
    return 0.5 * np.sin(2 * np.pi * 900 * times) * np.exp(-60 * (times % (60 / bpm))), rate_hz


def test_snr_is_that_of_scipys_spectrum_in_meegkit(tmp_path):
    from meegkit.utils import snr_spectrum

    rng = np.random.default_rng(0)
    trials = [eeg(rng, 4, (20, 3), (2.5, 2), n_channels=1) for _ in range(60)]
    snr_db = tag(plant(tmp_path, {"P": list(map(PlantedTrial, trials))}, ["Oz"]), hz=(20, 2.5, 31))["snr_db"]["all"]
    hz, power = signal.periodogram(np.array(trials), RATE, detrend="linear")
    reference = 20 * np.log10(snr_spectrum(np.sqrt(power.mean(axis=0).T), hz, n_avg=4, skipbins=1)[:, 0])
    assert snr_db == pytest.approx({name: reference[hz == float(name)][0] for name in ("20", "2.5", "31")}, abs=0.7)
    assert snr_db["20"] > 12


def test_frequency_between_bins_is_found_in_its_own_trials_of_any_length(tmp_path):
    rng = np.random.default_rng(1)
    trials = [
        PlantedTrial(eeg(rng, rng.uniform(3, 6), (hz, 3)), answers={"rate": name}, gaps=[(1, 1.2)] * (k == 0))
        for k, (name, hz) in enumerate(rng.permutation(np.array([("slow", 7.37), ("fast", 21.13)] * 12, object)))
    ]
    for trial in trials:
        trial.eeg_uv[1] = 0
    study = plant(tmp_path, {"P": trials})
    summary = tag(study, analyse_and_report, hz=(7.37, 21.13), by="rate", contrast=("fast", "slow"))
    assert summary["found"] == {"slow": {"7.37": True, "21.13": False}, "fast": {"7.37": False, "21.13": True}}
    difference, snr_db = summary["differences"]["21.13"], summary["snr_db"]
    assert difference["effect"] == pytest.approx(snr_db["fast"]["21.13"] - snr_db["slow"]["21.13"])
    assert difference["is_found"]
    assert len(summary["figures"]) == 2


def test_steep_slope_gives_no_bias():
    walks = np.random.default_rng(2).normal(size=(400, 4, 192)).cumsum(axis=2).astype(np.float32)
    profiles = [finite_mean(profiles_at(signal.detrend(walk), 64, [2.4])[0]) for walk in walks]
    assert abs(snr_db_of(finite_mean(np.array(profiles)))) < 0.5


def test_alpha_mains_and_the_flank_of_a_peak_are_not_responses(tmp_path):
    rng = np.random.default_rng(3)
    alpha = signal.lfilter(*signal.iirpeak(10, 12, RATE), rng.normal(0, 150, 60 * 3 * RATE)).reshape(60, -1)
    trials = [PlantedTrial(eeg(rng, 3, (50, 30), (20.25, 10)) + own) for own in alpha]
    summary = tag(plant(tmp_path, {"P": trials}), hz=(10, 20, 49.5, 50))
    assert min(summary["snr_db"]["all"][name] for name in ("10", "20", "50")) > 3
    assert not any(summary["found"]["all"].values())
    assert summary["p_value"] > 0.05
    assert all(word in " ".join(summary["warnings"]) for word in ("broad", "mains", "beside"))


def test_beat_comes_from_the_label_or_from_the_sound(tmp_path):
    rng = np.random.default_rng(4)
    trials = [
        PlantedTrial(eeg(rng, 20, (1.5, 3)), "labelled", {"tempo": 90}),
        PlantedTrial(eeg(rng, 20, (131.3 / 60, 3)), "heard", sound=clicks(131.3, 20)),
        PlantedTrial(eeg(rng, 20), "unknown"),
    ]
    summary = tag(plant(tmp_path, {"P": trials}))
    assert [each["from"] for each in summary["tempos"]] == ["label", "sound"]
    assert [each["bpm"] for each in summary["tempos"]] == pytest.approx([90, 131.3], abs=0.1)
    assert [name for name, is_found in summary["found"]["all"].items() if is_found] == ["beat"]
    assert any("tempo is unknown" in warning for warning in summary["warnings"])
    assert estimate_beat(rng.normal(size=160_000), 8000) is None


def test_averaging_hearings_raises_what_is_locked_to_the_sound(tmp_path):
    rng, wave = np.random.default_rng(5), 2 * np.sin(2 * np.pi * 2.4 * np.arange(10 * RATE) / RATE)
    study = plant(tmp_path, {"P": [PlantedTrial(eeg(rng, 10) + wave, "rhythm") for _ in range(10)]})
    single, averaged = (tag(study, hz=(2.4,), average_hearings=each)["effect"] for each in (False, True))
    assert averaged - single == pytest.approx(10, abs=2)


def test_groups_are_compared(tmp_path):
    rng = np.random.default_rng(6)
    for group, size in (("drummers", 6), ("others", 2)):
        people = {f"{group}{k}": [PlantedTrial(eeg(rng, 5, (6, size))) for _ in range(4)] for k in range(3)}
        study = plant(tmp_path, people, group=group)
    summary = tag(study, hz=(6,), between="group")
    own = [result["snr_db"]["all"]["6"] for result in summary["results"]]
    assert summary["snr_db"]["all"]["6"] == pytest.approx(np.mean(own))
    assert summary["effect"] == pytest.approx(np.mean(own[:3]) - np.mean(own[3:]))
    assert summary["is_found"]


@pytest.mark.parametrize(("hz", "words"), [((0.5,), "too short"), ((200,), "half of the sampling"), ((), "--hz")])
def test_what_cannot_be_measured_is_refused(tmp_path, hz, words):
    with pytest.raises(UserError, match=words):
        tag(plant(tmp_path, {"P": [PlantedTrial(eeg(np.random.default_rng(0), 3))]}), hz=hz)


@pytest.mark.skipif(not (SHARED_DATA / "muse-flicker").is_dir(), reason="the real recordings are not at hand")
def test_each_real_flicker_stands_out_in_its_own_trials(tmp_path):
    import_table(SHARED_DATA / "muse-flicker" / "trials.csv", tmp_path / "study")
    found = tag(Study(tmp_path / "study"), hz=(20, 30), by="flicker")["found"]
    assert found == {"slow": {"20": True, "30": False}, "fast": {"20": False, "30": True}}


def test_hum_does_not_drown_a_response_in_short_trials(tmp_path):
    def snr_db(hum_uv):
        rng = np.random.default_rng(8)
        trials = [PlantedTrial(eeg(rng, 2.25, (40, 3), (50.03, hum_uv))) for _ in range(10)]
        return tag(plant(tmp_path / str(hum_uv), {"P": trials}), hz=(40,))["snr_db"]["all"]["40"]

    assert snr_db(200) == pytest.approx(snr_db(0), abs=0.3)


def test_difference_at_the_mains_or_without_a_peak_is_no_response(tmp_path):
    rng = np.random.default_rng(9)
    waves = {"a": [(50, 10), (21, 10)], "b": []}
    trials = [PlantedTrial(eeg(rng, 3, *waves[level]), answers={"c": level}) for level in "ab" * 6]
    summary = tag(plant(tmp_path, {"P": trials}), hz=(20, 49.5, 50), by="c", contrast=("a", "b"))
    assert summary["differences"]["50"]["p_value"] is None
    assert "may be one of the background" in summary["differences"]["20"]["caution"]
    assert any("cannot keep 49.5 and 50 Hz apart" in text for text in summary["warnings"])


def test_people_are_counted_for_the_peak_that_the_verdict_names(tmp_path):
    rng = np.random.default_rng(10)
    own = {"A": (20, 6), "B": (20, 6), "C": (20, 6), "D": (31, 6)}
    people = {code: [PlantedTrial(eeg(rng, 8, wave))] for code, wave in own.items()}
    verdict = tag(plant(tmp_path, people), hz=(20, 31))["verdict"]
    assert verdict.startswith("SNR at 20 Hz")
    assert "3 of 4 people" in verdict


@pytest.mark.parametrize(("gain", "is_found"), [(0, False), (8, True)])
def test_course_that_everybody_shares_is_no_effect_of_a_shared_order(tmp_path, gain, is_found):
    rng, levels = np.random.default_rng(11), "aabbaabbaabb"
    sizes = np.array([2, 6, 8, 2, 6, 2, 3, 8, 5, 2, 8, 3]) + gain * np.array([level == "b" for level in levels])
    people = {
        code: [PlantedTrial(eeg(rng, 3, (20, size)), answers={"c": c}) for c, size in zip(levels, sizes, strict=True)]
        for code in "ABCD"
    }
    summary = tag(plant(tmp_path, people), hz=(20,), by="c", contrast=("b", "a"))
    assert stats.ttest_1samp([each["effect"] for each in summary["results"]], 0).pvalue < 0.05
    assert summary["is_found"] == is_found
    assert "same order" in summary["verdict"]


def test_many_trials_without_a_tempo_get_one_short_message(tmp_path):
    trials = [PlantedTrial(eeg(np.random.default_rng(seed), 2)) for seed in range(12)]
    with pytest.raises(UserError, match=r"Left out \(12\): its tempo is unknown") as refusal:
        tag(plant(tmp_path, {"P": trials}))
    assert len(str(refusal.value)) < 250
