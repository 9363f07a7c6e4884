"""`analyse bands` on planted rhythms and on real EEG."""

import json

import numpy as np
import pytest

from eeglab_desktop.analysis.bands.bands import Bands
from eeglab_desktop.analysis.bands.measures import pair_matrices
from eeglab_desktop.analysis.running import analyse_study
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Channel, Chunk, SensorInfo, SensorSamples
from eeglab_desktop.dsp import connectivity
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.study.study import Study
from tests.support import SHARED_DATA, planted
from tests.support.planted import PlantedTrial, plant

RATE_HZ, CAP = 128, ("F3", "F4", "O1", "O2")


def eeg(rng, seconds=6, alpha_uv=0.0, rate_hz=RATE_HZ):
    """Noise on an offset, with 10 Hz of this amplitude in each electrode."""
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    wave = np.sin(2 * np.pi * 10 * times + rng.uniform(0, 7, (len(CAP), 1)))
    return 800 + rng.normal(0, 5, wave.shape) + np.reshape(alpha_uv, (-1, 1)) * wave


def study_of(folder, people, **options):
    return plant(folder, people, **{"channels": CAP, "rate_hz": RATE_HZ} | options)


def moods(rng, happy_uv=40, n=8, **options):
    levels = [("sad", 20), ("happy", happy_uv)] * (n // 2)
    return [PlantedTrial(eeg(rng, alpha_uv=size, **options), answers={"mood": mood}) for mood, size in levels]


def analyse(study, **options):
    summary = analyse_study(Bands.from_options(options), study, lambda *_: None)
    json.dumps(summary, allow_nan=False)
    return summary


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_power_is_that_of_mne(tmp_path, rng):
    from mne.time_frequency import psd_array_welch

    trials = moods(rng)
    summary = analyse(study_of(tmp_path, {"P": trials}), by="mood", contrast=["happy", "sad"], channels="O1 O2")
    samples = np.array([trial.eeg_uv[2:] for trial in trials])
    density, _ = psd_array_welch(samples, RATE_HZ, 8, 13, 256, 128, window="hann", verbose="error")
    expected = 10 * np.log10(density.sum(axis=-1).mean(axis=1) / 2)
    np.testing.assert_allclose(summary["details"]["values"], expected, atol=0.01)
    assert summary["effect_db"] == pytest.approx(expected[1::2].mean() - expected[::2].mean(), abs=0.01)
    assert summary["interval"][0] < 6.02 < summary["interval"][1] + 0.1


def test_a_group_with_differing_caps_and_rates_has_figures_and_tables(tmp_path, rng):
    study_of(tmp_path, {"P": moods(rng), "Q": moods(rng)}, group="young")
    study_of(tmp_path, {"R": moods(rng, 80, rate_hz=64)}, rate_hz=64, channels=("Fz", "F4", "O1", "O2"), group="old")
    study = study_of(tmp_path, {"S": moods(rng, 80), "T": moods(rng)[:1]}, group="old")
    options = {"by": "mood", "contrast": ["happy", "sad"], "channels": "O1 O2"}
    summary = analyse(study, **options)
    assert (summary["effect_db"], summary["n_units"]) == (pytest.approx(9.03, abs=0.2), 4)
    assert "4 of 4 people" in summary["verdict"]
    effects = [row[1] for row in Bands.table_rows(summary["results"])]
    assert effects == [*(f"{each['effect']:+.2f} dB" for each in summary["results"][:4]), ""]
    assert any(warning.endswith("T.") for warning in summary["warnings"])
    analysis, between = Bands.from_options(options | {"between": "group"}), analyse(study, **options, between="group")
    assert (between["effect_db"], between["is_found"]) == (pytest.approx(6.02, abs=0.2), True)
    assert "cannot reach" in analysis.figures(between)[-1].caption
    assert len(analysis.tidy_tables(between)["participants"]) == 9
    assert "between the two groups" in analysis.methods(between)


def test_asymmetry_follows_a_rating_also_for_somebody_who_used_two_values(tmp_path, rng):
    def rated(ratings):
        sizes = ([30, 30 * 10 ** (rating / 20), 30, 30] for rating in ratings)
        return [PlantedTrial(eeg(rng, 4, each), answers={"liking": r}) for r, each in zip(ratings, sizes, strict=True)]

    study = study_of(tmp_path, {"P": rated([3, 1, 5, 2, 4, 1, 5, 2]), "Q": rated([1, 5] * 4)})
    summary = analyse(study, by="liking", measure="asymmetry")
    assert [each["effect_db"] for each in summary["results"]] == pytest.approx([1, 1], abs=0.06)
    assert summary["electrodes"] == "F4 minus F3"


def test_brief_holds_do_not_look_weaker_than_the_long_stretches_between_them(tmp_path, rng):
    loudness = np.repeat(10 ** rng.normal(0, 0.3, 1200), 2 * RATE_HZ)  # waxes and wanes, whatever the button does
    trial = PlantedTrial(eeg(rng, 2400) - 800, holds=[("chill", at, at + 2) for at in range(18, 2380, 20)])
    trial.eeg_uv *= loudness
    summary = analyse(study_of(tmp_path, {"P": [trial]}), by="chill")
    assert summary["details"]["is_mean_of_db"]
    assert abs(summary["effect_db"]) < 2  # the logarithm of each stretch's mean differs by about 3.5 dB


def test_markers_last_until_the_next_and_gaps_are_left_out(tmp_path, rng):
    samples = np.hstack([eeg(rng, 5, size) for size in (20, 40) * 4])
    trial = PlantedTrial(samples, markers=[(5 * i, 1 + i % 2) for i in range(8)], gaps=[(5.5, 9.5), (16, 16.5)])
    summary = analyse(study_of(tmp_path, {"P": [trial]}), by="marker")
    assert summary["effect_db"] == pytest.approx(6.02, abs=0.2)
    assert summary["results"][0]["n_spans"] == {"2": 3, "1": 4}
    assert any("1 of 8 stretches" in warning for warning in summary["warnings"])


def test_an_artefact_that_makes_the_effect_is_warned_of(tmp_path, rng):
    trials = moods(rng, 20, seconds=20)
    for trial in trials[1::2]:
        trial.eeg_uv[:, 600:700] += rng.normal(0, 900, (4, 100))
    summary = analyse(study_of(tmp_path, {"P": trials}), by="mood")
    assert any("far larger than the rest" in warning for warning in summary["warnings"])


def test_connectivity_is_that_of_the_alignment(rng):
    analytic = (rng.standard_normal((1, 4, 160)) + 1j * rng.standard_normal((1, 4, 160))).astype(np.complex64)
    referenced, weights = analytic - analytic.mean(axis=1), connectivity.hann_windows(160, 160)
    expected = connectivity.phase_locking(referenced, weights), connectivity.squared_distances(referenced.real, weights)
    for is_gaussian, pairs in enumerate(expected):
        np.testing.assert_allclose(pair_matrices(analytic, is_gaussian)[0][np.triu_indices(4, 1)], pairs.ravel(), 1e-3)


@pytest.mark.parametrize("measure", ["plv", "gaussian"])
def test_a_shared_source_raises_connectivity(tmp_path, rng, measure):
    trials = [PlantedTrial(eeg(rng), answers={"mood": mood}) for mood in ("apart", "joined") * 4]
    for trial in trials[1::2]:
        trial.eeg_uv[1] = trial.eeg_uv[0] + rng.normal(0, 1, trial.eeg_uv.shape[1])
    summary = analyse(study_of(tmp_path, {"P": trials}), by="mood", measure=measure, channels="F3 F4")
    assert (summary["effect"] > 0.25, summary["is_found"], summary["effect_db"]) == (True, True, None)
    assert "dB" not in Bands.table_rows(summary["results"])[0][1]


def test_stored_feedback_is_compared_between_tasks(tmp_path, rng, monkeypatch):
    times = np.arange(0.05, 48, 0.1)
    values = (0.7 * (times // 6 % 2) + rng.normal(0, 0.1, len(times))).astype(np.float32)
    values[::7] = np.nan
    info = SensorInfo("feedback mood", "Feedback", (Channel("value", "aux", ""),), 10)

    class WithFeedback(planted.PartWriter):
        def close(self):
            self.write([Chunk(np.zeros((0, 4)), 48, sensors=(SensorSamples(info, values[:, None], times),))])
            super().close()

    monkeypatch.setattr(planted, "PartWriter", WithFeedback)
    options = {"by": "mood", "contrast": ["happy", "sad"], "measure": "feedback"}
    summary = analyse(study_of(tmp_path, {"P": moods(rng)}), **options)
    assert (summary["effect"], summary["is_found"]) == (pytest.approx(0.7, abs=0.03), True)
    assert len(Bands.from_options(options).figures(summary)) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": "13-8"}, "lower edge first"),
        ({"band": "alfa"}, "not a band"),
        ({"band": "60-90"}, "cannot carry"),
        ({"window": [1, 0]}, "must end after"),
        ({"window": [0, 0.2]}, "a spectrum needs"),
        ({"contrast": ["happy", "angry"]}, "no usable 'angry'"),
        ({"measure": "asymmetry", "channels": "F3 O1"}, "on the left and on the right"),
        ({"measure": "plv", "channels": "F3"}, "two chosen"),
        ({"measure": "feedback"}, "no stored feedback"),
    ],
)
def test_what_cannot_be_measured_is_refused(tmp_path, rng, options, message):
    with pytest.raises(UserError, match=message):
        analyse(study_of(tmp_path, {"P": moods(rng, n=4)}), by="mood", **options)


@pytest.mark.skipif(not (SHARED_DATA / "eyes").exists(), reason="the real recordings are absent")
def test_closing_the_eyes_raises_alpha_as_the_reference_says(tmp_path):
    import_table(SHARED_DATA / "eyes" / "trials.csv", tmp_path / "eyes")
    summary = analyse(Study(tmp_path / "eyes"), by="eyes", contrast=["closed", "open"], channels="O1 Oz O2")
    assert [summary["effect_db"], *summary["interval"]] == pytest.approx([8.08, 5.62, 10.54], abs=0.1)
    assert "same order for everybody" in summary["verdict"]
