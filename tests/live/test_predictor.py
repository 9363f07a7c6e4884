import numpy as np
import pytest

from eeglab_desktop.app.demo import simulate_session
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.live.predictor import LivePredictor
from eeglab_desktop.methods.registry import AUTO_METHODS
from eeglab_desktop.study.study import Study
from tests.support.bursts import scripted_reader


@pytest.mark.parametrize("method", AUTO_METHODS)
def test_live_and_offline_agree_on_the_same_samples(tmp_path, simulated, music, method):
    fitted = calibrate(simulated, Request("P01", "rating", method)).model
    fitted.save(tmp_path / "m.model")
    study, plan = Study.open_or_create(tmp_path), playlist_plan(scan_folder(music), None, 0)
    plan = plan.model_copy(update={"items": plan.items[:4]})
    station = simulate_session(study, "P01", "sim:muse?strength=2", plan, Model.load(tmp_path / "m.model"))
    valid = [prediction for prediction in station.predictor.predictions if prediction.value is not None]
    assert len({prediction.value for prediction in valid}) >= 3

    # Offline: the stored samples, through the estimator as calibration fitted it.
    stored, size = study.sessions("P01")[0].open_part(1).read().samples, round(fitted.window_s * 256)
    fitted.method.state_ = fitted.state
    features = fitted.method.transform(np.array([stored[made.sample - size : made.sample].T for made in valid]))
    offline = np.clip((features @ fitted.weights + fitted.bias)[:, 0], 1, 5)
    assert [prediction.value for prediction in valid] == pytest.approx(offline, abs=1e-6, rel=0)


def test_a_bad_window_gives_no_number_and_says_why(simulated):
    model = calibrate(simulated, Request("P01", "rating", "bandpower")).model
    samples = simulated.sessions("P01")[0].open_part(1).read().samples[: 256 * 30].copy()
    samples[256 * 6 : 256 * 7, 2] *= 3
    samples[256 * 13 : 256 * 18, 0] = 0
    times = np.arange(len(samples)) / 256 + (np.arange(len(samples)) >= 256 * 24)
    reader = scripted_reader(
        [Chunk(s, t[-1], t) for s, t in zip(np.split(samples, 30), np.split(times, 30), strict=True)]
    )
    reader.pump(0)
    predictor = LivePredictor(model, reader)
    while reader.clock.now() < 35:
        reader.pump(1)
        predictor.update()
    reasons = {prediction.reason for prediction in predictor.predictions}
    assert reasons >= {"", "AF8: too large", "TP9: flat", "the signal has a gap", "no EEG is arriving"}
    assert all((prediction.value is None) == bool(prediction.reason) for prediction in predictor.predictions)
