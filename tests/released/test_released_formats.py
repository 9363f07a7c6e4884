"""What a release has stored must open whole in every later one. Never regenerate these files; add a new folder."""

import json
import shutil

import pytest

from eeglab_desktop.calibration.model import Model, read_result
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.protocol_files import find_protocol
from eeglab_desktop.live.favourites import Favourites
from eeglab_desktop.methods.onset_decoders import scaled
from eeglab_desktop.reports.comparison import comparison_rows
from eeglab_desktop.study.study import Study
from tests.support import ROOT


def test_format_1_opens_and_its_models_predict_what_they_did(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "moved")
    expected, study = json.loads((folder / "expected.json").read_text()), Study(folder / "study")
    (session,) = study.sessions("P01")
    trials, part = session.trials(), session.open_part(1)
    assert ([trial.answers["rating"] for trial in trials], len(part.times)) == (
        expected["ratings"],
        expected["n_samples"],
    )
    assert len(Plan.model_validate(session.description()["plan"]).items) == len(trials)
    window = part.read(trials[0].start, trials[0].end)
    outputs = {
        path.stem: Model.load(path).outputs(window.samples.T, window.times, 256)[0] for path in study.models("P01")
    }
    assert outputs == pytest.approx(expected["first_trial"], abs=1e-6)
    assert find_protocol("playlist", study.folder).questions[0].scale == (1, 5)
    monkeypatch.setenv("EEGLAB_DESKTOP_HOME", str(folder))
    assert Settings.load().setup_for("lsl://Muse").delay_ms == 40
    for result in map(read_result, study.models("P01")):
        assert comparison_rows(result, {"same": result})[0][1] == f"{result.score:.2f}"
        assert result.request.method == result.method


def test_models_of_format_2_predict_what_they_did_and_favourites_open(tmp_path):
    folder = ROOT / "tests" / "fixtures" / "format-2"
    (session,) = Study(shutil.copytree(folder.with_name("format-1") / "study", tmp_path / "study")).sessions("P01")
    window, outputs = session.open_part(1).read(session.trials()[0].start, session.trials()[0].end), {}
    for path in folder.glob("*.model"):
        if (model := Model.load(path)).decodes_onsets:
            eeg = model.method.filtered(window.samples.T, window.times - window.times[0], 256, 250)
            outputs[path.stem] = model.method.activation(scaled(eeg, model.state["scale_uv"]), model.state)[100]
        else:
            outputs[path.stem] = model.outputs(window.samples.T, window.times, 256)[0]
    assert outputs == pytest.approx(json.loads((folder / "expected.json").read_text()), abs=1e-5)
    assert Favourites(Study(folder), "P01").songs["Song"].predicted == 4.5
