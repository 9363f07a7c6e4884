"""EEG and music that both drift, with nothing between them. benchmarks/nulls/music.py measures the rates."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from sklearn.linear_model import RidgeCV

from benchmarks.nulls.music import REQUEST, UnheardMusic, align_alarms
from eeglab_desktop.analysis.alignment.held_out import HeldOutAlignment, song_splits
from eeglab_desktop.analysis.alignment.no_eeg import no_eeg_features
from eeglab_desktop.analysis.alignment.shuffles import eeg_orders, playlist_course, quadrant_course
from eeglab_desktop.analysis.alignment.significance import shuffle_fixed_variates
from eeglab_desktop.analysis.sonification.participant import sonify_clips
from eeglab_desktop.methods import vqvae
from eeglab_desktop.trials.design import Design


def stickiness(values):
    return np.corrcoef(values[1:], values[:-1])[0, 1]


def test_the_playlist_that_the_eeg_gets_in_a_shuffle_comes_in_runs_as_the_true_one_does():
    rng = np.random.default_rng(0)
    labels = np.repeat(rng.permutation(12) % 4, 3)
    sound = np.repeat(rng.normal(size=12), 3) + rng.normal(0, 0.1, 36)
    orders = eeg_orders(Design.in_a_row(36), playlist_course(labels, sound[:, None, None]), 0)
    played = np.argsort(list(islice(orders, 100)))  # sound n gets the EEG of place order[n]
    assert np.mean(np.diff(labels[played]) == 0) > 0.55  # a free shuffle has 0.23
    assert np.mean([stickiness(sound[each]) for each in played]) > 0.6 * stickiness(sound)
    assert np.mean(played == np.arange(36)) < 0.25


def test_a_song_that_was_heard_twice_gets_the_eeg_of_one_other_song():
    songs = np.array([*range(10), 0, 1, 2])
    design = replace(Design.in_a_row(13), stimuli=songs.astype(str))
    for order in islice(eeg_orders(design, quadrant_course(songs % 4), 0), 20):
        assert sorted(songs[order][:10]) == list(range(10))
        assert songs[order][10:].tolist() == songs[order][:3].tolist()


def test_variates_that_only_drift_together_do_not_pass_across_participants():
    design, p_values = Design.in_a_row(40), []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        variates = np.repeat((np.linspace(-2, 2, 40) + rng.normal(size=(2, 40)))[..., None], 2, axis=2)
        p_values.append(shuffle_fixed_variates(variates, rng.permutation(40) % 2, design, rng).p_value)
    assert np.sum(np.array(p_values) < 0.05) <= 2
    shared = np.tile(rng.normal(size=(40, 1)), (2, 1, 2))
    assert shuffle_fixed_variates(variates + 2 * shared, np.arange(40) % 2, design, rng).p_value < 0.01


def test_position_alone_explains_music_that_changes_with_time():
    labels = np.arange(40) // 10
    audio = labels[:, None, None] + np.random.default_rng(0).normal(0, 0.3, (40, 3, 5))
    alignment = HeldOutAlignment(audio, labels, song_splits(list(map(str, range(40))), 0))
    assert min(map(alignment.r, no_eeg_features(Design.in_a_row(40), 3))) > 0.8


def test_the_added_layers_ridge_is_scikit_learns():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(30, 3))
    wanted = rows @ rng.normal(0, 0.3, (3, 16)) + rng.normal(size=(30, 16))
    rows, wanted = rows - rows.mean(axis=0), wanted - wanted.mean(axis=0)
    expected = RidgeCV(vqvae._PENALTIES * np.sum(rows**2)).fit(rows, wanted).coef_.T
    assert vqvae._ridge(rows, wanted) == pytest.approx(expected)


def test_real_eeg_does_not_follow_music_that_it_never_heard(shared_data, tmp_path):
    music = UnheardMusic(shared_data, tmp_path)
    cases = [music.case(kind, seed, "lab64-imagery") for seed in range(2) for kind in ("album", "shuffled")]
    assert not any(align_alarms(clips, within_quadrants=False)["usable"] for clips in cases)
    result = sonify_clips(cases[0], replace(REQUEST, permutations=20))
    assert not result.usable
    assert result.no_eeg_score < result.baseline  # in an album, the neighbours tell the quadrant
