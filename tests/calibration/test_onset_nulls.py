"""The onsets' test, baselines and words, where the truth is known."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binomtest

from benchmarks.nulls.onsets import KINDS, covers, made_up_onsets, null_result
from eeglab_desktop.calibration.onsets import guesses, pipeline
from eeglab_desktop.calibration.onsets.scoring import f_measure, tally
from eeglab_desktop.calibration.onsets.shifts import Stage, shift_p_value, shifted_onsets, shifted_scores
from eeglab_desktop.calibration.onsets.trials import OnsetTrial
from eeglab_desktop.calibration.onsets.verdict import judge_onsets
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import Provenance
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.live.onsets import LiveOnsets
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.methods.onset_decoders import LinearOnsets, Stretch

GRID_S = np.arange(56) * 0.5


def trial_of(song, onsets_s, rng, length_s=28):
    """White noise, scored but for its two ends."""
    seconds = np.arange(length_s * 125) / 125
    wanted = np.exp(-0.5 * ((seconds[:, None] - onsets_s) / 0.025) ** 2).max(axis=1)
    stretch = Stretch(rng.normal(size=(len(seconds), 1)), wanted, (seconds >= 0.5) & (seconds < length_s - 0.6))
    return OnsetTrial(SimpleNamespace(trial=SimpleNamespace(stimulus=str(song))), stretch, onsets_s, 0.0)


def random_samples_s(rng, chance=0.02):
    return np.flatnonzero(rng.random(3500) < chance) / 125


def test_guesses_on_samples_gain_nothing_from_a_beat_that_lies_exactly_at_the_tolerance():
    rng = np.random.default_rng(0)
    trials, found_s = [trial_of(0, GRID_S[2:-2], rng)] * 125, [np.arange(n, 3500, 125) / 125 for n in range(125)]
    # Between them the guesses hold every sample once, and 25 samples lie within 0.1 s of a beat.
    assert tally(trials, found_s)[:, 0].sum() == 25 * 52
    assert shifted_scores(trials, found_s, 20, 0) == pytest.approx(f_measure(tally(trials, found_s)))


def test_shifts_keep_a_beat_steady_and_a_silent_opening_silent():
    shifted_s = shifted_onsets(np.arange(5, 28, 0.43), (0.5, 27.4), np.random.default_rng(0).random(50))
    assert np.diff(shifted_s) == pytest.approx(0.43)
    assert shifted_s.min() >= 5
    assert np.ptp(shifted_s[:, 0]) > 0.35


def test_a_lone_onset_is_shifted_through_its_whole_trial():
    assert shifted_onsets(np.array([1.0]), (0.5, 2.5), np.array([0, 0.5, 0.9]))[:, 0] == pytest.approx([1, 2, 0.8])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("guess", ["steady", "ever denser"])
def test_small_p_values_come_at_their_rate_for_guesses_that_ignore_a_song_heard_twice(kind, guess):
    rng, p_values = np.random.default_rng(0), []
    trials = [trial_of(song, made_up_onsets(kind, rng), rng) for song in range(2)] * 2
    for seed in range(150):
        if guess == "steady":
            found_s = [GRID_S + rng.uniform(0, 0.5) for _ in range(2)] * 2
        else:
            found_s = [random_samples_s(rng, np.linspace(0, 0.04, 3500)) for _ in trials]
        p_values.append(shift_p_value([Stage(trials, found_s)], 199, seed))
    for level in (0.05, 0.25):
        assert binomtest(int(np.sum(np.array(p_values) <= level)), len(p_values), level).pvalue > 0.002


def test_the_test_uses_no_decoder_that_learned_from_its_own_or_a_later_fold(monkeypatch):
    rng = np.random.default_rng(0)
    trials, tests = [trial_of(song, GRID_S[:6], rng, 3) for song in range(8)], np.arange(8).reshape(4, 2)
    monkeypatch.setattr(pipeline, "held_out", lambda _, training, own, seed: [[t.song for t in training]] * len(own))
    stages = pipeline._decode_in_order(None, trials, list(tests), [list("012345")] * 8, 0, no_progress)
    assert ["".join(stage.found_s[0]) for stage in stages] == ["01", "0123", "012345"]
    assert ["".join(trial.song for trial in stage.trials) for stage in stages] == ["23", "45", "67"]


@pytest.mark.parametrize(
    ("shared_s", "kind"),
    [(GRID_S + 0.25, None), (np.cumsum(np.random.default_rng(1).uniform(0.4, 1.0, 35)), guesses.USUAL_TIMES)],
)
def test_timing_that_all_songs_share_is_guessed_without_eeg(shared_s, kind):
    trials = [trial_of(song, shared_s, np.random.default_rng(song)) for song in range(6)]
    guessed_s, chosen = guesses.best_without_eeg(trials, 0)
    assert f_measure(tally(trials, guessed_s)) > 0.98
    assert kind in (None, chosen)


def test_the_guess_without_eeg_never_sees_the_song_that_it_guesses():
    rng = np.random.default_rng(0)
    trials = [trial_of(song, made_up_onsets("bursty", rng), rng) for song in range(6)]
    changed = [trial_of(0, GRID_S, rng), *trials[1:]]
    assert np.array_equal(guesses.best_without_eeg(trials, 0)[0][0], guesses.best_without_eeg(changed, 0)[0][0])


@pytest.mark.parametrize(
    ("kind", "hears", "begins", "adds"),
    [
        ("jitter", True, "Better than chance; it also beats the best guess without EEG.", True),
        ("grid", True, "Better than chance; however, it is no better than ", False),
        ("jitter", False, "No better than chance", False),
    ],
)
def test_the_verdict_says_first_whether_the_eeg_adds(kind, hears, begins, adds):
    rng = np.random.default_rng(0)
    trials = [trial_of(song, made_up_onsets(kind, rng), rng) for song in range(6)]
    found_s = [trial.onsets_s[1:-4] if hears else trial.onsets_s + 0.25 for trial in trials]
    request = Request("P", "onsets")
    provenance = Provenance(participant="P", requested_method="auto", request=request, seed=0, simulated=True)
    result = judge_onsets(provenance, LinearOnsets(["a"], 125), trials, found_s, {}, None)
    assert result.verdict.startswith(begins)
    assert (result.usable, result.eeg_adds, bool(result.warnings)) == (hears, adds, hears and not adds)
    assert any("share their timing" in warning for warning in result.warnings) == (kind == "grid")


@pytest.mark.parametrize("true_s", [np.arange(3, 8, 0.3), np.arange(0.6, 5, 0.3)])
def test_live_guesses_gain_nothing_on_their_baseline_from_a_silence(true_s):
    """The guesses are random, but come only while the song has onsets."""
    rng, scores = np.random.default_rng(0), []
    live = SimpleNamespace(_song=(100.0, None), model=SimpleNamespace(lead_in_s=0.5), _decoded_until=108.0)
    for _ in range(300):
        found_s = np.sort(rng.uniform(true_s[0] - 0.1, true_s[-1] + 0.1, 15))
        live.predictions = [Prediction(100 + second, 0, 1.0, None) for second in found_s]
        scores.append(LiveOnsets.score_against(live, 100 + true_s))
    assert abs(np.mean([score - baseline for score, baseline in scores])) < 0.015


def test_real_eeg_is_seldom_usable_for_onsets_that_were_never_heard(shared_data):
    results = [null_result(kind, 0, shared_data) for kind in KINDS]
    assert sum(result.usable for result in results) <= 1
    assert sum(map(covers, results)) >= 4
    assert results[KINDS.index("grid")].no_eeg_score > 0.98
