"""The spectrum of what the listeners share, and its peaks at the beat."""

import numpy as np

from eeglab_desktop.analysis.tagging.beat import HARMONICS
from eeglab_desktop.analysis.tagging.peaks import corrected, peak_of, screened
from eeglab_desktop.analysis.tagging.spectrum import finite_mean, profiles_at, snr_db_of
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result

_MOST_DRAWN, _MOST_POINTS = 12, 600


class SharedSpectra:
    """Gathers the spectrum of the first component, averaged over the listeners, for one stimulus after another."""

    def __init__(self, rate_hz: float, band_hz: tuple[float, float]) -> None:
        self.drawn, self.peaks, self.without_tempo = list[Result](), list[Result](), list[str]()
        self.rate_hz, self._band_hz = rate_hz, band_hz
        self._profiles: dict[str, list[tuple[Array, float]]] = {name: [] for name in HARMONICS}

    def add(self, stimulus: str, course: Array, beat: Result | None) -> None:
        """`beat` has its `hz` and its `source`, where the tempo is known."""
        low_hz, high_hz = self._band_hz
        if len(self.drawn) < _MOST_DRAWN:
            hz, amplitude = (
                np.fft.rfftfreq(4 * len(course), 1 / self.rate_hz),
                abs(np.fft.rfft(course, 4 * len(course))),
            )
            hz, amplitude = hz[hz <= high_hz], amplitude[hz <= high_hz].astype(float)
            starts = np.arange(0, len(hz), 1 + len(hz) // _MOST_POINTS)
            peaks = np.maximum.reduceat(amplitude, starts) / (amplitude.max() or 1)
            curve = {"hz": hz[starts].round(4).tolist(), "amplitude": peaks.round(3).tolist()}
            self.drawn.append({"stimulus": stimulus, "beat_hz": beat and beat["hz"]} | curve)
        if not beat:
            self.without_tempo.append(stimulus)
            return
        inside = {name: k * beat["hz"] for name, k in HARMONICS.items() if low_hz <= k * beat["hz"] <= high_hz}
        for name, profile in zip(inside, profiles_at(course[None], self.rate_hz, list(inside.values())), strict=True):
            if profile is not None:
                self._profiles[name].append((profile[0], len(course) / self.rate_hz))
                about = {"stimulus": stimulus, "bpm": 60 * beat["hz"], "from": beat["source"], "frequency": name}
                self.peaks.append(about | {"snr_db": float(snr_db_of(profile[0]))})

    def beat_tests(self) -> dict[str, Result]:
        """The SNR at the beat and at each harmonic over all stimuli, with Holm's correction."""
        estimates = {}
        for name, own in self._profiles.items():
            if own:
                profiles, seconds = np.array([profile for profile, _ in own]), np.median([s for _, s in own])
                estimates[name] = screened(peak_of(profiles, "stimuli"), finite_mean(profiles), float(seconds), None)
        return {name: each.as_json() for name, each in zip(estimates, corrected(list(estimates.values())), strict=True)}
