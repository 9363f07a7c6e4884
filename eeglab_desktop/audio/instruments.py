"""Synthetic instruments for the composer. Each returns one note that begins at its first sample."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from eeglab_desktop.core.stream import Array

RATE_HZ = 22050


def _partials(t: Array, pitch_hz: float, partials: list[tuple[float, float, float]]) -> Array:
    """A sum of (frequency ratio, amplitude, decay per second), without those that would alias."""
    tone = np.zeros_like(t)
    for ratio, amplitude, decay in partials:
        if ratio * pitch_hz < 0.42 * RATE_HZ:
            tone += amplitude * np.exp(-decay * t) * np.sin(2 * np.pi * ratio * pitch_hz * t)
    return tone


def _hiss(t: Array) -> Array:
    return np.diff(np.random.default_rng(0).standard_normal(len(t) + 1)).astype(np.float32)


def _piano(t: Array, hz: float) -> Array:
    return _partials(t, hz, [(k * (1 + 2e-4 * k * k), k**-1.6, 1.2 + 0.9 * k) for k in range(1, 8)])


def _guitar(t: Array, hz: float) -> Array:
    return _partials(t, hz, [(k, abs(np.sin(0.7 * k)) * k**-1.2, 2 + 1.6 * k) for k in range(1, 10)])


def _electric_piano(t: Array, hz: float) -> Array:
    phase = 2 * np.pi * hz * t
    return np.exp(-2 * t) * np.sin(phase + 1.3 * np.exp(-5 * t) * np.sin(phase))


def _flute(t: Array, hz: float) -> Array:
    wavering = t + np.minimum(t, 0.4) * 2e-4 * np.sin(2 * np.pi * 5 * t)
    return np.minimum(1, t / 0.025) * _partials(wavering, hz, [(1, 0.8, 0.5), (2, 0.2, 1), (3, 0.08, 1)])


def _pad(t: Array, hz: float) -> Array:
    voices = [(k * detune, 0.4 * k**-1.8, 0.1) for k in range(1, 5) for detune in (0.997, 1.003)]
    return np.minimum(1, t / 0.6) * np.minimum(1, (t[-1] - t) / 0.6) * _partials(t, hz, voices)


_VOICES: dict[str, Callable[[Array, float], Array]] = {
    "piano": _piano,
    "guitar": _guitar,
    "electric piano": _electric_piano,
    "flute": _flute,
    "pad": _pad,
    "bell": lambda t, hz: _partials(t, hz, [(1, 1, 1.3), (2, 0.3, 2.5), (3.01, 0.15, 4), (4.2, 0.08, 7)]),
    "bass": lambda t, hz: _partials(t, hz, [(1, 1, 2), (2, 0.55, 4), (3, 0.25, 7), (4, 0.1, 9)]),
    "synth": lambda t, hz: _partials(t, hz, [(k, 0.7 / k, 3 + 3 * k) for k in range(1, 12)]),
    "square": lambda t, hz: _partials(t, hz, [(k, 0.7 / k, 2.5) for k in range(1, 10, 2)]),
    "kick": lambda t, _: np.exp(-14 * t) * np.sin(2 * np.pi * (50 * t + 2.5 * (1 - np.exp(-35 * t)))),
    "snare": lambda t, _: np.exp(-24 * t) * (0.3 * _hiss(t) + 0.5 * np.sin(2 * np.pi * 190 * t)),
    "hat": lambda t, _: 0.3 * np.exp(-55 * t) * _hiss(t),
}


@lru_cache(maxsize=1024)
def note(instrument: str, midi_pitch: int, duration_s: float) -> Array:
    """Synthesise one note as mono samples at RATE_HZ, with a short release after `duration_s`."""
    release_s = 0.06
    t = np.arange(round((duration_s + release_s) * RATE_HZ), dtype=np.float32) / RATE_HZ
    edges = np.minimum(1, t / 0.003) * np.minimum(1, (t[-1] - t) / release_s)
    return (edges * _VOICES[instrument](t, 440 * 2 ** ((midi_pitch - 69) / 12))).astype(np.float32)
