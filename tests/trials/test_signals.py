"""Filtered EEG on an even grid, held to MNE and to planted faults."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.study.cleaning import Recipe, load_overrules, save_overrules, save_recipe
from eeglab_desktop.trials.selection import gather_trials
from eeglab_desktop.trials.signals import SignalReader, open_signals
from tests.support.planted import PlantedTrial, plant


def noise(seconds, rate_hz=256, seed=0):
    return 10 * np.random.default_rng(seed).standard_normal((4, round(seconds * rate_hz))) + 800


def waves(seconds):
    return 20 * np.sin(2 * np.pi * np.outer([3, 7, 11, 23], seconds))


def reader_of(folder, trials, named=(), **session):
    return SignalReader(gather_trials(plant(folder, {"P01": trials}, **session), "P01"), named)


def read_first(reader, *args):
    return reader.read(reader.selection.examples[0], *args)


@pytest.mark.parametrize(("band", "lowest_hz", "step"), [((1, 30), None, 1), ((None, 20), 64, 4), ((0.5, 8), 36, 7)])
def test_trials_are_cut_from_what_mne_makes_of_the_whole_recording(tmp_path, band, lowest_hz, step):
    eeg_uv = noise(200)
    reader = reader_of(tmp_path, [PlantedTrial(part) for part in np.split(eeg_uv, [771, 45000], axis=1)])
    expected = np.split(mne.filter.filter_data(eeg_uv, 256, *band, verbose="error"), [771, 45000], axis=1)
    for example, wanted in zip(reader.selection.examples, expected, strict=True):
        signal = reader.read(example, band, lowest_hz)
        assert signal.rate_hz == 256 / step and signal.is_good.all() and signal.times[0] == example.trial.start
        np.testing.assert_allclose(signal.eeg_uv, wanted[:, ::step], atol=0.001 if step == 1 else 0.05)
    assert reader.account()["warnings"] == []


def test_gaps_breaks_and_scraps_are_not_good_and_move_no_sample(tmp_path):
    seconds = np.arange(40 * 256) / 256
    eeg_uv = waves(seconds) + 500 * (seconds >= 20)
    trial = PlantedTrial(eeg_uv, gaps=[(5, 5.02), (10, 11), (11.1, 12), (30, 31), (32, 33)], breaks=[20])
    signal = read_first(reader := reader_of(tmp_path, [trial]), (1, 30), 128)
    np.testing.assert_allclose(signal.times, seconds[::2], atol=1e-4)
    assert signal.is_good[signal.index_of(np.array([5, 9.9, 12.1, 20.1, 31.5]))].all()
    assert not signal.is_good[signal.index_of(np.array([10.5, 11.05, 20]))].any()
    assert np.abs(signal.eeg_uv).max() < 60
    there = slice(7 * 128, 8 * 128)
    np.testing.assert_allclose(signal.eeg_uv[:, there], waves(signal.times[there]), atol=0.2)
    assert "1.0 s lie in stretches shorter than the filter" in reader.account()["warnings"][-1]


@pytest.mark.parametrize(("rows", "value"), [(slice(None), 0), (1, 1682.8), (1, np.nan), (1, np.inf)])
def test_a_dead_stretch_is_left_out_and_does_not_ring(tmp_path, rows, value):
    eeg_uv = noise(30)
    eeg_uv[rows, -200:] = value
    signal = read_first(reader := reader_of(tmp_path, [PlantedTrial(eeg_uv)]), (1, 30))
    assert signal.is_good[:-204].all() and not signal.is_good[-200:].any()
    assert np.abs(signal.eeg_uv).max() < 40
    where = "AF7" if rows == 1 else "every electrode"
    assert reader.account()["warnings"] == [f"0.8 s are left out, in which {where} is flat or missing."]


def test_dead_and_bad_electrodes_are_named_and_left_out(tmp_path):
    eeg_uv = noise(10)
    eeg_uv[1] = 0
    reader = reader_of(tmp_path, [PlantedTrial(eeg_uv)], ["tp10", "af7", "TP10"], bad=["AF8"])
    assert (reader.channels, reader.chosen) == (["TP9", "TP10"], [1])
    assert [warning[-4:] for warning in reader.warnings] == ["AF8.", "AF7."]
    assert read_first(reader, (1, 30)).is_good.all()
    with pytest.raises(UserError, match=r"No usable electrode.*Choose among: TP9 TP10"):
        SignalReader(reader.selection, ["AF7"])
    with pytest.raises(UserError, match="no electrode called 'Cz'"):
        SignalReader(reader.selection, ["Cz"])


def test_the_eeg_between_samples_is_that_of_the_waves(tmp_path):
    signal = read_first(reader_of(tmp_path, [PlantedTrial(waves(np.arange(2560) / 256))]), (None, 28), 85)
    times = np.random.default_rng(0).uniform(1, 9, 500)
    eeg_uv, is_good = signal.at(np.append(times, [-1, 11]))
    np.testing.assert_allclose(eeg_uv[:, :-2], waves(times), atol=0.15)
    assert is_good[:-2].all() and not is_good[-2:].any()


def test_sessions_of_two_rates_come_at_one_without_aliases(tmp_path):
    fast = np.arange(5000) / 500
    plant(tmp_path, {"P01": [PlantedTrial(waves(fast) + 30 * np.sin(2 * np.pi * 150 * fast))]}, rate_hz=500)
    reader = reader_of(tmp_path, [PlantedTrial(waves(np.arange(1600) / 160))], rate_hz=160)
    for example in reader.selection.examples:
        signal = reader.read(example, (None, None))
        assert signal.rate_hz == 160 and len(signal.times) == 1600
        np.testing.assert_allclose(signal.eeg_uv[:, 80:-80], waves(np.arange(80, 1520) / 160), atol=0.2)
    assert "160 and 500 Hz" in reader.warnings[0]


def test_a_recording_whose_samples_do_not_come_at_its_rate_is_left_out(tmp_path):
    selection = reader_of(tmp_path, [PlantedTrial(noise(2))]).selection
    part = selection.examples[0].part
    part.info = replace(part.info, rate_hz=76.0)
    with pytest.raises(UserError, match="do not come at its recording's rate"):
        SignalReader(selection)


def test_a_cleaning_gives_its_reference_its_notch_and_its_rejected_stretches(tmp_path):
    seconds = np.arange(30 * 256) / 256
    eeg_uv = noise(30) + np.outer([30, 0, 0, 0], np.sin(2 * np.pi * 50 * seconds))
    study = plant(tmp_path, {"P01": [PlantedTrial(eeg_uv)]})
    save_recipe(study, Recipe(1, 0, "50", False, "average", False, False))
    save_overrules(study, "P01", load_overrules(study, "P01").with_stretch("01", 1, 10, 12, True))
    signal = read_first(open_signals(study, "P01", "TP9", clean=True, only_named=True), (2, 40))
    expected = mne.filter.filter_data(eeg_uv[0] - eeg_uv.mean(axis=0), 256, 2, 40, verbose="error")
    np.testing.assert_allclose(signal.eeg_uv[0, 512:-512], expected[512:-512], atol=0.2)
    np.testing.assert_array_equal(signal.is_good, (seconds < 10) | (seconds >= 12))
    wide = read_first(open_signals(study, "P01", clean=True), (None, None))
    assert abs(np.mean(wide.eeg_uv[0] * np.sin(2 * np.pi * 50 * seconds))) < 0.3


def test_left_out_trials_are_accounted_for_and_none_at_all_is_refused(tmp_path):
    study = plant(tmp_path, {"P01": [PlantedTrial(noise(2))] * 2}, simulated=True)
    study.sessions("P01")[0].set_excluded(1, True)
    account = SignalReader(gather_trials(study, "P01")).account()
    assert account["simulated"] and account["warnings"] == ["Trials that are left out: 1 (excluded by hand)."]
    assert [entry["trial"] for entry in account["left_out"]] == [1]
    study.sessions("P01")[0].set_excluded(2, True)
    with pytest.raises(UserError, match=r"No trial can be analysed. Left out: 2 \(excluded by hand\)"):
        SignalReader(gather_trials(study, "P01"))
