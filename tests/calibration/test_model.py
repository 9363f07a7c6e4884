import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Channel
from eeglab_desktop.station.save_calibration import calibrate_and_save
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
