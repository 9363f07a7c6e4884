"""Evoked responses, held to MNE on planted data, and to the references on real recordings."""

import json

import mne
import numpy as np
import pytest

from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.evoked.participant import search_for
from eeglab_desktop.analysis.evoked.search import find_effect, neighbours, simultaneous_t
from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.analysis.standard.inference import across_participants
from eeglab_desktop.core.channels import places_of
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.jobs.per_participant import RunSettings
from eeglab_desktop.study.study import Study
from tests.support import SHARED_DATA
from tests.support.planted import PlantedTrial, plant
from tests.support.studies import write_table

CAP = ("Fp1", "Fz", "Cz", "Pz", "Oz", "C3")
RATE_HZ, N_EVENTS = 128, 80
CONTRAST = {"by": "marker", "contrast": ("2", "1")}


def recording(seed, size_uv=-6.0, rate_hz=RATE_HZ, blinks=(), n_events=N_EVENTS):
    """Marker 2 adds a wave at 300 ms to Cz and Pz. Blinks at Fp1 follow the events whose numbers are given."""
    rng = np.random.default_rng(seed)
    times = np.arange(round((1.5 * n_events + 6) * rate_hz)) / rate_hz
    eeg_uv = rng.normal(0, 6, (len(CAP), len(times)))
    markers = list(zip(3 + 1.5 * np.arange(n_events), rng.permutation([1, 2] * (n_events // 2)), strict=True))
    for number, (at, code) in enumerate(markers):
        eeg_uv[2:4] += (code == 2) * size_uv * np.exp(-(((times - at - 0.3) / 0.05) ** 2) / 2)
        eeg_uv[0] += (number in blinks) * 250 * np.exp(-(((times - at - 0.4) / 0.04) ** 2) / 2)
    return PlantedTrial(eeg_uv, markers=markers)


def run(study, **options):
    summary = analyse_study(Evoked.from_options(options), study, lambda *_: None, RunSettings(jobs=1))
    json.dumps(summary, allow_nan=False)
    return summary


def alone(tmp_path, trial, **options):
    return run(plant(tmp_path / "study", {"P": [trial]}, CAP, RATE_HZ), **options)


def mne_epochs(trial, **settings):
    raw = mne.io.RawArray(trial.eeg_uv * 1e-6, mne.create_info(list(CAP), RATE_HZ, "eeg"), verbose="error")
    events = np.array([(round(at * RATE_HZ), 0, code) for at, code in trial.markers])
    return mne.Epochs(raw.filter(1, 30, verbose="error"), events, preload=True, verbose="error", **settings)


def has_warning(summary, words):
    return any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("baseline", ["on", "off"])
def test_difference_counts_and_clusters_are_those_of_mne(tmp_path, baseline):
    trial = recording(0, blinks=range(0, N_EVENTS, 9))
    found = alone(tmp_path, trial, **CONTRAST, channels="Cz Pz", baseline=baseline)
    epochs = mne_epochs(trial, tmax=0.8, baseline=(None, 0) if baseline == "on" else None, reject={"eeg": 100e-6})
    b, a = (epochs[code].get_data(["Cz", "Pz"]).mean(axis=1) * 1e6 for code in "21")
    assert found["n_epochs"] == {"2": len(b), "1": len(a)}
    assert len(b) + len(a) == N_EVENTS - 9
    np.testing.assert_allclose(found["times_s"], epochs.times)
    np.testing.assert_allclose(found["difference_uv"], b.mean(axis=0) - a.mean(axis=0), atol=0.005)
    assert found["results"][0]["difference_uv"] == found["difference_uv"]
    assert found["peak_s"] == pytest.approx(0.3, abs=0.03)
    assert found["p_value"] < 0.01
    assert found["clusters"][0]["from_s"] < 0.3 < found["clusters"][0]["to_s"]
    assert {"Cz", "Pz"} <= set(found["map_clusters"][0]["electrodes"])


def test_a_named_window_tests_its_mean_and_a_picked_peak_gets_a_wider_interval(tmp_path):
    study = plant(tmp_path, {"P": [recording(1)]}, CAP, RATE_HZ)
    picked = run(study, **CONTRAST, channels="Pz")
    named = run(study, **CONTRAST, channels="Pz", window=picked["effect_window_s"])
    assert named["effect"] == pytest.approx(picked["effect"])
    assert np.ptp(picked["interval"]) > 1.5 * np.ptp(named["interval"])
    wide = run(study, **CONTRAST, channels="Pz", window=(0.25, 0.375))
    times = np.array(wide["times_s"])
    assert wide["effect"] == pytest.approx(np.mean(wide["difference_uv"], where=abs(times - 0.3125) < 0.063), abs=1e-4)


def test_the_interval_of_a_picked_peak_covers_the_truth_nineteen_times_in_twenty():
    noise = np.random.default_rng(0).normal(size=(400, 12, 1, 70))
    noise = np.lib.stride_tricks.sliding_window_view(noise, 11, axis=-1) @ np.hanning(11)
    largest = np.abs(noise.mean(axis=1) / noise.std(axis=1, ddof=1)).max(axis=(1, 2)) * np.sqrt(12)
    assert 0.01 < np.mean(largest > [simultaneous_t(each, 11) for each in noise]) < 0.07


def test_with_no_electrode_named_an_effect_is_found_that_the_mean_of_all_would_hide(tmp_path):
    trial = recording(2)
    trial.eeg_uv -= trial.eeg_uv.mean(axis=0)
    found = alone(tmp_path, trial, **CONTRAST)
    assert np.abs(found["difference_uv"]).max() < 0.01
    assert found["is_found"]
    assert found["tested_electrodes"] in (["Cz"], ["Pz"])


def test_one_level_is_tested_against_zero(tmp_path):
    study = plant(tmp_path, {"P": [recording(3)]}, CAP, RATE_HZ)
    with_wave, without = (run(study, by="marker", level=code, channels="Pz", window=(0.25, 0.35)) for code in "21")
    assert with_wave["interval"][1] < -2
    assert abs(without["effect"]) < 2


def test_blinks_everywhere_leave_the_chosen_electrode_its_epochs_with_a_warning(tmp_path):
    study = plant(tmp_path, {"P": [recording(4, blinks=range(60))]}, CAP, RATE_HZ)
    eased, strict = (run(study, **CONTRAST, channels="Pz", reject_on=rule) for rule in ("auto", "all"))
    assert sum(eased["n_epochs"].values()) == N_EVENTS
    assert has_warning(eased, "only the chosen electrodes were judged")
    assert sum(strict["n_epochs"].values()) == 20
    assert has_warning(strict, "60 of 80 epochs (75%) were rejected for spanning over 100 µV, most often at Fp1")


def test_a_noisy_headset_gives_a_result_unless_the_limit_was_stated(tmp_path):
    trial = recording(5)
    trial.eeg_uv *= 10
    study = plant(tmp_path, {"P": [trial]}, CAP, RATE_HZ)
    found = run(study, **CONTRAST, channels="Pz")
    assert found["is_found"]
    assert has_warning(found, "the limit was raised")
    with pytest.raises(UserError, match=r"0 epochs of .* --reject \d+ keeps three quarters"):
        run(study, **CONTRAST, reject=100)


def test_unequal_rejection_and_events_without_eeg_are_warned_of(tmp_path):
    rare = [number for number, (_, code) in enumerate(recording(6).markers) if code == 2]
    trial = recording(6, blinks=rare[:15])
    trial.gaps = [(trial.markers[-1][0] + 0.3, trial.markers[-1][0] + 0.5)]
    trial.markers.append((0.05, 1))
    found = alone(tmp_path, trial, **CONTRAST, channels="Pz")
    assert sum(found["n_epochs"].values()) == N_EVENTS - 16
    assert all(
        has_warning(found, words) for words in ("unequal shares", "lack EEG, are left out: 1 of 81", "hold a gap")
    )


def test_epochs_reach_past_short_trials_and_can_be_cut_around_events_within_them(tmp_path):
    whole = recording(7)
    pieces = np.split(
        whole.eeg_uv, [round((at + shift) * RATE_HZ) for at, _ in whole.markers for shift in (0, 0.25)], 1
    )
    trials = [PlantedTrial(piece) for piece in pieces]
    for trial, (_, code) in zip(trials[1::2], whole.markers, strict=True):
        trial.answers, trial.onsets = {"song": "ab"[code - 1]}, [0.125]
    study = plant(tmp_path / "cut", {"P": trials}, CAP, RATE_HZ)
    options = {"by": "song", "contrast": ("b", "a"), "channels": "Pz", "baseline": "off"}
    expected = alone(tmp_path, whole, **options | CONTRAST)["difference_uv"]
    np.testing.assert_allclose(run(study, **options)["difference_uv"], expected, atol=0.01)
    np.testing.assert_allclose(
        run(study, **options, only="event=onset")["difference_uv"][:-16], expected[16:], atol=0.01
    )


@pytest.mark.parametrize("measure", ["power", "coherence"])
def test_power_and_coherence_are_those_of_mne(tmp_path, measure):
    trial = recording(8, size_uv=0)
    times = np.arange(trial.eeg_uv.shape[1]) / RATE_HZ
    for at, code in trial.markers:
        trial.eeg_uv[3] += (code == 2) * 6 * np.cos(20 * np.pi * (times - at)) * (abs(times - at - 0.45) < 0.2)
    options = {**CONTRAST, "channels": "Pz", "measure": measure, "hz": (9, 11)}
    found = alone(tmp_path, trial, **options)
    epochs, frequencies = mne_epochs(trial, tmin=-1, tmax=1.5, baseline=None), np.array([9.0, 10, 11])
    at = np.searchsorted(epochs.times, np.array(found["times_s"]) - 1e-6)
    for code in "21":
        both = mne.time_frequency.tfr_array_morlet(
            epochs[code].get_data("Pz"), RATE_HZ, frequencies, frequencies / 2, zero_mean=True, output="avg_power_itc"
        )[0][:, at]
        if measure == "power":
            expected = 100 * mne.baseline.rescale(both.real, epochs.times[at], (None, 0), "percent", verbose="error")
        else:
            np.testing.assert_allclose(found["itc"][code], both.imag.mean(axis=0), atol=2e-3)
            expected = (N_EVENTS / 2 * both.imag**2 - 1) / (N_EVENTS / 2 - 1)
        np.testing.assert_allclose(
            found["averages"][code], expected.mean(axis=0), rtol=2e-3, atol=2e-3 * expected.max()
        )
    assert found["is_found"]
    assert 0.25 < found["peak_s"] < 0.65
    assert len(Evoked.from_options(options).figures(found)) == 3


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """Five musicians with a large wave, and five others with a small one, recorded at another rate."""
    folder = tmp_path_factory.mktemp("evoked")
    plant(folder, {f"M{n}": [recording(n, -12, n_events=20)] for n in range(5)}, CAP, RATE_HZ, group="musicians")
    others = {f"N{n}": [recording(10 + n, -4, 200, n_events=20)] for n in range(5)}
    return plant(folder, others, CAP, 200, group="others")


def test_a_group_is_tested_across_people_as_mne_tests_it(people):
    options = {**CONTRAST, "channels": "Cz Pz"}
    found = run(people, **options)
    times = np.array(found["times_s"])
    each = np.array([np.interp(times, one["times_s"], one["difference_uv"]) for one in found["results"]])
    np.testing.assert_allclose(found["difference_uv"], each.mean(axis=0), atol=0.1)
    t, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(each[:, times >= 0], verbose="error")
    assert found["p_value"] == pytest.approx(p_values.min(), abs=0.003)
    assert found["clusters"][0]["mass"] == pytest.approx(t[clusters[p_values.argmin()]].sum(), rel=0.03)
    assert (found["n_units"], found["n_epochs"]) == (10, {"2": 100, "1": 100})
    analysis = Evoked.from_options(options)
    assert len(analysis.figures(found)) == 3
    assert "100 µV from peak to peak" in analysis.methods(found)
    means = [row["amplitude_uv"] for row in analysis.tidy_tables(found)["means"]]
    assert np.mean(means[::2]) - np.mean(means[1::2]) == pytest.approx(found["effect"], abs=0.3)


def test_two_groups_compare_their_differences(people):
    found = run(people, **CONTRAST, channels="Cz Pz", between="group", window=(0.28, 0.32))
    assert found["groups"] == ["musicians", "others"]
    assert found["effect"] == pytest.approx(-7, abs=2)
    assert found["is_found"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (0.5, 0.9)}, "within the epoch"),
        ({"epoch": (0.1, 0.5)}, "baseline needs"),
        ({"filter": (30, 1)}, "lower edge first"),
        ({"measure": "power", "hz": (30, 45)}, "within the filter"),
        ({"level": "2"}, "not both"),
        ({"between": "marker"}, "makes no groups"),
    ],
)
def test_settings_that_cannot_work_are_refused(people, options, message):
    with pytest.raises(UserError, match=message):
        run(people, **CONTRAST, **options)


def test_the_two_sides_of_a_muse_are_no_neighbours():
    muse = ["TP9", "AF7", "AF8", "TP10"]
    assert not neighbours(muse, places_of(muse))[0, 3]
    assert neighbours(CAP, places_of(CAP))[2].tolist() == [False, True, False, True, False, True]


@pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="needs the real recordings")
@pytest.mark.parametrize(
    ("files", "peak_uv", "peak_s"),
    [
        ("muse-tones/run*.csv", 2.24, 0.391),
        ("muse-faces/s2-*.csv", -3.70, 0.426),
        ("muse-faces/s3-*.csv", -4.24, 0.285),
        ("muse-faces/s11-*.csv", -4.73, 0.227),
    ],
)
def test_real_recordings_give_the_reference_peak(tmp_path, files, peak_uv, peak_s):
    rows = [("P", file, file.stem) for file in sorted(SHARED_DATA.glob(files))]
    import_table(write_table(tmp_path / "t.csv", [("participant", "eeg_file", "stimulus"), *rows]), tmp_path / "s")
    found = run(Study(tmp_path / "s"), **CONTRAST, channels="TP9 TP10", baseline="off")
    assert found["peak_uv"] == pytest.approx(peak_uv, rel=0.25)
    assert found["peak_s"] == pytest.approx(peak_s, abs=0.02)
    assert found["is_found"]


def test_coherence_below_zero_is_never_an_effect():
    values = np.random.default_rng(0).normal(-0.01, 0.002, (8, 1, 20))
    for window in ((), (0.1, 0.2)):
        search = search_for(Evoked(measure="coherence", window=window), np.arange(20) / 50, ["Cz"], {}, ["Cz"])
        for sign in (1, -1):
            finding = find_effect(across_participants(8), sign * values, sign * values[:, 0], search)
            assert finding.keys["is_found"] == (sign < 0)


def test_without_a_cluster_the_largest_peak_is_reported_and_not_a_small_steady_one():
    times_s, values = np.arange(100) / 100, np.random.default_rng(0).normal(0, 0.01, (3, 2, 100))
    values[:, 0, 50:] += 0.5
    values[:, 1, 20] += [-3, -9, -6]
    search = search_for(Evoked(), times_s, ["AF8", "TP9"], {}, [])
    found = find_effect(across_participants(3, "people"), values, values.mean(axis=1), search).keys
    assert not found["is_found"]
    assert (found["tested_electrodes"], found["peak_s"]) == (["TP9"], 0.2)
    assert found["effect"] == pytest.approx(-6, abs=0.05)


def test_the_table_says_when_and_where_each_participant_has_their_effect(tmp_path):
    found = alone(tmp_path, recording(0), **CONTRAST)
    when_and_where = f"µV at {1000 * found['effect_window_s'][0]:.0f} ms ({found['tested_electrodes'][0]})"
    rows = Evoked.table_rows([*found["results"], {"participant": "Q", "error": "No EEG."}])
    assert [row[1] for row in rows] == [f"{found['effect']:+.2f} {when_and_where}", ""]
