"""The signal of the simulated participant.

The figures here were fixed before any method was built, and must not be tuned to lift a score.
"""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.channels import position
from eeglab_desktop.core.stream import Array

BACKGROUND_UV = 12.0
EVOKED_UV = 5.0
MISMATCH_UV = 3.0  # the mismatch negativity is 0.5 to 5 uV, frontocentral, at 100 to 250 ms
_TASTE_RANGE = 3.0  # between ratings 1 and 5 at strength 1, in song-to-song deviations
_SONG_DEVIATION = 0.2  # of a band's log amplitude
_ELECTRODE_DEVIATION = 0.03
_BANDS = ((0.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0), (30.0, 49.0), (49.0, np.inf))
_THETA, _ALPHA, _LOW_BETA, _LOW_GAMMA = 1, 2, 3, 5
_ALPHA_UV, _MAINS_UV, _BLINK_UV, _MUSCLE_UV, _DRIFT_UV = 6.0, 4.0, 120.0, 25.0, 8.0
_BLINKS_PER_S, _MUSCLE_BURSTS_PER_S = 0.2, 0.02
_ALPHA_WITH_EYES_CLOSED = 2.0
_WANDER_S = 600.0  # the time in which the rhythms' levels forget where they were


@dataclass(frozen=True)
class BrainState:
    """`gains` is (n_bands, n_channels); `coupling` is how deeply theta modulates low gamma."""

    gains: Array
    coupling: float


class SimulatedHead:
    """Makes EEG a second at a time, from overlapping two-second pieces of shaped noise.

    With `wander`, each band's level at each electrode drifts through a sitting by that many song-to-song deviations.
    """

    def __init__(self, electrodes: list[str], rate_hz: int, rng: np.random.Generator, wander: float = 0.0) -> None:
        self._rate, self._rng, self._wander = rate_hz, rng, wander
        places = np.array([position(name) for name in electrodes])
        self._x, self._y = places.T
        mixing = np.exp(-np.sum((places[:, None] - places) ** 2, axis=-1) / 0.5) + 0.5 * np.eye(len(places))
        self._mixing = mixing / np.linalg.norm(mixing, axis=1, keepdims=True)
        self._frontal = np.clip(self._y / 0.8, 0, 1)
        spread = 0.4 + 0.6 * np.exp(-(self._x**2 + (self._y - 0.25) ** 2) / 0.8)
        self._evoked_spread = (spread / spread.max())[:, None]

        hz = np.fft.rfftfreq(2 * rate_hz, 1 / rate_hz)
        pink = np.where(hz >= 0.5, 1 / np.maximum(hz, 1) / (1 + (hz / 100) ** 4), 0)
        alpha = np.exp(-0.5 * ((hz - rng.uniform(9.5, 11)) / 0.8) ** 2)
        alpha_uv = _ALPHA_UV * (1 - 0.4 * self._y)[:, None]
        variance = BACKGROUND_UV**2 * pink / pink.sum() + alpha_uv**2 * alpha / alpha.sum()
        self._amplitudes = np.sqrt(variance) * rate_hz
        self._band_of_bin = np.searchsorted([high for _, high in _BANDS], hz, "right")
        self._window = np.sin(np.pi * (np.arange(2 * rate_hz) + 0.5) / (2 * rate_hz))  # its squares add up to one
        self._mains_uv = _MAINS_UV * rng.uniform(0.5, 1.5, (len(places), 1))
        self._drift = np.zeros((len(places), 1))
        self._wander_rng = rng.spawn(1)[0]  # its own, so that the rest of the signal is the same with and without it
        self._levels = self._fresh_levels()
        self._tail = np.zeros((4, len(places), rate_hz))
        self.next_second(self.state(0.0))

    def state(self, liking: float) -> BrainState:
        """A fresh state for one song. `liking` is the strength times the rating, scaled to run from -0.5 to 0.5."""
        alpha, asymmetry, gamma, coupling = self._rng.standard_normal(4) + _TASTE_RANGE * liking
        shifts = self._rng.standard_normal((len(_BANDS), 1)) * np.ones_like(self._x)
        shifts[_ALPHA] = alpha
        shifts[_LOW_BETA] -= asymmetry * np.sign(self._x) / 2
        shifts[_LOW_GAMMA] = gamma * self._frontal + shifts[_LOW_GAMMA] * np.sqrt(1 - self._frontal**2)
        log_gains = _SONG_DEVIATION * shifts + _ELECTRODE_DEVIATION * self._rng.standard_normal(shifts.shape)
        return BrainState(np.exp(log_gains), float(np.clip(0.4 + 0.1 * coupling, 0, 0.95)))

    def shifted(self, state: BrainState, liking: float) -> BrainState:
        """The same song's state, moved by a further `liking` as `state` would have moved it."""
        shift, shifts = _TASTE_RANGE * liking, np.zeros_like(state.gains)
        shifts[_ALPHA], shifts[_LOW_BETA] = shift, -shift * np.sign(self._x) / 2
        shifts[_LOW_GAMMA] = shift * self._frontal
        coupling = float(np.clip(state.coupling + 0.1 * shift, 0, 0.95))
        return BrainState(state.gains * np.exp(_SONG_DEVIATION * shifts), coupling)

    def next_second(self, state: BrainState, eyes_closed: bool = False) -> Array:
        """(n_channels, rate) microvolts."""
        real, imaginary = self._mixing @ self._rng.standard_normal((2, *self._amplitudes.shape))
        spectrum = (real + 1j * imaginary) * self._amplitudes * self._wandered(state.gains)[self._band_of_bin].T
        if eyes_closed:
            spectrum[:, self._band_of_bin == _ALPHA] *= _ALPHA_WITH_EYES_CLOSED
        theta, gamma = (spectrum * (self._band_of_bin == band) for band in (_THETA, _LOW_GAMMA))
        piece = np.fft.irfft([spectrum - gamma, gamma, theta, -1j * theta]) * self._window
        piece[0] += self._artefacts()
        rest, gamma, theta, theta_quadrature = self._tail + piece[..., : self._rate]
        self._tail = piece[..., self._rate :]

        t = np.arange(self._rate) / self._rate
        drift = 0.98 * self._drift + _DRIFT_UV * self._rng.standard_normal(self._drift.shape)
        slow = self._drift + (drift - self._drift) * t
        self._drift = drift
        depth = state.coupling * self._frontal[:, None]
        modulation = (1 + depth * theta / np.hypot(theta, theta_quadrature)) / np.sqrt(1 + depth**2 / 2)
        return rest + gamma * modulation + slow + self._mains_uv * np.sin(2 * np.pi * 50 * t)

    def _fresh_levels(self) -> Array:
        """(n_bands, n_channels) of unit variance, and alike at neighbouring electrodes."""
        return self._wander_rng.standard_normal((len(_BANDS), len(self._x))) @ self._mixing.T

    def _wandered(self, gains: Array) -> Array:
        """The gains, with the levels moved on by one second."""
        if not self._wander:
            return gains
        kept = np.exp(-1 / _WANDER_S)
        self._levels = kept * self._levels + np.sqrt(1 - kept**2) * self._fresh_levels()
        return gains * np.exp(self._wander * _SONG_DEVIATION * self._levels)

    def _artefacts(self) -> Array:
        t = np.arange(2 * self._rate) / self._rate
        added = np.zeros((len(self._x), len(t)))
        if self._rng.random() < _BLINKS_PER_S:
            size = _BLINK_UV * self._rng.uniform(0.6, 1.4) * (0.1 + self._frontal**3)
            added += size[:, None] * np.exp(-0.5 * ((t - self._rng.uniform(0.5, 1.5)) / 0.07) ** 2)
        if self._rng.random() < _MUSCLE_BURSTS_PER_S:
            hiss = np.diff(self._rng.standard_normal((len(self._x), len(t) + 1))) / np.sqrt(2)
            added += _MUSCLE_UV * (0.2 + np.abs(self._x))[:, None] * hiss * self._window**4
        return added

    def evoked(self, since_onset_s: Array) -> Array:
        """The response at strength 1, (n_channels, n_times), to onsets at these (n_onsets, n_times) distances."""
        trough = np.exp(-0.5 * ((since_onset_s - 0.10) / 0.025) ** 2)
        peak = np.exp(-0.5 * ((since_onset_s - 0.19) / 0.035) ** 2)
        return EVOKED_UV * (self._evoked_spread * (peak - 0.8 * trough).sum(axis=0))

    def mismatch(self, since_onset_s: Array) -> Array:
        """The same for what a deviant adds: a trough at 170 ms, deepest near Fz and reversed behind the ears."""
        trough = np.exp(-0.5 * ((since_onset_s - 0.17) / 0.03) ** 2)
        spread = 1.3 * np.exp(-(self._x**2 + (self._y - 0.35) ** 2) / 0.8) - 0.3
        return -MISMATCH_UV * np.outer(spread, trough.sum(axis=0))
