"""What a release has stored must open whole in every later one. Never regenerate these files; add a new folder."""

import json
import shutil

import pytest

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.protocol_files import find_protocol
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
