"""Cleaning, on a planted head whose brain, blinks and faults are known."""

import json
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.signal import butter, sosfiltfilt, welch

from eeglab_desktop.analysis.cleaning.review import excerpt_at, review_job
from eeglab_desktop.cli.main import commands
from eeglab_desktop.core.channels import places_of
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.head_positions import HEAD_CENTRE, head_positions, set_positions
from eeglab_desktop.study.cleaning import Overrules, Recipe, load_recipe, save_overrules, save_recipe
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.cleaning.components import decompose
from eeglab_desktop.trials.cleaning.electrodes import bad_electrodes
from eeglab_desktop.trials.cleaning.fitting import fit_cleaning, model_cleaning
from eeglab_desktop.trials.cleaning.spatial import interpolation
from eeglab_desktop.trials.signals import open_signals
from tests.support.in_process import command
from tests.support.planted import PlantedTrial, plant

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
PLACES, MUSE, RATE_HZ = places_of(CAP), ("TP9", "AF7", "AF8", "TP10"), 200
SECONDS = np.arange(60 * RATE_HZ) / RATE_HZ
BLINKS_S = np.arange(1.3, 59, 2.3)
BLINKING = 250 * np.exp(-(((SECONDS[:, None] - BLINKS_S) / 0.09) ** 2)).sum(axis=1)


def spread_from(x, y, width):
    return np.array([np.exp(-((a - x) ** 2 + (b - y) ** 2) / width**2) for a, b in PLACES.values()])


def brain(seed=0):
    """A source under each electrode, and occipital alpha that is several times as large."""
    random = np.random.default_rng(seed)
    sources = sosfiltfilt(butter(1, 20, fs=RATE_HZ, output="sos"), random.normal(0, 12, (len(CAP), len(SECONDS))))
    sources *= np.repeat(random.lognormal(0, 0.5, (len(CAP), 120)), RATE_HZ // 2, axis=1)
    maps = np.array([spread_from(x, y, 0.7) for x, y in PLACES.values()]).T
    alpha = 80 * np.sin(2 * np.pi * 10 * SECONDS) * (SECONDS > 30)
    return maps @ sources + np.outer(spread_from(0, -1, 0.6), alpha) + random.normal(0, 0.5, sources.shape)


def blinks():
    return np.outer(spread_from(0, 1.2, 0.8), BLINKING)


def windows(eeg_uv):
    filtered = mne.filter.filter_data(eeg_uv, RATE_HZ, 1, 40, verbose="error")[:, ::2]
    return np.array(np.split(filtered, 30, axis=1))


def power(eeg_uv, low, high):
    hz, density = welch(eeg_uv, RATE_HZ, nperseg=2 * RATE_HZ)
    return density[..., (hz >= low) & (hz <= high)].mean()


def exported(study, out, *flags):
    result = command("export", study.folder, "--fif", out, *flags)
    return [mne.io.read_raw_fif(path, preload=True, verbose="error") for path in result["files"]], result["warnings"]


def annotations(raw):
    return [(each["description"], round(each["onset"], 3), round(each["duration"], 3)) for each in raw.annotations]


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """Somebody who blinks, with hum, a dead C3, a noisy P4 and one jolt. Then what `clean` said."""
    eeg_uv = brain() + blinks() + 20 * np.sin(2 * np.pi * 50 * SECONDS)
    eeg_uv[CAP.index("C3")] = np.nan
    eeg_uv[CAP.index("P4")] = np.random.default_rng(1).normal(0, 100, len(SECONDS))
    eeg_uv[CAP.index("T8")] += 900 * np.exp(-(((SECONDS - 20.5) / 0.05) ** 2))
    study = plant(tmp_path_factory.mktemp("cleaning") / "study", {"P1": [PlantedTrial(eeg_uv)]}, CAP, RATE_HZ)
    before = {path: path.read_bytes() for path in study.folder.glob("sub-*/ses-*/*")}
    result = command("clean", study.folder, "--jobs", 1)
    assert before == {path: path.read_bytes() for path in study.folder.glob("sub-*/ses-*/*")}
    return study, result


@pytest.fixture
def study(cleaned, tmp_path):
    return Study(shutil.copytree(cleaned[0].folder, tmp_path / "study"))


def muse(folder, **trial):
    eeg_uv = np.random.default_rng(0).normal(800, 10, (4, 20 * RATE_HZ))
    return plant(folder / "muse", {"P1": [PlantedTrial(eeg_uv, **trial)]}, MUSE, RATE_HZ), eeg_uv


def test_clean_reports_what_was_planted(cleaned):
    study, result = cleaned
    (own,) = result["results"]
    assert (own["bad_channels"], own["components_removed"], result["warnings"]) == (["C3", "P4"], 1, [])
    page = (study.folder / "reports" / "clean-01.html").read_text(encoding="utf-8")
    assert page.count("<img") == 2
    assert "spherical splines" in page


def test_blinks_and_hum_go_and_the_brain_stays_in_the_export(study, tmp_path):
    (raw,), _ = exported(study, tmp_path / "out", "--clean")
    eeg_uv, truth = raw.get_data() * 1e6, brain()
    assert abs(eeg_uv[:2, (BLINKS_S * RATE_HZ).round().astype(int)].mean()) < 20
    assert power(eeg_uv[-2:], 8, 13) == pytest.approx(power(truth[-2:], 8, 13), rel=0.03)
    assert power(eeg_uv, 50, 50) < 0.1
    found, wanted = (np.hstack(windows(each)) for each in (eeg_uv, truth))
    for name in ("C3", "P4"):
        assert np.corrcoef(found[CAP.index(name)], wanted[CAP.index(name)])[0, 1] > 0.9
    assert [each for each in annotations(raw) if "BAD" in each[0]] == [("BAD_rejected", 20.0, 1.0)]


def test_analyses_read_what_the_export_writes(study, tmp_path):
    (raw,), _ = exported(study, tmp_path / "out", "--clean")
    reader = open_signals(study, "P1", clean=True)
    signal = reader.read(reader.selection.examples[0], (None, None))
    assert reader.channels == CAP
    assert np.abs(signal.eeg_uv - raw.get_data() * 1e6).max() < 2
    assert SECONDS[~signal.is_good][[0, -1]] == pytest.approx([20, 21], abs=0.01)


def test_junk_at_the_ends_and_a_flat_stretch_leave_no_swing(tmp_path):
    truth = np.random.default_rng(0).normal(0, 10, (4, len(SECONDS)))
    eeg_uv = truth + 4200
    eeg_uv[:, :7] = np.random.default_rng(1).uniform(40, 90, (4, 7))
    eeg_uv[:, -1] = 9000
    eeg_uv[1, 6050:6120] = 0
    study = plant(tmp_path / "study", {"P1": [PlantedTrial(eeg_uv)]}, MUSE, RATE_HZ)
    (raw,), warnings = exported(study, tmp_path / "out", "--clean")
    reader = open_signals(study, "P1", clean=True)
    signal = reader.read(reader.selection.examples[0], (None, None))
    for cleaned_uv in (raw.get_data() * 1e6, signal.eeg_uv):
        assert np.abs(cleaned_uv - truth[:, : cleaned_uv.shape[1]]).max() < 70
    assert {("BAD_missing", 0.0, 0.035), ("BAD_rejected", 30.0, 1.0)} <= set(annotations(raw))
    assert "hold no EEG" in warnings[-1]


def test_no_analysis_silently_measures_what_the_cleaning_took_out(study):
    reader = open_signals(study, "P1", "P4 O1", clean=True)
    reader.require_passed(8, 45)
    reader.read(reader.selection.examples[0], (1, 30))
    assert reader.warnings == ["These electrodes were bad, so their EEG is interpolated from the others: P4."]
    reader.require_passed(30, 60)
    assert "the mains at 50 Hz" in reader.warnings[-1]

    save_recipe(study, Recipe(low_hz=2, high_hz=60))
    reader = open_signals(study, "P1", clean=True)
    reader.read(reader.selection.examples[0], (1, 8))
    assert "high-pass is at 2 Hz" in reader.warnings[-1]
    with pytest.raises(UserError, match="above 60 Hz"):
        reader.require_passed(55, 70)
    tagged = command("analyse", "tagging", study.folder, "--hz", 10, 50, 70, "--clean", "--jobs", 1)
    assert [list(level) for level in tagged["snr_db"].values()] == [["10"]]
    assert all(any(f"{hz} Hz cannot be measured" in each for each in tagged["warnings"]) for hz in (50, 70))


def test_bridged_electrodes_are_named(tmp_path):
    eeg_uv = brain()[:4, : 10 * RATE_HZ]
    eeg_uv[2] = eeg_uv[1] + np.random.default_rng(0).normal(300, 0.1, eeg_uv.shape[1])
    study = plant(tmp_path / "study", {"P1": [PlantedTrial(eeg_uv)]}, MUSE, RATE_HZ)
    (warning,) = fit_cleaning(study, "P1").warnings
    assert "joins them: AF7 and AF8." in warning


def test_a_recording_too_brief_to_judge_says_so(tmp_path):
    eeg_uv = np.random.default_rng(0).normal(0, 10, (4, RATE_HZ))
    study = plant(tmp_path / "study", {"P1": [PlantedTrial(eeg_uv)]}, MUSE, RATE_HZ)
    assert "were not looked for" in fit_cleaning(study, "P1").warnings[0]


def test_blinks_and_alpha_make_no_electrode_bad_on_a_full_or_a_small_cap():
    sample = windows(brain() + 3 * blinks())
    for names in (CAP, ["Fp1", "Cz", "T7", "T8", "O1"]):
        own = sample[:, [CAP.index(name) for name in names]]
        assert bad_electrodes(own, np.full(own.shape[:2], ""), names, PLACES) == {}


def test_nothing_is_removed_from_somebody_who_does_not_blink():
    sample = windows(brain())
    for eog_uv in (sample[:, :0], sample[:, :1]):  # an EOG electrode picks up the brain too
        found = decompose(sample, eog_uv, CAP, PLACES)
        assert found.components
        assert not any(component.is_removed for component in found.components)


def test_eog_channels_find_blinks_and_glances_with_no_places_known():
    glances = 60 * np.repeat(np.random.default_rng(2).choice([-1, 0, 0, 0, 1], 120), RATE_HZ // 2)
    sideways = spread_from(0.9, 0.8, 0.6) - spread_from(-0.9, 0.8, 0.6)
    sample = windows(brain() + blinks() + np.outer(sideways, glances))
    found = decompose(sample, windows(np.array([-BLINKING, 2.0 * glances])), CAP, {})
    maps = [list(component.weights.values()) for component in found.components if component.is_removed]
    assert len(maps) == 2
    assert np.abs(np.corrcoef(maps, [spread_from(0, 1.2, 0.8), sideways])[:2, 2:]).max(axis=0).min() > 0.97


def test_interpolation_is_mnes_and_needs_neighbours():
    good, eeg_uv = [name for name in CAP if name != "Cz"], brain()[:, :50]
    raw = mne.io.RawArray(eeg_uv.copy(), mne.create_info(CAP, RATE_HZ, "eeg"), verbose="error")
    set_positions(raw.info, head_positions(PLACES))
    raw.info["bads"] = ["Cz"]
    wanted = raw.interpolate_bads(origin=tuple(HEAD_CENTRE), verbose="error").get_data()
    assert interpolation(CAP, good, PLACES) @ np.delete(eeg_uv, CAP.index("Cz"), 0) == pytest.approx(wanted)
    assert not interpolation(MUSE, MUSE[1:], places_of(MUSE))[0].any()


def test_overrules_count_and_follow_a_component_into_a_new_fit(study):
    (review,) = review_job(study, {"participant": "p1"}, lambda *_: None)["sessions"]
    json.dumps(review, allow_nan=False)
    (blink,) = [each for each in review["components"] if each["is_removed"]]
    rules = Overrules().with_component("01", blink["weights"], False).with_electrode("01", "F8", True)
    rules = rules.with_stretch("01", 1, 0, 60, False).with_stretch("01", 1, 5, 7, True)
    rules = rules.with_component("01", {name: (-1.0) ** row for row, name in enumerate(CAP)}, True)
    save_overrules(study, "P1", rules.with_electrode("02", "Cz", True))
    fitted = fit_cleaning(study, "P1")
    assert (fitted.bad_channels, fitted.components_removed) == (["F8", "C3", "P4"], 0)
    assert [each.reason for each in fitted.sessions[0].components if each.is_overruled] == ["kept by hand"]
    assert fitted.sessions[0].rejected_in("01", 1) == [(5, 7)]
    assert ["not in the present fit" in fitted.warnings[0], "Cz of session 02" in fitted.warnings[1]] == [True, True]
    assert excerpt_at(study, "P1", "01", 1, 58.0)["start_s"] == pytest.approx(50)


def test_a_fit_is_the_same_with_and_without_its_cache(study):
    cached = fit_cleaning(study, "P1").sessions[0]
    for path in study.folder.glob("sub-P1/cache/*"):
        path.write_text("[1")
    fresh = model_cleaning(study, "P1")
    assert fresh.matrix == pytest.approx(cached.matrix, abs=1e-6)
    assert fresh.stretches == cached.stretches


def test_a_model_gets_one_matrix_in_which_an_electrode_that_was_ever_bad_is_bad(tmp_path):
    study, eeg_uv = muse(tmp_path)
    eeg_uv[1] = 0
    plant(study.folder, {"P1": [PlantedTrial(eeg_uv)]}, MUSE, RATE_HZ)
    assert [each.bad_channels for each in fit_cleaning(study, "P1").sessions] == [[], ["AF7"]]
    pooled = model_cleaning(study, "P1")
    assert pooled.matrix.tolist() == np.diag([1, 0, 1, 1]).tolist()
    assert "Left out" in pooled.warnings[0]


def test_flags_change_the_saved_recipe_and_few_electrodes_get_no_ica(tmp_path):
    study, _ = muse(tmp_path)
    save_recipe(study, Recipe(high_hz=30))
    result = command("clean", study.folder, "--jobs", 1, "--reference", "mastoids", "--low-hz", 1, "--reject", "off")
    assert load_recipe(study) == Recipe(low_hz=1, high_hz=30, reference="mastoids", reject=False)
    assert "ICA is off" in result["results"][0]["notes"][0]
    (plain,), _ = exported(study, tmp_path / "plain")
    (raw,), _ = exported(study, tmp_path / "out", "--clean")
    wanted = plain.filter(1, 30, verbose="error").set_eeg_reference(["TP9", "TP10"], verbose="error")
    assert (raw.info["highpass"], raw.info["lowpass"]) == (1, 30)
    assert np.abs(raw.get_data() - wanted.get_data())[:, 400:-400].max() < 0.01e-6


def test_the_average_reference_sums_to_zero_and_missing_mastoids_are_refused(study):
    save_recipe(study, recipe := Recipe(reference="average", reject=False))
    assert fit_cleaning(study, "P1").sessions[0].matrix.sum(axis=0) == pytest.approx(0, abs=1e-9)
    save_recipe(study, replace(recipe, reference="mastoids"))
    with pytest.raises(UserError, match="M1 and M2"):
        fit_cleaning(study, "P1")


@pytest.mark.parametrize("had_recipe", [False, True])
def test_a_refused_command_leaves_the_recipe_as_it_was(tmp_path, had_recipe):
    eeg_uv = np.random.default_rng(0).normal(0, 10, (4, 10 * RATE_HZ))
    study = plant(tmp_path / "study", {"P1": [PlantedTrial(eeg_uv)]}, ["C3", "C4", "P3", "P4"], RATE_HZ)
    if had_recipe:
        save_recipe(study, Recipe(high_hz=30))
    before = {path: path.read_bytes() for path in study.folder.glob("*.json")}
    done = CliRunner().invoke(commands, ["clean", str(study.folder), "--jobs", "1", "--reference", "mastoids"])
    assert done.exit_code and "M1 and M2" in f"{done.output}{done.exception}"
    assert {path: path.read_bytes() for path in study.folder.glob("*.json")} == before


@pytest.mark.parametrize("entry", ['"low_hz": "1,5"', '"low_hz": NaN', '"lowhz": 1', '"reject": "no"', '"high_hz": 2'])
def test_a_wrong_recipe_is_refused_by_name(tmp_path, entry):
    study = Study.open_or_create(tmp_path)
    (tmp_path / "cleaning.json").write_text(f'{{"format": 1, {entry}}}')
    with pytest.raises(UserError, match=r"cleaning\.json cannot be used"):
        load_recipe(study)


@pytest.mark.parametrize("most_in_memory", [10**9, 0])
def test_mne_reads_the_exports_values_and_times(tmp_path, monkeypatch, most_in_memory):
    monkeypatch.setattr("eeglab_desktop.analysis.export_fif._MOST_VALUES_IN_MEMORY", most_in_memory)
    study, eeg_uv = muse(
        tmp_path,
        stimulus="AC/DC é",
        answers={"liking": 4.0},
        markers=[(2.0, "2"), (12.5, "1")],
        events=[(11.0, "chord", {"fits": "no"}, 0.5)],
        holds=[("chills", 13.0, 14.5)],
        gaps=[(5.0, 7.0)],
        breaks=[16.0],
    )
    (raw,), warnings = exported(study, tmp_path / "out")
    came = (raw.times < 5) | (raw.times >= 7)
    assert raw.get_data()[:, came] * 1e6 == pytest.approx(eeg_uv[:, came], abs=1e-3)
    assert np.abs(raw.get_data()[:, ~came] * 1e6 - 800).max() < 50
    assert [each for each in annotations(raw) if "boundary" not in each[0]] == [
        ("trial/AC%2FDC é/liking=4", 0, 20),
        ("2", 2, 0),
        ("BAD_gap", 5, 2),
        ("event/chord/fits=no", 11, 0.5),
        ("1", 12.5, 0),
        ("response/chills", 13, 1.5),
    ]
    assert raw.annotations[-1]["onset"] == pytest.approx(16, abs=1 / RATE_HZ)
    assert np.sign([channel["loc"][0] for channel in raw.info["chs"]]).tolist() == [-1, -1, 1, 1]
    assert any("straight line" in warning for warning in warnings)


def test_the_export_leaves_out_who_did_not_consent_and_is_known_at_a_withdrawal(tmp_path, monkeypatch):
    study, eeg_uv = muse(tmp_path)
    plant(study.folder, {"P2": [PlantedTrial(eeg_uv)]}, MUSE, RATE_HZ)
    monkeypatch.setattr("eeglab_desktop.study.session.Session.has_consent", lambda own: "sub-P1" in own.folder.parts)
    exported(study, tmp_path / "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["sub-P1_ses-01_part-01_raw.fif"]
    copies = command("withdraw", study.folder, "--participant", "P1", "--yes")["copies"]
    assert {"kind": "export", "path": str(tmp_path / "out")} in copies
