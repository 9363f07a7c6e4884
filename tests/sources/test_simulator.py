import numpy as np
import pytest
from scipy import signal

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.sources.registry import make_source
from eeglab_desktop.sources.simulated_head import SimulatedHead
from eeglab_desktop.sources.simulated_sensors import SimulatedSensors
from eeglab_desktop.sources.simulator import HEADSETS


def log_power(eeg, band):
    hz, density = signal.welch(eeg, 256, nperseg=256, average="median")
    return np.log(density[:, (hz >= band[0]) & (hz <= band[1])].mean(axis=1))


def planted_features(head, liking):
    state = head.state(liking)
    eeg = np.hstack([head.next_second(state) for _ in range(41)])[:, 256:]
    beta = log_power(eeg, (14, 19))
    return log_power(eeg, (9, 12)).mean(), beta[:2].mean() - beta[2:].mean(), log_power(eeg, (36, 43))[1:3].mean()


def test_the_taste_moves_each_feature_by_about_three_deviations_and_no_more():
    head = SimulatedHead(HEADSETS["muse"][0].split(), 256, np.random.default_rng(0))
    low, high = (np.array([planted_features(head, liking) for _ in range(80)]) for liking in (-0.5, 0.5))
    deviations = (high.mean(axis=0) - low.mean(axis=0)) / np.sqrt((low.var(axis=0) + high.var(axis=0)) / 2)
    assert ((deviations > 2.2) & (deviations < 3.5)).all(), deviations


def record(address, onsets):
    source = make_source(address, clock := ManualClock())
    source.open()
    source.hear("song", onsets, 100.0)
    clock.sleep(3)
    return source.read(0).samples


def test_the_simulated_muses_sensors_leave_its_eeg_as_it_is(monkeypatch):
    source = make_source("sim:muse", clock := ManualClock())
    source.open()
    chunks = [clock.sleep(1) or source.read(0) for _ in range(3)]
    motion = np.concatenate([chunk.sensors[0].samples for chunk in chunks])
    assert [sensor.info.kind for sensor in chunks[0].sensors] == ["ACC", "GYRO", "PPG"]
    assert (len(motion), motion[:, 2].mean()) == (pytest.approx(3 * 52, abs=1), pytest.approx(1, abs=0.01))
    monkeypatch.setattr(SimulatedSensors, "until", lambda *_: ())
    source = make_source("sim:muse", clock := ManualClock())
    source.open()
    assert all(np.array_equal(chunk.samples, (clock.sleep(1) or source.read(0)).samples) for chunk in chunks)


def test_the_evoked_response_is_five_microvolts_and_can_be_switched_off():
    response = record("sim:muse", np.array([1.0])) - record("sim:muse", np.array([]))
    assert response.max() == pytest.approx(5, abs=0.1)
    assert response.max(axis=1).argmax() / 256 == pytest.approx(1.19, abs=0.01)
    assert np.array_equal(record("sim:muse?evoked=0", np.array([1.0])), record("sim:muse", np.array([])))


@pytest.mark.parametrize(("headset", "shape"), [("emotiv", (384, 14)), ("lab19", (3000, 19)), ("lab64", (7500, 64))])
def test_each_headset_has_its_channels_and_rate(headset, shape):
    assert record(f"sim:{headset}", np.array([])).shape == shape


@pytest.mark.parametrize(
    "address", ["muse", "sim:", "sim:muse?seed=x", "sim:muse?x=1", "osc://h:99999", "lsl://", "x://y"]
)
def test_a_wrong_address_is_refused_with_a_message(address):
    with pytest.raises(UserError):
        make_source(address, ManualClock())


def ratings_in_a_sitting(options, seed):
    source = make_source(f"sim:muse?seed={seed}&{options}", ManualClock())
    for song in [*range(40), 0]:
        source.hear(str(song), np.empty(0), 0.0)
    return [source.rating(str(song)) for song in range(40)]


def test_ratings_stick_and_tire_only_on_request():
    plain, sticky, tiring = (
        np.array([ratings_in_a_sitting(options, seed) for seed in range(100)])
        for options in ("", "stick=0.6", "tire=2")
    )
    assert plain[0].tolist() == [make_source("sim:muse", ManualClock()).rating(str(song)) for song in range(40)]
    likeness = [np.corrcoef(each[:, 1:].ravel(), each[:, :-1].ravel())[0, 1] for each in (plain, sticky)]
    assert likeness == pytest.approx([0, 0.6], abs=0.08)
    # The ends of the scale hold back part of the fall.
    assert -2 < 40 * np.polyfit(range(40), tiring.mean(axis=0), 1)[0] < -1.3


def test_the_eeg_drifts_only_on_request():
    likeness = []
    for wander in (0, 2):
        head = SimulatedHead(HEADSETS["muse"][0].split(), 256, np.random.default_rng(0), wander)
        states = (head.state(0) for _ in range(100))
        beta = np.array(
            [log_power(np.hstack([head.next_second(each) for _ in range(10)]), (21, 29)) for each in states]
        )
        beta -= beta.mean(axis=0)
        likeness.append(np.sum(beta[1:] * beta[:-1]) / np.sum(beta**2))
    assert abs(likeness[0]) < 0.3 < likeness[1]  # three standard errors of 100 songs
