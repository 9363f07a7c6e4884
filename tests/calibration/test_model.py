import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model, read_result
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import TEST_VERSION
from eeglab_desktop.cli.output import describe_calibration
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.core.stream import Channel
from eeglab_desktop.live.suitability import model_warnings
from eeglab_desktop.reports.comparison import comparison_rows
from eeglab_desktop.station.save_calibration import calibrate_and_save
from tests.support import ROOT
from tests.support.studies import MUSE, noise, planted_study


@pytest.fixture(scope="module")
def model(simulated):
    return calibrate(simulated, Request("P01", "rating", "bandpower")).model


@pytest.mark.parametrize(
    ("method", "own_figure"),
    [("auto", ""), ("neuropicks", "Distance corr"), ("codewaves", "codebook of AF7"), ("rcsp", "spatial patterns,")],
)
def test_the_same_seed_gives_the_same_files_and_labels_stay_text(tmp_path, method, own_figure):
    rng, names = np.random.default_rng(0), ["<script>x</script>", "$\\bad{ 🎵$"]
    trials = [(f"<i>{n}", names[n % 2], noise(rng, 4, 10 * (n % 2)) * (1 + 40 * (n == 0))) for n in range(10)]
    study = planted_study(tmp_path, [trials])
    request = Request("P01", "answer", method, paper_mode=method == "rcsp", permutations=20)
    for name in "ab":
        calibrate_and_save(study, request, lambda *_: None, tmp_path / f"{name}.model")
    assert (tmp_path / "a.model").read_bytes() == (tmp_path / "b.model").read_bytes()
    report = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert report == (tmp_path / "b.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;0" in report
    assert "<i>" not in report
    assert "<script" not in report
    assert own_figure in report
    assert ("Paper mode (inflated)" in report) == request.paper_mode


def test_earlier_models_are_counted_wherever_they_were_saved_and_cautions_follow_the_model(tmp_path):
    rng = np.random.default_rng(0)
    study = planted_study(tmp_path / "study", [[(str(n), "ab"[n // 8], noise(rng, 4)) for n in range(16)]])
    saved = [
        calibrate_and_save(study, Request("P01", "answer", "bandpower", seed=seed, permutations=20), no_progress, out)
        for seed, out in enumerate([None, tmp_path / "elsewhere.model", None])
    ]
    assert [each.to_json()["n_earlier_models"] for each in saved] == [0, 1, 2]
    result, report = read_result(saved[2].model_file), saved[2].report_file.read_text(encoding="utf-8")
    assert "one of 3 unrelated tries usable 14% of the time" in result.earlier_tries
    assert result.earlier_tries in report
    assert result.earlier_tries in describe_calibration(saved[2])
    methods = report.partition("For a methods section")[2]
    assert "Caution: The answers change with time in the session" in methods
    assert "model 3 of those tried" in methods
    assert result.warnings[0] in model_warnings(result, "P01", MUSE)


def test_a_verdict_of_the_earlier_test_is_marked_wherever_it_is_shown(model):
    old = read_result(ROOT / "tests" / "fixtures" / "format-2" / "bandpower.model")
    new = model.result.changed(test_version=TEST_VERSION)
    for result, is_marked in ((old, True), (new, False)):
        assert ("earlier test" in " ".join(model_warnings(result, None, MUSE))) == is_marked
        assert ("earlier test" in comparison_rows(result, {})[0][-1]) == is_marked


def pickled():
    np.save(content := io.BytesIO(), np.array([{}], object))
    return content.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "cause"),
    [
        ("weights.npy", lambda _: pickled(), "damaged"),
        ("weights.npy", lambda old: old[:100], "damaged"),
        ("model.json", lambda old: json.dumps(json.loads(old) | {"format": 99}), "newer release"),
        ("model.json", lambda old: json.dumps(json.loads(old) | {"method": "os.system"}), "no method"),
        ("model.json", lambda old: json.dumps(json.loads(old) | {"result": {}}), "damaged"),
    ],
)
def test_a_bad_model_file_is_refused(tmp_path, model, member, change, cause):
    model.save(tmp_path / "good.model")
    with zipfile.ZipFile(tmp_path / "good.model") as good, zipfile.ZipFile(tmp_path / "bad.model", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, change(good.read(name)) if name == member else good.read(name))
    with pytest.raises(UserError, match=cause):
        Model.load(tmp_path / "bad.model")


def test_a_model_finds_its_electrodes_in_any_order_and_refuses_another_headset(model):
    assert model.columns_in(replace(MUSE, channels=MUSE.channels[::-1])) == [3, 2, 1, 0]
    with pytest.raises(UserError, match="needs TP9"):
        model.columns_in(replace(MUSE, channels=(Channel("Cz"), *MUSE.channels[1:])))
    with pytest.raises(UserError, match="cannot carry"):
        model.columns_in(replace(MUSE, rate_hz=64))
