import numpy as np
import pytest
from scipy import signal

from eeglab_desktop.dsp.artefacts import CLIPPED, FLAT, MISSING, TOO_LARGE, inspect, size_limits
from eeglab_desktop.dsp.spectra import Spectrum, guess_mains, power_density

T = np.arange(256 * 30) / 256
NOISE = np.random.default_rng(0).standard_normal((3, len(T)))


def sine(hz, t=T):
    return np.sin(2 * np.pi * hz * t)


def band_passed(values, band):
    return signal.sosfiltfilt(signal.butter(12, band, "bandpass", fs=256, output="sos"), values)


@pytest.mark.parametrize("rate_hz", [128, 220, 2500])
def test_power_is_in_squared_microvolts_at_any_rate(rate_hz):
    t = np.arange(4 * rate_hz) / rate_hz
    assert Spectrum.of(6 * sine(10.3, t)[None], rate_hz).power((8, 13)) == pytest.approx(18, rel=0.01)


def test_offset_drift_and_mains_are_removed():
    dirty = NOISE + 4200 + 30 * T + 50 * sine(50) + 50 * sine(60)
    assert Spectrum.of(dirty, 256).power((0, 45)) == pytest.approx(Spectrum.of(NOISE, 256).power((0, 45)), rel=0.01)
    assert Spectrum.of(dirty, 256).power((45, 90)).max() < 0.02 * 50**2


def test_envelope_agrees_with_filter_and_hilbert():
    expected = np.abs(signal.hilbert(band_passed(NOISE, (13, 30)))).mean(axis=1)
    assert Spectrum.of(NOISE, 256).envelope((13, 30)).mean(axis=1) == pytest.approx(expected, rel=0.03)


def test_covariance_agrees_with_that_of_the_filtered_signal():
    mixed = np.array([[1, 0, 0], [0.8, 0.6, 0], [-1, 0, 2]]) @ NOISE
    assert Spectrum.of(mixed, 256).covariance((13, 30)) == pytest.approx(
        np.cov(band_passed(mixed, (13, 30))), abs=0.025
    )


def test_coupling_is_found_where_it_was_planted():
    theta = band_passed(NOISE[0], (5, 7))
    coupled = theta + (1 + 0.8 * np.cos(np.angle(signal.hilbert(theta)))) * sine(39)
    uncoupled = band_passed(NOISE[1], (5, 7)) + coupled - theta
    found, absent = Spectrum.of(np.array([coupled, uncoupled]), 256).coupling((4, 8), (30, 49))
    assert found > 0.9
    assert absent < 0.2


@pytest.mark.parametrize(("hum", "guess"), [(sine(50), 50), (sine(60), 60), (0, None)])
def test_mains_guess(hum, guess):
    assert guess_mains(*power_density(NOISE + hum, 256)) == guess


@pytest.mark.parametrize("shape", [(65, 10_000), (2, 200_000), (3, 900), (3, 901), (5000,)])
def test_power_density_is_scipys(shape):
    eeg = np.random.default_rng(0).normal(size=shape)
    hz, density = power_density(eeg, 2500)
    plain_hz, plain = signal.welch(signal.detrend(eeg), 2500, nperseg=min(2500, shape[-1]))
    np.testing.assert_array_equal(hz, plain_hz)
    np.testing.assert_allclose(density, plain, rtol=1e-6)


def test_each_fault_is_named():
    good = 10 * NOISE[0, :1024]
    holed, pricked = good.copy(), good.copy()
    holed[100:300], pricked[5] = np.nan, np.nan
    window = np.array([good, np.full(1024, 800.0), np.clip(200 * good, -1000, 1000), holed, 20 * good, pricked])
    assert inspect(window, 256).verdicts(np.full(6, 50)).tolist() == ["", FLAT, CLIPPED, MISSING, TOO_LARGE, ""]


def test_limits_follow_a_noisy_electrode():
    sizes = np.exp(0.2 * NOISE[:2, :200].T) * [10, 300]
    sizes[0] *= 10
    assert (sizes > size_limits(sizes)).sum(axis=0).tolist() == [1, 1]
