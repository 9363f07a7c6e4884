import contextlib
import json
import threading
from dataclasses import replace

import numpy as np
import pytest
import soxr

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.candidates import make_candidates
from eeglab_desktop.calibration.learners import fit_best
from eeglab_desktop.calibration.model import Model, RatingModel, read_result
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.live.predictor import LivePredictor
from eeglab_desktop.methods.registry import METHOD_NAMES, find_form
from eeglab_desktop.methods.trained import TrainedMethod
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import extract_features
from eeglab_desktop.trials.labels import label_trials
from eeglab_desktop.trials.selection import examples_of, select_trials
from eeglab_desktop.trials.session_levels import level_bands, level_of
from tests.support import wait_until
from tests.support.bursts import scripted_reader
from tests.support.studies import MUSE, noise, planted_study


def live_session(folder, music, model, n_songs, source="sim:muse?strength=2"):
    study, plan = Study.open_or_create(folder), playlist_plan(scan_folder(music), None, 0)
    plan = plan.model_copy(update={"items": plan.items[:n_songs]})
    return study, simulate_session(study, "P01", source, plan, LiveSetup((model,))).session.live


@pytest.mark.parametrize(
    ("method", "form"),
    [*((name, "") for name in METHOD_NAMES[1:]), ("neuropicks", "learned-svm"), ("energy-lstm", "derivative-0.4s")],
)
def test_live_and_offline_agree_on_the_same_samples(tmp_path, simulated, music, model_file, method, form):
    selection = select_trials(simulated, "P01", "rating")
    trials = label_trials(selection, method in ("rcsp", "energy-lstm"))
    target, labels = trials.target, trials.labels
    estimator = make_candidates(
        [find_form(method, form)], selection.shared_channels(), 256, selection.places()
    ).methods[0]
    best, fitted = fit_best(extract_features(selection, [estimator], 0), target, labels, Design.of(selection), 0)
    RatingModel.of(best, target, fitted, read_result(model_file), None).save(tmp_path / "m.model")
    study, live = live_session(tmp_path, music, Model.load(tmp_path / "m.model"), 5)
    valid = [prediction for prediction in live.predictors[0].predictions if prediction.value is not None]
    assert len({prediction.value for prediction in valid}) >= 2

    # Offline: the stored samples, through the estimator as calibration fitted it.
    stored, size = study.sessions("P01")[0].open_part(1).read().samples, round(best.cutting.window_s * 256)
    estimator.state_, weights, bias = fitted
    windows = np.array([stored[made.sample - size : made.sample].T for made in valid])
    if isinstance(estimator, TrainedMethod):
        estimator.classes_ = np.array(target.classes) if target.classes else None
        offline = estimator.predict(windows)
    else:
        offline = (estimator.transform(windows) @ weights + bias)[:, 0]
    expected = offline.tolist() if target.classes else pytest.approx(np.clip(offline, 1, 5), abs=1e-6, rel=0)
    assert [prediction.value for prediction in valid] == expected
    lines = (study.sessions("P01")[0].folder / "predictions.jsonl").read_text().splitlines()
    assert [value for line in lines if (value := json.loads(line)["value"]) is not None] == expected


def test_a_day_is_recentred_live_as_calibration_does_it(tmp_path, music):
    rng = np.random.default_rng(0)
    days = [[(f"{gain}-{n}", n % 5 + 1, gain * noise(rng, 8, 3 * (n % 5))) for n in range(10)] for gain in (1, 1.5)]
    model = calibrate(planted_study(tmp_path / "old", days), Request("P01", "answer", "bandpower")).model
    assert model.usual.recentres
    loose = np.full(4, 1e4)
    model = replace(model, limits_uv=loose, usual=replace(model.usual, limits_uv=loose))
    study, live = live_session(tmp_path / "new", music, model, 3)
    (session,) = study.sessions("P01")
    levels = []
    for example in examples_of(session, session.trials()):
        eeg_uv = example.read(model.method.channels)[0]
        blocks = (eeg_uv[:, start : start + 512] for start in range(0, eeg_uv.shape[1] - 511, 512))
        levels += [level_of(Spectrum.of(block, 256), level_bands(256)) for block in blocks]
    total, n_blocks = live.predictors[0].levels.so_far
    assert (n_blocks, total) == (len(levels), pytest.approx(np.sum(levels, axis=0)))
    # A simulated head is nothing like white noise.
    assert "lies far from the calibration's at TP9" in live.warning()


def test_another_channel_order_and_rate_give_the_same_prediction(simulated):
    model = calibrate(simulated, Request("P01", "rating", "bandpower")).model
    samples = simulated.sessions("P01")[0].open_part(1).read().samples[256 : 256 * 9].astype(float)
    faster = (soxr.resample(samples - 850, 256, 500) + 850)[:, ::-1]
    values = []
    for rows, info in ((samples, MUSE), (faster, replace(MUSE, channels=MUSE.channels[::-1], rate_hz=500.0))):
        rows_kept = rows[: round(6 * info.rate_hz)].astype(np.float32)
        reader = scripted_reader([Chunk(rows_kept, 6.0, np.arange(len(rows_kept)) / info.rate_hz)], info)
        reader.pump(10)
        predictor = LivePredictor(model, reader)
        values.append(predictor.update().value)
        assert not predictor.levels.warning()
    assert values[0] == pytest.approx(values[1], abs=0.02)


def test_a_slow_model_skips_updates_and_costs_no_sample(tmp_path, simulated, monkeypatch):
    model = replace(calibrate(simulated, Request("P01", "rating", "bandpower")).model, window_s=0.5)
    release, outputs = threading.Event(), RatingModel.outputs
    monkeypatch.setattr(RatingModel, "outputs", lambda *given: release.wait() and outputs(*given))
    with contextlib.closing(Station(Settings())) as station:
        station.choose(Study.open_or_create(tmp_path), "P01")
        reader = station.connect(DeviceSetup(source="sim:muse"), keep_from_start=True)
        wait_until(lambda: not station.why_not_ready())
        recording = station.start_session(None, LiveSetup((model,)))
        wait_until(lambda: recording.recorder.tally.n_samples > 3 * 256)  # it records while the model is stuck
        n_when_released, made = reader.ring.n_written, station.session.live.predictors[0].predictions
        release.set()
        wait_until(lambda: len(made) >= 2)
        assert made[0].sample < n_when_released <= made[1].sample
        reader.stop()
        recorded = station.end_session()
    assert (recorded.n_samples, recorded.lost_samples) == (reader.ring.n_written, 0)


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
    assert (predictor.levels.quality() is not None, predictor.signal_quality()) == (True, None)


def test_a_fast_stream_keeps_as_much_as_the_model_looks_back(simulated):
    model = replace(calibrate(simulated, Request("P01", "rating", "bandpower")).model, window_s=60.0)
    others = tuple(replace(MUSE.channels[0], name=f"E{number}") for number in range(60))
    second, info = np.zeros((2500, 64), np.float32), replace(MUSE, channels=MUSE.channels + others, rate_hz=2500.0)
    reader = scripted_reader([Chunk(second, n + 1.0, n + np.arange(2500) / 2500) for n in range(70)], info)
    reader.pump(0)
    assert reader.ring.capacity < 60 * 2500
    LivePredictor(model, reader)
    while reader.source.chunks:
        reader.pump(1)
    assert len(reader.ring.latest(70 * 2500).times) == 70 * 2500
