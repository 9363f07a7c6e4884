import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import Ridge

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.onsets.fitting import decode
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.result import TEST_VERSION
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.dsp.events import count_hits
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.experiment.planning import playlist_plan
from eeglab_desktop.methods import onset_decoders as decoders
from eeglab_desktop.station.live_setup import LiveSetup
from eeglab_desktop.station.save_calibration import calibrate_and_save
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import examples_of
from tests.support.studies import noise, planted_study, simulated_study


def quietly(*_):
    pass


def planted(rng, n_times=1500):
    """Noise in which the first channel jumps 300 ms after each onset."""
    onsets = np.zeros(n_times)
    onsets[rng.choice(n_times - 100, n_times // 80, replace=False)] = 1
    wanted = np.convolve(onsets, np.hanning(13), "same").clip(0, 1)
    eeg = rng.normal(size=(n_times, 2)) + np.outer(np.roll(wanted, 38), [4, 0])
    return decoders.Stretch(eeg.astype(np.float32), wanted.astype(np.float32), np.ones(n_times, bool))


def test_the_linear_decoder_is_ridge_regression_over_lags(monkeypatch):
    monkeypatch.setattr(decoders, "_PENALTIES", (0.1,))
    training, decoder = planted(np.random.default_rng(0)), decoders.LinearOnsets(["a", "b"], 125)
    padded = np.pad(training.eeg, ((75, 75), (0, 0)))
    lagged = np.hstack([padded[lag : lag + 1575] for lag in range(0, 76, 2)])
    ridge = Ridge(0.1 * np.sum(lagged**2) / 76, fit_intercept=False).fit(
        lagged, np.pad(training.wanted - training.wanted.mean(), (75, 0))
    )
    found = decoder.activation(training.eeg, decoder.train([training], [training], 0))
    assert found == pytest.approx(ridge.predict(lagged[75:]), abs=1e-4)


def test_the_recurrent_network_is_a_textbook_gru_that_reads_ahead():
    rng, decoder = np.random.default_rng(0), decoders.RecurrentOnsets(["a", "b"], 125)
    weights, states = decoder.starting_weights(rng, 200, 2), rng.normal(size=(200, 2)).astype(np.float32)
    weights["dense"], block = rng.normal(size=(64, 76)).astype(np.float32), states[None]
    for layer in "01":
        state, outputs = np.zeros(64), []
        for given in states:
            (xr, xz, xn), (hr, hz, hn) = (
                np.split(v, 3) for v in (given @ weights[f"input{layer}"], state @ weights[f"recurrent{layer}"])
            )
            state = expit(xz + hz) * state + (1 - expit(xz + hz)) * np.tanh(xn + expit(xr + hr) * hn)
            outputs.append(state)
        states = np.array(outputs)
    expected = [np.sum(states[moment : moment + 76] * weights["dense"].T) for moment in range(125)]
    assert decoder.network(weights, block)[0][0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("network", "epochs"), [(decoders.DenseOnsets, 30), (decoders.RecurrentOnsets, 3)])
def test_each_network_learns_a_planted_response(monkeypatch, network, epochs):
    monkeypatch.setattr(decoders, "_EPOCHS", epochs)
    rng, decoder = np.random.default_rng(0), network(["a", "b"], 125)
    training, check, unseen = planted(rng, 20_000), planted(rng), planted(rng)
    assert np.corrcoef(decoder.activation(unseen.eeg, decoder.train([training], [check], 0)), unseen.wanted)[0, 1] > 0.6


def test_onsets_are_decoded_on_unseen_songs_and_live_as_offline(tmp_path, simulated, new_music):
    result = calibrate_and_save(simulated, Request("P01", "onsets"), quietly, tmp_path / "m.model").result
    assert (result.method, result.metric, result.usable) == ("onset-linear", "f_measure", True)
    assert result.test_version == TEST_VERSION
    assert f"without EEG gets {result.no_eeg_score:.2f}" in result.verdict
    page = (tmp_path / "m.html").read_text(encoding="utf-8")
    assert "best metronome" in page
    assert f"{result.no_eeg_score:.2f} for the best guess without EEG" in page
    assert ("Caution: The EEG is not shown to add" in page) == (not result.eeg_adds)
    model, study, plan = (
        Model.load(tmp_path / "m.model"),
        Study.open_or_create(tmp_path),
        playlist_plan(scan_folder(new_music), None, 0),
    )
    plan = plan.model_copy(update={"items": plan.items[:6]})
    live = simulate_session(study, "P01", "sim:muse?strength=2", plan, LiveSetup((model,))).session.live
    assert np.mean([np.subtract(*song.onset_score) for song in live.songs]) > 0.05
    (session,) = study.sessions("P01")
    decoded, offline = np.array([made.time for made in live.predictors[0].predictions if made.value is not None]), []
    for example in examples_of(session, session.trials()):
        eeg_uv, times = example.read(model.method.channels)
        eeg = decoders.scaled(model.method.filtered(eeg_uv, times - times[0], 256, 1500), model.state["scale_uv"])
        offline += [times[0] + second for second in decode(model.method, model.state, eeg)[0] if 0.5 < second < 11.1]
    assert 2 * count_hits(np.array(offline), decoded, 0.02) / (len(offline) + len(decoded)) > 0.85


def test_with_no_evoked_response_at_most_two_of_ten_seeds_are_usable(tmp_path, new_music):
    source = "sim:muse?evoked=0&sensors=0"
    studies = (simulated_study(tmp_path / str(n), new_music, f"{source}&seed={n}", n) for n in range(10))
    assert sum(calibrate(study, Request("P01", "onsets"), quietly).result.usable for study in studies) <= 2


def test_real_tones_reach_the_reference(tmp_path, shared_data):
    import_table(shared_data / "muse-tones" / "trials.csv", tmp_path)
    result = calibrate(Study(tmp_path), Request("M1", "onsets"), quietly).result
    assert result.usable
    assert result.score >= 0.5
    assert result.no_eeg_score == pytest.approx(0.5, abs=0.01)  # the reference's tick every 0.2 s


@pytest.mark.parametrize(
    ("target", "method", "cause"),
    [
        ("onsets", "auto", "no sound file and no onsets"),
        ("onsets", "rcsp", "cannot decode"),
        ("answer", "onset-gru", "Use the target onsets"),
    ],
)
def test_what_cannot_be_decoded_gets_a_plain_message(tmp_path, target, method, cause):
    study = planted_study(tmp_path, [[(str(n), n, noise(np.random.default_rng(n), 4)) for n in range(5)]])
    with pytest.raises(UserError, match=cause):
        calibrate_and_save(study, Request("P01", target, method), quietly)
