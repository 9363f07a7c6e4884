import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.candidates import make_candidates
from eeglab_desktop.calibration.model import BadWindow, Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.channels import position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned
from eeglab_desktop.core.stream import Channel, Chunk, StreamInfo
from eeglab_desktop.live.onsets import LiveOnsets
from eeglab_desktop.live.predictor import LivePredictor
from eeglab_desktop.methods.rcsp import log_energies
from eeglab_desktop.methods.registry import METHOD_NAMES, find_form
from eeglab_desktop.study.cleaning import Overrules, Recipe, save_overrules, save_recipe
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.cleaning.fitting import model_cleaning
from eeglab_desktop.trials.features import extract_features
from tests.support.bursts import scripted_reader
from tests.support.in_process import command
from tests.support.planted import PlantedTrial, plant

CAP = (
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
)
RATE_HZ, DEAD = 128, CAP.index("Pz")
SECONDS = np.arange(12 * RATE_HZ) / RATE_HZ


def bumps(at_s, width_s):
    return np.exp(-0.5 * ((SECONDS - np.array(at_s)[:, None]) / width_s) ** 2).sum(axis=0)


def trial(rng, rating):
    """Alpha at the back grows with the rating, onsets have a response, blinks come at random, and Pz is dead."""
    places = np.array([position(name) for name in CAP])

    def around(place, spread):
        return np.exp(-np.sum((places - place) ** 2, axis=1) / spread)

    onsets_s = np.cumsum(rng.uniform(0.4, 0.9, 13))
    eeg_uv = 4 * np.array([around(place, 0.6) for place in places]).T @ rng.laplace(size=(len(CAP), len(SECONDS)))
    eeg_uv += np.outer(around((0, -0.9), 0.5), 3 * rating * np.sin(2 * np.pi * 10 * SECONDS + rng.uniform(0, 6)))
    eeg_uv += np.outer(around((0, 0), 0.4), 15 * bumps(onsets_s + 0.1, 0.025))
    eeg_uv += np.outer(around((0, 1.1), 0.4), 250 * bumps(rng.uniform(0.5, 11.5, 3), 0.07))
    eeg_uv[DEAD] = 0
    answers = {"rating": rating, "liked": "yes" if rating > 3 else "no"}
    trace = ("tension", [(0.0, (rating - 3) / 2)])
    return PlantedTrial(eeg_uv, answers=answers, onsets=onsets_s.tolist(), trace=trace)


def trials(seed):
    rng = np.random.default_rng(seed)
    return [trial(rng, int(rating)) for rating in rng.permutation([1, 2, 4, 5] * 4)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    plant(folder := tmp_path_factory.mktemp("cleaned"), {"P01": trials(0)}, CAP, RATE_HZ)
    save_recipe(Study(folder), Recipe(reference="average"))
    return Study(folder)


@pytest.fixture(scope="module")
def done(study):
    return calibrate(study, Request("P01", "rating", "tangent", clean=True))


@pytest.fixture
def own_study(study, tmp_path):
    return Study(Path(shutil.copytree(study.folder, tmp_path / "study")))


def reloaded(model, folder):
    model.save(folder / "m.model")
    return Model.load(folder / "m.model")


def live_predictions(kind, model, eeg_uv, names=CAP):
    """One update for each quarter of a second, from a stream whose electrodes come in the opposite order."""
    samples, step = eeg_uv[::-1].T.astype(np.float32), RATE_HZ // 4
    times = np.arange(len(samples)) / RATE_HZ
    chunks = [
        Chunk(samples[n : n + step], (n + step) / RATE_HZ, times[n : n + step]) for n in range(0, len(times), step)
    ]
    reader = scripted_reader(chunks, StreamInfo("cap", tuple(map(Channel, names[::-1])), RATE_HZ))
    reader.pump(10)
    predictor = kind(model, reader)
    while reader.source.chunks:
        reader.pump(10)
        predictor.update()
    return list(predictor.predictions)


def test_live_gives_what_calibration_measured_in_the_same_samples(done, tmp_path):
    assert done.result.usable
    assert (done.result.cleaning.interpolated, done.result.cleaning.components_removed) == (("Pz",), 1)
    model, eeg_uv = reloaded(done.model, tmp_path), done.selection.examples[0].read(CAP)[0]
    features = model.method.embed(done.best.descriptors[done.best.trial_of == 0], done.model.state)
    offline = (features[:, 0] @ done.model.weights + done.model.bias)[:, 0]
    eeg_uv[DEAD] = np.nan
    without_pz = np.delete(eeg_uv, DEAD, axis=0), CAP[:DEAD] + CAP[DEAD + 1 :]
    for stream in ((eeg_uv, CAP), without_pz):
        made = {each.sample: each.outputs for each in live_predictions(LivePredictor, model, *stream)}
        assert [made[stop * RATE_HZ][0] for stop in (4, 8, 12)] == pytest.approx(offline, abs=1e-9, rel=0)


def test_the_model_takes_the_blinks_out_with_the_matrix_of_the_study(study, done):
    eeg_uv, spatial = trials(5)[0].eeg_uv, done.model.spatial
    cleaned_uv = spatial.apply(eeg_uv[[CAP.index(name) for name in spatial.inputs]])
    assert cleaned_uv == pytest.approx(model_cleaning(study, "P01").apply(eeg_uv), abs=1e-3)
    assert np.abs(cleaned_uv[0]).max() < 0.25 * eeg_uv[0].max()


@pytest.mark.parametrize(("fault", "said"), [(np.zeros_like, "flat"), (lambda x: (30 * x).clip(-99, 99), "clipped")])
def test_a_fault_that_the_mixing_would_hide_still_spoils_the_window(done, fault, said):
    inputs = done.model.spatial.inputs
    eeg_uv, times = (each[..., : 4 * RATE_HZ] for each in done.selection.examples[0].read(inputs))
    eeg_uv[inputs.index("C3")] = fault(eeg_uv[inputs.index("C3")])
    with pytest.raises(BadWindow, match=f"C3: {said}"):
        replace(done.model, limits_uv=np.full(len(CAP), np.inf)).outputs(eeg_uv, times, RATE_HZ)


def test_every_method_measures_cleaned_windows_and_covariances_may_lack_rank(study, done):
    forms = [find_form(name, "") for name in METHOD_NAMES[1:]]
    methods = make_candidates(forms, CAP, RATE_HZ, done.selection.places()).methods
    for features in extract_features(replace(done.selection, examples=done.selection.examples[:2]), methods, 0):
        assert len(features.descriptors)
        assert np.isfinite(features.descriptors[..., :1000]).all()  # codewaves pads a short window's end with NaN
    assert np.linalg.matrix_rank(done.model.cleaning.matrix, 1e-6) <= len(CAP) - 2  # less an electrode and a component


def test_rcsp_finds_the_planted_source_in_cleaned_eeg(study):
    """The filters gather the one source into one of 95 features, which the SVM misses, with or without cleaning."""
    done = calibrate(study, Request("P01", "liked", "rcsp", permutations=1, clean=True))
    state, liked = done.model.state, done.trials.labelled.labels[done.best.trial_of]
    alpha = log_energies(done.best.descriptors, state["filters"]).reshape(len(liked), 5, -1)[:, 2]
    assert np.corrcoef(alpha[:, 1], liked)[0, 1] > 0.8  # the second filter is the best for the second class
    assert done.result.compared[0].score > 0.85  # without the filters
    # A spatial pattern in a direction that the cleaning has emptied would have no energy, and no spread of it.
    assert state["mean"].min() > np.log(1e-3)
    assert state["scale"].min() > 1e-3


def test_onsets_are_decoded_live_from_the_cleaned_signal(study, tmp_path):
    model = reloaded(calibrate(study, Request("P01", "onsets", permutations=99, clean=True)).model, tmp_path)
    assert model.result.usable
    eeg_uv = trials(5)[0].eeg_uv
    live = live_predictions(LiveOnsets, model, eeg_uv)
    by_hand = live_predictions(LiveOnsets, replace(model, cleaning=None), model_cleaning(study, "P01").apply(eeg_uv))
    assert sum(each.value is not None for each in live) > 8
    assert [each.time for each in live] == pytest.approx([each.time for each in by_hand])


def test_a_model_of_a_trace_carries_the_cleaning(study, done):
    model = calibrate(study, Request("P01", "tension", "bandpower", permutations=99, clean=True)).model
    assert model.result.usable
    assert np.array_equal(model.cleaning.matrix, done.model.cleaning.matrix)


def test_only_a_model_with_cleaning_is_closed_to_the_last_release(study, done, tmp_path):
    plain = calibrate(study, Request("P01", "rating", "bandpower", permutations=20)).model
    documents = []
    for model in (plain, done.model):
        model.save(tmp_path / "m.model")
        with zipfile.ZipFile(tmp_path / "m.model") as archive:
            documents.append(archive.read("model.json"))
    assert "cleaning" not in parse_versioned(documents[0], 2, tmp_path)["result"]
    assert json.loads(documents[1])["result"]["cleaning"]["recipe"]["reference"] == "average"
    with pytest.raises(UserError, match="newer release"):
        parse_versioned(documents[1], 2, tmp_path)


def test_choices_made_by_hand_count(own_study, done):
    first, name = done.selection.examples[0].trial, own_study.sessions("P01")[0].name
    request = Request("P01", "rating", "bandpower", permutations=20, clean=True)
    save_overrules(own_study, "P01", Overrules().with_stretch(name, 1, first.start, first.end + 0.001, True))
    assert [each.trial for each in calibrate(own_study, request).selection.left_out] == [first.number]
    save_overrules(own_study, "P01", Overrules().with_electrode(name, "Pz", False))
    with pytest.raises(UserError, match="The cleaning mixes Pz into the other electrodes"):
        calibrate(own_study, request)


def test_the_commands_say_what_cleaning_was_used_and_notice_a_new_recipe(own_study):
    asked = (own_study.folder, "--target", "rating", "--method", "bandpower", "--permutations", 20, "--clean")
    saved = command("calibrate", *asked, "--participant", "P01")
    assert "electrodes interpolated: Pz" in Path(saved["report"]).read_text("utf-8")
    assert command("evaluate", *asked, "--jobs", 1)["results"][0]["cleaning"] == saved["cleaning"]
    save_recipe(own_study, Recipe(remove_eyes=False, high_hz=30))
    evaluated = command("evaluate", *asked, "--jobs", 1)
    assert evaluated["results"][0]["cleaning"]["components_removed"] == 0
    assert any("band edges" in warning for warning in evaluated["results"][0]["warnings"])
    assert "Components removed: 0; bad electrodes: Pz" in Path(evaluated["report"]).read_text("utf-8")


def test_across_participants_each_has_their_own_cleaning(own_study):
    plant(own_study.folder, {"P02": trials(1)}, CAP, RATE_HZ)
    save_recipe(own_study, Recipe(remove_eyes=False))
    save_overrules(own_study, "P02", Overrules().with_electrode(own_study.sessions("P02")[0].name, "C3", True))
    asked = ("--target", "rating", "--method", "bandpower", "--across", "participants", "--clean", "--jobs", 1)
    results = command("evaluate", own_study.folder, *asked)["results"]
    assert [(each["usable"], each["cleaning"]["bad_channels"]) for each in results] == [
        (True, ["Pz"]),
        (True, ["C3", "Pz"]),
    ]
