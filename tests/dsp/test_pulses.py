import numpy as np
import pytest
from scipy import signal

from eeglab_desktop.dsp.pulses import NoPulses, find_pulses, match_pulses, without_strays

FINE_HZ = 16000
REGULAR = 2 + 0.25 * np.arange(30)


def recorded(edges, rate_hz=250, coupling_hz=0, noise=0.01, seed=0):
    """Pulses of 10 ms through an amplifier's low-pass, with hum and noise, and their times."""
    t = np.arange(12 * FINE_HZ) / FINE_HZ
    fine = np.zeros(len(t))
    for first in np.searchsorted(t, edges):
        fine[first : first + FINE_HZ // 100] = 1
    if coupling_hz:
        fine = signal.lfilter(*signal.butter(1, coupling_hz, "highpass", fs=FINE_HZ), fine)
    step = FINE_HZ // rate_hz
    smooth, t = signal.fftconvolve(fine, signal.firwin(801, 0.3 * rate_hz, fs=FINE_HZ), "same")[::step], t[::step]
    return smooth + noise * (np.random.default_rng(seed).standard_normal(len(t)) + np.sin(2 * np.pi * 50 * t)), t


@pytest.mark.parametrize("rate_hz", [128, 250, 1000, 4000])
@pytest.mark.parametrize("coupling_hz", [0, 10, 60])
@pytest.mark.parametrize("sign", [1, -1])
def test_pulses_are_found_within_a_sample(rate_hz, coupling_hz, sign):
    rng = np.random.default_rng(rate_hz)
    sent = 2 + np.cumsum(rng.uniform(0.06, 0.4, 30))
    late_s = 0.031 + 2e-4 * sent
    values, times = recorded(sent + late_s, rate_hz, min(coupling_hz, rate_hz / 5), noise=0.005)
    assert find_pulses(5000 + sign * 300 * values, times, sent) == pytest.approx(late_s, abs=1 / rate_hz)


@pytest.mark.parametrize("seed", range(12))
def test_a_regular_train_with_missing_and_spurious_pulses_never_slips(seed):
    rng = np.random.default_rng(seed)
    late_s, is_there = rng.uniform(-0.05, 0.6), rng.random(30) > 0.2
    is_there[[0, -1]] = True
    spurious = rng.choice(REGULAR, 5, replace=False) + late_s + rng.uniform(0.06, 0.19, 5)
    found = find_pulses(*recorded(np.append(REGULAR[is_there] + late_s, spurious), seed=seed), REGULAR)
    assert found == pytest.approx(np.where(is_there, late_s, np.nan), abs=0.002, nan_ok=True)


@pytest.mark.parametrize(
    ("heard", "reason"),
    [
        (REGULAR[1:] + 0.03, "more than one delay"),
        (np.append(REGULAR + 0.03, REGULAR + 0.13), "more than one delay"),
        (REGULAR + 1.28, "too far"),
    ],
)
def test_a_delay_that_is_in_doubt_is_refused(heard, reason):
    with pytest.raises(NoPulses, match=reason):
        find_pulses(*recorded(heard), REGULAR)


@pytest.mark.parametrize("seed", range(8))
def test_a_channel_without_the_pulses_gives_no_delay(seed):
    rng = np.random.default_rng(seed)
    noise, times = recorded([], seed=seed)
    unrelated = recorded(rng.uniform(0, 11.9, rng.integers(5, 150)))[0]
    for values in (noise, noise * 0, noise * np.nan, noise.cumsum(), rng.standard_cauchy(len(times)), unrelated):
        with pytest.raises(NoPulses):
            find_pulses(values, times, REGULAR if seed % 2 else np.sort(rng.uniform(2, 10, 6)))


def test_a_digital_port_may_carry_a_trigger_boxs_codes_too():
    times, sent = np.arange(30_000) / 1000, 2 + 3.1 * np.arange(8)
    port = np.zeros(len(times))
    for trial, time in enumerate(sent, 1):
        port[(times >= time) & (times < time + 0.01)] += trial
        port[(times >= time + 0.0253) & (times < time + 0.0353)] += 256
    assert find_pulses(port, times, sent) == pytest.approx(0.0253, abs=0.0005)


def test_two_bits_that_both_follow_the_sounds_are_refused():
    times, sent = np.arange(30_000) / 1000, 2 + 3.1 * np.arange(8)
    port = sum(
        code * ((times >= t + late) & (times < t + late + 0.01)) for t in sent for code, late in ((8, 0), (256, 0.025))
    )
    with pytest.raises(NoPulses, match="more than one delay"):
        find_pulses(port, times, sent)


def test_a_pulse_that_began_in_a_gap_is_missing():
    values, times = recorded(REGULAR + 0.03)
    kept = (times < REGULAR[9] - 0.1) | (times > REGULAR[9] + 0.034)
    assert np.flatnonzero(np.isnan(find_pulses(values[kept], times[kept], REGULAR))).tolist() == [9]


def test_a_jump_in_the_delay_is_followed_and_a_stray_is_not():
    late_s = np.where(np.arange(30) < 20, 0.02, 0.04)
    late_s[7] = 0.03
    found = without_strays(match_pulses(REGULAR + late_s, REGULAR), 0.002)
    assert found == pytest.approx(np.where(np.arange(30) == 7, np.nan, late_s), nan_ok=True)
